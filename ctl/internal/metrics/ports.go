package metrics

import (
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

var (
	portCells  = describe("atm_port_cells_total", "Cells on a port. Tagged and discarded cells are among those received.", "port", "result")
	portErrors = describe("atm_port_errors_total", "Input that belongs to no connection.", "port", "reason")
	portUp     = describe("atm_port_up", "Whether a port carries cells.", "port")
	reserved   = describe("atm_port_reserved_cells_per_second", "Bandwidth that connections reserve.", "port", "direction")
	capacity   = describe("atm_port_capacity_cells_per_second", "Bandwidth that may be reserved each way: rate times overbooking.", "port")
)

func (s sink) ports(view fabric.View) error {
	ports, err := view.Ports()
	for _, port := range ports {
		s.gauge(portUp, truth(port.Up), port.Name)
		s.gauge(reserved, float64(port.Reserved.In), port.Name, "in")
		s.gauge(reserved, float64(port.Reserved.Out), port.Name, "out")
		if port.Config.Rate > 0 {
			s.gauge(capacity, float64(port.Capacity), port.Name)
		}
		s.counter(portCells, port.Counters.Received, port.Name, "received")
		s.counter(portCells, port.Counters.Sent, port.Name, "sent")
		s.counter(portCells, port.Counters.Tagged, port.Name, "tagged")
		s.counter(portCells, port.Counters.Discarded, port.Name, "discarded")
		for reason := range hal.PortErrorCount {
			s.counter(portErrors, port.Counters.Errors[reason], port.Name, reason.String())
		}
	}
	return err
}
