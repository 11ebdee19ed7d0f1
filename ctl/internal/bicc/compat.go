package bicc

import (
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// dispensable asks an exchange that does not know a parameter to pass it on, or else to discard it.
const dispensable bisup.ParamCompat = "\xc0"

// firstNational is the lowest parameter code that Q.763 Table 5 leaves to national use.
const firstNational isup.Name = 0xC2

// verdict is what the unrecognised parameters of a message come to.
type verdict struct {
	action bisup.Action // PassOn lets the message go ahead
	notify bool
	cause  q2931.Cause
}

func diagnosed(value q2931.CauseValue, codes ...byte) q2931.Cause {
	const mostCodes = 16
	cause := call.Network(value)
	cause.Diagnostic = codes[:min(len(codes), mostCodes)]
	return cause
}

// instructionFor says what to do about an unrecognised parameter. One without
// instructions is discarded and reported. So is a national one that may be
// discarded: its sender is of another network, and should learn that it is not understood.
func instructionFor(m *isup.Message, name isup.Name, canPassOn bool) (action bisup.Action, notify bool) {
	compat, ok := m.CompatOf(name)
	if !ok || name >= firstNational && compat.Action() == bisup.DiscardParameter {
		return bisup.DiscardParameter, true
	}
	return adjacent.Instruction(compat, canPassOn)
}

// judge removes the unrecognised parameters that are not to be passed on, and weighs their instructions.
func judge(m *isup.Message, canPassOn bool) (v verdict) {
	var codes [4][]byte // of those to report, by action
	var doomed []isup.Name
	for p := range m.Unrecognised() {
		action, notify := instructionFor(m, p.Name, canPassOn)
		if m.Type == isup.REL && action != bisup.PassOn { // a release always goes ahead
			action, notify = bisup.DiscardParameter, notify || action == bisup.ReleaseCall
		}
		if action != bisup.PassOn && !slices.Contains(doomed, p.Name) {
			doomed = append(doomed, p.Name)
		}
		if notify || action == bisup.ReleaseCall {
			codes[action] = append(codes[action], byte(p.Name))
		}
		if action == bisup.DiscardMessage {
			v.action = action
		}
	}
	if doomed == nil {
		return v
	}
	m.Params = slices.DeleteFunc(m.Params, func(p isup.Param) bool { return slices.Contains(doomed, p.Name) && !p.Recognised() })
	for _, name := range doomed {
		m.SetCompat(name, "")
	}
	switch {
	case codes[bisup.ReleaseCall] != nil:
		return verdict{action: bisup.ReleaseCall, cause: diagnosed(call.UnknownParameter, codes[bisup.ReleaseCall]...)}
	case codes[bisup.DiscardMessage] != nil:
		v.notify, v.cause = true, diagnosed(call.MessageDiscarded, byte(m.Type), codes[bisup.DiscardMessage][0])
	case codes[bisup.DiscardParameter] != nil && v.action == bisup.PassOn:
		v.notify, v.cause = true, diagnosed(call.UnknownParameter, codes[bisup.DiscardParameter]...)
	}
	return v
}

func (l *leg) notify(v verdict) {
	if v.notify {
		l.send(caused(isup.CFN, l.cic, v.cause))
	}
}

// screen reports whether a message of a call goes ahead.
func (l *leg) screen(m *isup.Message) bool {
	if name, missing := m.Missing(); missing {
		l.notify(verdict{notify: true, cause: diagnosed(call.MessageDiscarded, byte(m.Type), byte(name))})
		return false
	}
	v := judge(m, l.s.call.InTransit())
	if l.notify(v); v.action == bisup.ReleaseCall {
		l.s.call.Release(v.cause)
	}
	return v.action == bisup.PassOn
}

// unknownAction says what to do about an unknown message. One without instructions is discarded and reported.
func unknownAction(m *isup.Message, canPassOn bool) (action bisup.Action, notify bool) {
	compat, ok := isup.MessageCompatibility.Get(m)
	if !ok {
		return bisup.DiscardMessage, true
	}
	return adjacent.Instruction(compat, canPassOn)
}

func (l *leg) onUnknown(m *isup.Message) {
	cause := diagnosed(call.UnknownMessage, byte(m.Type))
	switch action, notify := unknownAction(m, l.s.call.InTransit()); action {
	case bisup.PassOn:
		l.pass(m)
	case bisup.ReleaseCall:
		l.s.call.Release(cause)
	default:
		l.notify(verdict{notify: notify, cause: cause})
	}
}

// refuseUnknown is onUnknown for an idle circuit.
func (p *peer) refuseUnknown(m *isup.Message) {
	if action, notify := unknownAction(m, false); notify || action == bisup.ReleaseCall {
		p.send(caused(isup.CFN, m.CIC, diagnosed(call.UnknownMessage, byte(m.Type))))
	}
}

// onCFN passes a confusion on if it is about something that this exchange did not know either.
func (l *leg) onCFN(m *isup.Message) {
	cause, _ := isup.Cause.Get(m)
	foreign := false
	if codes := cause.Diagnostic; len(codes) > 0 && cause.Value == call.UnknownMessage {
		foreign = !isup.Type(codes[0]).Known()
	} else if len(codes) > 0 {
		foreign = isup.Name(codes[len(codes)-1]).Spec().Key == ""
	}
	if foreign && l.s.call.InTransit() {
		l.pass(caused(isup.CFN, l.cic, cause))
	} else {
		l.peer.Alarm("compatibility", "the peer did not recognise something on CIC %d: cause %s", l.cic, cause)
	}
}
