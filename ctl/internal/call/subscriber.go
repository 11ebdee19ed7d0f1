package call

import (
	"cmp"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

type subscriber struct {
	Subscriber
	pool    *paths.Pool
	retired bool
}

func (ctl *Control) applySubscribers(configs map[string]Subscriber) {
	old := ctl.subscribers
	ctl.subscribers = make(map[string]*subscriber, len(configs))
	fixed := map[hal.Endpoint]bool{}
	for number, config := range configs {
		s := old[number]
		if s != nil && s.At == config.At {
			delete(old, number)
		} else {
			s = &subscriber{pool: ctl.Paths.Pool(config.At)}
		}
		s.Subscriber, s.pool.Limits = config, config.Limits
		ctl.subscribers[number] = s
		if !config.At.IsPath() {
			fixed[config.At] = true
		}
	}
	ctl.Paths.Withhold(fixed)
	if len(old) == 0 {
		return
	}
	for _, s := range old {
		s.retired = true
	}
	for _, c := range inOrder(ctl.calls) {
		for side := range c.legs {
			if l, ok := c.legs[side].(*line); ok && l.subscriber.retired {
				c.fail(TemporaryFailure)
			}
		}
	}
}

// line is the leg of a local subscriber.
type line struct {
	call       *Call
	subscriber *subscriber
	lease      paths.Lease
	timer      timer.Timer // the delay before it answers

	// What it will answer with.
	cdvt, delay time.Duration
}

func (ctl *Control) originate(s *subscriber, r *Request, owner *permanentCall) *Call {
	setup := Setup{
		From: r.From, To: r.To, Complete: !r.Overlap, Test: r.Test, Clipping: r.Clipping,
		Forward: r.Forward, Backward: r.Backward,
	}
	setup.Backward.CDVT = cmp.Or(r.MaxBackwardCDVT, UnstatedCDVT)
	l := &line{subscriber: s}
	c := ctl.Open(l, setup)
	l.call, c.owner = c, owner
	if owner != nil {
		owner.call = c
	}
	cause := c.Admit(func() q2931.CauseValue { return l.assign(Calling) })
	if cause != 0 {
		c.fail(cause)
	} else {
		c.Route()
	}
	return c
}

// terminate offers the call to a subscriber (2.2.1.6).
func (c *Call) terminate(s *subscriber) {
	c.state = Proceeding
	l := &line{call: c, subscriber: s}
	cause := l.assign(Called)
	if cause == NoVCI && !s.At.IsPath() {
		cause = UserBusy
	}
	if cause == 0 {
		cause = c.setUp(l)
	}
	if cause != 0 {
		c.end(Network(cause), nil)
	}
}

func (l *line) assign(side Side) q2931.CauseValue {
	var err error
	l.lease, err = l.subscriber.pool.Assign(l.call.Load(side))
	return CauseOf(err)
}

func (l *line) Bearer() Bearer { return Bearer{At: l.lease.At(), Delay: l.subscriber.AccessDelay} }

// Send acts on the set-up alone. A subscriber learns the rest from the state of its call.
func (l *line) Send(e Event) {
	if e.Kind != SetUp {
		return
	}
	s, c := l.subscriber, l.call
	l.cdvt = cmp.Or(s.CDVT, min(e.Setup.Forward.CDVT, e.Setup.Backward.CDVT))
	l.delay = e.Setup.Delay
	if s.Answer == AnswerAuto && s.AnswerDelay == 0 {
		l.answer() // 2.2.4.1 lets an immediate answer stand for address complete
		return
	}
	if e.Setup.Complete {
		c.Indicate(Called, Event{Kind: AddressComplete, Alerting: true})
	} else {
		// Analysis found the number complete before the subscriber was heard from (2.2.4.1 a).
		c.Indicate(Called, Event{Kind: AddressComplete})
		c.Indicate(Called, Event{Kind: Progress, Alerting: true})
	}
	if s.Answer == AnswerAuto {
		c.ctl.Timers.StartFor(&l.timer, timer.Unlisted, l, s.AnswerDelay)
	}
}

func (l *line) Expired(timer.ID) { l.answer() }

func (l *line) answer() {
	l.call.ctl.Timers.Stop(&l.timer)
	l.call.Indicate(Called, Event{Kind: Answer, CDVT: l.cdvt, Delay: l.delay})
}

func (l *line) Release(q2931.Cause, Carried) {
	l.call.ctl.Timers.Stop(&l.timer)
	l.lease.End()
}
