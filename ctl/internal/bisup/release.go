package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Release starts the release of the leg. Its VCI and bandwidth stay taken until RLC (2.4.1).
func (l *leg) Release(cause q2931.Cause, carried call.Carried) {
	l.call = nil
	switch l.state {
	case idle:
		l.finish()
	case awaitingIAA: // 2.4.2 a
		l.deferred = []*wire.Message{l.releaseMessage(cause, carried)}
	default:
		l.sendRelease(cause, carried)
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
	l.state, l.deferred = awaitingRLC, nil
	l.send(rel)
	l.peer.u.timers.Start(&l.timer, timer.T1b, l)
}

// onREL is 2.4.1: the cells stop and the resources are freed before RLC leaves.
func (l *leg) onREL(m received) {
	rlc := to(l.remote, wire.RLC)
	if v := l.peer.judge(m, l.inTransit); v.notify {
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
	c.Released(l.side, cause, m.Message)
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
