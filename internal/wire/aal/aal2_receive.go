package aal

import (
	"slices"

	"atmswitch/hal"
)

// Demultiplexer finds the packets in a path's cells (I.363.2 10.2).
type Demultiplexer struct {
	Errors [hal.AAL2ErrorCount]uint64

	// Damage moves whenever a packet may have been lost.
	Damage uint64

	partial  []byte
	numbered bool // expected is known
	expected uint8
	clean    bool // the last cell ended on a packet's end, or in padding
}

// Interrupt tells that a cell was discarded before it got here.
func (d *Demultiplexer) Interrupt() {
	d.giveUp()
	d.numbered = false
}

func (d *Demultiplexer) giveUp() {
	if len(d.partial) > 0 {
		d.Errors[hal.AAL2Reassembly]++
	}
	d.partial, d.clean = nil, false
	d.Damage++
}

func (d *Demultiplexer) fail(kind hal.AAL2Error) {
	d.Errors[kind]++
	d.giveUp()
}

// Add delivers the packets that end in a cell.
func (d *Demultiplexer) Add(payload Payload, deliver func(Packet)) {
	start, octets := payload[0], payload[1:]
	if parity(start) != 1 {
		d.Errors[hal.AAL2Parity]++
		d.Interrupt()
		return
	}
	offset, sequence := int(start>>2), start>>1&1
	if d.numbered && sequence != d.expected {
		d.fail(hal.AAL2Sequence)
	}
	d.numbered, d.expected = true, sequence^1
	if offset > Room {
		d.fail(hal.AAL2BadOffset)
		return
	}
	completed := false
	if len(d.partial) > 0 {
		completed = d.continuePacket(octets, offset, deliver)
	} else if d.clean && offset != 0 {
		d.fail(hal.AAL2Mismatch)
	}
	d.clean = completed || offset < Room
	d.startPackets(octets[offset:], deliver)
}

func (d *Demultiplexer) continuePacket(octets []byte, offset int, deliver func(Packet)) (completed bool) {
	joined := slices.Concat(d.partial, octets)
	size, ok := packetSize(joined)
	switch {
	case !ok:
		d.fail(hal.AAL2HEC)
	case min(size-len(d.partial), Room) != offset:
		d.fail(hal.AAL2Mismatch)
	case size > len(joined):
		d.partial = joined
	default:
		d.partial = nil
		deliver(packetOf(joined[:size]))
		return true
	}
	return false
}

func (d *Demultiplexer) startPackets(octets []byte, deliver func(Packet)) {
	const padding = 0
	for len(octets) > 0 && octets[0] != padding {
		size, ok := HeaderSize, true
		if len(octets) >= HeaderSize {
			size, ok = packetSize(octets)
		}
		if !ok {
			d.fail(hal.AAL2HEC)
			return
		}
		if size > len(octets) {
			d.partial, d.clean = slices.Clone(octets), false
			return
		}
		deliver(packetOf(octets[:size]))
		octets = octets[size:]
	}
}

func packetOf(octets []byte) Packet {
	return Packet{CID: hal.CID(octets[0]), UUI: octets[1]&3<<3 | octets[2]>>5, Payload: slices.Clone(octets[HeaderSize:])}
}

// Demultiplex returns the packets in a path's cells, and its errors by kind.
func Demultiplex(cells ...Payload) (packets []Packet, errors [hal.AAL2ErrorCount]uint64) {
	var d Demultiplexer
	for _, payload := range cells {
		d.Add(payload, func(p Packet) { packets = append(packets, p) })
	}
	return packets, d.Errors
}
