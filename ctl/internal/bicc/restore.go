package bicc

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// After a restart the circuits of answered calls are left out of the resets
// (6.9), and the peer is asked for their state. All others are reset, which
// clears whatever was half-way, and needs no record.

// restoreSession makes a session whose halves only describe it, until their legs take their places.
func (u *UserPart) restoreSession(c *call.Call, f *record.Fields) any {
	s := &session{u: u, call: c, routed: true}
	var sides [2]Side
	if !s.fields(f, &sides, &s.unsettled) {
		return nil
	}
	s.speech = isSpeech(s.medium)
	for side := range sides {
		s.halves[side] = &half{side: call.Side(side), former: new(sides[side])}
	}
	return s
}

// former returns the session of a call that is being restored, and what it had on one side.
func former(c *call.Call, side call.Side) (*session, *Side) {
	if s, ok := c.Setup().Service.(*session); ok {
		return s, s.halves[side].former
	}
	return nil, nil
}

// restoreLeg keeps a leg on the same conditions as Apply does.
func (u *UserPart) restoreLeg(c *call.Call, side call.Side, bearer call.Bearer, f *record.Fields) call.Leg {
	var t legTerms
	t.fields(f)
	s, was := former(c, side)
	p := u.peers[bearer.Peer]
	if s == nil || p == nil || !f.OK() || t.own != u.network.PointCode || t.far != p.PointCode ||
		was.Protocol != p.config.Protocol.String() || s.mediated != u.config.Mediation {
		return nil
	}
	circuits := span{was.CIC, t.mask}
	if !p.hasIdle(circuits) || p.config.Protocol == isup.ISUP && p.config.Media.End(p.offset(was.CIC)) != was.End {
		return nil
	}
	l := p.newLeg(side)
	if was.Technology != bat.NoBearer {
		l.useBearer(was.Technology, t.negotiates)
		if l.bearer = u.bearers.Reclaim(t.bearer, was.End.At, l); l.bearer == nil {
			return nil
		}
		l.phase, l.up, l.selected, l.end = connected, true, true, l.bearer.End
		l.id, l.forward, l.reused, l.redirectable = was.BNCID, was.Forward, was.Reused, t.redirectable
	}
	l.state, l.heard, l.kept = answered, true, true
	l.occupy(circuits)
	s.adopt(&l.half)
	return l
}

func (p *peer) hasIdle(circuits span) bool {
	for cic := range circuits.all() {
		if c := p.circuit(cic); c == nil || c.leg != nil {
			return false
		}
	}
	return circuits.mask&1 != 0
}

func (u *UserPart) restoreLine(c *call.Call, side call.Side, _ call.Bearer, f *record.Fields) call.Leg {
	var t lineTerms
	t.fields(f)
	s, was := former(c, side)
	sub := u.subscribers[t.number]
	if s == nil || sub == nil || !f.OK() || t.slot >= uint32(len(sub.lines)) || sub.lines[t.slot] != nil || sub.Media.End(int(t.slot)) != was.End {
		return nil
	}
	l := sub.newLine(side)
	sub.next, l.up, l.offered = int(t.slot), true, true
	if l.occupy(); side == call.Calling {
		s.caller = vouched(sub.number, t.restricted)
	}
	s.adopt(&l.half)
	return l
}

// Resume gives up a call that was being connected, or whose codec was changing.
// The others are joined by Restore, once it is known which bearers are whole.
func (s *session) Resume(*call.Inheritance) bool {
	if s.unsettled || s.halves[call.Calling].s == nil || s.halves[call.Called].s == nil {
		return false
	}
	s.u.resumed = append(s.u.resumed, s)
	return true
}

// Restore follows that of call control and the sweep of bearers, before any peer can be reached.
func (u *UserPart) Restore(from *call.Inheritance) {
	for _, s := range u.resumed {
		in, out := s.halves[call.Calling].end, s.halves[call.Called].end
		if s.joint.Broken = s.broken; !s.over() && !u.bearers.Rejoin(&s.joint, in, out, s.traffic(s.codec, false), from.Dataplane) {
			s.fail(call.TemporaryFailure)
		}
	}
	u.resumed = nil
	for _, p := range u.peersInOrder() {
		for _, r := range p.requestsInOrder() {
			p.spareCalls(r)
			p.restoreBlocking(from.Saved.Find(p.blockKey(r.first)), r.first, r.count)
		}
	}
}

// spareCalls narrows a start-up reset to the circuits that have no leg.
func (p *peer) spareCalls(r *request) {
	isIdle := func(c *circuit) bool { return c.leg == nil }
	for _, count := range p.runs(r.first, r.count, isIdle) {
		if count == r.count {
			return
		}
	}
	r.Finish(nil)
	for first, count := range p.runs(r.first, r.count, isIdle) {
		p.reset(first, count, nil)
	}
	// It is repeated, as nothing else would tell of a call that the peer no longer has.
	p.request(requestKey{isup.CQM, r.first, r.count}, nil).Once = false
}

func (p *peer) hasKept(first isup.CIC, count int) bool {
	for _, c := range p.each(first, count) {
		if c.leg != nil && c.leg.kept {
			return true
		}
	}
	return false
}

// restoreBlocking is for codes of one block. The resets settle those that are
// idle. Of the others, the peer is told again, as it may not have heard.
func (p *peer) restoreBlocking(f *record.Fields, first isup.CIC, count int) {
	if f == nil {
		return
	}
	var b blocking
	b.fields(f)
	for i, c := range p.each(first, count) {
		bit := uint32(1) << ((first + isup.CIC(i)) % isup.MaxGroup)
		if c.blockedHere = b.here&bit != 0; c.leg != nil {
			c.blockedFar, c.lifting = b.far&bit != 0, b.lifting&bit != 0 && !c.blockedHere
		}
	}
	p.remindOfBlocking(first, count)
	p.blockingChanged(first, count)
}
