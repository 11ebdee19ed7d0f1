package bicc

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/isup"
)

// maintenance holds what the messages do that are about circuits and not about calls.
var maintenance [256]func(*peer, *isup.Message)

func init() {
	maintenance = [256]func(*peer, *isup.Message){
		isup.RSC: (*peer).onRSC, isup.GRS: grouped((*peer).onGRS), isup.GRA: grouped((*peer).onGRA),
		isup.BLO: (*peer).onBlocking, isup.UBL: (*peer).onBlocking,
		isup.BLA: (*peer).onBlockingAcknowledged, isup.UBA: (*peer).onBlockingAcknowledged,
		isup.CGB: grouped((*peer).onGroupBlocking), isup.CGU: grouped((*peer).onGroupBlocking),
		isup.CGBA: (*peer).onBlockingAcknowledged, isup.CGUA: (*peer).onBlockingAcknowledged,
		isup.CQM: grouped((*peer).onCQM), isup.CQR: grouped((*peer).onCQR),
		isup.UCIC: (*peer).onUCIC,
		isup.UPT:  func(p *peer, m *isup.Message) { p.send(isup.New(isup.UPA, m.CIC)) },
		isup.UPA:  func(*peer, *isup.Message) {},
	}
}

// acknowledges gives the request that each acknowledgement of blocking answers.
var acknowledges = map[isup.Type]isup.Type{isup.BLA: isup.BLO, isup.UBA: isup.UBL, isup.CGBA: isup.CGB, isup.CGUA: isup.CGU}

// grouped discards a message that would affect more than 32 circuits.
func grouped(act func(*peer, *isup.Message, isup.Range)) func(*peer, *isup.Message) {
	return func(p *peer, m *isup.Message) {
		group, _ := isup.RangeAndStatus.Get(m)
		affected := group.Count
		if m.Type == isup.CGB || m.Type == isup.CGU {
			affected = 0
			for range group.Marks() {
				affected++
			}
		}
		if _, missing := m.Missing(); missing || affected == 0 || affected > isup.MaxGroup {
			p.Alarm("protocol", "%s for CIC %d discarded: its range is not of 1 to %d circuits", m.Type, m.CIC, isup.MaxGroup)
			return
		}
		act(p, m, group)
	}
}

func (p *peer) onRSC(m *isup.Message) {
	orphans := p.clear(m.CIC, 1)
	p.remindOfBlocking(m.CIC, 1)
	p.send(isup.New(isup.RLC, m.CIC))
	p.offerAll(m.CIC, 1)
	tell(orphans)
}

func (p *peer) onGRS(m *isup.Message, group isup.Range) {
	orphans, blocked := p.clear(m.CIC, group.Count), isup.Range{Count: group.Count, HasStatus: true}
	for i, c := range p.each(m.CIC, group.Count) {
		if c.blockedHere {
			blocked.Mark(i)
		}
	}
	gra := isup.New(isup.GRA, m.CIC)
	isup.RangeAndStatus.Add(gra, blocked)
	p.send(gra)
	p.offerAll(m.CIC, group.Count)
	tell(orphans)
}

func (p *peer) onGRA(m *isup.Message, group isup.Range) {
	key := requestKey{isup.GRS, m.CIC, group.Count}
	if p.requests[key] != nil {
		for i, c := range p.each(m.CIC, group.Count) {
			c.blockedFar = group.Marked(i)
		}
		p.acknowledged(key)
		return
	}
	// It answers a repeat of the reset, which has cleared the calls that the peer began since the first.
	for _, c := range p.each(m.CIC, group.Count) {
		if l := c.leg; l != nil && l.side == call.Calling && l.s != nil {
			l.s.fail(call.TemporaryFailure)
		}
	}
}

func (p *peer) onBlocking(m *isup.Message) {
	reply, one := isup.UBA, isup.Range{Count: 1}
	if one.Mark(0); m.Type == isup.BLO {
		reply = isup.BLA
	}
	p.setBlockedFar(isup.New(reply, m.CIC), one, m.Type == isup.BLO, false)
}

func (p *peer) onGroupBlocking(m *isup.Message, group isup.Range) {
	reply, done := isup.New(isup.CGUA, m.CIC), isup.Range{Count: group.Count, HasStatus: true}
	if m.Type == isup.CGB {
		reply.Type = isup.CGBA
	}
	for i := range p.each(m.CIC, group.Count) {
		if group.Marked(i) {
			done.Mark(i)
		}
	}
	why, _ := isup.GroupSupervision.Get(m)
	isup.GroupSupervision.Add(reply, why)
	isup.RangeAndStatus.Add(reply, done)
	p.setBlockedFar(reply, done, m.Type == isup.CGB, why == isup.HardwareFailure)
}

// setBlockedFar acts on the marked circuits, and acknowledges. Blocking spares
// calls, but one that has had no reply is attempted again elsewhere. A hardware
// failure ends them without a message.
func (p *peer) setBlockedFar(reply *isup.Message, group isup.Range, blocked, hardware bool) {
	var orphans []orphan
	var unanswered []*leg
	for i := range group.Marks() {
		c := p.circuit(reply.CIC + isup.CIC(i))
		switch {
		case hardware:
			if c.failedFar = blocked; blocked && c.leg != nil {
				orphans = append(orphans, c.leg.drop(reply.CIC, group.Count))
			}
		default:
			if c.blockedFar = blocked; blocked && c.leg != nil {
				unanswered = append(unanswered, c.leg)
			}
		}
	}
	p.blockingChanged(reply.CIC, group.Count)
	p.Inform("blocking", "CICs %s from %d blocked by the peer: %t", group, reply.CIC, blocked)
	p.send(reply)
	for _, l := range unanswered {
		if l.mayRepeat() {
			orphans = append(orphans, orphan{l.s, l.side, true, call.TemporaryFailure})
			l.Release(call.Network(call.NormalUnspecified), nil)
		}
	}
	p.offerAll(reply.CIC, group.Count)
	tell(orphans)
}

// onBlockingAcknowledged corrects a peer that acknowledges what is not wanted.
func (p *peer) onBlockingAcknowledged(m *isup.Message) {
	group, ok := isup.RangeAndStatus.Get(m)
	if !ok {
		group = isup.Range{Count: 1}
		group.Mark(0)
	}
	kind := acknowledges[m.Type]
	if why, _ := isup.GroupSupervision.Get(m); why != isup.Maintenance || p.acknowledged(requestKey{kind, m.CIC, group.Count}) {
		return
	}
	for i, c := range p.each(m.CIC, min(group.Count, isup.MaxGroup)) {
		if group.Marked(i) && c.blockedHere != (kind == isup.BLO || kind == isup.CGB) {
			p.block(m.CIC+isup.CIC(i), 1, c.blockedHere, nil)
		}
	}
}

// onUCIC takes out of service what the peer does not have, until either end resets it.
func (p *peer) onUCIC(m *isup.Message) {
	count := 1
	for _, r := range p.requestsInOrder() {
		if r.first == m.CIC {
			count = max(count, r.count)
			r.Finish(errUnequipped)
		}
	}
	p.Alarm("protocol", "the peer has no CIC %d: %d taken out of service", m.CIC, count)
	orphans := p.clear(m.CIC, count)
	for _, c := range p.each(m.CIC, count) {
		c.unequipped = true
	}
	tell(orphans)
}

func (c *circuit) state() isup.State {
	state := isup.Idle
	switch l := c.leg; {
	case c.resets > 0 || l != nil && (l.state <= awaitingACM || l.state > answered):
		return isup.Transient
	case l != nil && l.side == call.Calling:
		state = isup.IncomingBusy
	case l != nil:
		state = isup.OutgoingBusy
	}
	for flag, set := range map[isup.State]bool{isup.LocallyBlocked: c.blockedHere, isup.RemotelyBlocked: c.blockedFar, isup.RemotelyHardwareBlocked: c.failedFar} {
		if set {
			state |= flag
		}
	}
	return state
}

func (p *peer) onCQM(m *isup.Message, group isup.Range) {
	states := make(isup.States, group.Count)
	for i := range states {
		states[i] = isup.Unequipped
	}
	for i, c := range p.each(m.CIC, group.Count) {
		states[i] = c.state()
	}
	cqr := isup.New(isup.CQR, m.CIC)
	isup.RangeAndStatus.Add(cqr, isup.Range{Count: group.Count})
	isup.CircuitStates.Add(cqr, states)
	p.send(cqr)
}

// onCQR mends what the two ends disagree about.
func (p *peer) onCQR(m *isup.Message, group isup.Range) {
	key := requestKey{isup.CQM, m.CIC, group.Count}
	states, _ := isup.CircuitStates.Get(m)
	if p.requests[key] == nil || len(states) != group.Count {
		return
	}
	copy(p.requests[key].states, states)
	p.acknowledged(key)
	for i, c := range p.each(m.CIC, group.Count) {
		cic, far, own := m.CIC+isup.CIC(i), states[i], c.state()
		switch {
		case far == isup.Unequipped:
			c.unequipped = true
		case far&isup.ProcessingMask == 0 || own == isup.Transient:
		case (far&isup.ProcessingMask == isup.Idle) != (c.leg == nil):
			p.Alarm("protocol", "CIC %d is busy at one end only: resetting it", cic)
			p.reset(cic, 1, nil)
		case c.leg != nil && far&isup.ProcessingMask == own&isup.ProcessingMask:
			p.Alarm("protocol", "CIC %d has a different call at each end: resetting it", cic)
			p.reset(cic, 1, nil)
		default:
			c.blockedFar = far&isup.LocallyBlocked != 0
			if p.offer(cic); c.blockedHere != (far&isup.RemotelyBlocked != 0) {
				p.block(cic, 1, c.blockedHere, nil)
			}
		}
	}
	p.blockingChanged(m.CIC, group.Count)
}
