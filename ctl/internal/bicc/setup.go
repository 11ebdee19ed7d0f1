package bicc

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// nationalNetwork is the type of a transit network's identification (Q.763 3.53).
const nationalNetwork = 2

// receiveIAM settles who has the circuits, before the message is read.
func (p *peer) receiveIAM(m *isup.Message) {
	circuits, _ := p.spanOf(m)
	category, _ := isup.CallingCategory.Get(m)
	for cic := range circuits.all() {
		if !p.yields(p.circuit(cic), circuits) {
			return
		}
		if c := p.circuit(cic); c.blockedHere && category != bisup.TestCall {
			p.block(cic, 1, true, nil) // the peer then attempts the call again elsewhere
			return
		}
	}
	var orphans []orphan
	for cic := range circuits.all() {
		c := p.circuit(cic)
		if rival := c.leg; rival != nil {
			orphans = append(orphans, rival.orphan(call.TemporaryFailure))
			rival.finish(false)
		}
		if c.unequipped = false; c.blockedFar && category != bisup.TestCall {
			c.blockedFar = false
			p.blockingChanged(cic, 1)
		}
	}
	l := p.newLeg(call.Calling)
	l.occupy(circuits)
	l.state = awaitingACM
	l.receive(m)
	tell(orphans)
}

// yields reports whether an incoming call may have a circuit. In a dual seizure
// the call with more circuits goes on, or else that of the controlling end (6.8).
func (p *peer) yields(c *circuit, wanted span) bool {
	switch l := c.leg; {
	case c.resets > 0:
		return false
	case l == nil || l.state == held:
		return true
	case l.state == awaitingACM && l.mayRepeat():
		p.u.Totals.DualSeizures++
		if l.count() != wanted.count() {
			return l.count() < wanted.count()
		}
		return !p.controls(max(l.cic, wanted.cic))
	case l.state <= answered:
		l.abort("IAM on a busy circuit")
	}
	return false
}

func readSetup(iam *isup.Message) call.Setup {
	called, _ := isup.CalledNumber.Get(iam)
	calling, _ := isup.CallingNumber.Get(iam)
	network, _ := isup.TransitNetwork.Get(iam)
	s := call.Setup{
		From: calling.Digits, To: called.Digits, Complete: called.Complete,
		International: called.Nature == bisup.InternationalNumber, Network: network.Digits,
	}
	s.Forward.CDVT, s.Backward.CDVT = call.UnstatedCDVT, call.UnstatedCDVT
	s.TAR, _ = isup.TemporaryAlternativeRouting.Get(iam)
	s.Hops.Value, s.Hops.Present = isup.HopCounter.Get(iam)
	return s
}

func (l *leg) onIAM(m *isup.Message) {
	p, setup := l.peer, readSetup(m)
	missing, incomplete := m.Missing()
	_, exist := p.spanOf(m)
	v := judge(m, p.u.ctl.Transits(&setup))
	if !incomplete {
		l.notify(v)
	}
	if v.action == bisup.DiscardMessage && !incomplete {
		l.finish(false)
		return
	}
	s := p.u.open(&l.half, l, m, setup)
	refusal := s.call.Admit(func() q2931.CauseValue { return 0 })
	switch {
	case incomplete && missing == isup.CalledNumber.Name:
		s.fail(call.AddressIncomplete)
	case incomplete || !exist:
		s.fail(invalidContents)
	case v.action == bisup.ReleaseCall:
		s.call.Release(v.cause)
	case refusal != 0:
		s.fail(refusal)
	case s.medium.Channels() == 0:
		s.fail(call.BearerUnimplemented)
	default:
		l.admit(m)
	}
}

// admit routes the call, once any bearer data is whole.
func (l *leg) admit(iam *isup.Message) {
	s := l.s
	iam.Remove(isup.CircuitAssignmentMap.Name)
	if nature, _ := isup.NatureOfConnection.Get(iam); nature&isup.ContinuityMask != 0 {
		s.awaitsCOT = true
		s.u.timers.Start(&l.timer, timer.T8, l)
	}
	if s.mediated || l.peer.config.Protocol == isup.ISUP {
		if l.takeBearerData(iam) {
			s.route(l.codecs)
		}
		return
	}
	l.up, l.phase = false, awaitingData
	if l.takeBearerData(iam) && l.phase == awaitingData && !l.reassembling() {
		s.fail(mandatoryMissing)
	}
}

func (l *leg) onSAM(m *isup.Message) {
	more, _ := isup.SubsequentNumber.Get(m)
	if l.s.awaitsCOT {
		l.s.u.timers.Start(&l.timer, timer.T8, l)
	}
	if l.phase == awaitingData {
		l.s.fail(call.ProtocolError) // the segments of the IAM must come first
		return
	}
	l.s.call.Indicate(l.side, call.Event{Kind: call.SubsequentAddress, Digits: more.Digits, Complete: more.Complete, Carried: m})
}

func (l *leg) onCOT(m *isup.Message) {
	s := l.s
	switch through, _ := isup.Continuity.Get(m); {
	case !s.awaitsCOT:
	case !through:
		s.fail(call.TemporaryFailure)
	default:
		s.awaitsCOT = false
		s.u.timers.Stop(&l.timer)
		s.advance()
	}
}

// sendIAM announces a COT, or holds the message back, if the way from the caller is not through (8.1.1.1, flow 4).
func (l *leg) sendIAM(setup *call.Setup) {
	s, config := l.s, &l.peer.config
	m := s.iam.Clone()
	m.CIC, l.state = l.cic, awaitingACM
	l.writeRouting(m, setup)
	nature, _ := isup.NatureOfConnection.Get(m)
	switch nature &^= isup.ContinuityMask; {
	case s.continuous():
	case config.HoldIAM:
		l.state = held
	default:
		l.owesCOT, nature = true, nature|isup.ContinuityOnPrevious
	}
	isup.NatureOfConnection.Set(m, nature)
	if l.fellBack = s.medium == isup.Preferred64 && config.NoFallback; l.fellBack {
		fallBack(m)
	}
	var data *bat.Data
	if l.technology != bat.NoBearer {
		data = l.offerBearer()
	}
	if s.speech && !s.mediated && !l.negotiates {
		stateLaw(m, s.offer(&l.half)[0])
	}
	if !l.sendWith(m, data) {
		l.detach()
		l.finish(false)
		s.call.Rejected(call.Network(call.ProtocolError))
		return
	}
	if !l.negotiates {
		s.endNegotiation(&l.half)
	}
}

// writeRouting writes what any exchange may change about the way of a call.
func (l *leg) writeRouting(m *isup.Message, s *call.Setup) {
	was, _ := isup.CalledNumber.Get(m)
	called := was
	if called.Digits, called.Complete = s.To, s.Complete; s.International != (was.Nature == bisup.InternationalNumber) {
		called.Nature = natureOf(s.International)
	}
	if called != was {
		isup.CalledNumber.Set(m, called)
	}
	if s.Network == "" {
		m.Remove(isup.TransitNetwork.Name)
	} else if !m.Has(isup.TransitNetwork.Name) {
		isup.TransitNetwork.Add(m, bisup.Network{Digits: s.Network, Type: nationalNetwork})
	}
	if s.TAR {
		isup.TemporaryAlternativeRouting.Set(m, true)
		m.SetCompat(isup.TemporaryAlternativeRouting.Name, dispensable)
	}
	if l.peer.config.NoHopCounter {
		m.Remove(isup.HopCounter.Name)
	} else {
		isup.HopCounter.Set(m, s.Hops.Value)
	}
}

func natureOf(international bool) bisup.Nature {
	if international {
		return bisup.InternationalNumber
	}
	return bisup.NationalNumber
}

// fallbackOf is the medium that a "64 kbit/s preferred" call falls back to.
func fallbackOf(iam *isup.Message) isup.Medium {
	if prime, _ := isup.MediumRequirementPrime.Get(iam); prime == isup.Audio3k1 {
		return prime
	}
	return isup.Speech
}

func fallBack(iam *isup.Message) {
	isup.MediumRequirement.Set(iam, fallbackOf(iam))
	iam.Remove(isup.MediumRequirementPrime.Name, isup.UserServicePrime.Name)
}

// continuity tells the peer that the way from the caller is through. A bearer
// that this end sets up forward must be so too (Figures 8-5 and 8-11).
func (l *leg) continuity() {
	if l.state == held {
		l.state = awaitingACM
		for _, m := range l.deferred {
			l.transmit(m)
		}
		l.deferred = nil
	}
	if l.owesCOT && (l.up || !l.forward) {
		l.owesCOT = false
		m := isup.New(isup.COT, l.cic)
		isup.Continuity.Add(m, true)
		l.send(m)
	}
}

func (l *leg) onACM(m *isup.Message) {
	l.state = awaitingANM
	indicators, _ := isup.BackwardCall.Get(m)
	l.backward(call.Event{Kind: call.AddressComplete, Alerting: indicators&isup.StatusMask == isup.SubscriberFree}, m)
}

func (l *leg) onCPG(m *isup.Message) {
	event, _ := isup.EventInformation.Get(m)
	l.backward(call.Event{Kind: call.Progress, Alerting: event&isup.EventMask == isup.Alerting}, m)
}

func (l *leg) onAnswer(m *isup.Message) {
	l.state = answered
	l.backward(call.Event{Kind: call.Answer}, m)
}

func (l *leg) backward(e call.Event, m *isup.Message) {
	if l.fellBack && l.s.iam != nil {
		l.fellBack = false
		isup.MediumUsed.Set(m, fallbackOf(l.s.iam))
	}
	l.s.backward(e, m)
}

// sendAddressComplete sends CPG if a diversion has already led to an ACM.
func (l *leg) sendAddressComplete(e call.Event) {
	if l.state == awaitingACM {
		l.state = awaitingANM
		l.send(l.message(isup.ACM, e))
		return
	}
	m, event := l.message(isup.CPG, e), isup.Progress
	if e.Alerting {
		event = isup.Alerting
	}
	isup.EventInformation.Set(m, event)
	l.send(m)
}

func (l *leg) sendAnswer(e call.Event) {
	m := l.message(isup.ANM, e)
	if l.state == awaitingACM {
		if m.Type = isup.CON; !m.Has(isup.BackwardCall.Name) {
			isup.BackwardCall.Set(m, isup.Charge)
		}
	}
	l.state = answered
	l.send(m)
}
