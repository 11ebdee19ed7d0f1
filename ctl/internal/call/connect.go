package call

import (
	"fmt"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// contracts gives t the CDVT that is policed here.
func (c *Call) contracts(t Traffic) Traffic {
	t.Forward.CDVT, t.Backward.CDVT = max(c.setup.Forward.CDVT, 0), c.backward
	for _, contract := range t.directions() {
		if contract.Conformance == hal.Unpoliced {
			contract.CDVT = 0
		}
	}
	return t
}

// connectEarly connects before the answer brings the backward CDVT, so it allows all that may come.
func (c *Call) connectEarly(both bool) bool {
	c.backward, c.packed[Called] = c.setup.Backward.CDVT, c.packing(c.bearers[Called], c.setup.Backward)
	return c.program(c.setup.Traffic, both, ResourceUnavailable)
}

// program connects the backward direction, or both. If it cannot, it releases the call.
func (c *Call) program(t Traffic, both bool, failure q2931.CauseValue) bool {
	if c.connectsItself() {
		return true
	}
	t = c.setup.ABT.enforced(c.contracts(t))
	flows := c.ctl.flows[:0]
	for side, contract := range t.directions() {
		if in := c.bearers[side]; both || Side(side) == Called {
			// The call's CDVT stays as its rate falls (12.1), but a frame takes longer to fill.
			contract.CDVT = min(contract.CDVT+max(c.packing(in, *contract)-c.packed[side], 0), hal.MaxCDVT)
			flows = append(flows, hal.Flow{In: in.At, Out: c.bearers[Side(side).other()].At, Contract: *contract})
		}
	}
	if err := c.ctl.fabric.Connect(c.id, flows); err != nil {
		c.ctl.Observer.Notice(Notice{Topic: "fabric", Alarm: true,
			Text: fmt.Sprintf("call %d: cannot connect %s to %s: %v", c.id, c.bearers[Calling].At, c.bearers[Called].At, err)})
		c.fail(failure)
		return false
	}
	c.connected = [2]bool{Calling: both, Called: true}
	return true
}

// Disconnect stops the cells. A leg calls it before it gives up its bearer.
func (c *Call) Disconnect() {
	ingress := c.ctl.ingress[:0]
	for side, connected := range c.connected {
		if connected {
			ingress = append(ingress, c.bearers[side].At)
		}
	}
	if len(ingress) > 0 {
		c.ctl.fabric.Disconnect(c.id, ingress)
		c.connected = [2]bool{}
	}
}
