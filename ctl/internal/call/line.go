package call

import (
	"cmp"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// line is the leg of a local subscriber. It acts the party's side of DSS2.
type line struct {
	call       *Call
	subscriber *subscriber
	lease      paths.Lease
	timer      timer.Timer // the delay before it answers, or the length of its announcement

	// What it will answer with.
	cdvt, delay time.Duration
	access      Access
}

func (l *line) assign(side Side) q2931.CauseValue {
	pool := l.subscriber.pool
	l.call.Negotiate(side, pool.Admits)
	var err error
	l.lease, err = pool.Assign(l.call.Load(side))
	return CauseOf(err)
}

func (l *line) Bearer() Bearer {
	return Bearer{Subscriber: l.subscriber.key, At: l.lease.At(), Delay: l.subscriber.AccessDelay, Capacity: l.subscriber.Limits.Bandwidth}
}

func (l *line) Resize(load paths.Load) bool { return l.lease.Resize(load) }

func (*line) Reachable() bool { return true }

// Send acts on what asks for a response. A subscriber learns the rest from the state of its call.
func (l *line) Send(e Event) {
	c := l.call
	switch e.Kind {
	case SetUp:
		l.offer(e.Setup)
	case Modify: // 2.7.2.1
		reply := Event{Kind: Modified}
		if c.unconfirmed = l.subscriber.Confirm; c.unconfirmed {
			reply.Access = holding(wire.ReportType, wire.ConfirmModification)
		}
		c.Indicate(Called, reply)
	case Answer: // 2.2.11.1
		if e.Access.reports(wire.CompletionRequested) {
			c.Indicate(Calling, Event{Kind: Available, Access: holding(wire.ReportType, wire.Completed)})
		}
	case Modified: // 2.7.3.1
		if e.Access.reports(wire.ConfirmModification) {
			c.Indicate(Calling, Event{Kind: Available})
		}
	case Available: // 2.2.11.6, 2.7.3.6
		c.unconfirmed = false
	}
}

// offer presents a call. Its CDVT is mapped as Q.2723.5 10.2 maps that of IAM
// to SETUP, and only the backward value comes back, as from CONNECT.
func (l *line) offer(setup *Setup) {
	s, c := l.subscriber, l.call
	l.cdvt = cmp.Or(s.CDVT, min(setup.Forward.CDVT, setup.Backward.CDVT))
	l.delay = setup.Delay
	var delivery Access
	if setup.Access != "" {
		var ok bool
		if l.access, ok = setup.Access.chooseAAL(s.AALs); !ok {
			c.end(q2931.Cause{Value: UnsupportedAAL, Location: q2931.User}, nil)
			return
		}
		if s.Confirm && setup.Access.reports(wire.CompletionAvailable) {
			l.access += holding(wire.ReportType, wire.CompletionRequested)
		}
		delivery = holding(wire.AccessDelivery, false) // 2.2.4.8
	}
	switch {
	case s.Announcement != 0:
		l.announce(setup, delivery)
	case s.Answer == AnswerAuto && s.AnswerDelay == 0:
		l.access += delivery
		l.answer() // 2.2.4.1 lets an immediate answer stand for address complete
	default:
		alerting := Event{Alerting: true}
		if s.Tones && setup.Access.carriesTones() { // 2.2.4.7
			alerting.Access = holding(wire.InBand, true)
		}
		if l.progress(setup, delivery, alerting) && s.Answer == AnswerAuto {
			c.ctl.Timers.StartFor(&l.timer, timer.Unlisted, l, s.AnswerDelay)
		}
	}
}

// progress sends e in address complete, or after it, and reports whether the call goes on.
func (l *line) progress(setup *Setup, delivery Access, e Event) bool {
	if setup.Complete {
		e.Kind, e.Access = AddressComplete, e.Access+delivery
	} else {
		// Analysis found the number complete before the subscriber was heard from (2.2.4.1 a).
		l.call.Indicate(Called, Event{Kind: AddressComplete, Access: delivery})
		e.Kind = Progress
	}
	l.call.Indicate(Called, e)
	return l.call.state != Released
}

// announce is 2.3.6. The subscriber's equipment plays the tone or the recording.
func (l *line) announce(setup *Setup, delivery Access) {
	cause := Network(l.subscriber.Announcement)
	if !setup.Access.carriesTones() {
		l.call.end(cause, nil)
	} else if l.progress(setup, delivery, Event{Cause: cause, Access: holding(wire.InBand, true)}) {
		l.call.ctl.Timers.Start(&l.timer, timer.Announcement, l)
	}
}

func (l *line) Expired(id timer.ID) {
	if id == timer.Announcement {
		l.call.fail(NormalUnspecified)
	} else {
		l.answer()
	}
}

func (l *line) answer() {
	c := l.call
	c.ctl.Timers.Stop(&l.timer)
	c.unconfirmed = l.access.reports(wire.CompletionRequested)
	c.Indicate(Called, Event{Kind: Answer, CDVT: l.cdvt, Delay: l.delay, Terms: &c.offer, Access: l.access})
}

func (l *line) Release(q2931.Cause, Carried) {
	l.call.ctl.Timers.Stop(&l.timer)
	l.lease.End()
}
