package aal

import (
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Segment is a cell in its place in a circuit.
type Segment struct {
	Cell cell.Cell // as it came or, if Lost, a dummy
	Lost bool

	// Placed is false until the sequence, and any structure, have been found.
	Placed   bool
	Timeslot int // of the first of Octets
	Octets   []byte
}

// Reassembler checks a circuit's cells and puts them in their places. Like the
// robust algorithm of I.363.1 Appendix III, it lets the next cell decide about
// one that is out of sequence.
type Reassembler struct {
	Structure
	Counters hal.AAL1Counters

	detecting bool // the last header had an error, so none is corrected (2.4.2.2)
	started   bool
	expected  uint8
	suspect   *arrival
	aligned   bool
	timeslot  int
}

type arrival struct {
	cell.Cell
	Sequence
	valid bool
}

// Add returns the segments that a cell settles.
func (r *Reassembler) Add(c cell.Cell) []Segment {
	next := r.readHeader(c)
	if !r.started {
		if !next.valid {
			return []Segment{{Cell: c}}
		}
		r.started, r.expected = true, next.Count
	}
	suspect := r.suspect
	r.suspect = nil
	var settled []Segment
	switch {
	case next.valid && next.Count == r.expected:
		if suspect != nil {
			r.Counters.MisinsertedCells++
		}
	case suspect == nil:
		if next.valid {
			r.Counters.SeqErrors++
		}
		r.suspect = &next
		return nil
	case !next.valid:
		r.suspect = &next
		return []Segment{r.take(*suspect)}
	case suspect.valid && next.Count == (suspect.Count+1)%cycle:
		settled = r.loseUntil(suspect.Count, nil)
		settled = append(settled, r.take(*suspect))
	default:
		settled = r.loseUntil(next.Count, []Segment{r.take(*suspect)})
	}
	return append(settled, r.take(next))
}

func (r *Reassembler) readHeader(c cell.Cell) arrival {
	sequence, intact := ParseSequence(c.Payload[0])
	valid := intact
	if !intact {
		r.Counters.HdrErrors++
		if !r.detecting {
			sequence, valid = CorrectSequence(c.Payload[0])
		}
	}
	r.detecting = !intact
	return arrival{c, sequence, valid}
}

func (r *Reassembler) loseUntil(count uint8, settled []Segment) []Segment {
	for r.expected != count {
		payload, hasPointer := r.blank(r.expected, r.timeslot)
		if hasPointer && !r.aligned {
			payload[1] = Pointer(noOffset)
		}
		r.Counters.LostCells++
		settled = append(settled, r.place(Segment{Cell: cell.Cell{Payload: payload}, Lost: true}, r.userPart(&payload, hasPointer)))
	}
	return settled
}

// take accepts a cell as the expected one, whatever its header says.
func (r *Reassembler) take(a arrival) Segment {
	hasPointer := r.HasPointers() && r.expected%2 == 0 && (a.valid && a.CSI || !a.valid && r.expected == 0)
	user := r.userPart(&a.Payload, hasPointer)
	if hasPointer {
		r.followPointer(a.Payload[1], len(user))
	}
	return r.place(Segment{Cell: a.Cell}, user)
}

func (r *Reassembler) place(s Segment, user []byte) Segment {
	s.Placed, s.Timeslot, s.Octets = r.aligned || !r.HasPointers(), r.timeslot, user
	r.expected, r.timeslot = (r.expected+1)%cycle, (r.timeslot+len(user))%max(r.Timeslots, 1)
	return s
}

// followPointer reads an offset that counts fill octets too (I.363.1 2.5.2.5).
func (r *Reassembler) followPointer(pointer byte, userOctets int) {
	offset := int(pointer & noOffset)
	before, inItsCell := offset, offset
	if offset >= pointed {
		before, inItsCell = userOctets+offset-pointed, offset-pointed
	}
	switch {
	case parity(pointer) != 0:
		r.Counters.PointerParityErrors++
	case offset == noOffset:
	case offset > maxOffset, r.Fill > 0 && inItsCell >= r.Fill:
		r.Counters.PointerReframes++
	default:
		timeslot := (r.Timeslots - before%r.Timeslots) % r.Timeslots
		if r.aligned && timeslot != r.timeslot {
			r.Counters.PointerReframes++
		}
		r.aligned, r.timeslot = true, timeslot
	}
}
