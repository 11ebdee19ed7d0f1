package bicc

import (
	"errors"
	"fmt"
	"strings"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

type subscriber struct {
	Subscriber
	u      *UserPart
	number string
	lines  []*line // nil where one is free
	busy   int
	next   int // lines are taken in rotation
}

// line is the leg of a local subscriber. It acts the party's side of the access.
type line struct {
	half
	subscriber *subscriber
	slot       int // among the subscriber's lines; -1 if it has none

	divert  isup.Reason // why the call is not to be offered here
	offered bool
	timer   timer.Timer // the delay before it answers, or the length of its announcement
	noReply timer.Timer
}

func (sub *subscriber) newLine(side call.Side) *line {
	l := &line{subscriber: sub, slot: -1}
	l.half = half{side: side, party: l, codecs: sub.Codecs, echo: sub.EchoControl}
	l.end.Kind = sub.Media.Kind
	return l
}

func (sub *subscriber) isBusy() bool { return sub.busy >= len(sub.lines) }

func (l *line) occupy() {
	sub := l.subscriber
	for l.slot = sub.next % len(sub.lines); sub.lines[l.slot] != nil; {
		l.slot = (l.slot + 1) % len(sub.lines)
	}
	sub.lines[l.slot], sub.next, sub.busy, l.end = l, l.slot+1, sub.busy+1, sub.Media.End(l.slot)
}

// Bearer gives call control no channel: the session connects the voice.
func (l *line) Bearer() call.Bearer { return call.Bearer{Narrowband: true, Attended: true} }

// Release frees the line.
func (l *line) Release(q2931.Cause, call.Carried) {
	sub := l.subscriber
	sub.u.timers.Stop(&l.timer)
	sub.u.timers.Stop(&l.noReply)
	if l.detach(); l.slot >= 0 {
		sub.lines[l.slot], sub.busy, l.slot = nil, sub.busy-1, -1
	}
}

// Request asks for a call from a local subscriber.
type Request struct {
	From, To string      // a plus makes To an international number
	Medium   isup.Medium // speech by default
	Codecs   bat.Codecs  // those of the subscriber's to offer, in order; by default all

	Overlap        bool // more digits may follow
	Restrict       bool // CLIR for this call
	TransitNetwork string

	Params []isup.Param // go in the IAM as they are
}

// Check says what is wrong with r, whatever the configuration.
func (r *Request) Check() error {
	if err := call.CheckNumber(r.TransitNetwork); err != nil && r.TransitNetwork != "" {
		return fmt.Errorf("transit network: %w", err)
	}
	if r.Medium.Channels() == 0 {
		return fmt.Errorf("medium %s is a spare code", r.Medium)
	}
	return call.CheckNumber(strings.TrimPrefix(r.To, "+"))
}

// Place originates a call. It may be answered or released already when Place returns.
func (u *UserPart) Place(r *Request) (*call.Call, error) {
	sub := u.subscribers[r.From]
	if sub == nil {
		return nil, fmt.Errorf("narrowband subscriber %q: %w", r.From, call.ErrNotFound)
	}
	if err := r.Check(); err != nil {
		return nil, err
	}
	codecs := sub.Codecs
	if r.Codecs != nil {
		if codecs = common(r.Codecs, sub.Codecs); len(codecs) == 0 {
			return nil, fmt.Errorf("subscriber %q has the codecs %s, and none of %s", r.From, sub.Codecs, r.Codecs)
		}
	}
	l, iam := sub.newLine(call.Calling), sub.describe(r, codecs[0])
	s := u.open(&l.half, l, iam, readSetup(iam))
	l.up, s.told.wantsConnected, s.caller = true, sub.COLP, vouched(sub.number, sub.CLIR || r.Restrict)
	refusal := s.call.Admit(func() q2931.CauseValue {
		if sub.isBusy() {
			return call.NoCircuit
		}
		l.occupy()
		return 0
	})
	if refusal != 0 {
		s.fail(refusal)
	} else {
		s.route(codecs)
	}
	return s.call, nil
}

// describe writes what the originating exchange alone says of a call.
func (sub *subscriber) describe(r *Request, preferred bat.Codec) *isup.Message {
	m := isup.New(isup.IAM, 0)
	digits, international := strings.CutPrefix(r.To, "+")
	called := bisup.E164(natureOf(international), digits)
	called.Complete = !r.Overlap
	isup.NatureOfConnection.Add(m, 0)
	isup.ForwardCall.Add(m, isup.ForwardAllTheWay|isup.OriginatingISDN)
	isup.CallingCategory.Add(m, bisup.OrdinaryCaller)
	isup.MediumRequirement.Add(m, r.Medium)
	isup.CalledNumber.Add(m, called)
	isup.CallingNumber.Add(m, vouched(sub.number, sub.CLIR || r.Restrict))
	isup.UserService.Add(m, userService(r.Medium, preferred))
	if r.Medium == isup.Preferred64 {
		isup.MediumRequirementPrime.Add(m, isup.Speech)
		isup.UserServicePrime.Add(m, []byte{usiWithTones, usi64k})
	}
	if sub.COLP {
		isup.OptionalForwardCall.Add(m, isup.ConnectedLineRequest)
	}
	if r.TransitNetwork != "" {
		isup.TransitNetwork.Add(m, bisup.Network{Digits: r.TransitNetwork, Type: nationalNetwork})
	}
	m.Add(r.Params...)
	return m
}

// seize makes the called leg of a call to the subscriber. One that is to be forwarded takes no line.
func (sub *subscriber) seize(s *session) (call.Leg, q2931.CauseValue) {
	l := sub.newLine(call.Called)
	switch refusal := s.suits(&l.half); {
	case sub.ForwardAlways != "" && s.diversions() >= maxDiversions:
		return nil, callRejected
	case sub.ForwardAlways != "":
		l.divert = isup.Unconditional
	case sub.isBusy() && sub.ForwardBusy != "" && s.diversions() < maxDiversions:
		l.divert = isup.UserBusy
	case sub.isBusy():
		return nil, call.UserBusy
	case sub.SpeechOnly && !s.speech && s.medium != isup.Preferred64:
		return nil, NoCommonCodec
	case refusal != 0:
		return nil, refusal
	default:
		l.occupy()
	}
	s.adopt(&l.half)
	return l, 0
}

// Send acts on what asks for a response. A subscriber learns the rest from the state of its call.
func (l *line) Send(e call.Event) {
	s := l.s
	m, _ := e.Carried.(*isup.Message)
	if e.Kind == call.SetUp {
		if m = s.iam; l.divert != isup.UnknownReason {
			l.forward(l.divert)
			return
		}
	}
	if far := s.leg(l.side ^ 1); far != nil && m != nil {
		far.refuseTransfers(m)
	}
	switch {
	case l.s == nil:
	case e.Kind == call.SetUp:
		s.endNegotiation(&l.half)
	case m != nil && l.side == call.Calling && (m.Type == isup.INR || m.Type == isup.IDR):
		l.identify(m.Type)
	}
}

// identify gives the caller's number to an exchange that asks, for itself or for malicious call identification.
func (l *line) identify(asked isup.Type) {
	const addressIncluded, mcidIncluded = 0x03, 0x01
	reply := isup.New(isup.IRS, 0)
	if asked == isup.INR {
		reply.Type = isup.INF
		isup.Information.Add(reply, []byte{addressIncluded, 0})
	} else {
		isup.MCIDResponse.Add(reply, []byte{mcidIncluded})
	}
	isup.CallingNumber.Add(reply, l.s.caller)
	l.s.call.Indicate(l.side, call.Event{Kind: call.Opaque, Carried: reply})
}

// continuity offers the call, which waits until the way from the caller is through.
func (l *line) continuity() {
	if l.offered {
		return
	}
	s, sub, timers := l.s, l.subscriber, l.s.u.timers
	if l.offered, s.told.Calling = true, ""; sub.CLIP {
		s.told.Calling = presented(isup.CallingNumber.Get(s.iam))
	}
	audible := s.speech || s.medium == isup.Preferred64
	switch {
	case sub.Announcement != 0 && !audible:
		s.fail(sub.Announcement)
	case sub.Announcement != 0:
		timers.Start(&l.timer, timer.Announcement, l)
		l.progress(false, true)
	case sub.Answer == call.AnswerAuto && sub.AnswerDelay == 0:
		l.answer(isup.CON)
	default:
		if sub.Answer == call.AnswerAuto {
			timers.StartFor(&l.timer, timer.Unlisted, l, sub.AnswerDelay)
		}
		if sub.ForwardNoReply != "" && s.diversions() < maxDiversions {
			timers.StartFor(&l.noReply, timer.Unlisted, (*noReply)(l), sub.NoReply)
		}
		l.progress(true, audible && sub.Tones)
	}
}

// calledParty is what is said of any subscriber that is called.
const calledParty = isup.Charge | isup.OrdinarySubscriber | isup.BackwardAllTheWay | isup.TerminatingISDN

// progress sends address complete. For tones and announcements, the call is first connected.
func (l *line) progress(alerting, inBand bool) {
	m, indicators, options := isup.New(isup.ACM, 0), calledParty, isup.BackwardOptions(0)
	if alerting {
		indicators |= isup.SubscriberFree
	} else {
		isup.Cause.Add(m, call.Network(l.subscriber.Announcement))
	}
	if l.noReply.Running() {
		options = isup.DiversionMayOccur
	}
	if l.up = inBand; inBand {
		options |= isup.InBand
	}
	if isup.BackwardCall.Add(m, indicators); options != 0 {
		isup.OptionalBackwardCall.Add(m, options)
	}
	if s := l.s; s.join() {
		s.backward(call.Event{Kind: call.AddressComplete, Alerting: alerting}, m)
	}
}

// Answer answers for a subscriber that is being alerted.
func (l *line) Answer() error {
	if l.subscriber.Answer == call.AnswerNever {
		return errors.New("the subscriber is set never to answer")
	}
	l.answer(isup.ANM)
	return nil
}

func (l *line) answer(as isup.Type) {
	s, sub, m := l.s, l.subscriber, isup.New(as, 0)
	s.u.timers.Stop(&l.timer)
	s.u.timers.Stop(&l.noReply)
	if as == isup.CON {
		isup.BackwardCall.Add(m, calledParty|isup.SubscriberFree)
	}
	if options, _ := isup.OptionalForwardCall.Get(s.iam); options&isup.ConnectedLineRequest != 0 {
		isup.ConnectedNumber.Add(m, vouched(sub.number, sub.COLR))
	}
	if s.medium == isup.Preferred64 && sub.SpeechOnly {
		isup.MediumUsed.Add(m, fallbackOf(s.iam))
	}
	if l.up = true; s.join() {
		s.backward(call.Event{Kind: call.Answer}, m)
	}
}

// Expired ends an announcement, or answers.
func (l *line) Expired(id timer.ID) {
	if id == timer.Announcement {
		l.s.fail(l.subscriber.Announcement)
	} else {
		l.answer(isup.ANM)
	}
}
