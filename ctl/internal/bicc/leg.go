package bicc

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

type state uint8

const (
	idle state = iota // nothing has been sent yet
	held              // the IAM awaits continuity
	awaitingACM
	awaitingANM
	answered
	awaitingRLC
	owingRLC // at a mediation node, until the other leg has its own (Figure 8-16)
	ended
	stateCount
)

// leg is a call's signalling with one peer.
type leg struct {
	half
	span
	connection // of BICC at a serving node

	peer  *peer
	state state
	heard bool        // a message has come back for the IAM
	kept  bool        // from before a restart
	timer timer.Timer // T8, then T1

	owesCOT  bool
	fellBack bool            // to speech here, which the caller is yet to be told
	deferred []*isup.Message // while held
	release  *isup.Message   // to repeat
	creditor *leg            // that is owed RLC once this leg has ended
	assembly *assembly
}

// maxDeferred leaves room for a number sent digit by digit.
const maxDeferred = call.MaxDigits + 2*isup.MaxSegments

func (p *peer) newLeg(side call.Side) *leg {
	l := &leg{peer: p}
	l.half = half{side: side, party: l, leg: l, up: true, codecs: p.config.Codecs, echo: p.config.EchoControl}
	l.end.Kind = p.config.Media.Kind
	return l
}

func (l *leg) occupy(circuits span) {
	p := l.peer
	if l.span = circuits; p.config.Protocol == isup.ISUP {
		l.end = p.config.Media.End(p.offset(l.cic))
	}
	for cic := range circuits.all() {
		p.circuit(cic).leg = l
	}
	p.u.legs++
}

// Bearer gives call control no channel: the session connects the voice.
func (l *leg) Bearer() call.Bearer { return call.Bearer{Peer: l.peer.Name, Narrowband: true} }

type action func(*leg, *isup.Message)

// actions says what a message does in each state, on each side. One without an
// entry is unexpected, unless it suits every state.
var (
	actions  [2][stateCount]map[isup.Type]action
	anyState map[isup.Type]action
)

func init() {
	type row = map[isup.Type]action
	actions = [2][stateCount]row{
		call.Calling: {
			awaitingACM: {isup.SAM: (*leg).onSAM, isup.COT: (*leg).onCOT},
			awaitingANM: {isup.COT: (*leg).onCOT, isup.FOT: (*leg).onFOT, isup.CPG: (*leg).pass},
			answered: {
				isup.COT: (*leg).onCOT, isup.FOT: (*leg).onFOT, isup.CPG: (*leg).pass,
				isup.SUS: (*leg).pass, isup.RES: (*leg).pass,
			},
		},
		call.Called: {
			awaitingACM: {isup.ACM: (*leg).onACM, isup.CON: (*leg).onAnswer, isup.ANM: (*leg).onAnswer, isup.CPG: (*leg).pass},
			awaitingANM: {isup.CPG: (*leg).onCPG, isup.ANM: (*leg).onAnswer},
			answered:    {isup.CPG: (*leg).pass, isup.SUS: (*leg).onSuspension, isup.RES: (*leg).onSuspension},
		},
	}
	anyState = row{isup.APM: (*leg).onAPM}
	for _, t := range []isup.Type{
		isup.INR, isup.INF, isup.FAR, isup.FAA, isup.FRJ, isup.FAC, isup.PAM, isup.USR, isup.CRG,
		isup.NRM, isup.IDR, isup.IRS, isup.LOP, isup.PRI, isup.SDM,
	} {
		anyState[t] = (*leg).pass
	}
}

// receive takes a message for the leg's circuit, and first makes it whole.
func (l *leg) receive(m *isup.Message) {
	if first := l.takeFirstSegment(); first != nil && m.Type == isup.SGM {
		first.Join(m)
		l.dispatch(first)
	} else if first != nil {
		first.Join(nil)
		l.dispatch(first)
		l.peer.distribute(m)
	} else if l.state <= answered && m.Segmented() {
		l.awaitSegment(m)
	} else {
		l.dispatch(m)
	}
}

func (l *leg) dispatch(m *isup.Message) {
	switch {
	case l.state > answered:
		l.receiveWhileReleasing(m)
	case m.Type == isup.IAM:
		l.onIAM(m)
	case l.state == held: // the peer has heard of no call
		l.peer.receiveWhileIdle(m)
	case m.Type == isup.REL:
		l.onREL(m)
	case m.Type == isup.RLC:
		l.peer.Alarm("protocol", "RLC on CIC %d, which sent no REL", l.cic)
		l.s.fail(call.ProtocolError)
	case m.Type == isup.CFN:
		l.onCFN(m)
	case !m.Type.Known():
		l.onUnknown(m)
	default:
		act := actions[l.side][l.state][m.Type]
		if act == nil {
			act = anyState[m.Type]
		}
		if act == nil {
			l.onUnexpected(m)
		} else if l.heard = true; l.screen(m) && l.takeBearerData(m) {
			act(l, m)
		}
	}
}

// onUnexpected resets a circuit whose call has had no reply, and otherwise
// ignores the message. It also ignores what follows an IAM that lost a dual seizure.
func (l *leg) onUnexpected(m *isup.Message) {
	if l.state == awaitingACM && m.Type != isup.SAM && m.Type != isup.COT && m.Type != isup.SGM {
		l.abort("unexpected " + m.Type.String())
	}
}

// abort hands the leg's circuits over to a reset.
func (l *leg) abort(why string) {
	l.peer.Alarm("protocol", "%s: resetting CIC %d", why, l.cic)
	o, circuits := l.orphan(call.ProtocolError), l.span
	l.finish(false)
	for cic := range circuits.all() {
		l.peer.reset(cic, 1, nil)
	}
	o.tell()
}

func (l *leg) pass(m *isup.Message) {
	l.s.call.Indicate(l.side, call.Event{Kind: call.Opaque, Carried: m})
}

func (l *leg) onFOT(m *isup.Message) {
	l.s.call.Indicate(l.side, call.Event{Kind: call.ForwardTransfer, Carried: m})
}

// onSuspension tells the network's from the user's, which only passes through.
func (l *leg) onSuspension(m *isup.Message) {
	e := call.Event{Kind: call.Opaque, Carried: m}
	if by, _ := isup.SuspendResume.Get(m); by == bisup.ByNetwork && m.Type == isup.SUS {
		e.Kind = call.Suspend
	} else if by == bisup.ByNetwork {
		e.Kind = call.Resume
	}
	l.s.call.Indicate(l.side, e)
}

// Send turns an event of call control into a message.
func (l *leg) Send(e call.Event) {
	switch e.Kind {
	case call.SetUp:
		l.sendIAM(e.Setup)
	case call.SubsequentAddress:
		m := l.message(isup.SAM, e)
		isup.SubsequentNumber.Set(m, bisup.Subsequent{Digits: e.Digits, Complete: e.Complete})
		l.send(m)
	case call.AddressComplete:
		l.sendAddressComplete(e)
	case call.Answer:
		l.sendAnswer(e)
	case call.Suspend, call.Resume:
		m := l.message(map[call.Kind]isup.Type{call.Suspend: isup.SUS, call.Resume: isup.RES}[e.Kind], e)
		isup.SuspendResume.Set(m, bisup.ByNetwork)
		l.send(m)
	case call.ForwardTransfer:
		l.send(l.message(isup.FOT, e))
	case call.Progress, call.Opaque:
		if from, ok := e.Carried.(*isup.Message); ok {
			l.send(l.message(from.Type, e))
		}
	}
}

// message is what the other half received, as a message of a type for this leg.
// Nothing else has a use for it, so it is not copied.
func (l *leg) message(t isup.Type, e call.Event) *isup.Message {
	m, ok := e.Carried.(*isup.Message)
	if !ok {
		return isup.New(t, l.cic)
	}
	m.Type, m.CIC = t, l.cic
	return m
}

func (l *leg) send(m *isup.Message) { l.sendWith(m, nil) }

// sendWith adds any bearer data to m, and segments it to suit the peer. It reports whether it could.
func (l *leg) sendWith(m *isup.Message, data *bat.Data) bool {
	first, sgm, apms, err := l.segment(m, data)
	if err != nil {
		l.peer.Alarm("protocol", "cannot send on CIC %d: %v", l.cic, err)
		return false
	}
	if l.transmit(first); sgm != nil {
		l.transmit(sgm)
	}
	for _, apm := range apms {
		l.transmit(apm)
	}
	return true
}

func (l *leg) transmit(m *isup.Message) {
	if l.state != held {
		l.peer.send(m)
	} else if len(l.deferred) < maxDeferred {
		l.deferred = append(l.deferred, m)
	}
}

// Expired ends the wait that one of the leg's timers bounds.
func (l *leg) Expired(id timer.ID) {
	switch id {
	case timer.T8:
		l.s.fail(call.TemporaryFailure)
	case timer.AwaitBearer:
		l.peer.u.bearers.Totals.Failed++
		l.peer.Alarm("bearer", "no bearer came for CIC %d", l.cic)
		l.s.fail(call.TimerExpiry)
	case timer.T1b:
		l.repeatRelease()
	case timer.T5:
		l.abort("no RLC")
	}
}

// orphan is a call that has lost a leg, and is yet to be told.
type orphan struct {
	s      *session
	side   call.Side
	repeat bool
	cause  q2931.CauseValue
}

// mayRepeat reports whether the call can be attempted again, unknown to the caller (6.7).
func (l *leg) mayRepeat() bool { return l.side == call.Called && l.s != nil && !l.heard }

// orphan stops the voice, and parts the leg from its call.
func (l *leg) orphan(cause q2931.CauseValue) orphan {
	o := orphan{l.s, l.side, l.mayRepeat(), cause}
	l.detach()
	return o
}

func (o orphan) tell() {
	switch {
	case o.s == nil:
	case o.repeat && o.s.live(call.Calling) != nil:
		o.s.call.Repeat(call.Network(o.cause))
	default:
		o.s.call.Released(o.side, call.Network(o.cause), nil)
	}
}

func tell(orphans []orphan) {
	for _, o := range orphans {
		o.tell()
	}
}
