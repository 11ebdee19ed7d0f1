package call

import (
	"fmt"

	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/q2931"
)

// maxRepeats bounds the automatic repeat attempts on one route. A peer that
// restarts can cause two: one by its reset, and one by refusing meanwhile.
const maxRepeats = 2

// Transits reports whether a call with this set-up would leave by a trunk.
// While digits are missing, it would unless they could reach a subscriber.
func (ctl *Control) Transits(to string, complete bool) bool {
	return ctl.subscribers[to] == nil && (complete || !extends(ctl.plan.numbers, to))
}

// Route analyses the called number, and sets up the called leg once it has digits enough.
func (c *Call) Route() {
	ctl, to := c.ctl, c.setup.To
	if s := ctl.subscribers[to]; s != nil {
		c.terminate(s)
		return
	}
	if !c.setup.Complete && ctl.plan.isPartial(to) {
		ctl.Timers.Start(&c.timer, timer.T35b, c)
		return
	}
	ctl.Timers.Stop(&c.timer)
	c.routes = ctl.plan.route(to)
	switch {
	case len(c.routes) == 0 && ctl.plan.isPartial(to):
		c.fail(AddressIncomplete)
	case len(c.routes) == 0:
		c.fail(UnallocatedNumber)
	case c.setup.Hops.Present && c.setup.Hops.Value <= 1:
		c.reportLoop(Calling, "hop counter exhausted")
		c.fail(RoutingError)
	default:
		c.state = Proceeding
		c.hunt()
	}
}

// hunt seizes the first of the remaining routes that takes the call.
func (c *Call) hunt() {
	ctl := c.ctl
	worthWaiting := false
	for ; c.nextRoute < len(c.routes); c.nextRoute, c.repeats = c.nextRoute+1, 0 {
		refusal := NetworkOutOfOrder
		if trunk := ctl.trunks[c.routes[c.nextRoute]]; trunk != nil {
			var leg Leg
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
	onward, ok := c.onward(bearer)
	if !ok {
		leg.Release(c.networkCause(CellRateUnavailable), nil)
		return CellRateUnavailable
	}
	delete(ctl.waiting, c.id)
	ctl.Timers.Stop(&c.timer)
	c.legs[Called], c.bearers[Called] = leg, bearer
	c.seized, c.maxBackward = true, onward.Backward.CDVT
	c.awaitAddressComplete()
	leg.Send(Event{Kind: SetUp, Setup: &onward})
	return 0
}

// awaitAddressComplete starts T7b, which only the originating exchange runs (8.2).
func (c *Call) awaitAddressComplete() {
	if c.isLocal(Calling) {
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

// blamesRoute reports whether another route might fare better.
func blamesRoute(cause q2931.CauseValue) bool {
	return cause == NoRoute || cause == RoutingError || cause >= NoCircuit && cause <= QoSUnavailable
}

// reportLoop tells management what 2.12 asks for.
func (c *Call) reportLoop(side Side, what string) {
	b := c.bearers[side]
	c.ctl.Observer.Notice(Notice{Topic: "routing", Peer: b.Peer, Alarm: true,
		Text: fmt.Sprintf("%s: call from %q to %q on channel %d/%d", what, c.setup.From, c.setup.To, b.VPCI, b.At.VCI)})
}
