package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Resize keeps to the path's bandwidth only where this end manages it (2.8.1).
func (l *leg) Resize(load paths.Load) bool { return l.lease.Resize(load) }

// onMOD is 7.3.3.1 a.
func (l *leg) onMOD(m received) {
	var asked call.Terms
	var ok bool
	asked.Traffic, ok = readRates(m.Message, l.call.Terms(call.Calling).Traffic, wire.CellRate, wire.AdditionalCellRate)
	switch {
	case ok && readFallback(m.Message, &asked):
		l.call.Indicate(l.side, call.Event{Kind: call.Modify, Terms: &asked, Carried: m.Message})
	case l.call.Modifying(): // a refusal would be taken for that of the earlier request
		l.call.Release(call.Network(call.ProtocolError))
	default:
		l.refuseMOD(call.UnsupportedTraffic)
	}
}

// onBackwardMOD refuses the called side: only the owner of a connection modifies it (2.7.1.1).
func (l *leg) onBackwardMOD(received) { l.refuseMOD(call.WrongState) }

func (l *leg) refuseMOD(cause q2931.CauseValue) {
	l.sendMOR(call.Event{Cause: call.Network(cause)})
}

func (l *leg) sendMOD(e call.Event) {
	m := l.carry(wire.MOD, e)
	writeRates(m, e.Terms.Traffic)
	writeFallback(m, e.Terms.Fallback)
	l.send(m)
}

// onMOA is 7.2.3.1 b.
func (l *leg) onMOA(m received) {
	if l.call.Modifying() {
		l.indicateAgreed(call.Event{Kind: call.Modified}, m)
	}
}

// indicateAgreed passes on an answer with the rates that it states (2.2.6, 2.7.2).
func (l *leg) indicateAgreed(e call.Event, m received) {
	var ok bool
	if e.Terms, ok = readAgreed(m.Message, l.call.Terms(call.Called)); ok {
		l.indicate(e, m)
	} else {
		l.call.Release(call.Network(call.CellRateUnavailable))
	}
}

func (l *leg) sendMOA(e call.Event) {
	m := l.carry(wire.MOA, e)
	if e.Negotiated {
		writeRates(m, e.Terms.Traffic)
	}
	l.send(m)
}

func (l *leg) onMOR(m received) {
	cause, _ := wire.Cause.Get(m.Message)
	l.indicate(call.Event{Kind: call.ModifyRejected, Cause: cause}, m)
}

func (l *leg) sendMOR(e call.Event) {
	m := l.carry(wire.MOR, e)
	wire.Cause.Set(m, e.Cause)
	l.send(m)
}

// discardedMOD reports whether a confusion means that the pending request went no further (2.8.4).
func (l *leg) discardedMOD(cause q2931.Cause) bool {
	if l.side != call.Called || l.call == nil || !l.call.Modifying() ||
		cause.Value != call.UnknownMessage && cause.Value != call.MessageDiscarded {
		return false
	}
	return len(cause.Diagnostic) == 0 || l.peer.u.codes.TypeOf(cause.Diagnostic[0]) == wire.MOD
}
