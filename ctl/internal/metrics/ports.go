package metrics

import (
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

var (
	portCells  = describe("atm_port_cells_total", "Cells on a port. Tagged and discarded cells are among those received.", "port", "result")
	portErrors = describe("atm_port_errors_total", "Input that belongs to no connection.", "port", "reason")
	cardCells  = describe("atm_card_cells_total", "Raw cells that the driver of a card has counted.", "port", "result")
	cardFrames = describe("atm_card_frames_total", "AAL5 frames that the driver of a card has counted.", "port", "result")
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
		if port.Capacity > 0 {
			s.gauge(capacity, float64(port.Capacity), port.Name)
		}
		s.card(port)
		if port.Counters.Absent {
			continue
		}
		s.counter(portCells, port.Counters.Received, port.Name, "received")
		s.counter(portCells, port.Counters.Sent, port.Name, "sent")
		s.counter(portCells, port.Counters.Tagged, port.Name, "tagged")
		s.counter(portCells, port.Counters.Discarded, port.Name, "discarded")
		for reason := range hal.PortErrorCount {
			if port.Can.Cards && reason == hal.UnknownConnection && port.Counters.Errors[reason] == 0 {
				continue // a card drops the cells of VCCs that are not open, and does not say
			}
			s.counter(portErrors, port.Counters.Errors[reason], port.Name, reason.String())
		}
	}
	return err
}

func (s sink) card(port fabric.Port) {
	if port.Card == nil {
		return
	}
	family := cardCells
	if port.Can.Frames {
		family = cardFrames
	}
	s.counter(family, port.Card.Received, port.Name, "received")
	s.counter(family, port.Card.Sent, port.Name, "sent")
	s.counter(family, port.Card.ReceiveErrors, port.Name, "receive_error")
	s.counter(family, port.Card.SendErrors, port.Name, "send_error")
	s.counter(family, port.Card.Dropped, port.Name, "dropped")
}
