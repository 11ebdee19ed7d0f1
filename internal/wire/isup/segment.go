package isup

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"atmswitch/internal/wire/bisup"
)

// Limits of the application transport mechanism (Q.765).
const (
	MaxApplicationData = 2048
	MaxSegments        = 10

	// ReassemblyTimeout is how long the segments of a transfer may take.
	ReassemblyTimeout = 15 * time.Second

	maxSequences = 4 // that one call may have under way
)

// APMCompat is the message compatibility information of the APM messages that
// Attach makes: pass on, or else discard and notify.
const APMCompat bisup.MessageCompat = "\x94"

// Attach adds a whole transfer to m, which holds its other parameters already.
// What does not fit in a parameter, or in a message of limit octets, goes in
// the APM messages returned, to be sent after m. Their segments carry the
// reference, which no other transfer under way on the call may have.
func (p Protocol) Attach(m *Message, a Application, reference uint8, limit int) ([]*Message, error) {
	if !a.Whole() || len(a.Data) > MaxApplicationData {
		return nil, fmt.Errorf("%s data of %d octets is not a whole transfer of at most %d", a.Context, len(a.Data), MaxApplicationData)
	}
	if p.room(m, a, limit) >= len(a.Data) {
		ApplicationTransport.Add(m, a)
		return nil, m.Err()
	}
	a.HasReference, a.Reference = true, reference
	apm := New(APM, m.CIC)
	MessageCompatibility.Set(apm, APMCompat)
	data, first, later := a.Data, p.room(m, a, limit), p.room(apm, a, limit)
	if first < 0 || first+(MaxSegments-1)*later < len(data) {
		return nil, fmt.Errorf("%s data of %d octets does not fit in %s and %d more messages of %d", a.Context, len(data), m.Type, MaxSegments-1, limit)
	}
	following := make([]*Message, (len(data)-first+later-1)/later)
	a.Data, a.Remaining, data = data[:first], uint8(len(following)), data[first:]
	ApplicationTransport.Add(m, a)
	for i := range following {
		size := min(later, len(data))
		a.Subsequent, a.Remaining, a.Data, data = true, a.Remaining-1, data[:size], data[size:]
		following[i] = apm.Clone()
		ApplicationTransport.Add(following[i], a)
	}
	return following, m.Err()
}

// room returns how much data a parameter with a's header can bring into m.
func (p Protocol) room(m *Message, a Application, limit int) int {
	var scratch [16]byte
	a.Data = nil
	header, _ := a.Append(scratch[:0]) // Add reports a bad header
	framing := 2                       // name and length
	if len(m.Params) <= len(messages[m.Type].mandatory) {
		framing++ // the end of the optional part
	}
	return min(math.MaxUint8, limit-p.Size(m)-framing) - len(header)
}

// ErrReassembly marks a transfer that is lost. The instructions in the segment
// say whether to release the call and whether to notify.
var ErrReassembly = errors.New("reassembly error")

// Reassembler joins the segments that arrive on one call. Its zero value is
// ready. While it is Waiting, its owner runs ReassemblyTimeout and then calls Abandon.
type Reassembler struct {
	sequences []Application // each with the data so far, and the segments still to come
}

// Add takes a parameter, and returns the whole transfer once it is done. An
// error ends the sequence that the segment belongs to. If the segment itself
// begins another, that goes on, so a transfer can be done beside an error.
func (r *Reassembler) Add(segment Application) (whole Application, done bool, err error) {
	fail := func(format string, args ...any) error {
		return fmt.Errorf("%w: %s reference %d: %s", ErrReassembly, segment.Context, segment.Reference, fmt.Sprintf(format, args...))
	}
	begun, found := r.take(segment)
	if found && !segment.Subsequent {
		err = fail("a new sequence began with %d segments to come", begun.Remaining)
	}
	switch {
	case segment.Whole():
		return segment, true, err
	case !segment.HasReference:
		return whole, false, fail("a segment has no reference")
	case !segment.Subsequent && segment.Remaining >= MaxSegments:
		return whole, false, fail("%d segments are more than %d", segment.Remaining+1, MaxSegments)
	case !segment.Subsequent && len(r.sequences) >= maxSequences:
		return whole, false, fail("%d transfers are under way already", maxSequences)
	case !segment.Subsequent:
		segment.Data = slices.Clone(segment.Data)
		r.sequences = append(r.sequences, segment)
		return whole, false, err
	case !found:
		return whole, false, fail("the first segment did not come")
	case segment.Remaining != begun.Remaining-1:
		return whole, false, fail("%d segments remain where %d should", segment.Remaining, begun.Remaining-1)
	case len(begun.Data)+len(segment.Data) > MaxApplicationData:
		return whole, false, fail("the data is longer than %d octets", MaxApplicationData)
	}
	begun.Data, begun.Remaining = append(begun.Data, segment.Data...), segment.Remaining
	if begun.Remaining > 0 {
		r.sequences = append(r.sequences, begun)
		return whole, false, nil
	}
	begun.HasReference, begun.Reference = false, 0
	return begun, true, nil
}

// take removes the sequence that a segment belongs to.
func (r *Reassembler) take(segment Application) (Application, bool) {
	for i, a := range r.sequences {
		if segment.HasReference && a.Context == segment.Context && a.Reference == segment.Reference && bytes.Equal(a.Origin, segment.Origin) {
			r.sequences = slices.Delete(r.sequences, i, i+1)
			return a, true
		}
	}
	return Application{}, false
}

// Waiting reports whether any transfer lacks segments.
func (r *Reassembler) Waiting() bool { return len(r.sequences) > 0 }

// Abandon gives up the unfinished transfers, and returns them for their instructions.
func (r *Reassembler) Abandon() (lost []Application) {
	lost, r.sequences = r.sequences, nil
	return lost
}

// segmentable is the parameters that simple segmentation may move to an SGM.
var segmentable = []Name{UserToUser.Name, GenericDigits.Name, GenericNotification.Name, GenericNumber.Name, AccessTransport.Name}

// Segment applies simple segmentation (Q.764 2.1.12). If m is longer than limit
// it returns a shortened copy, and the SGM to send after it; otherwise m and nil.
func (p Protocol) Segment(m *Message, limit int) (first, sgm *Message, err error) {
	if p.Size(m) <= limit {
		return m, nil, nil
	}
	if !slices.Contains([]Type{IAM, ACM, CON, CPG, ANM}, m.Type) {
		return nil, nil, fmt.Errorf("%s has %d octets, more than %d, and cannot be segmented", m.Type, p.Size(m), limit)
	}
	first, sgm = m.Clone(), New(SGM, m.CIC)
	first.markSegmented(true)
	MessageCompatibility.Set(sgm, "\x90") // pass on, or else discard
	for _, name := range segmentable {
		moved := sgm.Clone()
		if moved.Copy(first, name); p.Size(first) > limit && p.Size(moved) <= limit {
			sgm = moved
			first.Remove(name)
		}
	}
	if p.Size(first) > limit {
		return nil, nil, fmt.Errorf("%s has %d octets, and does not fit in two segments of %d", m.Type, p.Size(m), limit)
	}
	return first, sgm, nil
}

// Segmented reports whether m announces that an SGM follows.
func (m *Message) Segmented() bool {
	forward, _ := OptionalForwardCall.Get(m)
	backward, _ := OptionalBackwardCall.Get(m)
	return forward&ForwardSegmented != 0 || backward&BackwardSegmented != 0
}

// Join makes a Segmented message whole, with its SGM or, if none came, with nil.
func (m *Message) Join(sgm *Message) {
	if m.Segmented() {
		m.markSegmented(false)
	}
	if sgm != nil {
		m.Copy(sgm, segmentable...)
	}
}

func (m *Message) markSegmented(segmented bool) {
	if m.Type == IAM {
		options, _ := OptionalForwardCall.Get(m)
		OptionalForwardCall.Set(m, with(options, ForwardSegmented, segmented))
	} else {
		options, _ := OptionalBackwardCall.Get(m)
		OptionalBackwardCall.Set(m, with(options, BackwardSegmented, segmented))
	}
}

func with[T ~uint8](word, flag T, set bool) T {
	if set {
		return word | flag
	}
	return word &^ flag
}
