package bicc

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// Release starts the release of the leg. Its circuits stay taken until RLC.
func (l *leg) Release(cause q2931.Cause, carried call.Carried) {
	if l.s == nil { // it ended together with the other leg, before the call was told of either
		return
	}
	u, failed := l.peer.u, l.side == call.Calling && l.state < answered
	m := l.message(isup.REL, call.Event{Carried: carried})
	if failed {
		u.reportHardToReach(m, l.s.call.Setup().To)
	}
	l.detach()
	if l.state < awaitingACM {
		l.finish(false)
		return
	}
	if m.Remove(isup.CongestionLevel.Name); !m.Has(isup.Cause.Name) {
		isup.Cause.Set(m, cause)
	}
	if level := u.ctl.Overload; level != call.NoOverload {
		isup.CongestionLevel.Add(m, bisup.Congestion(level))
	}
	if config := &l.peer.config; config.Protocol.Size(m) > config.MaxMessage {
		m = caused(isup.REL, l.cic, q2931.Cause{Value: cause.Value, Location: cause.Location})
	}
	l.stopTimers()
	l.yieldBearer()
	l.state, l.release = awaitingRLC, m
	l.peer.send(m)
	u.timers.Start(&l.timer, timer.T1b, l)
}

// repeatRelease starts T5 only now, less what has passed, so that a prompt release costs one timer.
func (l *leg) repeatRelease() {
	timers := l.peer.u.timers
	if !l.deadline.Running() {
		timers.StartFor(&l.deadline, timer.T5, l, timers.Value(timer.T5)-timers.Value(timer.T1b))
	}
	l.peer.send(l.release)
	timers.Start(&l.timer, timer.T1b, l)
}

// repeatReleases spares a peer that is back the wait for T1. If it has restarted, it still has those calls.
func (p *peer) repeatReleases() {
	for i := range p.circuits {
		if l := p.circuits[i].leg; l != nil && l.state == awaitingRLC && l.cic == p.cic(i) {
			p.send(l.release)
		}
	}
}

// onREL stops the voice and frees the circuit before RLC leaves (8.2).
func (l *leg) onREL(m *isup.Message) {
	s, rlc := l.s, isup.New(isup.RLC, l.cic)
	cause, _ := isup.Cause.Get(m)
	cause.Value = cmp.Or(cause.Value, call.NormalUnspecified)
	if v := judge(m, s.call.InTransit()); v.notify {
		isup.Cause.Add(rlc, v.cause)
	}
	l.peer.learn(m)
	l.detach()
	if onward := s.leg(l.side ^ 1); s.mediated && onward != nil {
		l.stopTimers()
		l.state, l.release = owingRLC, rlc
		if s.call.Released(l.side, cause, m); onward.state == awaitingRLC {
			onward.creditor = l
		} else {
			l.repay()
		}
		return
	}
	l.peer.send(rlc)
	l.finish(true)
	s.call.Released(l.side, cause, m)
}

func (l *leg) repay() {
	if l.state == owingRLC {
		l.peer.send(l.release)
		l.finish(true)
	}
}

// receiveWhileReleasing ignores whatever else crossed the REL.
func (l *leg) receiveWhileReleasing(m *isup.Message) {
	switch {
	case l.state != awaitingRLC:
	case m.Type == isup.RLC:
		l.finish(true)
	case m.Type == isup.REL: // answer it, and go on waiting
		l.peer.learn(m)
		l.peer.send(isup.New(isup.RLC, l.cic))
	}
}

// drop ends a leg some of whose circuits the peer no longer holds. Any beyond those are reset.
func (l *leg) drop(first isup.CIC, count int) orphan {
	o, circuits := l.orphan(call.TemporaryFailure), l.span
	l.finish(false)
	for cic := range circuits.all() {
		if cic < first || int(cic-first) >= count {
			l.peer.reset(cic, 1, nil)
		}
	}
	return o
}

// finish ends the leg, and frees what it holds. Its bearer may be kept only after an orderly release.
func (l *leg) finish(orderly bool) {
	p := l.peer
	l.stopTimers()
	l.state, l.deferred, l.release = ended, nil, nil
	for cic := range l.all() {
		p.circuit(cic).leg = nil
		p.offer(cic)
	}
	p.u.legs--
	l.giveUpBearers(orderly)
	if l.creditor != nil {
		l.creditor.repay()
	}
}

func (l *leg) stopTimers() {
	timers := l.peer.u.timers
	timers.Stop(&l.timer)
	timers.Stop(&l.deadline)
	if a := l.assembly; a != nil {
		timers.Stop(&a.t34)
		timers.Stop(&a.reassembly)
		l.assembly = nil
	}
}

// What peers say is hard to reach is believed for a time, and up to a number.
const (
	hardToReachLife = 5 * time.Minute
	maxHardToReach  = 256
)

// learn takes what a release says of congestion.
func (p *peer) learn(rel *isup.Message) {
	u := p.u
	if level, ok := isup.CongestionLevel.Get(rel); ok && p.Overloaded(u.timers, level) {
		p.Alarm("congestion", "overload at level %d: %d%% of calls are refused", level, p.Reduction())
	}
	number, _ := isup.HardToReach.Get(rel)
	if number.Digits == "" {
		return
	}
	for prefix, until := range u.hardToReach {
		if until.Before(u.timers.Now()) {
			delete(u.hardToReach, prefix)
		}
	}
	if _, known := u.hardToReach[number.Digits]; known || len(u.hardToReach) < maxHardToReach {
		u.hardToReach[number.Digits] = u.timers.Now().Add(hardToReachLife)
	}
}

func (u *UserPart) listedHardToReach(number string) (prefix string, ok bool) {
	if i := slices.IndexFunc(u.config.HardToReach, func(prefix string) bool { return strings.HasPrefix(number, prefix) }); i >= 0 {
		return u.config.HardToReach[i], true
	}
	return "", false
}

func (u *UserPart) isHardToReach(number string) bool {
	for length := range len(number) {
		if u.hardToReach[number[:length+1]].After(u.timers.Now()) {
			return true
		}
	}
	_, listed := u.listedHardToReach(number)
	return listed
}

func (u *UserPart) reportHardToReach(rel *isup.Message, number string) {
	if prefix, ok := u.listedHardToReach(number); ok && !rel.Has(isup.HardToReach.Name) {
		isup.HardToReach.Add(rel, bisup.E164(bisup.NationalNumber, prefix))
		rel.SetCompat(isup.HardToReach.Name, dispensable)
	}
}
