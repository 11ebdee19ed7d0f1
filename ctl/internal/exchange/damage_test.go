package exchange_test

import (
	"cmp"
	"fmt"
	"maps"
	"testing"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// settling outlasts every timer that a restart can start.
const settling = 20 * time.Minute

type origin struct {
	node *node
	id   call.ID
}

// origins names each answered call of the network once, at its caller.
func (m *mesh) origins() map[origin]bool {
	found := map[origin]bool{}
	for _, n := range m.nodes {
		for _, v := range n.Calls() {
			if v.State >= call.Answered && v.A.Peer == "" && (v.A.Narrowband || !v.A.Attended) {
				found[origin{n, v.ID}] = true
			}
		}
	}
	return found
}

// churn ends some calls and places others, and lets the network come to rest.
func (m *mesh) churn(place func()) {
	for range 10 {
		n := pick(m.random, m.nodes)
		if calls := n.Calls(); len(calls) > 0 {
			_ = n.Release(m.now, pick(m.random, calls).ID, call.NormalClearing)
		}
		m.run(time.Second)
		place()
		m.run(time.Second)
	}
	m.run(settling)
}

// loseRecord kills a node, and takes one record from its journal. That may cost one call.
func (m *mesh) loseRecord(n *node) error {
	lost := pick(m.random, n.journal.Saved()).Key
	delete(n.journal, lost)
	m.logf("%s loses the record %x", n.name, lost)
	return m.expectKept(n, m.origins(), 1)
}

// fillDisk kills a node whose journal has missed some churn. That may cost only the calls that it missed.
func (m *mesh) fillDisk(n *node, place func()) error {
	before := m.origins()
	m.logf("%s has a full disk", n.name)
	n.diskFull = true
	m.churn(place)
	still := m.origins()
	maps.DeleteFunc(before, func(o origin, _ bool) bool { return !still[o] })
	return m.expectKept(n, before, 0)
}

// mistaken lists the B-ISUP channels on which a record stands for a later call that
// the journal missed. No message tells the two apart, so they are the operator's to reset.
func mistaken(before, after []call.View) (channels []call.Bearer) {
	owners := map[hal.Endpoint]call.ID{}
	for _, v := range before {
		owners[v.A.At], owners[v.B.At] = v.ID, v.ID
	}
	for _, v := range after {
		for _, b := range []call.Bearer{v.A, v.B} {
			if b.Peer != "" && !b.Narrowband && owners[b.At] > v.ID {
				channels = append(channels, b)
			}
		}
	}
	return channels
}

func (m *mesh) expectKept(killed *node, calls map[origin]bool, mayLose int) error {
	before := killed.Calls()
	m.restartAfter(killed, crash)
	channels := mistaken(before, killed.Calls())
	m.run(settling)
	for _, b := range channels {
		m.seen["mistaken"]++
		must(0, killed.Reset(m.now, b.Peer, wire.ResourceID{Kind: wire.Channel, VPCI: wire.VPCI(b.VPCI), VCI: b.At.VCI}, nil))
	}
	m.run(settling)
	after := m.origins()
	for o := range calls {
		if after[o] {
			m.seen["spared"]++
		} else if mayLose--; mayLose < 0 {
			return fmt.Errorf("the restart of %s has cost too many calls, among them call %d of %s", killed.name, o.id, o.node.name)
		}
	}
	return nil
}

func TestAFaultyJournalCostsOnlyItsCalls(t *testing.T) {
	type network struct {
		*mesh
		place  func()
		check  func() error
		hangUp func(time.Duration) error
	}
	for name, build := range map[string]func(*testing.T, uint64) network{
		"bisup": func(t *testing.T, seed uint64) network {
			m := newMesh(t, seed)
			place := func() {
				from := pick(m.random, m.nodes)
				_, _ = from.Place(m.now, m.randomRequest(from, pick(m.random, m.nodes)))
			}
			return network{m, place, m.checkConnections, m.hangUp}
		},
		"bicc": func(t *testing.T, seed uint64) network {
			m := newVoiceMesh(t, seed)
			m.plant = m.tally
			place := func() { m.place(pick(m.random, m.parties), pick(m.random, m.parties)) }
			return network{m.mesh, place, m.checkAgreement, m.hangUp}
		},
	} {
		t.Run(name, func(t *testing.T) {
			first, last, seen := cmp.Or(*seed, 1), cmp.Or(*seed, *seeds), map[string]int{}
			for number := first; number <= last; number++ {
				m := build(t, number)
				m.seen, m.verbose = seen, *seed != 0
				m.heal()
				m.run(settling)
				m.churn(m.place)
				var err error
				if n := pick(m.random, m.nodes); number%2 == 0 && len(n.journal) > 0 {
					err = cmp.Or(m.loseRecord(n), m.check())
				} else {
					err = m.fillDisk(n, m.place)
				}
				if err := cmp.Or(err, m.hangUp(settling)); err != nil {
					t.Errorf("-seed %d: %v", number, err)
				}
			}
			t.Logf("%d calls were spared, and %d channels needed a reset", seen["spared"], seen["mistaken"])
			if last-first >= 999 && seen["spared"] == 0 {
				t.Error("no seed had a call to spare")
			}
		})
	}
}

// The journal misses the end of call 2, and call 3, which takes its channels. The
// SIDs on record mean nothing to the peers any more.
func TestAStaleRecordDoesNotHideALostCall(t *testing.T) {
	s := newScript(t)
	s.run([]string{
		"chain a b c", "a: path b 1 max-vci=33", "b: path a 1 max-vci=33", "b: path c 1 max-vci=33", "c: path b 1 max-vci=33",
		"start", "a: call 3001 thin", "a: call 3001 thin",
	})
	s.nodes["b"].diskFull = true
	s.run([]string{"a: release 2", "a: call 3001 200"})
	if v, err := s.nodes["b"].Call(3); err != nil || v.A.At.VCI != 33 || v.B.At.VCI != 33 {
		t.Fatalf("the third call is %+v, %v", v, err)
	}
	s.run([]string{"b: crash", "b: reconnect a", "b: reconnect c"})
	for _, n := range s.inOrder() {
		if calls := n.Calls(); len(calls) != 1 || calls[0].ID != 1 {
			t.Errorf("%s has %d calls, want only the first", n.name, len(calls))
		}
	}
	s.run([]string{"a: release 1", "idle"})
}
