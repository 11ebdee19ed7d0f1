package aal

import "bytes"

const (
	cycle     = 8    // of the sequence count
	pointed   = 46   // the octets after a pointer
	maxOffset = 93   // the structure ends with the next cell
	noOffset  = 127  // no boundary
	allOnes   = 0xff // of fill and dummy cells
)

// Sequence is the sequence number field of an AAL1 header (I.363.1 2.4.2.1).
type Sequence struct {
	CSI   bool
	Count uint8
}

// Header returns the field with its protection: a CRC-3 and even parity.
func (s Sequence) Header() byte {
	number := s.Count % cycle
	if s.CSI {
		number |= cycle
	}
	octet := number<<4 | byte(checkBits(uint32(number), 0b1011))<<1
	return octet | parity(octet)
}

// ParseSequence reads an AAL1 header, and reports whether it is free of errors.
func ParseSequence(header byte) (s Sequence, ok bool) {
	s = Sequence{CSI: header>>7 == 1, Count: header >> 4 % cycle}
	return s, s.Header() == header
}

// CorrectSequence reads an AAL1 header that has exactly one wrong bit.
func CorrectSequence(header byte) (s Sequence, ok bool) {
	for bit := range 8 {
		if s, ok := ParseSequence(header ^ 1<<bit); ok {
			return s, true
		}
	}
	return Sequence{}, false
}

// Pointer returns a structure pointer, which has even parity.
func Pointer(offset int) byte { return parity(byte(offset))<<7 | byte(offset) }

// Structure is how a circuit's octets lie in its cells.
type Structure struct {
	Timeslots int // 0 for an unstructured circuit
	Fill      int // user octets in a cell; 0 for as many as fit
}

// HasPointers is false where every octet, or none, starts a frame.
func (s Structure) HasPointers() bool { return s.Timeslots > 1 }

// userPart returns the octets of a cell that belong to the circuit.
func (s Structure) userPart(payload *Payload, hasPointer bool) []byte {
	user := payload[1:]
	if hasPointer {
		user = payload[2:]
	}
	if s.Fill > 0 {
		user = user[:s.Fill]
	}
	return user
}

// blank returns a cell of all ones whose first user octet is of the timeslot.
// A frame is shorter than a cell, so each cycle's first cell holds a boundary.
func (s Structure) blank(count uint8, timeslot int) (payload Payload, hasPointer bool) {
	hasPointer = s.HasPointers() && count == 0
	payload = Payload(bytes.Repeat([]byte{allOnes}, len(payload)))
	payload[0] = Sequence{CSI: hasPointer, Count: count}.Header()
	if hasPointer {
		payload[1] = Pointer((s.Timeslots - timeslot) % s.Timeslots)
	}
	return payload, hasPointer
}

// Segmenter cuts a circuit's octets, which begin with timeslot 0, into cells.
type Segmenter struct {
	Structure
	count    uint8
	timeslot int // of the first waiting octet
	waiting  []byte
}

// Add returns the cells that the octets complete.
func (s *Segmenter) Add(octets []byte) []Payload {
	var cells []Payload
	s.waiting = append(s.waiting, octets...)
	for {
		payload, hasPointer := s.blank(s.count, s.timeslot)
		user := s.userPart(&payload, hasPointer)
		if len(s.waiting) < len(user) {
			return cells
		}
		s.waiting = s.waiting[copy(user, s.waiting):]
		s.count, s.timeslot = (s.count+1)%cycle, (s.timeslot+len(user))%max(s.Timeslots, 1)
		cells = append(cells, payload)
	}
}
