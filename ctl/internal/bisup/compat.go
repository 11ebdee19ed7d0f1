package bisup

import (
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// isImplemented reports whether the procedures act on a message of a call. The
// rest belong to supplementary services, and are unrecognised.
func isImplemented(t wire.Type) bool {
	switch t {
	case wire.IAM, wire.IAA, wire.IAR, wire.SAM, wire.ACM, wire.CPG, wire.ANM,
		wire.SUS, wire.RES, wire.REL, wire.RLC, wire.CFN,
		wire.FOT, wire.PRI, wire.SGM, wire.NRM, wire.MOD, wire.MOA, wire.MOR, wire.COA:
		return true
	}
	return false
}

// isHopByHop reports whether a parameter means something on one link only.
func isHopByHop(name wire.Name) bool {
	switch name {
	case wire.ParamOriginationSID, wire.ParamDestinationSID, wire.ParamConnectionElement,
		wire.ParamExclusiveConnectionElement, wire.ParamCongestionLevel:
		return true
	}
	return false
}

// passOn adds to m what the other leg received in a message of the same type,
// with its compatibility information (4.1.2), and reports whether there was one.
func passOn(m *wire.Message, carried call.Carried) bool {
	from, ok := carried.(*wire.Message)
	if !ok || from.Type != m.Type {
		return false
	}
	m.Compat = from.Compat
	for i := range from.Params {
		// Of an unknown message, only the SIDs are known to be hop by hop.
		if p := &from.Params[i]; !isHopByHop(p.Name) || from.Type == wire.Unknown && !p.Recognised() {
			m.Add(*p)
		}
	}
	return true
}

// role is the type of exchange that the switch is for unrecognised information (4.1.2 a).
type role uint8

const (
	endOfCall role = iota // type A, with nowhere to pass it on
	border                // type A: an outgoing or incoming international exchange
	transit               // type B
)

func roleOf(inTransit bool, gateway call.Gateway) role {
	switch {
	case !inTransit:
		return endOfCall
	case gateway == call.Outgoing || gateway == call.Incoming:
		return border
	}
	return transit
}

func (l *leg) role() role {
	if l.call == nil {
		return endOfCall
	}
	return roleOf(l.call.InTransit(), l.call.ExpectedGateway())
}

// passes reports whether information with this instruction may go on. At a
// border, transit interpretation does not override it (4.1.2 e).
func (r role) passes(instruction wire.Action) bool {
	return r == transit || r == border && instruction == wire.PassOn
}

// verdict is what the unrecognised parameters of a message come to.
type verdict struct {
	action wire.Action // PassOn lets the message go ahead
	notify bool
	cause  q2931.Cause
}

// judge removes the unrecognised parameters that are not to be passed on, and
// weighs their instructions in the order of 4.2.2. findRole is asked only if
// there are any, and may be nil for a message that goes no further.
func (p *peer) judge(m received, findRole func() role) (v verdict) {
	if !slices.ContainsFunc(m.Params, func(param wire.Param) bool { return !param.Recognised() }) {
		return v
	}
	r := endOfCall
	if findRole != nil {
		r = findRole()
	}
	var release, discard, notify []byte // parameter codes
	m.Params = slices.DeleteFunc(m.Params, func(param wire.Param) bool {
		if param.Recognised() {
			return false
		}
		action, tell := adjacent.Instruction(param.Compat, r.passes(param.Compat.Action()))
		switch {
		case action == wire.PassOn:
			return false
		case m.Type == wire.REL: // a release always goes ahead
			if tell || action == wire.ReleaseCall {
				notify = append(notify, param.Code)
			}
		case action == wire.ReleaseCall:
			release = append(release, param.Code)
		case action == wire.DiscardMessage:
			v.action = action
			if tell {
				discard = append(discard, param.Code)
			}
		case tell:
			notify = append(notify, param.Code)
		}
		return true
	})
	switch {
	case release != nil:
		return verdict{action: wire.ReleaseCall, cause: diagnosed(call.UnknownParameter, release...)}
	case discard != nil:
		v.notify, v.cause = true, diagnosed(call.MessageDiscarded, m.Code, discard[0])
	case notify != nil && v.action == wire.PassOn:
		v.notify, v.cause = true, diagnosed(call.UnknownParameter, notify...)
	}
	return v
}

func diagnosed(value q2931.CauseValue, codes ...byte) q2931.Cause {
	cause := call.Network(value)
	cause.Diagnostic = codes
	return cause
}

func (p *peer) notify(v verdict, sid wire.SID, sls uint8) {
	if v.notify {
		p.confusion(sid, sls, v.cause)
	}
}

func (p *peer) confusion(sid wire.SID, sls uint8, cause q2931.Cause) {
	m := to(sid, wire.CFN)
	wire.Cause.Add(m, cause)
	p.send(m, sls)
}

// screen applies 4.2.2 to a message of a call, and reports whether it goes ahead.
func (l *leg) screen(m received) bool {
	remote, findRole := l.remote, l.role
	switch m.Type {
	case wire.IAR: // 4.2
		return true
	case wire.IAA: // it goes no further than this exchange
		remote, findRole = m.osid, nil
	}
	v := l.peer.judge(m, findRole)
	l.peer.notify(v, remote, l.sls)
	if v.action == wire.ReleaseCall && (m.Type != wire.IAA || l.acknowledged(m)) {
		l.call.Release(v.cause)
	}
	return v.action == wire.PassOn
}

// onUnknown is 4.2.1.
func (l *leg) onUnknown(m received) {
	action, notify := adjacent.Instruction(m.Compat, l.role().passes(m.Compat.Action()))
	cause := diagnosed(call.UnknownMessage, m.Code)
	switch {
	case l.call == nil:
	case action == wire.PassOn:
		l.call.Indicate(l.side, call.Event{Kind: call.Opaque, Carried: m.Message})
	case action == wire.ReleaseCall:
		l.call.Release(cause)
	case notify:
		cfn := to(l.remote, wire.CFN)
		wire.Cause.Add(cfn, cause)
		l.send(cfn)
	}
}

// onCFN passes a confusion on if it is about something that an exchange of type B
// only passed on (4.3.2, Table 4-4b). Otherwise the call just goes on (4.3.1).
func (l *leg) onCFN(m received) {
	cause, ok := wire.Cause.Get(m.Message)
	if !ok {
		return
	}
	if l.discardedMOD(cause) {
		l.call.Indicate(l.side, call.Event{Kind: call.ModifyRejected, Cause: cause})
		return
	}
	if l.role() != transit || l.peer.u.generates(cause) {
		l.peer.alarm("compatibility", "the peer did not recognise something: cause %s", cause)
		return
	}
	m.Params = slices.DeleteFunc(m.Params, func(p wire.Param) bool { return !p.Recognised() }) // 4.2
	l.call.Indicate(l.side, call.Event{Kind: call.Opaque, Carried: m.Message})
}

// generates reports whether a transit exchange writes all that a confusion is about.
func (u *UserPart) generates(cause q2931.Cause) bool {
	codes := cause.Diagnostic
	switch {
	case len(codes) == 0:
		return true
	case cause.Value == call.UnknownMessage:
		return isImplemented(u.codes.TypeOf(codes[0]))
	case cause.Value == call.MessageDiscarded:
		codes = codes[1:]
	}
	return !slices.ContainsFunc(codes, func(code byte) bool {
		name := u.codes.NameOf(code)
		return !isHopByHop(name) && name != wire.ParamCDVT && name != wire.ParamHopCounter && name != wire.ParamPropagationDelay
	})
}
