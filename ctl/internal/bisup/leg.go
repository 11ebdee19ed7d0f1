package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

type state uint8

const (
	idle        state = iota // has no SID yet, or none any more
	awaitingIAA              // outgoing only
	awaitingACM
	awaitingANM
	answered
	awaitingRLC
	stateCount
)

// leg is the signalling association of a call.
type leg struct {
	peer  *peer
	call  *call.Call // nil once the call has let go of it
	side  call.Side
	state state
	sls   uint8
	mark  record.Mark

	// Of its REL, to repeat that.
	cause    q2931.CauseValue
	location q2931.Location

	sid, remote wire.SID

	path  *path
	lease paths.Lease
	timer timer.Timer // T40b, then T1b

	// Nothing can be addressed to the peer before its IAA.
	deferred []*wire.Message

	partial *partial
}

// maxDeferred leaves room for a number sent digit by digit.
const maxDeferred = call.MaxDigits + 8

type action func(*leg, received)

// actions says what a message does in each state, on each side. One without an
// entry is unexpected. Release and confusion, which suit most states, are left to receive.
var actions = func() [2][stateCount]map[wire.Type]action {
	table := [2][stateCount]map[wire.Type]action{
		call.Calling: {
			awaitingACM: {wire.SAM: (*leg).onSAM},
			awaitingANM: {wire.FOT: relay(call.ForwardTransfer)},
			answered: {
				wire.SUS: (*leg).onSuspension, wire.RES: (*leg).onSuspension, wire.FOT: relay(call.ForwardTransfer),
				wire.MOD: (*leg).onMOD, wire.COA: relay(call.Available),
			},
		},
		call.Called: {
			awaitingIAA: {wire.IAA: (*leg).onIAA, wire.IAR: (*leg).onIAR},
			awaitingACM: {wire.ACM: (*leg).onACM, wire.ANM: (*leg).onANM},
			awaitingANM: {wire.CPG: (*leg).onCPG, wire.ANM: (*leg).onANM},
			answered: {
				wire.CPG: (*leg).onCPG, wire.SUS: (*leg).onSuspension, wire.RES: (*leg).onSuspension,
				wire.MOD: (*leg).onBackwardMOD, wire.MOA: (*leg).onMOA, wire.MOR: (*leg).onMOR,
			},
		},
	}
	for side := range table {
		for _, row := range table[side][awaitingACM:awaitingRLC] {
			row[wire.PRI], row[wire.NRM], row[wire.SGM] = relay(call.PreRelease), relay(call.ResourceManagement), (*leg).onSGM
		}
	}
	return table
}()

// relay is the action for a message of which call control needs only the end-to-end parameters.
func relay(kind call.Kind) action {
	return func(l *leg, m received) { l.indicate(call.Event{Kind: kind}, m) }
}

func (l *leg) indicate(e call.Event, m received) {
	e.Access, e.Carried = call.AccessOf(m.Message), m.Message
	l.call.Indicate(l.side, e)
}

func (l *leg) receive(m received) {
	switch {
	case m.Type == wire.IAM || m.Type == wire.IAA && !m.hasOSID: // 3.2 a 8 and 9
		l.abort(remoteSID(l.sid), m.Acronym()+" without an origination SID")
	case l.state == awaitingRLC:
		l.receiveWhileReleasing(m)
	case m.Type == wire.CFN:
		l.onCFN(m)
	case m.Type == wire.MOD && l.state != awaitingIAA && l.state != answered: // 2.10 h
		l.abort(localSID(l.remote), "MOD before the answer")
	case !isImplemented(m.Type):
		l.onUnknown(m)
	case m.Type == wire.REL && l.state != awaitingIAA:
		l.whenWhole(m, (*leg).onREL)
	case m.Type == wire.RLC && l.state != awaitingIAA: // 2.10 f
		l.peer.alarm("protocol", "RLC for SID %s, which sent no REL", l.sid)
		l.call.Release(call.Network(call.ProtocolError))
	default:
		act := actions[l.side][l.state][m.Type]
		if act == nil {
			l.onUnexpected(m)
		} else if l.screen(m) && l.hasMandatory(m) {
			l.whenWhole(m, act)
		}
	}
}

// onUnexpected is 2.10 b and c. Any other message out of sequence is ignored.
func (l *leg) onUnexpected(m received) {
	switch {
	case l.state == awaitingIAA:
		l.abort(remoteSID(l.sid), m.Acronym()+" in place of IAA")
	case l.state == awaitingACM && l.side == call.Called:
		l.abort(localSID(l.remote), m.Acronym()+" in place of ACM")
	}
}

// hasMandatory is 2.15 and 3.2 a 6.
func (l *leg) hasMandatory(m received) bool {
	name, missing := m.Missing()
	if !missing {
		return true
	}
	resource := localSID(l.remote)
	if l.state == awaitingIAA {
		resource = remoteSID(l.sid) // the peer's is not known
	}
	l.abort(resource, m.Acronym()+" without "+name.Title())
	return false
}

// abort hands the leg over to a reset. An outgoing call that has not reached
// address complete is attempted again, and any other released.
func (l *leg) abort(resource wire.ResourceID, why string) {
	l.peer.alarm("protocol", "%s: resetting %s", why, resource)
	o := l.detach()
	o.repeat = l.side == call.Called && l.state <= awaitingACM
	o.cause = call.ProtocolError
	l.becomeReset(resource)
	o.tell()
}

// Expired is 2.10 d and e, with the resets of 3.2 a 3 and 5.
func (l *leg) Expired(id timer.ID) {
	resource := localSID(l.remote)
	switch {
	case l.lease.VCI() != 0:
		resource = channel(l.cei())
	case id == timer.T40b:
		resource = remoteSID(l.sid)
	}
	l.peer.alarm("timer", "%s expired: resetting %s", id, resource)
	o := l.detach()
	l.becomeReset(resource)
	if o.call != nil {
		o.call.Rejected(call.Network(call.ProtocolError)) // 7.2.1.2.2
	}
}

// orphan is a call that has lost a leg, and is yet to be told.
type orphan struct {
	call   *call.Call
	side   call.Side
	repeat bool
	cause  q2931.CauseValue
}

// detach stops the cells, and parts the leg from its call.
func (l *leg) detach() orphan {
	o := orphan{call: l.call, side: l.side, repeat: l.state == awaitingIAA, cause: call.TemporaryFailure}
	if l.call != nil {
		l.call.Disconnect()
		l.call = nil
	}
	return o
}

func (o orphan) tell() {
	switch {
	case o.call == nil:
	case o.repeat:
		o.call.Repeat(call.Network(o.cause))
	default:
		o.call.Released(o.side, call.Network(o.cause), nil)
	}
}

func tell(orphans []orphan) {
	for _, o := range orphans {
		o.tell()
	}
}

// finish ends the association, and frees what it holds.
func (l *leg) finish() {
	p := l.peer
	p.u.timers.Stop(&l.timer)
	l.takePartial()
	p.u.legs.remove(l.sid, l)
	p.byRemoteSID.remove(l.remote, l)
	if vci := l.lease.VCI(); vci != 0 {
		l.path.legs.remove(vci, l)
	}
	l.stopAsking()
	l.lease.End()
	if l.state != idle {
		l.enter(idle)
	}
}

// enter changes to a state in which the journal says something else of the leg.
func (l *leg) enter(s state) {
	l.state = s
	l.changed()
}

// Reachable reports whether messages can get to the peer.
func (l *leg) Reachable() bool { return l.peer.reachable() }

// begin gives the leg a SID.
func (l *leg) begin(s state) {
	l.sid, l.state = l.peer.newSID(), s
	l.peer.u.legs.add(l.sid, l)
	l.changed()
}

func (l *leg) learn(remote wire.SID) {
	l.remote = remote
	l.peer.byRemoteSID.add(remote, l)
}

// message starts a message to the peer, with what the other leg received of the same type.
func (l *leg) message(t wire.Type, carried call.Carried) *wire.Message {
	m := to(l.remote, t)
	passOn(m, carried)
	return m
}

// carry is message for an event, which brings its own parameters if it began at this exchange.
func (l *leg) carry(t wire.Type, e call.Event) *wire.Message {
	m := to(l.remote, t)
	if !passOn(m, e.Carried) {
		addAccess(m, e.Access)
	}
	return m
}

func addAccess(m *wire.Message, access call.Access) {
	for p := range access.All() {
		if m.Type.Expects(p.Name) {
			m.Add(p)
		}
	}
}

func (l *leg) send(m *wire.Message) {
	switch {
	case l.state != awaitingIAA:
		segment := l.split(m)
		l.peer.send(m, l.sls)
		if segment != nil {
			l.peer.send(segment, l.sls)
		}
	case len(l.deferred) < maxDeferred:
		l.deferred = append(l.deferred, m)
	}
}

// Send turns an event of call control into a message.
func (l *leg) Send(e call.Event) {
	switch e.Kind {
	case call.SetUp:
		l.sendIAM(e.Setup)
	case call.SubsequentAddress:
		m := l.message(wire.SAM, e.Carried)
		wire.SubsequentNumber.Set(m, wire.Subsequent{Digits: e.Digits, Complete: e.Complete})
		l.send(m)
	case call.AddressComplete:
		l.state = awaitingANM
		l.sendProgress(wire.ACM, e)
	case call.Progress:
		l.sendProgress(wire.CPG, e)
	case call.Answer:
		l.enter(answered)
		l.sendANM(e)
	case call.Suspend:
		l.sendSuspension(wire.SUS, e)
	case call.Resume:
		l.sendSuspension(wire.RES, e)
	case call.Modify:
		l.sendMOD(e)
	case call.Modified:
		l.sendMOA(e)
	case call.ModifyRejected:
		l.sendMOR(e)
	case call.Available:
		l.send(l.carry(wire.COA, e))
	case call.ForwardTransfer:
		l.send(l.carry(wire.FOT, e))
	case call.ResourceManagement:
		l.send(l.carry(wire.NRM, e))
	case call.PreRelease:
		l.send(l.carry(wire.PRI, e))
	case call.Opaque:
		if from, ok := e.Carried.(*wire.Message); ok {
			m := l.message(from.Type, from)
			m.Code = from.Code
			l.send(m)
		}
	}
}
