package cell

import (
	"bytes"
	"encoding/binary"

	"atmswitch/hal"
)

// The channels of a path that carry no user cells (I.361 2.3.2).
const (
	F4Segment  hal.VCI = 3
	F4EndToEnd hal.VCI = 4
	PathRM     hal.VCI = 6
)

// Function is an OAM cell's first octet: its type and function (I.610 Table 4).
type Function uint8

// The fault management functions.
const (
	AIS             Function = 0x10
	RDI             Function = 0x11
	ContinuityCheck Function = 0x14
	Loopback        Function = 0x18
)

const (
	unused      = 0x6a
	coveredBits = 8*PayloadSize - 10
)

// EndPoint is the loopback location that any end point answers to.
var EndPoint = hal.Location(bytes.Repeat([]byte{0xff}, len(hal.Location{})))

// OAM returns an OAM cell of the path (F4) or channel (F5) at.
func OAM(at hal.Endpoint, level hal.Level, function Function, fields []byte) Cell {
	c := Cell{VPI: at.VPI, VCI: at.VCI}
	switch {
	case at.IsPath() && level == hal.Segment:
		c.VCI = F4Segment
	case at.IsPath():
		c.VCI = F4EndToEnd
	case level == hal.Segment:
		c.PT = F5Segment
	default:
		c.PT = F5EndToEnd
	}
	c.Payload[0] = byte(function)
	for i := 1 + copy(c.Payload[1:], fields); i < PayloadSize-2; i++ {
		c.Payload[i] = unused
	}
	Seal(&c)
	return c
}

// LevelOf reports whether c is an OAM cell of a path, or else of a channel.
func LevelOf(c Cell, ofPath bool) (level hal.Level, isOAM bool) {
	switch {
	case ofPath && c.VCI == F4Segment, !ofPath && c.PT == F5Segment:
		return hal.Segment, true
	case ofPath && c.VCI == F4EndToEnd, !ofPath && c.PT == F5EndToEnd:
		return hal.EndToEnd, true
	}
	return 0, false
}

// FunctionOf returns the function of an OAM cell.
func FunctionOf(c Cell) Function { return Function(c.Payload[0]) }

// Seal sets the CRC-10.
func Seal(c *Cell) {
	trailer := c.Payload[PayloadSize-2:]
	reserved := binary.BigEndian.Uint16(trailer) &^ 0x3ff
	binary.BigEndian.PutUint16(trailer, reserved|CRC10(c.Payload[:], coveredBits))
}

// IsSealed reports whether the CRC-10 is right.
func IsSealed(c Cell) bool { return CRC10(c.Payload[:], 8*PayloadSize) == 0 }

// DefectFields returns the fields of an AIS or RDI cell: no defect type, and
// the place of the defect (I.610 10.2.1).
func DefectFields(location hal.Location) []byte {
	return append([]byte{unused}, location[:]...)
}

// LoopbackFields are the fields of a loopback cell (I.610 10.2.4).
type LoopbackFields struct {
	Request        bool
	Tag            uint32
	Target, Source hal.Location
}

// Octets encodes the fields.
func (l LoopbackFields) Octets() []byte {
	octets := []byte{0}
	if l.Request {
		octets[0] = 1
	}
	octets = binary.BigEndian.AppendUint32(octets, l.Tag)
	return append(append(octets, l.Target[:]...), l.Source[:]...)
}

// LoopbackOf decodes a loopback cell.
func LoopbackOf(c Cell) LoopbackFields {
	return LoopbackFields{
		Request: c.Payload[1]&1 == 1,
		Tag:     binary.BigEndian.Uint32(c.Payload[2:]),
		Target:  hal.Location(c.Payload[6:22]),
		Source:  hal.Location(c.Payload[22:38]),
	}
}

// Probe returns the loopback request that the switch at source sends for probe.
func Probe(probe hal.Probe, tag uint32, source hal.Location) Cell {
	fields := LoopbackFields{Request: true, Tag: tag, Target: probe.Target, Source: source}
	if fields.Target == (hal.Location{}) {
		fields.Target = EndPoint
	}
	return OAM(probe.From, probe.Level, Loopback, fields.Octets())
}
