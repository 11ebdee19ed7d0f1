// Package cell encodes ATM cells (I.361) and the OAM cells of I.610.
package cell

import (
	"encoding/binary"
	"fmt"

	"atmswitch/hal"
)

// Sizes in octets.
const (
	PayloadSize = 48
	BareSize    = 52 // without the HEC, as a pseudowire carries it
	Size        = 53
)

// PayloadType is the PT field.
type PayloadType uint8

// The bits of a user cell's payload type, and the types of other cells.
const (
	EndOfFrame PayloadType = 1 // of AAL5
	EFCI       PayloadType = 2

	F5Segment          PayloadType = 4
	F5EndToEnd         PayloadType = 5
	ResourceManagement PayloadType = 6
)

// Cell is a cell with an NNI header. It is also haltest.Cell, so each of its
// methods is a promise to users.
type Cell struct {
	VPI     hal.VPI
	VCI     hal.VCI
	PT      PayloadType
	CLP     uint8
	Payload [PayloadSize]byte
}

// Header returns the first four octets as a number.
func (c Cell) Header() uint32 {
	return uint32(c.VPI)<<20 | uint32(c.VCI)<<4 | uint32(c.PT)<<1 | uint32(c.CLP)
}

// AppendBare appends the cell without its HEC.
func (c Cell) AppendBare(to []byte) []byte {
	return append(binary.BigEndian.AppendUint32(to, c.Header()), c.Payload[:]...)
}

// Append appends all 53 octets.
func (c Cell) Append(to []byte) []byte {
	to = binary.BigEndian.AppendUint32(to, c.Header())
	return append(append(to, HEC(to[len(to)-4:])), c.Payload[:]...)
}

// FromBare reads a cell that has no HEC.
func FromBare(octets [BareSize]byte) Cell {
	return from(octets[:4], octets[4:])
}

// Parse reads a whole cell and checks its HEC.
func Parse(octets []byte) (Cell, error) {
	if len(octets) != Size {
		return Cell{}, fmt.Errorf("a cell has %d octets, not %d", Size, len(octets))
	}
	if want := HEC(octets[:4]); octets[4] != want {
		return Cell{}, fmt.Errorf("HEC is %02x, and the header needs %02x", octets[4], want)
	}
	return from(octets[:4], octets[5:]), nil
}

func from(headerOctets, payload []byte) Cell {
	header := binary.BigEndian.Uint32(headerOctets)
	return Cell{
		VPI:     hal.VPI(header >> 20),
		VCI:     hal.VCI(header >> 4),
		PT:      PayloadType(header >> 1 & 7),
		CLP:     uint8(header & 1),
		Payload: [PayloadSize]byte(payload),
	}
}

// String returns the header and the start of the payload.
func (c Cell) String() string {
	return fmt.Sprintf("%d/%d pt=%d clp=%d %x", c.VPI, c.VCI, c.PT, c.CLP, c.Payload[:8])
}
