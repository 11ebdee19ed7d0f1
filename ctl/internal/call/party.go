package call

import "atmswitch/internal/wire/q2931"

// This is what call control offers parties that connect their own media: a
// narrowband subscriber, and the end of a BICC bearer.

// OpenFor is Open for a party's checked request. Its leg must go on to Begin.
func (ctl *Control) OpenFor(calling Leg, r *Request) *Call { return ctl.Open(calling, r.setup()) }

// Begin admits and routes a call whose calling leg needs no channel.
func (c *Call) Begin() {
	if cause := c.Admit(func() q2931.CauseValue { return 0 }); cause != 0 {
		c.fail(cause)
	} else {
		c.Route()
	}
}

// State is how far c has come.
func (c *Call) State() State { return c.state }

// Fail releases the call in both directions, for a cause that arose in this exchange.
func (c *Call) Fail(cause q2931.CauseValue) { c.fail(cause) }

// Divert routes the call to another number, once its called party has let go of it.
func (c *Call) Divert(to string) {
	c.legs[Called], c.bearers[Called], c.destination = nil, Bearer{}, nil
	c.state, c.nextRoute, c.repeats, c.seized = Dialling, 0, 0, false
	s := &c.setup
	s.To, s.Complete, s.International, s.Network = to, true, false, ""
	c.Route()
}

// NextHops lists the peers of the route to an AESA, in the order they are tried.
func (ctl *Control) NextHops(aesa string) []string { return ctl.plan.routes.longest(aesa) }

// attend offers the call to a subscriber's attendant.
func (c *Call) attend(attendant Trunk) {
	leg, cause := attendant.Seize(c)
	if leg != nil {
		cause = c.setUp(leg)
	}
	if cause != 0 {
		c.end(Network(cause), nil)
	}
}

// connectsItself reports whether the fabric has no flows to make for c.
func (c *Call) connectsItself() bool {
	return c.bearers[Calling].Narrowband || c.bearers[Calling].Attended || c.bearers[Called].Attended
}

// answerer is the leg of a called party that the operator can answer for.
type answerer interface{ Answer() error }
