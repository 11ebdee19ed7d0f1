package aal

import "atmswitch/hal"

// HeaderSize is that of an AAL2 packet.
const HeaderSize = 3

// Packet is an AAL2 packet, with 1 to 64 octets of payload (I.363.2 9.1).
type Packet struct {
	CID     hal.CID
	UUI     uint8
	Payload []byte
}

// PacketHEC is the check over the 19 bits of CID, LI and UUI.
func PacketHEC(fields uint32) byte { return byte(checkBits(fields, 0b100101)) }

func protect(fields uint32) uint32 { return fields<<5 | uint32(PacketHEC(fields)) }

// Append appends the packet with its header.
func (p Packet) Append(to []byte) []byte {
	header := protect(uint32(p.CID)<<11 | uint32(len(p.Payload)-1)<<5 | uint32(p.UUI))
	return append(append(to, byte(header>>16), byte(header>>8), byte(header)), p.Payload...)
}

// packetSize reads a header, and reports whether its HEC is right.
func packetSize(octets []byte) (size int, ok bool) {
	header := uint32(octets[0])<<16 | uint32(octets[1])<<8 | uint32(octets[2])
	return HeaderSize + int(octets[1]>>2) + 1, protect(header>>5) == header
}

// StartField returns the first octet of an AAL2 cell, which has odd parity (I.363.2 9.2.1).
func StartField(offset int, sequence uint8) byte {
	octet := byte(offset)<<2 | sequence<<1
	return octet | (parity(octet) ^ 1)
}

// Multiplexer packs packets into cells.
type Multiplexer struct {
	// Send is given each cell and how many of its octets are not padding. It
	// reports whether the cell left.
	Send func(payload Payload, used int) bool

	waiting   []byte
	continued int // octets at the start of waiting whose packet began in an earlier cell
	sent      uint8
	refused   bool
}

// Add sends the cells that the packet fills. It reports whether it has begun a
// cell that now waits, which is when Timer_CU starts.
func (m *Multiplexer) Add(p Packet) (begun bool) {
	begun = !m.Waiting()
	m.waiting = p.Append(m.waiting)
	for len(m.waiting) >= Room {
		m.Flush()
		begun = true
	}
	return begun && m.Waiting()
}

// Waiting reports whether there is a part-filled cell.
func (m *Multiplexer) Waiting() bool { return len(m.waiting) > 0 }

// Flush pads and sends the cell that waits, if any.
func (m *Multiplexer) Flush() {
	if !m.Waiting() {
		return
	}
	// One bit cannot show the loss of two cells, so any loss repeats a number.
	sequence := m.sent % 2
	if m.refused {
		sequence ^= 1
	}
	payload := Payload{StartField(min(m.continued, Room), sequence)}
	used := copy(payload[1:], m.waiting)
	m.waiting = m.waiting[used:]
	m.continued = len(m.waiting)
	if m.refused = !m.Send(payload, used); !m.refused {
		m.sent = sequence + 1
	}
}

// Multiplex returns the cells of a new path that carries the packets back to back.
func Multiplex(packets ...Packet) []Payload {
	var cells []Payload
	m := Multiplexer{Send: func(payload Payload, _ int) bool {
		cells = append(cells, payload)
		return true
	}}
	for _, p := range packets {
		m.Add(p)
	}
	m.Flush()
	return cells
}
