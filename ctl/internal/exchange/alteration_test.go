package exchange_test

import (
	"fmt"
	"strconv"
	"strings"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// embellish has a request ask for more than the basic call. Some of the results are invalid, and are refused.
func (m *mesh) embellish(q *call.Request, to *node) {
	r := m.random
	if r.IntN(4) == 0 {
		q.To = to.aesa()
	}
	if r.IntN(8) == 0 {
		t := traffic("abr:20000,4000")
		q.Forward, q.Backward = t.Forward, t.Backward
	}
	q.Fallback = m.randomFallback(call.Traffic{Forward: q.Forward, Backward: q.Backward})
	for range r.IntN(3) {
		parseOption(q, settings([]string{pick(r, []string{
			"b-lli=230*aa", "b-lli=230*aa", "n-bc=8090a3", "n-bc=8090a3", "report=completion-available", "aal=5", "abt-dt=10",
			"max-cdv=200us", "max-delay=2ms", "class=1", "network=" + pointCode(to.name).String(),
		})})[0])
	}
}

// scaled is t with each direction's rates multiplied by one of some percentages.
func (m *mesh) scaled(t call.Traffic, percentages ...hal.CellRate) call.Traffic {
	for _, c := range []*hal.Contract{&t.Forward, &t.Backward} {
		percent := pick(m.random, percentages)
		for _, rate := range []*hal.CellRate{&c.PCR, &c.SCR, &c.MCR} {
			*rate = min((*rate*percent+99)/100, 100_000)
		}
	}
	return t
}

func (m *mesh) randomFallback(t call.Traffic) call.Fallback {
	kind := pick(m.random, []call.FallbackKind{call.NoFallback, call.Minimum, call.Alternative})
	return call.Fallback{Kind: kind, Traffic: m.scaled(t, 10, 50, 100)}
}

// alter does one random thing to a call that is up, or to the paths beneath it.
func (m *mesh) alter() {
	r, l := m.random, pick(m.random, m.links)
	end := r.IntN(2)
	n, peer, vpci := l.ends[end], l.ends[1-end], 1+r.IntN(2)
	var v call.View
	if calls := n.Calls(); len(calls) > 0 {
		v = pick(r, calls)
	}
	switch roll := r.IntN(100); {
	case roll < 60:
		t := m.scaled(call.Traffic{Forward: v.Forward, Backward: v.Backward}, 30, 100, 150, 300, 5000)
		m.modify(n, v.ID, t)
	case roll < 66:
		if q, ok := n.config.Calls.PermanentCalls["backup"]; ok {
			n.config.Calls.PermanentCalls["backup"] = request(q.From, q.To, pick(r, []string{"thin", "voice", "300/100"}))
			m.apply(n)
		}
	case roll < 68:
		_ = n.Suspend(m.now, v.ID)
	case roll < 71:
		_ = n.ForwardTransfer(m.now, v.ID)
	case roll < 74:
		_ = n.ManageResources(m.now, v.ID, parseAccess(wire.NRM, "echo=2/0/0/0"))
	case roll < 80:
		_ = n.ReleaseWith(m.now, v.ID, call.NormalClearing, parseAccess(wire.PRI, "notification=80"))
	case roll < 90:
		_ = n.CheckPath(m.now, peer.name, wire.VPCI(vpci), nil)
	default:
		path := peer.name + "/" + strconv.Itoa(vpci)
		n.SetFaults(m.now, faultsAt(strings.Fields(pick(r, []string{"", "", "", peer.name, path, path + "/32"}))...))
	}
}

func (m *mesh) modify(n *node, id call.ID, t call.Traffic) {
	_ = n.Modify(m.now, id, t, m.randomFallback(t), func(_ call.View, err error) {
		if err == nil {
			m.seen["modified"]++
		}
	})
}

func ratesOf(c hal.Contract) hal.Contract {
	c.CDVT = 0
	return c
}

// checkReservations compares each switch's policers with the contracts of its
// calls, and what its ports have reserved with what those policers let through.
func (m *mesh) checkReservations() error {
	for _, n := range m.nodes {
		want, flows := map[string]paths.Load{}, n.fabric.flows()
		settled := true
		for _, v := range n.Calls() {
			if settled = settled && v.State >= call.Answered && !v.Modifying; !settled {
				break // a permanent call that keeps trying
			}
			if v.ABT.Mode == 0 && (ratesOf(flows[v.A.At].Contract) != ratesOf(v.Forward) || ratesOf(flows[v.B.At].Contract) != ratesOf(v.Backward)) {
				return fmt.Errorf("%s polices %s by %+v and %+v", n.name, describe(v), flows[v.A.At].Contract, flows[v.B.At].Contract)
			}
		}
		for _, flow := range flows {
			in := want[flow.In.Port]
			in.In += n.fabric.Rate(flow.Contract)
			want[flow.In.Port] = in
			out := want[flow.Out.Port]
			out.Out += n.fabric.Rate(flow.Contract)
			want[flow.Out.Port] = out
		}
		for port, load := range n.fabric.reserved {
			if settled && n.Counts().Leases == len(flows) && load != want[port] {
				return fmt.Errorf("%s has %+v reserved on port %s, and its calls need %+v", n.name, load, port, want[port])
			}
		}
	}
	return nil
}
