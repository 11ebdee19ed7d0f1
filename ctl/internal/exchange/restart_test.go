package exchange_test

import (
	"slices"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// outage is what a node loses when it starts again.
type outage uint8

const (
	wipe   outage = iota // all but its configuration
	reboot               // its dataplane
	crash                // only its memory
)

// commit ends a turn, as the runner does.
func (n *node) commit() {
	if !n.dying && !n.diskFull {
		n.ledger.Flush(n.journal)
	}
}

// start gives n a new exchange, as a new daemon does.
func (n *node) start(now time.Time, after outage, env exchange.Environment) {
	f := n.fabric
	if after == wipe {
		n.journal = record.Memory{}
	}
	if after != crash {
		f.forget()
	}
	clear(f.reserved)
	clear(f.owners)
	paths := map[hal.Endpoint]bool{}
	must(0, f.model.Flows(func(flow hal.Flow) { paths[flow.In] = flow.AAL2 != hal.AAL2{} }))
	from := &call.Inheritance{Saved: n.journal.Saved(), Cold: after != crash}
	from.Dataplane = must(inherited.Survey(f.model, func(at hal.BearerEnd) bool { return at.CID != 0 || !paths[at.Endpoint] }))
	n.ledger, n.dying, n.diskFull = record.NewLedger(from.Saved), false, false
	env.Fabric, env.Bearers, env.Ledger = f, f, n.ledger
	n.Exchange = exchange.New(now, env)
	if err := n.Apply(now, copyOf(n.config)); err != nil {
		f.t.Fatalf("%v", err)
	}
	n.Restore(from)
	f.sweep(from.Dataplane)
	for _, v := range n.Calls() {
		if !v.A.Narrowband && !v.A.Attended && !v.B.Attended {
			f.owners[v.A.At], f.owners[v.B.At] = v.ID, v.ID
		}
	}
	n.commit()
}

// sweep removes what no restored call has kept.
func (f *fabric) sweep(d *inherited.Dataplane) {
	var removal hal.Change
	for _, flow := range d.Flows.Strays() {
		removal.RemoveFlows = append(removal.RemoveFlows, flow.In)
	}
	for _, channel := range d.Channels.Strays() {
		removal.RemoveChannels = append(removal.RemoveChannels, channel.In)
	}
	for _, termination := range d.Terminations.Strays() {
		removal.RemoveTerminations = append(removal.RemoveTerminations, termination.At)
	}
	must(0, f.Program(removal))
}

// restart takes down the links of n, with what is on them, and starts it again.
func (s *script) restart(n *node, after outage) {
	code := pointCode(n.name)
	s.inFlight = slices.DeleteFunc(s.inFlight, func(t mtp.Transfer) bool { return t.OPC == code || t.DPC == code })
	for _, far := range n.peerCodes() {
		s.connect(n, nameOf(far), mtp.Pause)
	}
	s.restarts++
	s.bootAfter(n, after, 1000*wire.SID(s.restarts)+100*wire.SID(code))
}

// connect gives both ends the news of a link.
func (s *script) connect(n *node, far string, kind mtp.IndicationKind) {
	s.cut[[2]mtp.PointCode{pointCode(n.name), pointCode(far)}] = kind == mtp.Pause
	s.cut[[2]mtp.PointCode{pointCode(far), pointCode(n.name)}] = kind == mtp.Pause
	n.Indicate(s.now, mtp.Indication{Kind: kind, Affected: pointCode(far)})
	if peer := s.nodes[far]; peer != nil {
		peer.Indicate(s.now, mtp.Indication{Kind: kind, Affected: pointCode(n.name)})
	}
}

// crash kills a node, often in the middle of a turn: its dataplane has changed,
// but nothing of that turn is in its journal or on its links.
// It returns the flows that the node left behind.
func (m *mesh) crash(n *node, turn func()) (left map[hal.Endpoint]hal.Flow) {
	n.commit()
	if n.dying = m.random.IntN(2) == 0; n.dying {
		turn()
		m.run(m.jitter())
	}
	m.logf("%s is killed, in a turn: %t", n.name, n.dying)
	m.seen["crash"]++
	left = n.fabric.flows()
	m.restartAfter(n, crash)
	return left
}

// resumeTally follows a start on a journal.
func (m *mesh) resumeTally(n *node) {
	var last call.ID // the calls up to it that have not come back are owed no record now
	if f := n.journal.Saved().Find(record.LastCall.Key(0)); f != nil {
		record.Uint(f, &last)
	}
	m.records[n.name] = tally{last - call.ID(n.Counts().Calls), last}
}
