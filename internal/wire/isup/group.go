package isup

import (
	"encoding/hex"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Supervision says why a group is blocked or unblocked (Q.763 3.13).
type Supervision uint8

// The reasons.
const (
	Maintenance Supervision = iota
	HardwareFailure
)

var supervisionNames = explain.Names{0: "maintenance", 1: "hardware"}

func (s Supervision) String() string { return supervisionNames.Of(uint8(s)) }

// MaxGroup is the most circuits that one group message may affect (Q.763 3.43).
const MaxGroup = 32

// Range is range and status (Q.763 3.43): the message's CIC and those after it.
type Range struct {
	Count     int  // of circuits, 1 to 256: one more than the range code
	HasStatus bool // GRS, CQM and CQR have none
	status    [32]byte
}

// Mark sets the status bit of the circuit at an offset, below 256, from the message's CIC.
func (r *Range) Mark(offset int) {
	r.HasStatus = true
	r.status[offset/8] |= 1 << (offset % 8)
}

// Marked reports whether the circuit at an offset is in the range and has its status bit set.
func (r Range) Marked(offset int) bool {
	return offset >= 0 && offset < min(r.Count, 8*len(r.status)) && r.status[offset/8]>>(offset%8)&1 != 0
}

// Marks yields the offsets whose status bit is set.
func (r Range) Marks() iter.Seq[int] {
	return func(yield func(int) bool) {
		for offset := range r.Count {
			if r.Marked(offset) && !yield(offset) {
				return
			}
		}
	}
}

func (r Range) statusSize() int { return (r.Count + 7) / 8 }

// withoutSpareBits clears what lies beyond the range, so that equal ranges compare equal.
func (r Range) withoutSpareBits() Range {
	clean := Range{Count: r.Count, HasStatus: r.HasStatus}
	for offset := range r.Marks() {
		clean.Mark(offset)
	}
	return clean
}

func decodeRange(b []byte) (Range, error) {
	var r Range
	if err := param.CheckRange(b, 1, 1+len(r.status)); err != nil {
		return r, err
	}
	r.Count, r.HasStatus = int(b[0])+1, len(b) > 1
	if r.HasStatus && len(b)-1 != r.statusSize() {
		return r, fmt.Errorf("%d circuits need %d status octets, not %d", r.Count, r.statusSize(), len(b)-1)
	}
	copy(r.status[:], b[1:])
	return r.withoutSpareBits(), nil
}

// Append writes r.
func (r Range) Append(b []byte) ([]byte, error) {
	if r.Count < 1 || r.Count > 8*len(r.status) {
		return nil, fmt.Errorf("%d circuits are outside 1 to %d", r.Count, 8*len(r.status))
	}
	if r != r.withoutSpareBits() {
		return nil, fmt.Errorf("a circuit beyond the %d of the range is marked", r.Count)
	}
	if b = append(b, byte(r.Count-1)); r.HasStatus {
		b = append(b, r.status[:r.statusSize()]...)
	}
	return b, nil
}

// bits is a digit for each circuit, the message's own first.
func (r Range) bits() string {
	var text strings.Builder
	for offset := range r.Count {
		text.WriteByte('0' + param.Bit(r.Marked(offset), 1))
	}
	return text.String()
}

// String is the number of circuits, and then their status bits.
func (r Range) String() string {
	if !r.HasStatus {
		return strconv.Itoa(r.Count)
	}
	return strconv.Itoa(r.Count) + ":" + r.bits()
}

// Explain lists the fields of r.
func (r Range) Explain() []explain.Field {
	fields := []explain.Field{explain.Value("circuits", r.Count)}
	if r.HasStatus {
		fields = append(fields, explain.Value("status", r.bits()))
	}
	return fields
}

// State is the state of one circuit (Q.763 3.14).
type State = byte

// Transient and Unequipped stand alone. Blocking goes with one of the three states of call processing.
const (
	Transient               State = 0x00
	Unequipped              State = 0x03
	ProcessingMask          State = 0x0C
	IncomingBusy            State = 0x04
	OutgoingBusy            State = 0x08
	Idle                    State = 0x0C
	LocallyBlocked          State = 0x01
	RemotelyBlocked         State = 0x02
	LocallyHardwareBlocked  State = 0x10
	RemotelyHardwareBlocked State = 0x20
)

// States holds the state of each circuit of a range.
type States []State

var stateFormat = param.Indicators([]param.Indicator[State]{
	{Mask: ProcessingMask, Name: "processing", Values: explain.Names{1: "incoming-busy", 2: "outgoing-busy", 3: "idle"}},
	{Mask: LocallyBlocked, Name: "locally-blocked"}, {Mask: RemotelyBlocked, Name: "remotely-blocked"},
	{Mask: LocallyHardwareBlocked, Name: "locally-hardware-blocked"}, {Mask: RemotelyHardwareBlocked, Name: "remotely-hardware-blocked"},
}...)

func decodeStates(b []byte) (States, error) { return b, param.CheckRange(b, 1, MaxGroup) }

// Append writes s.
func (s States) Append(b []byte) ([]byte, error) { return append(b, s...), nil }

func (s States) String() string { return hex.EncodeToString(s) }

// Explain lists the circuits.
func (s States) Explain() (fields []explain.Field) {
	for offset, state := range s {
		text := stateFormat.Brief(state)
		if state&ProcessingMask == 0 {
			text = explain.Names{Transient: "transient", Unequipped: "unequipped"}.Of(state)
		}
		fields = append(fields, explain.Value(fmt.Sprintf("CIC + %d", offset), text))
	}
	return fields
}
