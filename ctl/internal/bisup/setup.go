package bisup

import (
	"cmp"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// sendIAM is 2.2.1.1 d and e, 2.2.1.2.2, and 7.2.1.1.
func (l *leg) sendIAM(s *call.Setup) {
	l.begin(awaitingIAA)
	m := wire.New(wire.IAM)
	wire.OriginationSID.Add(m, l.sid)
	switch {
	case l.lease.VCI() != 0:
		wire.ConnectionElement.Add(m, l.cei())
	case l.path != nil:
		wire.ExclusiveConnectionElement.Add(m, l.cei())
		l.path.asking.add(l.sid, l)
	}
	if !passOn(m, s.Carried) {
		describe(m, s)
	}
	l.writeRouting(m, s)
	if s.Negotiated {
		writeRates(m, s.Traffic)
		writeFallback(m, s.Fallback)
	}
	writeService(m, &s.Terms)
	writeCDVT(m, s.Forward.CDVT, s.Backward.CDVT)
	wire.PropagationDelay.Set(m, s.Delay)
	if l.peer.config.NoHopCounter {
		m.Remove(wire.ParamHopCounter)
	} else {
		wire.HopCounter.Set(m, s.Hops.Value)
	}
	if segment := l.split(m); segment != nil {
		l.send(segment) // it follows the IAA (2.2.10 a)
	}
	l.peer.send(m, l.sls)
	l.peer.u.timers.Start(&l.timer, timer.T40b, l)
}

// describe writes what the originating exchange alone says of a call.
func describe(m *wire.Message, s *call.Setup) {
	writeParties(m, s)
	category := cmp.Or(s.Category, wire.OrdinaryCaller)
	if s.Test {
		category = wire.TestCall
	}
	wire.CallingCategory.Add(m, category)
	writeTraffic(m, s)
	writeQuality(m, s)
	addAccess(m, s.Access)
}

// readSetup reads an IAM, and says why its traffic cannot be carried, if so.
func readSetup(m *wire.Message) (call.Setup, q2931.CauseValue) {
	s := call.Setup{Carried: m}
	readAddresses(m, &s)
	s.Category, _ = wire.CallingCategory.Get(m)
	s.Test = s.Category == wire.TestCall
	s.Delay, _ = wire.PropagationDelay.Get(m)
	s.Hops.Value, s.Hops.Present = wire.HopCounter.Get(m)
	s.Class.Value, s.Class.Present = wire.QoS.Get(m)
	s.MaxDelay.Value, _ = wire.MaxTransitDelay.Get(m)
	s.MaxDelay.Present = m.Has(wire.ParamMaxTransitDelay) && s.MaxDelay.Value != wire.MaxDelay
	s.QoS = optional(m, wire.ExtendedQoS)
	cause := readTraffic(m, &s)
	return s, cause
}

// receiveIAM is 2.2.1.2.1 and 2.3.1.
func (p *peer) receiveIAM(m received) {
	ctl := p.u.ctl
	if p.byRemoteSID.get(m.osid) != nil {
		p.alarm("protocol", "IAM discarded: the peer's SID %s is in use", m.osid)
		return
	}
	v := p.judge(m, func() role {
		var s call.Setup
		readAddresses(m.Message, &s)
		return roleOf(ctl.Transits(&s), ctl.GatewayFor(p.name, s))
	})
	if v.action == wire.DiscardMessage {
		p.notify(v, m.osid, m.sls)
		return
	}
	if _, missing := m.Missing(); missing && v.action != wire.ReleaseCall { // 3.2 a 6
		p.resetStray(localSID(m.osid), m)
		return
	}
	setup, refusal := readSetup(m.Message)
	l := &leg{peer: p, side: call.Calling}
	c := ctl.Open(l, setup)
	l.call = c
	switch {
	case v.action == wire.ReleaseCall:
		l.reject(m, v.cause)
		return
	case refusal != 0:
	case p.u.outOfSIDs():
		refusal = call.ResourceUnavailable
	default:
		refusal = c.Admit(func() q2931.CauseValue { return l.assignIncoming(m) })
	}
	if refusal != 0 {
		l.reject(m, call.Network(refusal))
		return
	}
	l.begin(awaitingACM)
	l.learn(m.osid)
	iaa := to(l.remote, wire.IAA)
	wire.OriginationSID.Add(iaa, l.sid)
	if l.path.assigning {
		wire.ConnectionElement.Add(iaa, l.cei())
	}
	l.send(iaa)
	p.notify(v, l.remote, l.sls)
	l.whenWhole(m, (*leg).route)
}

func (l *leg) route(iam received) {
	l.call.Remember(call.Calling, call.AccessOf(iam.Message))
	l.call.Route()
}

func (l *leg) reject(iam received, cause q2931.Cause) {
	c := l.detach().call
	l.finish()
	l.peer.sendIAR(iam.osid, cause, iam.sls)
	if cause.Value == call.VCIUnavailable {
		l.peer.remindOfBlocking(iam)
	}
	c.Released(call.Calling, cause, nil)
}

func (l *leg) onIAA(m received) {
	if !l.acknowledged(m) {
		return
	}
	switch cause := l.acceptIAA(m); cause {
	case 0:
		for _, deferred := range l.takeDeferred() {
			l.send(deferred)
		}
		l.call.Accepted()
	case call.TemporaryFailure:
		o := l.detach()
		l.sendRelease(call.Network(cause), nil)
		o.call.Repeat(call.Network(cause))
	case call.VCIUnavailable:
		o := l.detach()
		l.sendRelease(call.Network(cause), nil)
		l.peer.remindOfBlocking(m)
		o.call.Rejected(call.Network(cause))
	default: // 2.1.2.3, 2.1.2.4 a
		l.call.Release(call.Network(cause))
	}
}

// acknowledged takes the peer's SID from an IAA, and reports whether the call goes on.
func (l *leg) acknowledged(iaa received) bool {
	if l.peer.byRemoteSID.get(iaa.osid) != nil {
		l.abort(remoteSID(l.sid), "IAA with an origination SID that is in use")
		return false
	}
	l.peer.u.timers.Stop(&l.timer)
	l.learn(iaa.osid)
	l.state = awaitingACM
	if l.call != nil {
		return true
	}
	// The call was released meanwhile (2.4.2 a), and its REL is the last thing deferred.
	if cei, ok := wire.ConnectionElement.Get(iaa.Message); ok && l.lease.VCI() == 0 {
		l.sls = slsOf(cei.VPCI)
	}
	deferred := l.takeDeferred()
	last := len(deferred) - 1
	for _, pri := range deferred[:last] {
		l.send(pri)
	}
	l.awaitRLC(deferred[last])
	return false
}

func (l *leg) takeDeferred() []*wire.Message {
	deferred := l.deferred
	l.deferred = nil
	for _, m := range deferred {
		wire.DestinationSID.Set(m, l.remote)
	}
	return deferred
}

// onIAR is 2.3.3.
func (l *leg) onIAR(m received) {
	cause, _ := wire.Cause.Get(m.Message)
	l.peer.readOverload(m)
	leftToPeer := l.lease.VCI() == 0
	c := l.detach().call
	l.finish()
	switch {
	case c == nil:
	case cause.Value == call.TemporaryFailure: // a reset crossed the IAM
		c.Repeat(cause)
	case cause.Value == call.CellRateUnavailable && leftToPeer && c.Terms(call.Calling).Fallback != nil:
		c.Repeat(cause) // a path of our own may yet take less (2.1.2.2 ii)
	default:
		c.Rejected(cause)
	}
}

func (l *leg) onSAM(m received) {
	more, _ := wire.SubsequentNumber.Get(m.Message)
	l.call.Indicate(l.side, call.Event{Kind: call.SubsequentAddress, Digits: more.Digits, Complete: more.Complete, Carried: m.Message})
}

func (l *leg) onACM(m received) {
	l.state = awaitingANM
	l.indicateProgress(call.AddressComplete, m)
}

func (l *leg) onCPG(m received) { l.indicateProgress(call.Progress, m) }

func (l *leg) indicateProgress(kind call.Kind, m received) {
	called, _ := wire.CalledIndicators.Get(m.Message)
	cause, _ := wire.Cause.Get(m.Message)
	l.indicate(call.Event{Kind: kind, Alerting: called.Alerting, Cause: cause}, m)
}

func (l *leg) sendProgress(t wire.Type, e call.Event) {
	m := to(l.remote, t)
	if !passOn(m, e.Carried) {
		wire.CalledIndicators.Add(m, wire.CalledParty{Alerting: e.Alerting})
		addAccess(m, e.Access)
		if e.Cause.Value != 0 {
			wire.Cause.Add(m, e.Cause)
		}
	}
	l.send(m)
}

func (l *leg) onANM(m received) {
	l.enter(answered)
	history, _ := wire.CallHistory.Get(m.Message)
	_, backward := readCDVT(m.Message)
	l.indicateAgreed(call.Event{Kind: call.Answer, CDVT: backward, Delay: history}, m)
}

func (l *leg) sendANM(e call.Event) {
	m := to(l.remote, wire.ANM)
	if !passOn(m, e.Carried) {
		wire.CallHistory.Add(m, e.Delay)
		addAccess(m, e.Access)
	}
	if e.Negotiated {
		writeRates(m, e.Terms.Traffic)
	}
	writeService(m, e.Terms)
	writeCDVT(m, call.UnstatedCDVT, e.CDVT)
	l.send(m)
}

// onSuspension takes SUS and RES. Those of a user belong to a supplementary service, and only pass through.
func (l *leg) onSuspension(m received) {
	e := call.Event{Kind: call.Opaque, Carried: m.Message}
	if by, _ := wire.SuspendResume.Get(m.Message); by == wire.ByNetwork {
		e.Kind = call.Resume
		if m.Type == wire.SUS {
			e.Kind = call.Suspend
		}
	}
	l.call.Indicate(l.side, e)
}

func (l *leg) sendSuspension(t wire.Type, e call.Event) {
	m := l.message(t, e.Carried)
	wire.SuspendResume.Set(m, wire.ByNetwork)
	l.send(m)
}
