package bicc

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// half is what a session knows of one side: a leg or a line. It outlasts either, for the call record.
type half struct {
	s      *session // nil once it has let go
	side   call.Side
	party  interface{ continuity() } // told when the way from the caller is through
	leg    *leg                      // nil for a line
	former *Side                     // in place of either, if a restart has taken it

	end    bearer.End
	up     bool       // its voice can be joined
	codecs bat.Codecs // that it can carry; nil for any
	echo   bool       // it has an echo control device
}

// session is what is narrowband about a call.
type session struct {
	u      *UserPart
	call   *call.Call
	halves [2]*half
	joint  bearer.Joint

	iam     *isup.Message // until the answer
	caller  bisup.Number  // of a local subscriber
	foreign []bat.Element // unrecognised elements of the IAM, to pass on
	notice  *isup.Message // of a diversion, to go back first

	medium    isup.Medium
	speech    bool // so it has a codec
	mediated  bool
	routed    bool
	awaitsCOT bool
	unsettled bool // at a restart, which it therefore does not outlast

	codecs  bat.Codecs // those still possible, by preference
	codec   bat.Codec
	settled bool
	change  *codecChange
	signal  *signalRequest

	told Told
}

func (u *UserPart) open(calling *half, leg call.Leg, iam *isup.Message, setup call.Setup) *session {
	s := &session{u: u, iam: iam, mediated: u.config.Mediation}
	s.medium, _ = isup.MediumRequirement.Get(iam)
	s.speech, s.told.MediumUsed = isSpeech(s.medium), s.medium
	s.adopt(calling)
	if nature, _ := isup.NatureOfConnection.Get(iam); s.speech && calling.echo && nature&isup.OutgoingEchoControl == 0 {
		isup.NatureOfConnection.Set(iam, nature|isup.OutgoingEchoControl) // the device nearest the caller serves
		s.told.OutgoingEcho = true
	}
	setup.Service = s
	s.call = u.ctl.Open(leg, setup)
	return s
}

func isSpeech(m isup.Medium) bool { return m == isup.Speech || m == isup.Audio3k1 }

func (s *session) adopt(h *half) { s.halves[h.side], h.s = h, s }

// detach stops the voice, and parts the half from its session.
func (h *half) detach() {
	s := h.s
	if s == nil {
		return
	}
	h.s = nil
	s.u.bearers.Part(&s.joint)
	if s.change != nil {
		s.change.end(errReleased)
	}
	if s.signal != nil {
		s.signal.end(errReleased)
	}
}

// live returns the half on one side, or nil if there is none now.
func (s *session) live(side call.Side) *half {
	if h := s.halves[side]; h != nil && h.s != nil {
		return h
	}
	return nil
}

func (s *session) leg(side call.Side) *leg {
	if h := s.live(side); h != nil {
		return h.leg
	}
	return nil
}

// link returns the leg on one side if it has a bearer, and so exchanges bearer data.
func (s *session) link(side call.Side) *leg {
	if l := s.leg(side); l != nil && l.phase != noBearer {
		return l
	}
	return nil
}

func (s *session) over() bool { return s.call.State() == call.Released }

func (s *session) fail(cause q2931.CauseValue) {
	if !s.over() {
		s.call.Fail(cause)
	}
}

// route goes on with a call whose calling side can carry some codecs.
func (s *session) route(codecs bat.Codecs) {
	if s.speech && !s.mediated {
		if s.codecs = codecs; len(codecs) == 0 {
			s.fail(NoCommonCodec)
			return
		}
		if in := s.link(call.Calling); in != nil && !in.negotiates {
			s.codec, s.settled = codecs[0], true
		}
	}
	s.call.Route()
	s.routed = true
	if in := s.link(call.Calling); in != nil {
		in.proceed()
	}
}

// suits says why a called half cannot serve the call, or returns 0.
func (s *session) suits(out *half) q2931.CauseValue {
	if s.mediated {
		return 0
	}
	if ok, _ := s.u.bearers.Joinable(s.halves[call.Calling].end.Kind, out.end.Kind, s.channels()); !ok {
		return call.BearerUnimplemented
	}
	if s.speech && len(s.offer(out)) == 0 {
		return NoCommonCodec
	}
	return 0
}

func (s *session) channels() uint8 { return uint8(s.medium.Channels()) }

func (s *session) traffic(codec bat.Codec, negotiated bool) bearer.Traffic {
	return bearer.Traffic{Channels: s.channels(), Codec: codec, Negotiated: negotiated}
}

// continuous reports whether the way from the caller is through.
func (s *session) continuous() bool { return s.halves[call.Calling].up && !s.awaitsCOT }

// advance connects the call through, and tells the called side of continuity, as far as each is due.
func (s *session) advance() {
	if !s.join() {
		return
	}
	if out := s.live(call.Called); out != nil && s.continuous() {
		out.party.continuity()
	}
}

// join puts the two halves together, if they are ready, and reports whether the call goes on.
func (s *session) join() bool {
	s.changed()
	in, out := s.live(call.Calling), s.live(call.Called)
	if in == nil || out == nil || !in.up || !out.up || s.speech && !s.settled {
		return in != nil
	}
	if s.joint.Broken == nil {
		s.joint.Broken = s.broken
	}
	cause := s.u.bearers.Join(&s.joint, in.end, out.end, s.traffic(s.codec, false))
	if cause != 0 {
		s.fail(cause)
	}
	return cause == 0
}

func (s *session) broken() { s.fail(call.TemporaryFailure) }

// backward takes a message of the called side on its way to the caller.
func (s *session) backward(e call.Event, m *isup.Message) {
	if l := s.link(call.Called); l != nil && l.negotiates && !l.selected {
		if len(s.offer(&l.half)) > 1 {
			s.fail(call.ProtocolError) // its choice was lost, and a guess could garble the call
		} else {
			l.onSelectedCodec(bat.NoAction, new(bat.Data))
		}
		if l.s == nil {
			return
		}
	}
	if notice := s.notice; notice != nil {
		s.notice = nil
		s.backward(call.Event{Kind: call.AddressComplete}, notice)
		if s.over() {
			return
		}
	}
	s.told.read(m)
	indicators, ok := isup.BackwardCall.Get(m)
	if ok && s.speech && s.halves[call.Called].echo && indicators&isup.IncomingEchoControl == 0 {
		isup.BackwardCall.Set(m, indicators|isup.IncomingEchoControl)
		s.told.IncomingEcho = true
	}
	if e.Carried = m; e.Kind == call.Answer {
		e.CDVT, s.iam, s.foreign = call.UnstatedCDVT, nil, nil
	}
	s.call.Indicate(call.Called, e)
}

// Told is what the signalling of a call has said to its parties.
type Told struct {
	Calling   string // as presented to a called subscriber with CLIP: a number, "restricted" or "unavailable"
	Connected string // likewise to a calling subscriber with COLP

	DivertedTo string // the latest number that the call was forwarded to, if it may be told
	Diverted   isup.Reason

	MediumUsed isup.Medium // after any fallback
	InBand     bool        // tones or an announcement are on the backward channel
	Announced  q2931.CauseValue

	OutgoingEcho, IncomingEcho bool // this switch's circuits or lines are the ones to control echo

	Signal string // the key or the tone that is on at a subscriber
	Keys   string // the latest keys that a subscriber received

	wantsConnected bool
}

func (t *Told) read(m *isup.Message) {
	if len(m.Params) <= 1 && m.Type != isup.CPG && m.Type != isup.ANM && !t.wantsConnected {
		return
	}
	if used, ok := isup.MediumUsed.Get(m); ok {
		t.MediumUsed = used
	}
	if diversion, ok := isup.CallDiversion.Get(m); ok {
		number, _ := isup.RedirectionNumber.Get(m)
		if t.Diverted, t.DivertedTo = diversion.Reason(), ""; diversion&isup.NotificationMask == isup.TellWithNumber {
			t.DivertedTo = number.Digits
		}
	}
	options, _ := isup.OptionalBackwardCall.Get(m)
	event, _ := isup.EventInformation.Get(m)
	cause, _ := isup.Cause.Get(m)
	t.InBand, t.Announced = options&isup.InBand != 0 || event&isup.EventMask == isup.InBandEvent, cause.Value
	if t.wantsConnected && (m.Type == isup.ANM || m.Type == isup.CON) {
		t.Connected = presented(isup.ConnectedNumber.Get(m))
	}
}

// The presentation and screening indicators of a number (Q.763 3.10).
const (
	restricted      = 1
	networkProvided = 3
)

func presented(number bisup.Number, ok bool) string {
	switch {
	case ok && number.Presentation == restricted:
		return "restricted"
	case !ok || number.Presentation != 0 || number.Digits == "":
		return "unavailable"
	}
	return number.Digits
}

// vouched is a subscriber's number as the network gives it.
func vouched(digits string, restrict bool) bisup.Number {
	number := bisup.E164(bisup.NationalNumber, digits)
	if number.Screening = networkProvided; restrict {
		number.Presentation = restricted
	}
	return number
}
