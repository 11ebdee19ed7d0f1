package exchange_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

var (
	seeds = flag.Uint64("seeds", 1000, "how many seeds to simulate")
	seed  = flag.Uint64("seed", 0, "simulate this seed alone, and log its messages")
)

// simulate runs a mesh through a spell of faults, lets it settle, and says what is wrong with it then.
func (m *mesh) simulate() error {
	if err := m.endure(); err != nil {
		return err
	}
	return m.hangUp(time.Minute)
}

func (m *mesh) endure() error {
	for range 150 {
		m.act()
		if m.random.IntN(25) == 0 {
			m.run(m.jitter())
			if err := m.kill(pick(m.random, m.nodes)); err != nil {
				return err
			}
		}
		m.run(m.pause())
	}
	m.heal()
	m.run(20 * time.Minute)
	return errors.Join(m.checkConnections(), m.checkReservations())
}

// hangUp ends the calls, and says what is left after a while. Only callers hang up, so
// that a call that has lost its caller stays to be found.
func (m *mesh) hangUp(while time.Duration) error {
	for _, n := range m.nodes {
		clear(n.config.Calls.PermanentCalls)
		m.apply(n)
		for _, v := range n.Calls() {
			if v.A.Peer == "" {
				_ = n.Release(m.now, v.ID, call.NormalClearing) // a release before it may have ended it
			}
		}
	}
	m.run(while)
	var errs []error
	for _, n := range m.nodes {
		errs = append(errs, n.leftovers())
		if saved := n.journal.Saved(); len(saved.Of(record.Call))+len(saved.Of(record.BISUPAssociation)) > 0 {
			errs = append(errs, fmt.Errorf("%s has the records %x", n.name, saved))
		}
		if records := m.records[n.name]; records.count != records.highest {
			errs = append(errs, fmt.Errorf("%s wrote %d records for %d calls", n.name, records.count, records.highest))
		}
	}
	return errors.Join(errs...)
}

func (m *mesh) act() {
	if m.random.IntN(3) == 0 {
		m.alter()
	} else {
		m.disturb()
	}
}

// kill crashes a node. Each call that it has answered must come back as it was,
// with its flows, unless the last turn, which nobody has heard of, changed them.
func (m *mesh) kill(n *node) error {
	calls, flows := n.Calls(), n.fabric.flows()
	left := m.crash(n, func() {
		if len(calls) > 0 {
			_ = n.Release(m.now, pick(m.random, calls).ID, call.NormalClearing)
		}
		_, _ = n.Place(m.now, m.randomRequest(n, pick(m.random, m.nodes)))
	})
	now := n.fabric.flows()
	for _, was := range calls {
		a, b := was.A.At, was.B.At
		if was.State < call.Answered || was.Modifying || left[a] != flows[a] || left[b] != flows[b] {
			continue
		}
		is, err := n.Call(was.ID)
		if err != nil || now[a] != flows[a] || now[b] != flows[b] {
			return fmt.Errorf("%s has lost %s", n.name, describe(was))
		}
		is.Started, is.Answered, was.Started, was.Answered = is.Started.UTC(), is.Answered.UTC(), was.Started.UTC(), was.Answered.UTC()
		if !reflect.DeepEqual(is, was) {
			return fmt.Errorf("%s had\n%+v\nand has\n%+v", n.name, was, is)
		}
		m.seen["kept"]++
	}
	return nil
}

// pause is mostly so short that procedures overlap, and at times long enough for timers.
func (m *mesh) pause() time.Duration {
	limits := []time.Duration{1, time.Millisecond, 10 * time.Millisecond, 100 * time.Millisecond, time.Second, 8 * time.Second}
	return time.Duration(m.random.Int64N(int64(pick(m.random, limits))))
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (m *mesh) randomRequest(from, to *node) call.Request {
	r := m.random
	contract := pick(r, []string{"voice", "voice", "thin", "thin", "thin", "full", "one-way", "vbr.3", "unpoliced"})
	q := request(from.number(1+r.IntN(2)), to.number(pick(r, []int{1, 1, 1, 2, 3, 4, 5, 6, 9})), contract)
	q.Clipping, q.Test = r.IntN(4) == 0, r.IntN(10) == 0
	if r.IntN(2) == 0 {
		m.embellish(&q, to)
	}
	return q
}

// disturb does one random thing. Commands that do not suit the moment fail, as an operator's would.
func (m *mesh) disturb() {
	r, l := m.random, pick(m.random, m.links)
	n, peer := l.ends[0], l.ends[1]
	if r.IntN(2) == 0 {
		n, peer = peer, n
	}
	vpci := wire.VPCI(1 + r.IntN(2))
	var id call.ID
	if calls := n.Calls(); len(calls) > 0 {
		id = pick(r, calls).ID
	}
	switch roll := r.IntN(100); {
	case roll < 35:
		_, _ = n.Place(m.now, m.randomRequest(n, pick(r, m.nodes)))
	case roll < 45: // both ends seize at once
		_, _ = n.Place(m.now, m.randomRequest(n, peer))
		_, _ = peer.Place(m.now, m.randomRequest(peer, n))
	case roll < 50:
		q := m.randomRequest(n, pick(r, m.nodes))
		q.To = pick(r, m.nodes).number(1 + r.IntN(3))
		rest := q.To[1:]
		q.To, q.Overlap = q.To[:1], true
		v, _ := n.Place(m.now, q)
		_ = n.Dial(m.now, v.ID, rest, r.IntN(2) == 0)
	case roll < 70:
		_ = n.Release(m.now, id, call.NormalClearing)
	case roll < 78:
		_ = pick(r, []func(time.Time, call.ID) error{n.Answer, n.Answer, n.Suspend, n.Resume})(m.now, id)
	case roll < 80:
		_ = n.Block(m.now, peer.name, vpci, nil)
	case roll < 83:
		_ = n.Unblock(m.now, peer.name, vpci, nil)
	case roll < 85:
		_ = n.Reset(m.now, peer.name, wire.ResourceID{Kind: wire.Path, VPCI: vpci}, nil)
	case roll < 88:
		_ = n.Reset(m.now, peer.name, wire.ResourceID{Kind: wire.Channel, VPCI: vpci, VCI: hal.VCI(32 + r.IntN(4))}, nil)
	case roll < 92:
		m.fail(l)
	case roll < 94:
		m.restartAfter(n, pick(r, []outage{wipe, reboot}))
	case roll < 96:
		n.Indicate(m.now, mtp.Indication{Kind: pick(r, []mtp.IndicationKind{mtp.Congested, mtp.UserInaccessible}), Affected: pointCode(peer.name), User: mtp.BISUP})
	case roll < 98:
		n.SetOverload(pick(r, []call.Overload{0, 0, 0, 1, 2}))
	default: // a path is taken out of the configuration, and put back
		all := n.config.BISUP.Peers[peer.name].Paths
		path := all[vpci]
		delete(all, vpci)
		m.apply(n)
		m.run(m.pause())
		all[vpci] = path
		m.apply(n)
	}
}

// checkConnections follows each call from its caller, switch by switch, to the
// subscriber it was for. Every call that is left must be part of one such chain.
func (m *mesh) checkConnections() error {
	type place struct {
		node    string
		ingress hal.Endpoint
	}
	calls, flows := map[place]call.View{}, map[string]map[hal.Endpoint]hal.Flow{}
	var origins []place
	for _, n := range m.nodes {
		flows[n.name] = n.fabric.flows()
		for _, v := range n.Calls() {
			if v.State != call.Answered && v.State != call.Suspended {
				continue // a permanent call that keeps trying
			}
			calls[place{n.name, v.A.At}] = v
			if v.A.Peer == "" {
				origins = append(origins, place{n.name, v.A.At})
			}
		}
	}
	for _, at := range origins {
		first := calls[at]
		for {
			v, ok := calls[at]
			delete(calls, at)
			if !ok || strings.TrimPrefix(v.From, "99") != first.From || v.To != first.To || flows[at.node][v.A.At].Out != v.B.At || flows[at.node][v.B.At].Out != v.A.At {
				return fmt.Errorf("the call from %s to %s breaks off at %v", first.From, first.To, at)
			}
			if v.Modifying || ratesOf(v.Forward) != ratesOf(first.Forward) || ratesOf(v.Backward) != ratesOf(first.Backward) {
				return fmt.Errorf("the call began as %s, but at %s it is %s", describe(first), at.node, describe(v))
			}
			if v.B.Peer == "" {
				break
			}
			at = place{v.B.Peer, hal.Endpoint{Port: at.node, VPI: v.B.At.VPI, VCI: v.B.At.VCI}}
		}
		m.survivors++
	}
	for at, v := range calls {
		return fmt.Errorf("%s holds a call without a caller: %s", at.node, describe(v))
	}
	return nil
}

func TestSimulation(t *testing.T) {
	if *seed != 0 {
		m := newMesh(t, *seed)
		m.verbose = true
		if err := m.simulate(); err != nil {
			t.Fatal(err)
		}
		return
	}
	seen := map[string]int{}
	for seed := uint64(1); seed <= *seeds; seed++ {
		m := newMesh(t, seed)
		m.seen = seen
		if err := m.simulate(); err != nil {
			t.Fatalf("-seed %d: %v", seed, err)
		}
		for _, n := range m.nodes {
			seen["reroute"] += int(n.Totals().Reroutes)
		}
		seen["calls that survived"] += m.survivors
	}
	t.Log(seen)
	// A simulation that reached nothing would leak nothing.
	for _, what := range strings.Fields("answered lost late restart crash kept IAR SAM CPG SUS RSM BLO UPT T1b T6b T7b T9b T16b T35b T40b " +
		"MOD MOA MOR COA SGM PRI NRM FOT CSR CCEA reroute modified T34b T38b T41b T42b T43b announcement") {
		if seen[what] == 0 {
			t.Errorf("no seed had any %s", what)
		}
	}
}

func TestSimulationReplays(t *testing.T) {
	var logs [2][]string
	for i := range logs {
		m := newMesh(t, 7)
		m.plant = func(t *mtp.Transfer) {
			logs[i] = append(logs[i], fmt.Sprint(m.now, *t))
		}
		if err := m.simulate(); err != nil {
			t.Fatal(err)
		}
	}
	if len(logs[0]) == 0 || !slices.Equal(logs[0], logs[1]) {
		t.Errorf("one seed gave two histories, of %d and %d messages", len(logs[0]), len(logs[1]))
	}
}

// Each fault is on a path that only a mishap reaches.
func TestSimulationCatchesPlantedLeaks(t *testing.T) {
	// A reset of some kind is acknowledged, but resets nothing.
	toothless := func(kind wire.ResourceKind) func(*mesh) {
		return func(m *mesh) {
			m.plant = func(t *mtp.Transfer) {
				message := must(builtIn.Decode(t.Data))
				if resource, _ := wire.Resource.Get(message); message.Type == wire.RSM && resource.Kind == kind {
					wire.Resource.Set(message, wire.ResourceID{Kind: wire.LocalSID})
					t.Data = must(builtIn.Encode(message))
				}
			}
		}
	}
	for name, plant := range map[string]func(*mesh){
		"channel reset": toothless(wire.Channel),
		"path reset":    toothless(wire.Path),
		"bandwidth": func(m *mesh) {
			m.onRecord = func(n *node, v call.View) {
				if v.Cause.Value == call.ProtocolError {
					n.fabric.Reserve("line", oneCell)
				}
			}
		},
		"modification": func(m *mesh) { // the next exchange hears of another rate
			m.plant = func(t *mtp.Transfer) {
				if message := must(builtIn.Decode(t.Data)); message.Type == wire.MOD {
					wire.CellRate.Set(message, peakRates("7"))
					t.Data = must(builtIn.Encode(message))
				}
			}
		},
		"dataplane entry": func(m *mesh) {
			m.onRecord = func(n *node, v call.View) {
				if v.Cause.Value == call.TemporaryFailure && !v.Answered.IsZero() {
					n.fabric.apply(hal.Change{SetFlows: []hal.Flow{{In: v.A.At, Out: v.B.At}}})
				}
			}
		},
	} {
		caught := false
		for seed := uint64(1); seed <= 100 && !caught; seed++ {
			m := newMesh(t, seed)
			plant(m)
			if err := m.simulate(); err != nil {
				caught = true
				t.Logf("%s, seed %d: %v", name, seed, err)
			}
		}
		if !caught {
			t.Errorf("100 seeds missed the planted leak %q", name)
		}
	}
}

// However the start-up resets and the first calls interleave, those calls succeed and the stale ones go.
func TestCallsRightAfterARestart(t *testing.T) {
	for seed := uint64(1); seed <= 500; seed++ {
		m := &mesh{t: seeded{t, seed}, random: rand.New(rand.NewPCG(seed, 1)), now: epoch, records: map[string]tally{}, seen: map[string]int{}, direct: true}
		a, b := newNode(m.t, "a"), newNode(m.t, "b")
		m.nodes = []*node{a, b}
		m.join(a, b, 40) // either path has room for the new calls beside the stale ones
		a.config.Calls.Routes["2"], b.config.Calls.Routes["1"] = []string{"b"}, []string{"a"}
		for _, restarting := range [][]*node{{a, b}, {a}, {b}, {a, b}} {
			for _, n := range restarting {
				m.restart(n)
			}
			for m.links[0].up != [2]bool{true, true} {
				m.run(time.Millisecond)
			}
			m.run(m.jitter() * time.Duration(m.random.IntN(2)))
			must(a.Place(m.now, request("1001", "2001", "thin")))
			must(b.Place(m.now, request("2001", "1001", "thin")))
			m.run(time.Hour)
			m.survivors = 0
			if err := m.checkConnections(); err != nil || m.survivors != 2 {
				t.Fatalf("seed %d: %d calls are up, want the 2 new ones (%v)", seed, m.survivors, err)
			}
		}
	}
}
