package call

import (
	"cmp"
	"maps"
	"slices"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

type subscriber struct {
	Subscriber
	key     string
	pool    *paths.Pool
	retired bool
}

func (ctl *Control) applySubscribers(configs map[string]Subscriber) {
	old := ctl.subscribers
	ctl.subscribers = make(map[string]*subscriber, len(configs))
	ctl.embedding = map[string]*subscriber{}
	fixed := map[hal.Endpoint]bool{}
	for _, written := range slices.Sorted(maps.Keys(configs)) {
		number, config := canonical(written), configs[written]
		s := old[number]
		if s != nil && s.At == config.At {
			delete(old, number)
		} else {
			s = &subscriber{pool: ctl.Paths.Pool(config.At)}
		}
		s.key, s.Subscriber, s.pool.Limits = written, config, config.Limits
		ctl.subscribers[number] = s
		if IsAESA(number) {
			if embedded := EmbeddedNumber(number); embedded != "" && ctl.embedding[embedded] == nil {
				ctl.embedding[embedded] = s
			}
		}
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

func (ctl *Control) originate(s *subscriber, r *Request, owner *permanentCall) *Call {
	setup := r.setup()
	setup.Network = cmp.Or(setup.Network, s.TransitNetwork) // 2.2.8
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
	c.state, c.destination, c.offer = Proceeding, s, c.setup.Terms
	if s.Attendant != nil {
		c.attend(s.Attendant)
		return
	}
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
