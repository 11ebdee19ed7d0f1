package fabric

import (
	"errors"
	"fmt"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/change"
	"atmswitch/internal/wire/q2931"
)

// limit is how much may be reserved each way on a port: by its rate, or else
// by that of its line. 0 is no limit.
func (p *portPlan) limit(backend hal.Programmer) TotalRate {
	if p.Rate > 0 {
		return p.capacity()
	}
	return TotalRate(hal.CapabilitiesOf(backend, p.Port.Port).LineRate) * TotalRate(p.Overbooking) / 100
}

// fitPorts checks a plan against what only the back end knows of its ports.
func (p *Plan) fitPorts(backend hal.Programmer) error {
	var problems config.Problems
	for _, configured := range p.Config.Ports {
		port := p.ports[configured.Name]
		if limit := port.limit(backend); limit > 0 && max(port.reserved.In, port.reserved.Out) > limit {
			problems.Addf(port.At, "port %q is overbooked: its connections reserve %d cells/s in and %d out, and its line admits %d each way; "+
				"lower their contracts", port.Name, port.reserved.In, port.reserved.Out, limit)
		}
	}
	for _, pool := range p.pools() {
		port := p.ports[pool.Endpoint.Port]
		if port == nil {
			continue
		}
		if can := hal.CapabilitiesOf(backend, port.Port.Port); pool.Endpoint.VPI > can.MaxVPI || pool.MaxVCI > can.MaxVCI {
			problems.Addf(pool.At, "%s: port %q has VPIs 0 to %d and VCIs up to %d; keep within them, with max_vci for a whole VPI",
				pool.owner, port.Name, can.MaxVPI, can.MaxVCI)
		}
	}
	return problems.Err()
}

// blame names the connection whose flow the back end refused.
func (p *Plan) blame(err error) error {
	if refused, ok := errors.AsType[*hal.FlowError](err); ok {
		if c, _, found := p.find(refused.In); found {
			var problems config.Problems
			problems.Addf(c.end().At, "connection %q: %v", c.connection.Name, refused.Err)
			return problems.Err()
		}
	}
	return fmt.Errorf("the back end refused the change: %w", err)
}

// Refusal implements call.Limited.
func (c *Calls) Refusal(calling, called string, t call.Traffic) q2931.CauseValue {
	ports := [2]*portPlan{c.plan.ports[calling], c.plan.ports[called]}
	if ports[0] == nil || ports[1] == nil {
		return 0
	}
	backend := c.fabric.backend
	can := [2]hal.PortCapabilities{hal.CapabilitiesOf(backend, ports[0].Port.Port), hal.CapabilitiesOf(backend, ports[1].Port.Port)}
	for side, contract := range [2]hal.Contract{t.Forward, t.Backward} {
		// Any channel stands for the call's, as fitPorts has checked the pools.
		in, out := ports[side], ports[side^1]
		flow := hal.Flow{In: hal.Endpoint{Port: in.Name, VCI: 1}, Out: hal.Endpoint{Port: out.Name, VCI: 1}, Contract: contract, UPC: in.CallUPC}
		switch err := change.Carriage(&flow, &can[side], &can[side^1]); {
		case err == nil:
		case errors.Is(err, change.ErrNoDevice):
			return call.NetworkOutOfOrder
		case errors.Is(err, change.ErrTraffic):
			return call.UnsupportedTraffic
		case errors.Is(err, change.ErrPolicer):
			return call.QoSUnavailable
		default:
			return call.BearerUnimplemented
		}
	}
	return 0
}
