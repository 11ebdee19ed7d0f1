package call

import (
	"slices"

	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// DefaultMaxReroutes bounds the automatic rerouting of one call across the whole network.
const DefaultMaxReroutes = 5

// invitesRerouting reports whether 2.13 lists a cause.
func invitesRerouting(cause q2931.CauseValue) bool {
	return slices.Contains([]q2931.CauseValue{2, 3, 25, 35, 37, 38, 41, 45, 47, 49, 57, 58, 63, 65, 73}, cause)
}

// blamesRoute reports whether another route might fare better.
func blamesRoute(cause q2931.CauseValue) bool {
	return invitesRerouting(cause) || cause >= NoCircuit && cause <= QoSUnavailable
}

func (c *Call) hasAnotherRoute() bool { return c.state == Proceeding && c.nextRoute+1 < len(c.routes) }

// CrankedBack is Released for a called leg whose release says whether to
// reroute (2.13.1.2, 2.13.2). Any exchange may then do so, not only the controlling one.
func (c *Call) CrankedBack(cause q2931.Cause, r wire.Rerouting, carried Carried) {
	config := &c.ctl.config
	if config.NoRerouting {
		c.Released(Called, cause, carried)
		return
	}
	c.reportRoutingError(cause)
	c.rerouting = q2931.Some(r)
	if r.Inhibit || max(r.Count, c.setup.Reroutes+1) > config.MaxReroutes || !c.hasAnotherRoute() {
		c.legs[Called] = nil
		c.end(cause, carried)
		return
	}
	c.setup.Reroutes = max(r.Count, c.setup.Reroutes+1) // a peer need not count
	c.reroute(cause)
}

func (c *Call) reroute(cause q2931.Cause) {
	c.ctl.Totals.Reroutes++
	c.Rejected(cause)
}

// inviteRerouting settles what the release of a call that can go no further tells the exchange before (2.13.1.1, 2.13.3).
func (c *Call) inviteRerouting(cause q2931.CauseValue) {
	if c.state > Proceeding || c.rerouting.Present || c.ctl.config.NoRerouting || !invitesRerouting(cause) {
		return
	}
	r := wire.Rerouting{Count: c.setup.Reroutes, Inhibit: true}
	if r.Count < wire.MaxReroutes && (c.destination == nil || c.destination.Multihomed) {
		r = wire.Rerouting{Count: r.Count + 1}
	}
	c.rerouting = q2931.Some(r)
}

// Rerouting is what the calling leg's release is to say of rerouting.
func (c *Call) Rerouting() (wire.Rerouting, bool) { return c.rerouting.Value, c.rerouting.Present }
