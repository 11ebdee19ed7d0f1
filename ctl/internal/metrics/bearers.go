package metrics

import (
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

var (
	aal1Errors = describe("atm_aal1_errors_total", "Faults in an AAL1 circuit, named after the CES MIB.", "connection", "direction", "reason")

	channelPackets = describe("atm_aal2_packets_total", "Packets that arrived on an AAL2 channel.", "connection", "direction", "result")
	channelOctets  = describe("atm_aal2_octets_total", "Payload of the packets forwarded.", "connection", "direction")

	aal2PathCells    = describe("atm_aal2_path_cells_total", "Cells of an AAL2 path. Discarded ones are among those received.", "path", "result")
	aal2PathOctets   = describe("atm_aal2_path_sent_octets_total", "Octets of packets in the cells sent, of 47 a cell.", "path")
	aal2PathErrors   = describe("atm_aal2_path_errors_total", "Faults in what an AAL2 path received.", "path", "reason")
	aal2PathReserved = describe("atm_aal2_path_reserved_bytes_per_second", "What permanent channels reserve, with their headers.", "path")
	aal2PathCapacity = describe("atm_aal2_path_capacity_bytes_per_second", "What channels may reserve.", "path")

	datagrams     = describe("atm_termination_datagrams_total", "Datagrams of RTP, CESoPSN or SAToP.", "connection", "result")
	terminationUp = describe("atm_termination_up", "Whether a termination can reach its remote address.", "connection")
)

// bearers gives series to as many bearers as the node gives to connections.
func (s sink) bearers(view fabric.View) error {
	media, err := view.MediaPorts()
	if err != nil {
		return err
	}
	for _, port := range media {
		for _, reason := range []hal.PortError{hal.WrongSender, hal.SendFailed} {
			s.counter(portErrors, port.Counters.Errors[reason], port.Name, reason.String())
		}
	}
	left := view.Config.Node.MetricsConnections
	for b := range fabric.Bearers(view.Config) {
		if left--; left < 0 {
			break
		}
		counters, err := view.CountBearer(b)
		if err != nil {
			return err
		}
		if b.IsAAL2Path() {
			s.aal2Path(view.AAL2Path(b.Ends[config.AToB].Endpoint), counters)
			continue
		}
		for _, d := range b.Directions() {
			s.bearerDirection(b, d, counters)
		}
		if n := counters.Datagrams; b.Termination != nil {
			s.gauge(terminationUp, truth(media[b.Termination.Media()].Up), b.Name)
			for result, count := range map[string]uint64{"sent": n.Sent, "received": n.Received, "lost": n.Lost, "late": n.Late, "malformed": n.Malformed} {
				s.counter(datagrams, count, b.Name, result)
			}
		}
	}
	return nil
}

func (s sink) bearerDirection(b *config.Bearer, d config.Direction, counters *fabric.BearerCounters) {
	for reason, count := range counters.Errors(b, d) {
		s.counter(aal1Errors, count, b.Name, d.String(), reason)
	}
	if packets := counters.Packets[d]; b.IsChannel() {
		s.counter(channelPackets, packets.Packets, b.Name, d.String(), "forwarded")
		s.counter(channelPackets, packets.Discarded, b.Name, d.String(), "discarded")
		s.counter(channelOctets, packets.Octets, b.Name, d.String())
	} else if b.Termination != nil { // a switched circuit has these as a connection
		s.flow(&b.Connection, d, &counters.Cells[d])
	}
}

func (s sink) aal2Path(path *fabric.AAL2Path, counters *fabric.BearerCounters) {
	cells := &counters.Cells[config.AToB]
	s.counter(aal2PathCells, cells.Received().Total(), path.Name, "received")
	s.counter(aal2PathCells, cells.AllDiscarded().Total(), path.Name, "discarded")
	s.counter(aal2PathCells, counters.Path.SentCells, path.Name, "sent")
	s.counter(aal2PathCells, counters.Path.DroppedCells, path.Name, "dropped")
	s.counter(aal2PathOctets, counters.Path.SentOctets, path.Name)
	for reason, count := range counters.Errors(path.Bearer, config.AToB) {
		s.counter(aal2PathErrors, count, path.Name, reason)
	}
	s.gauge(aal2PathReserved, float64(path.Reserved)/8, path.Name)
	if path.Capacity > 0 {
		s.gauge(aal2PathCapacity, float64(path.Capacity)/8, path.Name)
	}
}
