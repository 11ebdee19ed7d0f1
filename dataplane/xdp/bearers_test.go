package xdp_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

func vcc(port string, vci int) hal.Endpoint {
	return hal.Endpoint{Port: port, VPI: 1, VCI: hal.VCI(vci)}
}

func pathAt(on hal.Endpoint, maxPacket uint8, timerCU time.Duration) hal.Flow {
	return hal.Flow{In: on, Out: on, AAL2: hal.AAL2{MaxPacket: maxPacket, TimerCU: timerCU}}
}

func channelOf(on hal.Endpoint, cid int) hal.BearerEnd {
	return hal.BearerEnd{Endpoint: on, CID: hal.CID(cid)}
}

// Both paths carry the packets back to back, so each size starts at each octet
// of a cell that arrives, and of one that leaves.
func TestAAL2EverySizeAtEveryPosition(t *testing.T) {
	w, in, out := newBearerTwins(t), vcc("a", 40), vcc("b", 50)
	change := hal.Change{SetFlows: []hal.Flow{pathAt(in, 64, 0), pathAt(out, 64, time.Millisecond)}}
	for cid := 8; cid < 256; cid++ {
		change.SetChannels = append(change.SetChannels, hal.Channel{In: channelOf(in, cid), Out: channelOf(out, 263-cid)})
	}
	w.apply(change)
	var packets []aal.Packet
	position := 0
	add := func(size int) {
		packets = append(packets, aal.Packet{CID: hal.CID(8 + w.IntN(248)), UUI: uint8(w.IntN(32)), Payload: w.octets(size)})
		position = (position + aal.HeaderSize + size) % aal.Room
	}
	for size := 1; size <= 64; size++ {
		for start := range aal.Room {
			add(1 + (start-position-aal.HeaderSize-1+2*aal.Room)%aal.Room)
			add(size)
		}
	}
	w.play(map[string][][]cell.Cell{"a": {aal.Cells(in, aal.Multiplex(packets...)...)}}, func() {})
	w.advance(time.Millisecond)
	w.agreeOnCounters(change)
	for i := range packets {
		packets[i].CID = hal.CID(263 - int(packets[i].CID))
	}
	if !reflect.DeepEqual(w.cells[out], aal.Multiplex(packets...)) {
		t.Error("kernel and model agree, but the packets did not come through")
	}
}

// paddedCells is aal.Multiplex with a sender's Timer_CU running out now and then.
func (w *bearerTwins) paddedCells(on hal.Endpoint, count int, next func() aal.Packet) (cells []cell.Cell) {
	m := aal.Multiplexer{Send: func(payload aal.Payload, _ int) bool {
		cells = append(cells, aal.Cells(on, payload)...)
		return true
	}}
	for len(cells) < count {
		if m.Add(next()); w.oneIn(5) {
			m.Flush()
		}
	}
	return cells
}

// disturb lets time pass and, rarely, shuts port c or m for a few steps.
func (w *bearerTwins) disturb() {
	w.Helper()
	switch {
	case w.shut != "" && w.oneIn(3):
		w.setShutdown(w.shut, false)
		w.shut = ""
	case w.shut == "" && w.oneIn(25):
		w.shut = []string{"c", "m"}[w.IntN(2)]
		w.setShutdown(w.shut, true)
	case w.oneIn(40):
		w.advance(time.Duration(w.IntN(200)) * time.Millisecond)
	default:
		w.advance(time.Duration(w.IntN(3000)) * time.Microsecond)
	}
}

func (w *bearerTwins) setShutdown(name string, shut bool) {
	w.Helper()
	w.step("shutting or opening "+name, func(r haltest.MediaRig) {
		ports, err := r.Switch().Ports()
		must(w, err)
		port := ports[slices.IndexFunc(ports, func(p hal.PortStatus) bool { return p.Name == name })].Port
		port.Shutdown = shut
		must(w, r.Switch().Apply(hal.Change{SetPorts: []hal.Port{port}}))
	})
}

func TestAAL2WithDamage(t *testing.T) {
	w := newBearerTwins(t)
	policed := pathAt(vcc("a", 41), 45, 0)
	policed.Contract = hal.Contract{Category: hal.RTVBR, Conformance: hal.VBR3, PCR: 2000, SCR: 1000, MBS: 10, CDVT: 2 * time.Millisecond}
	change := hal.Change{SetFlows: []hal.Flow{
		pathAt(vcc("a", 40), 64, time.Millisecond), policed, pathAt(vcc("b", 40), 64, 5*time.Millisecond), pathAt(vcc("c", 40), 45, 300*time.Microsecond),
	}}
	streams := map[string][][]cell.Cell{}
	for _, from := range change.SetFlows {
		for cid := 8; cid < 16; cid++ {
			channel := hal.Channel{In: channelOf(from.In, cid), Out: channelOf(change.SetFlows[cid%4].In, 8+w.IntN(248))}
			if w.oneIn(3) {
				channel.Rate, channel.Tolerance = hal.BitRate(1000+w.IntN(100_000)), time.Duration(w.IntN(20_000_000))
			}
			change.SetChannels = append(change.SetChannels, channel)
		}
		cells := w.paddedCells(from.In, 1200, func() aal.Packet {
			return aal.Packet{CID: hal.CID(7 + w.IntN(10)), UUI: uint8(w.IntN(32)), Payload: w.octets(1 + w.IntN([]int{4, 64, 64}[w.IntN(3)]))}
		})
		streams[from.In.Port] = append(streams[from.In.Port], w.damaged(cells, 8, cell.PayloadSize))
	}
	w.apply(change)
	w.play(streams, func() {
		if w.disturb(); w.steps == 101 || w.steps == 102 {
			w.kernel.restart()
		}
	})
	w.agreeOnCounters(change)
	for kind := range hal.AAL2ErrorCount {
		if !slices.ContainsFunc(change.SetFlows, func(f hal.Flow) bool { return countersAt(t, w.kernel.sw.ReadAAL2Counters, f.In).Errors[kind] > 0 }) {
			t.Errorf("the streams caused no %v error", kind)
		}
	}
}

var structures = []hal.AAL1{
	{}, {Timeslots: 1}, {Timeslots: 1, Fill: 7}, {Timeslots: 2}, {Timeslots: 3, Fill: 3}, {Timeslots: 5, Fill: 46},
	{Timeslots: 7, Fill: 20}, {Timeslots: 24}, {Timeslots: 30}, {Timeslots: 31}, {Timeslots: 32},
}

// circuitCells start anywhere in a cycle. Some have pointers that are wrong, or in other cells than the first.
func (w *bearerTwins) circuitCells(f hal.Flow, count int) []cell.Cell {
	segmenter := aal.Segmenter{Structure: aal.Structure{Timeslots: int(f.AAL1.Timeslots), Fill: int(f.AAL1.Fill)}}
	payloads := segmenter.Add(w.octets(count * aal.Room))[w.IntN(8):count]
	for i := range payloads {
		if sequence, _ := aal.ParseSequence(payloads[i][0]); w.oneIn(20) {
			sequence.CSI = !w.oneIn(4)
			payloads[i][0], payloads[i][1] = sequence.Header(), aal.Pointer([]int{w.IntN(128), 45, 46, 92, 93, 127}[w.IntN(6)])
		}
	}
	return w.damaged(aal.Cells(f.In, payloads...), 8, 2)
}

func TestAAL1WithDamage(t *testing.T) {
	w, streams := newBearerTwins(t), map[string][][]cell.Cell{}
	var change hal.Change
	// Port a has nothing that XDP alone cannot do, and port b has the dummy cells.
	for i, settings := range slices.Concat(structures, structures) {
		settings.Enabled, settings.DummyCells = true, i >= len(structures)
		f := hal.Flow{In: vcc("a", 32+i), Out: vcc("c", 132+i), AAL1: settings}
		if settings.DummyCells {
			f.In.Port = "b"
		}
		if w.oneIn(3) {
			f.Contract = hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: 600, CDVT: 5 * time.Millisecond}
		}
		change.SetFlows = append(change.SetFlows, f)
		streams[f.In.Port] = append(streams[f.In.Port], w.circuitCells(f, 250))
	}
	w.apply(change)
	w.play(streams, w.disturb)
	w.agreeOnCounters(change)
	if len(w.cells) != len(change.SetFlows) {
		t.Errorf("only %d circuits passed cells", len(w.cells))
	}
}

// everyTermination has each structure on a pseudowire, and RTP on circuits and on the channels of one path.
func (w *bearerTwins) everyTermination() (change hal.Change) {
	add := func(at hal.BearerEnd, format hal.Format, octets int) {
		number := uint16(len(change.SetTerminations))
		change.SetTerminations = append(change.SetTerminations, hal.Termination{
			At: at, Port: "m", LocalPort: 5000 + number, RemotePort: 6000 + number, Format: format, PacketOctets: uint16(octets), SSRC: w.Uint32(),
		})
	}
	for i, settings := range slices.Concat(structures, structures[1:3]) {
		settings.Enabled = true
		on, frame, format := vcc([]string{"a", "c"}[i%2], 32+i), int(max(settings.Timeslots, 1)), hal.CESoPSN
		if i == 0 {
			format = hal.SAToP
		} else if i >= len(structures) {
			format = hal.Format(i % 2)
		}
		change.SetFlows = append(change.SetFlows, hal.Flow{In: on, Out: on, AAL1: settings})
		longest := []int{60, 300, hal.MaxPacketOctets}[w.IntN(3)]
		add(channelOf(on, 0), format, frame*(1+w.IntN(longest/frame)))
	}
	path := vcc("b", 40)
	change.SetFlows = append(change.SetFlows, pathAt(path, 45, time.Millisecond))
	add(channelOf(path, 8), hal.RTPALaw, aal.VoiceOctets)
	add(channelOf(path, 9), hal.RTPMuLaw, aal.VoiceOctets)
	w.apply(change)
	return change
}

func TestCellsToDatagramsWithDamage(t *testing.T) {
	w, streams := newBearerTwins(t), map[string][][]cell.Cell{}
	change := w.everyTermination()
	var counts [2]uint8
	voice := func() aal.Packet {
		which, size := w.IntN(2), aal.VoiceOctets
		if counts[which]++; w.oneIn(10) {
			counts[which] += uint8(w.IntN(16))
		}
		p := aal.Packet{CID: hal.CID(8 + which), UUI: counts[which] % aal.VoiceCycle}
		if w.oneIn(30) {
			p.UUI, size = uint8(w.IntN(32)), 39+w.IntN(3)
		}
		p.Payload = w.octets(size)
		return p
	}
	for _, f := range change.SetFlows {
		if f.AAL1.Enabled {
			streams[f.In.Port] = append(streams[f.In.Port], w.circuitCells(f, 200))
		} else {
			streams[f.In.Port] = append(streams[f.In.Port], w.damaged(w.paddedCells(f.In, 1000, voice), 15, cell.PayloadSize))
		}
	}
	w.play(streams, w.disturb)
	w.agreeOnCounters(change)
	if w.datagrams == 0 {
		t.Error("no datagram was sent")
	}
}

// nextDatagram continues a remote host's stream, as a poor network would deliver it.
func (w *bearerTwins) nextDatagram(end hal.Termination, stream *aal.RTP) haltest.Datagram {
	size := int(end.PacketOctets)
	if end.Format.IsRTP() {
		size = []int{40, 160, 1 + w.IntN(200), 1438 + w.IntN(4)}[w.IntN(7)%4]
	}
	switch w.IntN(25) {
	case 0, 1:
		stream.Sequence += uint16(1 + w.IntN(5))
		stream.Timestamp += uint32(w.IntN(1700))
	case 2:
		stream.Sequence -= uint16(1 + w.IntN(12))
	case 3:
		stream.Timestamp += []uint32{1600, 1601, w.Uint32()}[w.IntN(3)]
	case 4:
		stream.SSRC++
	case 5:
		size = w.IntN(size + 2)
	}
	stream.PayloadType, stream.Payload = map[hal.Format]uint8{hal.RTPALaw: aal.PCMA}[end.Format], w.octets(size)
	d := haltest.Datagram{Port: end.Port, LocalPort: end.LocalPort, RemotePort: end.RemotePort, Payload: stream.Append(nil)}
	if !end.Format.IsRTP() {
		d.Payload = aal.TDM{Failed: w.oneIn(15), Sequence: stream.Sequence, Payload: stream.Payload}.Append(nil)
	}
	stream.Sequence, stream.Timestamp = stream.Sequence+1, stream.Timestamp+uint32(size)
	switch w.IntN(40) {
	case 0, 1:
		d.Payload[w.IntN(2)] ^= 1 << w.IntN(8)
	case 2:
		d.Payload = d.Payload[:w.IntN(min(len(d.Payload), 14))]
	case 3:
		d.RemotePort++
	case 4, 5:
		if len(d.Payload) > 20 { // a source, an extension and padding
			d.Payload[0], d.Payload[18], d.Payload[19] = d.Payload[0]|0x31, 0, byte(w.IntN(8))
			d.Payload[len(d.Payload)-1] = byte(w.IntN(8))
		}
	}
	return d
}

func TestDatagramsToCellsWithDamage(t *testing.T) {
	w := newBearerTwins(t)
	change := w.everyTermination()
	streams := slices.Repeat([]aal.RTP{{Sequence: 1<<16 - 10, Timestamp: 1<<32 - 1000}}, len(change.SetTerminations))
	for round := range 40 {
		for i, end := range change.SetTerminations {
			d := w.nextDatagram(end, &streams[i])
			w.step(d, func(r haltest.MediaRig) { r.SendDatagram(d) })
		}
		if w.disturb(); round == 20 {
			w.kernel.restart()
		}
	}
	w.agreeOnCounters(change)
	if len(w.cells) == 0 {
		t.Error("no cell was sent")
	}
}
