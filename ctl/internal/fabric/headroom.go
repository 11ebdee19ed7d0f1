package fabric

import (
	"time"

	"atmswitch/hal"
)

// cbrSixteenths is the part of a port's buffer that no other category may fill.
const cbrSixteenths = 3

// checkHeadroom warns of each port on which conforming CBR cells could be lost.
func (p *Plan) checkHeadroom() {
	type demand struct{ rate, burst uint64 }
	demands := map[string]demand{}
	for c := range p.allClaims() {
		source := c.farEnd()
		if contract := source.Contract.Contract; contract.Category == hal.CBR {
			// What GCRA lets arrive at once: one cell, and CDVT's worth more.
			burst := uint64(p.ports[source.Port].InPacking) + uint64(contract.CDVT)*uint64(contract.PCR)/uint64(time.Second)
			sum, members := demands[c.end().Port], uint64(c.end().Len())
			demands[c.end().Port] = demand{sum.rate + members*uint64(contract.PCR), sum.burst + members*burst}
		}
	}
	for _, port := range p.Config.Ports {
		switch sum, headroom := demands[port.Name], uint64(port.Buffer)*cbrSixteenths/16; {
		case port.Rate == 0:
		case sum.rate > uint64(port.Rate) && port.Overbooking > 100:
			p.warn(port.At, "port %q: its CBR connections may send %d cells/s, and its rate is %d; they lose cells if all send at once",
				port.Name, sum.rate, port.Rate)
		case sum.burst > headroom:
			p.warn(port.At, "port %q: its CBR connections may send %d cells at once, and its buffer keeps %d for them under overload; "+
				"raise buffer to %d, or lower their cdvt", port.Name, sum.burst, headroom, (sum.burst*16+cbrSixteenths-1)/cbrSixteenths)
		}
	}
}
