package bicc

import (
	"errors"
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
)

// signalRequest is a signal that was sent from here, and awaits its acknowledgement (Q.765.5 11.1.13).
type signalRequest struct {
	s      *session
	toward *leg
	wants  bat.Action
	timer  timer.Timer
	done   func(error)
}

// onSignal passes a signal to the next serving node, or gives it to a
// subscriber. The switch makes no tones, so it refuses one for an ISUP circuit.
func (l *leg) onSignal(action bat.Action, data *bat.Data) {
	s := l.s
	tone, hasTone := bat.Signal.Get(data)
	starts := action == bat.StartSignal || action == bat.StartSignalNotify
	if onward := s.link(l.side ^ 1); onward != nil && (hasTone || !starts) {
		onward.sendData(signalData(action, tone, hasTone))
		return
	}
	reply := bat.StopSignalAcknowledge
	switch to := s.live(l.side ^ 1); {
	case !starts:
		s.told.Signal = ""
	case to == nil || to.leg != nil || !hasTone:
		reply = bat.StartSignalReject
	default:
		reply = bat.StartSignalAcknowledge
		s.told.hear(tone)
	}
	if action == bat.StartSignalNotify || action == bat.StopSignalNotify {
		l.sendData(acting(reply))
	}
}

func signalData(action bat.Action, tone bat.Tone, hasTone bool) *bat.Data {
	data := acting(action)
	if hasTone {
		bat.Signal.Add(data, tone)
	}
	return data
}

func (t *Told) hear(tone bat.Tone) {
	if t.Signal = ""; tone.Duration == 0 {
		t.Signal = tone.Type.String()
	}
	if tone.Type.DTMF() {
		t.Keys = t.Keys[max(len(t.Keys)+1-call.MaxDigits, 0):] + tone.Type.String()
	}
}

func (l *leg) onSignalReply(action bat.Action, _ *bat.Data) {
	r := l.s.signal
	switch onward := l.s.link(l.side ^ 1); {
	case r != nil && r.toward == l && action == r.wants:
		r.end(nil)
	case r != nil && r.toward == l && action == bat.StartSignalReject:
		r.end(errors.New("the far end cannot give the signal"))
	case onward != nil:
		onward.sendData(acting(action))
	}
}

func (r *signalRequest) end(err error) {
	r.s.u.timers.Stop(&r.timer)
	r.s.signal = nil
	r.done(err)
}

func (r *signalRequest) Expired(id timer.ID) {
	r.end(fmt.Errorf("the signal was not acknowledged within %v", r.s.u.timers.Value(id)))
}

// sendSignal starts a signal, or with nil stops it, towards the called party if BICC leads there.
func (s *session) sendSignal(tone *bat.Tone, done func(error)) error {
	l := s.link(call.Called)
	if l == nil {
		l = s.link(call.Calling)
	}
	switch {
	case l == nil || l.phase != connected:
		return errors.New("it has no BICC bearer that is through")
	case s.signal != nil:
		return errors.New("its last signal is not yet acknowledged")
	case tone != nil && (tone.Duration < 0 || tone.Duration > bat.MaxDuration):
		return fmt.Errorf("a signal of %v is outside 0 to %v", tone.Duration, bat.MaxDuration)
	}
	action, wants := bat.StopSignal, bat.StopSignalAcknowledge
	if tone != nil {
		action, wants = bat.StartSignal, bat.StartSignalAcknowledge
	}
	if done != nil {
		action-- // each has its notifying form just before it
		s.signal = &signalRequest{s: s, toward: l, wants: wants, done: done}
		s.u.timers.Start(&s.signal.timer, timer.BearerReply, s.signal)
	}
	data := acting(action)
	if tone != nil {
		bat.Signal.Add(data, *tone)
	}
	l.sendData(data)
	return nil
}
