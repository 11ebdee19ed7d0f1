package bicc

import (
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// assembly is what a leg holds of messages and transfers that come in segments. Few legs need one.
type assembly struct {
	leg         *leg
	first       *isup.Message // awaits its SGM
	t34         timer.Timer
	reassembler isup.Reassembler
	reassembly  timer.Timer
}

func (l *leg) assembling() *assembly {
	if l.assembly == nil {
		l.assembly = &assembly{leg: l}
	}
	return l.assembly
}

func (l *leg) awaitSegment(first *isup.Message) {
	a := l.assembling()
	a.first = first
	l.peer.u.timers.Start(&a.t34, timer.T34b, a)
}

func (l *leg) takeFirstSegment() (first *isup.Message) {
	if a := l.assembly; a != nil {
		first, a.first = a.first, nil
		l.peer.u.timers.Stop(&a.t34)
	}
	return first
}

func (l *leg) reassembling() bool { return l.assembly != nil && l.assembly.reassembler.Waiting() }

// Expired goes on without the SGM, or gives up the transfers.
func (a *assembly) Expired(id timer.ID) {
	l := a.leg
	if id == timer.T34b {
		first := l.takeFirstSegment()
		first.Join(nil)
		l.dispatch(first)
		return
	}
	for _, lost := range a.reassembler.Abandon() {
		if l.s != nil {
			l.undelivered(lost, reassemblyError, call.ProtocolError)
		}
	}
	if l.s != nil && l.phase == awaitingData {
		l.s.fail(mandatoryMissing)
	}
}

// segment fits m, and any bearer data, to the longest message that the peer takes.
func (l *leg) segment(m *isup.Message, data *bat.Data) (first, sgm *isup.Message, apms []*isup.Message, err error) {
	const firstSegment = 16 // octets that the header of a transfer needs
	protocol, limit := l.peer.config.Protocol, l.peer.config.MaxMessage
	if data == nil {
		first, sgm, err = protocol.Segment(m, limit)
		return first, sgm, nil, err
	}
	transfer, err := isup.BearerData(data)
	if err != nil {
		return nil, nil, nil, err
	}
	if first, sgm, err = protocol.Segment(m, limit-firstSegment); err == nil {
		apms, err = protocol.Attach(first, transfer, 0, limit) // its segments leave together, so one reference serves
	}
	return first, sgm, apms, err
}

// takeBearerData acts on the bearer data in m, and takes it out, unless the
// switch only mediates. It reports whether the call goes on.
func (l *leg) takeBearerData(m *isup.Message) bool {
	if l.s.mediated || m.Index(isup.ApplicationTransport.Name) < 0 {
		return true
	}
	var room [2]isup.Application
	segments := room[:0]
	m.Params = slices.DeleteFunc(m.Params, func(p isup.Param) bool {
		segment, ok := isup.ApplicationTransport.Of(p)
		if ok = ok && segment.Context == isup.ContextBAT; ok && l.peer.config.Protocol == isup.BICC {
			segments = append(segments, segment)
		}
		return ok
	})
	for i := 0; i < len(segments) && l.s != nil; i++ {
		l.reassemble(segments[i])
	}
	return l.s != nil
}

func (l *leg) reassemble(segment isup.Application) {
	if segment.Whole() && l.assembly == nil {
		l.deliver(segment)
		return
	}
	a, timers := l.assembling(), l.peer.u.timers
	whole, done, err := a.reassembler.Add(segment)
	if !a.reassembler.Waiting() {
		timers.Stop(&a.reassembly)
	} else if !a.reassembly.Running() {
		timers.StartFor(&a.reassembly, timer.Unlisted, a, isup.ReassemblyTimeout)
	}
	if err != nil {
		l.peer.Alarm("protocol", "CIC %d: %v", l.cic, err)
		l.undelivered(segment, reassemblyError, call.ProtocolError)
	}
	if done && l.s != nil {
		l.deliver(whole)
	}
	if l.s != nil && l.phase == awaitingData && !l.reassembling() {
		l.s.fail(mandatoryMissing)
	}
}

// Why a transfer was not delivered (Q.765).
const (
	unidentifiedContext = 1
	reassemblyError     = 2
)

// undelivered obeys the instructions of a transfer that is lost.
func (l *leg) undelivered(transfer isup.Application, reason byte, cause q2931.CauseValue) {
	const lastOctet = 0x80
	if transfer.Notify && transfer.Context != isup.ContextUCEH {
		m := l.newAPM()
		isup.ApplicationTransport.Add(m, isup.Application{Context: isup.ContextUCEH, Data: []byte{lastOctet | byte(transfer.Context), lastOctet | reason}})
		l.send(m)
	}
	if transfer.Release {
		l.s.fail(cause)
	}
}

// refuseTransfers is what an end node does about the applications that it does not have.
func (l *leg) refuseTransfers(m *isup.Message) {
	for transfer := range isup.ApplicationTransport.All(m) {
		if l.s != nil && !transfer.Subsequent {
			l.undelivered(transfer, unidentifiedContext, notImplemented)
		}
	}
}

// onAPM passes on what is for other applications.
func (l *leg) onAPM(m *isup.Message) {
	if m.Index(isup.ApplicationTransport.Name) >= 0 {
		l.pass(m)
	}
}

func (l *leg) newAPM() *isup.Message {
	m := isup.New(isup.APM, l.cic)
	isup.MessageCompatibility.Add(m, isup.APMCompat)
	return m
}

func acting(action bat.Action) *bat.Data {
	data := new(bat.Data)
	bat.ActionIndicator.Add(data, action)
	return data
}

func (l *leg) sendData(data *bat.Data) { l.sendWith(l.newAPM(), data) }

// deliver is Q.765.5 10.2.1.2.
func (l *leg) deliver(transfer isup.Application) {
	data, err := bat.Decode(transfer.Data)
	if err != nil {
		l.peer.Alarm("protocol", "CIC %d: %v", l.cic, err)
		l.undelivered(transfer, reassemblyError, invalidContents)
		return
	}
	l.s.changed()
	onward := l.s.link(l.side ^ 1)
	if !l.screenData(data, onward != nil || l.phase == awaitingData) {
		return
	}
	if report, ok := bat.CompatibilityReport.Get(data); ok {
		l.peer.Alarm("compatibility", "the peer did not recognise bearer data on CIC %d: %s", l.cic, report)
		if slices.ContainsFunc(report.Diagnostics, func(d bat.Diagnostic) bool { return d.Identifier == bat.CodecList.Name }) {
			if l.onSelectedCodec(bat.NoAction, data); l.s == nil {
				return
			}
		}
	}
	if foreign := slices.Collect(data.Unrecognised()); onward != nil && foreign != nil {
		passed := new(bat.Data)
		passed.Add(foreign...)
		onward.sendData(passed)
	} else if l.phase == awaitingData {
		l.s.foreign = foreign // until it is known where the call goes
	}
	action, _ := bat.ActionIndicator.Get(data)
	if l.phase == awaitingData {
		l.acceptBearer(action, data)
	} else if act := bearerActions[action]; act != nil {
		act(l, action, data)
	}
}

// screenData obeys the compatibility information of unrecognised elements, and reports whether the rest counts.
func (l *leg) screenData(data *bat.Data, canPassOn bool) bool {
	action, report, owed := data.Screen(canPassOn)
	if owed {
		reply := new(bat.Data)
		bat.CompatibilityReport.Add(reply, report)
		l.sendData(reply)
	}
	if action == param.Release {
		l.s.fail(call.NormalUnspecified)
	}
	return action < param.DiscardMessage
}
