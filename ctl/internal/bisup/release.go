package bisup

import (
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Release starts the release of the leg. Its VCI and bandwidth stay taken until RLC (2.4.1).
func (l *leg) Release(cause q2931.Cause, carried call.Carried) {
	c := l.call
	l.call = nil
	if l.state == idle {
		l.finish()
		return
	}
	rel := l.releaseMessage(cause, carried)
	if r, ok := c.Rerouting(); ok && l.side == call.Calling && !rel.Has(wire.ParamAutomaticRerouting) {
		wire.AutomaticRerouting.Add(rel, r)
	}
	if l.state == awaitingIAA { // 2.4.2 a
		l.deferred = append(slices.DeleteFunc(l.deferred, func(m *wire.Message) bool { return m.Type != wire.PRI }), rel)
	} else {
		l.awaitRLC(rel)
	}
}

func (l *leg) releaseMessage(cause q2931.Cause, carried call.Carried) *wire.Message {
	m := to(l.remote, wire.REL)
	if !passOn(m, carried) {
		wire.Cause.Add(m, cause)
	}
	l.peer.writeOverload(m)
	return m
}

func (l *leg) sendRelease(cause q2931.Cause, carried call.Carried) {
	l.awaitRLC(l.releaseMessage(cause, carried))
}

func (l *leg) awaitRLC(rel *wire.Message) {
	cause, _ := wire.Cause.Get(rel)
	l.deferred, l.cause, l.location = nil, cause.Value, cause.Location
	l.enter(awaitingRLC)
	l.send(rel)
	l.peer.u.timers.Start(&l.timer, timer.T1b, l)
	if p := l.takePartial(); p != nil {
		l.receiveWhileReleasing(p.message)
	}
}

// onREL is 2.4.1: the cells stop and the resources are freed before RLC leaves.
func (l *leg) onREL(m received) {
	rlc := to(l.remote, wire.RLC)
	if v := l.peer.judge(m, l.role); v.notify {
		wire.Cause.Add(rlc, v.cause) // 4.2.2
	}
	if !l.hasMandatory(m) {
		return
	}
	cause, _ := wire.Cause.Get(m.Message)
	l.peer.readOverload(m)
	c := l.detach().call
	l.finish()
	l.send(rlc)
	c.Remember(l.side, call.AccessOf(m.Message))
	if r, ok := wire.AutomaticRerouting.Get(m.Message); ok && l.side == call.Called {
		c.CrankedBack(cause, r, m.Message)
	} else {
		c.Released(l.side, cause, m.Message)
	}
}

// receiveWhileReleasing ignores whatever else crossed the REL.
func (l *leg) receiveWhileReleasing(m received) {
	switch m.Type {
	case wire.RLC:
		l.finish()
	case wire.REL: // 2.4.2 d: answer it, and go on waiting
		l.peer.readOverload(m)
		l.send(to(l.remote, wire.RLC))
	}
}
