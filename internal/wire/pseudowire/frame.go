// Package pseudowire encodes the Ethernet frames of an RFC 4717 N-to-one pseudowire.
package pseudowire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

const (
	etherTypeVLAN = 0x8100
	etherTypeMPLS = 0x8847
	bottomOfStack = 1 << 8
	timeToLive    = 255
)

// ErrNotPseudowire is returned for a frame that is not MPLS with one label.
var ErrNotPseudowire = errors.New("not a pseudowire frame")

// Frame is one Ethernet frame.
type Frame struct {
	Destination, Source hal.MAC
	VLAN                uint16 // 0 for no tag
	Label               hal.Label
	Class               hal.Class
	ControlWord         bool
	Sequence            uint16
	Cells               []cell.Cell
}

// Towards returns a frame as the peer of the pseudowire would send it.
func Towards(wire hal.Pseudowire, cells ...cell.Cell) Frame {
	return Frame{
		Destination: hal.MAC{0x02}, Source: wire.PeerMAC,
		VLAN: wire.VLAN, Label: wire.InLabel, ControlWord: wire.ControlWord, Cells: cells,
	}
}

// Append appends the encoded frame.
func (f Frame) Append(to []byte) []byte {
	to = append(append(to, f.Destination[:]...), f.Source[:]...)
	if f.VLAN != 0 {
		to = binary.BigEndian.AppendUint16(to, etherTypeVLAN)
		to = binary.BigEndian.AppendUint16(to, uint16(f.Class.Priority)<<13|f.VLAN)
	}
	to = binary.BigEndian.AppendUint16(to, etherTypeMPLS)
	to = binary.BigEndian.AppendUint32(to, uint32(f.Label)<<12|uint32(f.Class.TrafficClass)<<9|bottomOfStack|timeToLive)
	if f.ControlWord {
		to = binary.BigEndian.AppendUint32(to, uint32(f.Sequence))
	}
	for _, c := range f.Cells {
		to = c.AppendBare(to)
	}
	return to
}

// Parse decodes a frame. Its length tells whether it has a control word.
func Parse(octets []byte) (Frame, error) {
	const shortest = 14 + 4 + cell.BareSize
	if len(octets) < shortest {
		return Frame{}, ErrNotPseudowire
	}
	f := Frame{Destination: hal.MAC(octets[:6]), Source: hal.MAC(octets[6:12])}
	rest := octets[12:]
	if binary.BigEndian.Uint16(rest) == etherTypeVLAN {
		tag := binary.BigEndian.Uint16(rest[2:])
		f.VLAN, f.Class.Priority, rest = tag&0xfff, uint8(tag>>13), rest[4:]
	}
	entry := binary.BigEndian.Uint32(rest[2:])
	if binary.BigEndian.Uint16(rest) != etherTypeMPLS || entry&bottomOfStack == 0 {
		return Frame{}, ErrNotPseudowire
	}
	f.Label, f.Class.TrafficClass, rest = hal.Label(entry>>12), uint8(entry>>9&7), rest[6:]
	if len(rest)%cell.BareSize == 4 {
		f.ControlWord, f.Sequence, rest = true, binary.BigEndian.Uint16(rest[2:]), rest[4:]
	}
	if len(rest)%cell.BareSize != 0 {
		return Frame{}, fmt.Errorf("label %d: %d octets are no whole number of cells", f.Label, len(rest))
	}
	for ; len(rest) > 0; rest = rest[cell.BareSize:] {
		f.Cells = append(f.Cells, cell.FromBare([cell.BareSize]byte(rest)))
	}
	return f, nil
}
