package fabric

import (
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// How long the last cell of a VBR burst may wait for the bandwidth reserved.
const (
	realTimeDrain    = 10 * time.Millisecond
	nonRealTimeDrain = 100 * time.Millisecond
)

// TotalRate is a sum of cell rates, which may exceed a hal.CellRate.
type TotalRate uint64

// Bandwidth is what is reserved on a port, in each direction.
type Bandwidth struct{ In, Out TotalRate }

// reservedRate is the bandwidth that admission sets aside for a contract.
func reservedRate(c hal.Contract) hal.CellRate {
	switch c.Category {
	case hal.CBR:
		return c.PCR
	case hal.RTVBR:
		return equivalentRate(c, realTimeDrain)
	case hal.NRTVBR:
		return equivalentRate(c, nonRealTimeDrain)
	case hal.ABR:
		return c.MCR
	}
	return 0
}

// equivalentRate is the least rate that keeps up with SCR and clears a whole
// burst within drain of its end: MBS / (MBS/PCR + drain), rounded up.
func equivalentRate(c hal.Contract, drain time.Duration) hal.CellRate {
	if c.PCR == 0 {
		return 0
	}
	pcr, burst := uint64(c.PCR), uint64(c.MBS)*uint64(time.Second/drain)
	return max(c.SCR, hal.CellRate((burst*pcr+burst+pcr-1)/(burst+pcr)))
}

// capacity is how much may be reserved in each direction of a port with a rate.
func (p *portPlan) capacity() TotalRate {
	return TotalRate(p.Rate) * TotalRate(p.Overbooking) / 100
}

// reserveBandwidth books each direction of each connection on the port where
// its cells enter and on the port where they leave. An overbooked port is
// reported once, at the connection that first does not fit.
func (p *Plan) reserveBandwidth(problems *config.Problems) {
	type excess struct {
		port  *portPlan
		first claim
	}
	var excesses []excess
	overbooked := map[*portPlan]bool{}
	for c := range p.allClaims() {
		near, far := c.end(), c.farEnd()
		port, members := p.ports[near.Port], TotalRate(near.Len())
		port.reserved.In += members * TotalRate(reservedRate(near.Contract.Contract))
		port.reserved.Out += members * TotalRate(reservedRate(far.Contract.Contract))
		if port.Rate > 0 && max(port.reserved.In, port.reserved.Out) > port.capacity() && !overbooked[port] {
			overbooked[port] = true
			excesses = append(excesses, excess{port, c})
		}
	}
	for _, e := range excesses {
		at := e.first.end().At
		problems.Addf(at, "%s: port %q (%s) is overbooked: its connections reserve %d cells/s in and %d out, "+
			"and it admits %d each way; lower their contracts, or raise its rate or overbooking",
			e.first.owner(), e.port.Name, e.port.At.SeenFrom(at), e.port.reserved.In, e.port.reserved.Out, e.port.capacity())
	}
}
