package exchange_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
)

// holdings describes all that a restart is to keep, each under a name that it keeps.
func (n *node) holdings() map[string]string {
	held := map[string]string{}
	for _, v := range n.Calls() {
		if d, narrowband := bicc.Describe(&v); narrowband && v.State >= call.Answered {
			told := strings.NewReplacer("wantsConnected:true", "wantsConnected:false").Replace(fmt.Sprintf("%+v", d)) // it is of no use after the answer
			held[fmt.Sprint("call ", v.ID)] = fmt.Sprint(v.State, v.From, v.To, v.Answered.UnixNano(), told)
		}
	}
	for _, b := range n.Bearers() {
		held[fmt.Sprint("bearer ", b.Serial)] = fmt.Sprintf("%+v", b)
	}
	for _, p := range n.Circuits() {
		held["blocking of "+p.Name] = fmt.Sprint(p.BlockedLocally)
	}
	for _, p := range n.AAL2Paths() {
		held["blocking of "+p.Peer] = fmt.Sprint(p.BlockedLocally)
		held["channels to "+p.Peer] = fmt.Sprint(p.Channels, p.Relayed, p.In, p.Out)
	}
	must(0, n.fabric.model.Flows(func(f hal.Flow) { held["flow "+f.In.String()] = fmt.Sprint(f) }))
	must(0, n.fabric.model.Channels(func(c hal.Channel) { held["channel "+c.In.String()] = fmt.Sprint(c) }))
	must(0, n.fabric.model.Terminations(func(t hal.Termination) { held["termination "+t.At.String()] = fmt.Sprint(t) }))
	return held
}

// kill restarts a node at any moment. A call or a blocking that comes back must be as it was.
func (m *voiceMesh) kill(n *node) {
	before := n.holdings()
	m.crash(n, m.use)
	m.outcomes[n.name] = 0
	for name, is := range n.holdings() {
		if strings.HasPrefix(name, "call") || strings.HasPrefix(name, "blocking") {
			if m.seen["restored"]++; is != before[name] {
				m.t.Fatalf("%s restores %s as %s; it was %s", n.name, name, is, before[name])
			}
		}
	}
}

// checkSurvival kills some nodes of a network that is at rest. Nothing may change anywhere, then or later.
func (m *voiceMesh) checkSurvival() error {
	var before []map[string]string
	for _, n := range m.nodes {
		before = append(before, n.holdings())
	}
	for range 4 {
		m.crash(pick(m.random, m.nodes), func() {})
		m.run(m.pause())
	}
	m.run(20 * time.Minute)
	for i, n := range m.nodes {
		after := n.holdings()
		for _, name := range slices.Sorted(maps.Keys(before[i])) {
			if after[name] != before[i][name] {
				return fmt.Errorf("after restarts %s has %s as %q; it was %q", n.name, name, after[name], before[i][name])
			}
		}
	}
	return nil
}
