// Package gcra is the arithmetic of usage parameter control: the virtual
// scheduling algorithm of I.371 Annex A, exact for every rate. The dataplane
// takes its rules from here, and Policer applies them as bpf/gcra.h does.
package gcra

import (
	"math/bits"
	"time"

	"atmswitch/hal"
)

// Time is Whole + Part/rate nanoseconds, for the rate of its bucket.
type Time struct {
	Whole time.Duration
	Part  uint32
}

// Rule is GCRA(Step, Limit). A Limit below zero passes no cell.
type Rule struct {
	Rate        uint32
	Step, Limit Time
}

// Rules returns those of a valid contract's two buckets, for a peer that may
// hold cells back to fill a frame. The second is zero if there is no such bucket.
func Rules(c hal.Contract, heldCells uint8) (peak, second Rule) {
	switch {
	case c.Conformance.HasSCR():
		second = newRule(c, heldCells, c.SCR, uint64(c.MBS)-1)
	case c.Conformance.HasPCR0():
		second = newRule(c, heldCells, c.PCR0, 0)
	}
	return newRule(c, heldCells, c.PCR, 0), second
}

// newRule returns GCRA(1/rate, CDVT + held/PCR + burst(1/rate - 1/PCR)).
//
// The bucket's times are multiples of 1/rate ns, so rounding the limit down to
// such a multiple changes no verdict.
func newRule(c hal.Contract, held uint8, rate hal.CellRate, burst uint64) Rule {
	if rate == 0 {
		return Rule{Rate: 1, Limit: Time{Whole: -1}}
	}
	const second = uint64(time.Second)
	peak, own := uint64(c.PCR), uint64(rate)
	high, low := bits.Mul64(uint64(held)*own+burst*(peak-own), second)
	limit, _ := bits.Div64(high, low, peak)
	return Rule{
		Rate:  uint32(rate),
		Step:  Time{time.Duration(second / own), uint32(second % own)},
		Limit: Time{time.Duration(limit/own) + c.CDVT, uint32(limit % own)},
	}
}

// early returns the least whole time by which a cell would have to come later
// to conform. It is 0 or less for one that does.
func (r *Rule) early(tat Time, now time.Duration) time.Duration {
	if tat.Whole < now {
		tat = Time{Whole: now}
	}
	early := tat.Whole - now - r.Limit.Whole
	if tat.Part > r.Limit.Part {
		early++
	}
	return early
}

// next returns the theoretical arrival time that follows a conforming cell.
func (r *Rule) next(tat Time, now time.Duration) Time {
	if tat.Whole < now {
		tat = Time{Whole: now}
	}
	tat = Time{tat.Whole + r.Step.Whole, tat.Part + r.Step.Part}
	if tat.Part >= r.Rate {
		tat = Time{tat.Whole + 1, tat.Part - r.Rate}
	}
	return tat
}

// Action is what becomes of a cell.
type Action uint8

// The actions.
const (
	Pass Action = iota
	Tag
	Discard
)

func (a Action) String() string { return [...]string{"pass", "tag", "discard"}[a] }

// Verdict is an action and its cause. Early is 0 if the cell broke no rule,
// which UBR.2 tags all the same.
type Verdict struct {
	Action Action
	Bucket hal.Reason
	Early  time.Duration // rounded up
}

// Buckets is the state of one connection. The zero value is empty.
type Buckets struct{ peak, second Time }

// Policer applies one contract to any number of connections.
type Policer struct {
	conformance  hal.Conformance
	peak, second Rule
}

// NewPolicer takes the arguments of Rules.
func NewPolicer(c hal.Contract, heldCells uint8) Policer {
	peak, second := Rules(c, heldCells)
	return Policer{c.Conformance, peak, second}
}

// Police judges a cell. Times must not be negative, nor run backwards. A
// discarded cell updates neither bucket, and a tagged one only the peak bucket.
func (p *Policer) Police(b *Buckets, now time.Duration, clp uint8) (v Verdict) {
	if p.conformance == hal.Unpoliced {
		return v
	}
	if early := p.peak.early(b.peak, now); early > 0 {
		return Verdict{Discard, hal.ReasonPCR, early}
	}
	if p.SecondCounts(clp) {
		if early := p.second.early(b.second, now); early <= 0 {
			b.second = p.second.next(b.second, now)
		} else if v = p.secondFailed(early); v.Action == Discard {
			return v
		}
	} else if p.conformance == hal.UBR2 && clp == 0 {
		v.Action = Tag
	}
	b.peak = p.peak.next(b.peak, now)
	return v
}

// SecondCounts reports whether cells of a CLP are tested by a second bucket.
func (p *Policer) SecondCounts(clp uint8) bool {
	return p.second.Rate != 0 && (clp == 0 || p.conformance == hal.VBR1)
}

func (p *Policer) secondFailed(early time.Duration) Verdict {
	v := Verdict{Discard, hal.ReasonSCR, early}
	if p.conformance.HasPCR0() {
		v.Bucket = hal.ReasonPCR0
	}
	if p.conformance == hal.VBR3 || p.conformance == hal.TwoPeaksTagging {
		v.Action = Tag
	}
	return v
}
