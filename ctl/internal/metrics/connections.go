package metrics

import (
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

// The counters follow RFC 3606. clp is the bit as it arrived.
var (
	received     = describe("atm_cells_received_total", "Cells received: forwarded plus discarded.", "connection", "direction", "clp")
	forwarded    = describe("atm_cells_forwarded_total", "Cells forwarded, tagged ones included.", "connection", "direction", "clp")
	tagged       = describe("atm_cells_tagged_total", "Cells whose CLP was changed from 0 to 1.", "connection", "direction")
	discarded    = describe("atm_cells_discarded_total", "Cells discarded.", "connection", "direction", "clp", "reason")
	noncompliant = describe("atm_cells_noncompliant_total", "Violations that upc: monitor let through.", "connection", "direction", "reason")
	oamCells     = describe("atm_oam_cells_total", "OAM cells that end or start here.", "connection", "direction", "result")
)

var clpLabels = [2]string{"0", "1"}

func (s sink) connections(view fabric.View) error {
	cfg := view.Config
	parts := make([]fabric.Part, min(len(cfg.Connections), cfg.Node.MetricsConnections))
	for i := range parts {
		parts[i] = fabric.Whole(&cfg.Connections[i])
	}
	sums, err := view.Sum(parts)
	if err != nil {
		return err
	}
	for i, part := range parts {
		for d := range sums[i] {
			s.flow(part.Connection, config.Direction(d), &sums[i][d])
		}
	}
	return nil
}

// flow gives a reason a series from the start if the contract can cause it,
// and otherwise once it has counted a cell. Series for every reason would
// more than double a scrape.
func (s sink) flow(c *config.Connection, d config.Direction, counters *hal.Counters) {
	if counters.Absent {
		return
	}
	name, direction := c.Name, d.String()
	for clp, count := range counters.Received() {
		s.counter(received, count, name, direction, clpLabels[clp])
		s.counter(forwarded, counters.Forwarded[clp], name, direction, clpLabels[clp])
	}
	s.counter(tagged, counters.Tagged, name, direction)
	if counters.OAMReceived+counters.OAMSent > 0 || c.Ends[d].OAM != (hal.OAMPoint{}) {
		s.counter(oamCells, counters.OAMReceived, name, direction, "received")
		s.counter(oamCells, counters.OAMSent, name, direction, "sent")
	}
	for reason := range hal.ReasonCount {
		possible := polices(c.Ends[d].Contract.Conformance, reason)
		if cells := counters.Discarded[reason]; cells.Total() > 0 || possible && c.UPC == hal.UPCOn {
			for clp, count := range cells {
				s.counter(discarded, count, name, direction, clpLabels[clp], reason.String())
			}
		}
		if count := counters.Noncompliant[reason]; count > 0 || possible && c.UPC == hal.UPCMonitor {
			s.counter(noncompliant, count, name, direction, reason.String())
		}
	}
}

// polices reports whether a definition has the bucket that a reason names.
func polices(c hal.Conformance, reason hal.Reason) bool {
	switch reason {
	case hal.ReasonPCR:
		return c != hal.Unpoliced
	case hal.ReasonSCR:
		return c.HasSCR()
	case hal.ReasonPCR0:
		return c.HasPCR0()
	}
	return false
}
