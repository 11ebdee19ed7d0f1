package call

import (
	"fmt"
	"slices"

	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/q2931"
)

// maxRepeats bounds the automatic repeat attempts on one route. A peer that
// restarts can cause two: one by its reset, and one by refusing meanwhile.
const maxRepeats = 2

// Transits reports whether a call with this set-up would leave by a trunk.
// While digits are missing, it would unless they could reach a subscriber.
func (ctl *Control) Transits(s *Setup) bool {
	return ctl.subscriberFor(s) == nil && (s.Complete || !extends(ctl.plan.numbers, s.To))
}

// Route analyses the called address, and sets up the called leg once it has digits enough.
func (c *Call) Route() {
	ctl, s := c.ctl, &c.setup
	if called := ctl.subscriberFor(s); called != nil {
		c.terminate(called)
		return
	}
	c.routes, c.ordinary = ctl.findRoutes(s)
	if !s.Complete && ctl.plan.isPartial(s.To) || ctl.config.International.needsDigits(s, c.routes) {
		ctl.Timers.Start(&c.timer, timer.T35b, c)
		return
	}
	ctl.Timers.Stop(&c.timer)
	switch {
	case len(c.routes) == 0 && s.Network != "":
		c.fail(NoTransitRoute)
	case len(c.routes) == 0 && s.AESA == "" && ctl.plan.isPartial(s.To):
		c.fail(AddressIncomplete)
	case len(c.routes) == 0:
		c.fail(UnallocatedNumber)
	case s.Hops.Present && s.Hops.Value <= 1:
		c.reportLoop(Calling, "hop counter exhausted")
		c.fail(RoutingError)
	default:
		c.state = Proceeding
		c.hunt()
	}
}

// findRoutes goes by the transit network (2.2.8), or else by the number before
// the AESA (2.2.2.1). The temporary routes come after the ordinary ones.
func (ctl *Control) findRoutes(s *Setup) (routes []string, ordinary int32) {
	if s.Network == ctl.config.TransitNetwork {
		s.Network = ""
	}
	if s.Network != "" {
		routes = ctl.config.TransitNetworks[s.Network]
	} else {
		routes = ctl.plan.routes.longest(s.To, s.AESA)
	}
	ordinary = int32(len(routes))
	if s.Network == "" && !s.TAR { // 2.11
		routes = append(slices.Clip(routes), ctl.plan.temporary.longest(s.To, s.AESA)...)
	}
	return routes, ordinary
}

// hunt seizes the first of the remaining routes that takes the call.
func (c *Call) hunt() {
	ctl := c.ctl
	worthWaiting := false
	for ; c.nextRoute < len(c.routes); c.nextRoute, c.repeats = c.nextRoute+1, 0 {
		refusal := NetworkOutOfOrder
		if trunk := ctl.trunks[c.routes[c.nextRoute]]; trunk != nil {
			var leg Leg
			c.offer = c.setup.Terms
			if leg, refusal = trunk.Seize(c); leg != nil {
				if refusal = c.setUp(leg); refusal == 0 {
					return
				}
			}
		}
		if refusal == NotYet {
			worthWaiting, refusal = !c.seized, NetworkOutOfOrder
		}
		// That one route is down says less than why another refused.
		if refusal != NetworkOutOfOrder || c.cause.Value == 0 {
			c.cause = c.networkCause(refusal)
		}
	}
	switch {
	case !worthWaiting:
		c.end(c.cause, nil)
	case ctl.waiting[c.id] == nil:
		ctl.waiting[c.id] = c
		ctl.Timers.Start(&c.timer, timer.AwaitRoute, c)
	}
}

// setUp makes leg the called leg and sends it the set-up, or says why not.
func (c *Call) setUp(leg Leg) q2931.CauseValue {
	ctl, bearer := c.ctl, leg.Bearer()
	onward, refusal := c.onward(bearer)
	if refusal != 0 {
		leg.Release(c.networkCause(refusal), nil)
		return refusal
	}
	delete(ctl.waiting, c.id)
	ctl.Timers.Stop(&c.timer)
	c.legs[Called], c.bearers[Called] = leg, bearer
	c.seized, c.maxBackward, c.rerouting.Present = true, onward.Backward.CDVT, false
	c.awaitAddressComplete()
	leg.Send(Event{Kind: SetUp, Setup: &onward})
	return 0
}

// onward is the set-up as it leaves on a bearer, or the reason why it cannot.
func (c *Call) onward(out Bearer) (s Setup, refusal q2931.CauseValue) {
	if refusal = c.Suits(out); refusal != 0 {
		return s, refusal
	}
	c.offer.addCDV(out.CDV)
	c.ctl.adjustABR(&c.offer, out.Capacity, out.Delay)
	s = c.setup
	s.Terms = c.offer
	s.Delay += out.Delay // 2.6
	s.TAR = s.TAR || c.destination == nil && c.nextRoute >= int(c.ordinary)
	if s.Hops.Present { // 2.12
		s.Hops.Value--
	} else {
		s.Hops = q2931.Some(c.ctl.config.HopCount)
	}
	if border := &c.ctl.config.International; border.isAbroad(out.Peer) {
		border.leave(&s, out.Peer)
	}
	if !c.onwardCDVT(&s, out) {
		refusal = CellRateUnavailable
	}
	return s, refusal
}

// awaitAddressComplete starts T7b, which only originating and international exchanges run (8.2).
// ISUP has no IAM acknowledgement, so there every exchange does.
func (c *Call) awaitAddressComplete() {
	if c.isLocal(Calling) || c.Gateway() != National || c.bearers[Calling].Narrowband {
		c.ctl.Timers.Start(&c.timer, timer.T7b, c)
	}
}

func (c *Call) addDigits(e Event) {
	if c.state > Proceeding || c.setup.Complete || e.Digits == "" && !e.Complete {
		return
	}
	if len(c.setup.To)+len(e.Digits) > MaxDigits {
		c.fail(AddressIncomplete)
		return
	}
	c.setup.To += e.Digits
	c.setup.Complete = e.Complete
	switch {
	case c.state == Dialling:
		c.Route()
	case c.legs[Called] != nil:
		c.awaitAddressComplete()
		c.legs[Called].Send(e)
	}
}

// Rejected says that the called leg has ended without being accepted. The next
// route is tried (2.3.3).
func (c *Call) Rejected(cause q2931.Cause) {
	c.repeats = maxRepeats
	c.Repeat(cause)
}

// Repeat says that the called leg has ended before address complete, by a
// mishap that need not recur. The same route is tried again (2.10, 3.2.2 c).
func (c *Call) Repeat(cause q2931.Cause) {
	if c.state == Released {
		return
	}
	c.Disconnect()
	c.legs[Called], c.cause = nil, cause
	if c.repeats++; c.repeats > maxRepeats {
		c.nextRoute, c.repeats = c.nextRoute+1, 0
	}
	c.hunt()
}

// RefusedFor is the cause with which this route refused the call's last attempt, or 0.
func (c *Call) RefusedFor() q2931.CauseValue {
	if c.repeats == 0 {
		return 0
	}
	return c.cause.Value
}

func (c *Call) reportRoutingError(cause q2931.Cause) {
	if cause.Value == RoutingError && c.isLocal(Calling) {
		c.reportLoop(Called, "routing error reported")
	}
}

// reportLoop tells management what 2.12 asks for.
func (c *Call) reportLoop(side Side, what string) {
	b := c.bearers[side]
	c.ctl.Observer.Notice(Notice{Topic: "routing", Peer: b.Peer, Alarm: true,
		Text: fmt.Sprintf("%s: call from %q to %q on channel %d/%d", what, c.setup.From, c.setup.called(), b.VPCI, b.At.VCI)})
}
