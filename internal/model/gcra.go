package model

import (
	"math/big"
	"time"

	"atmswitch/hal"
)

// bucket is the continuous-state leaky bucket of I.371 Annex A, in exact
// arithmetic. The dataplane uses the other form, virtual scheduling, so that
// the two share no mistake.
type bucket struct {
	level          big.Int // X
	lastConformant Clock   // LCT
	increment      big.Int // T; 0 stands for a rate of 0
	limit          big.Int // tau
}

// policer holds a flow's two buckets. Times are in units of 1/perNanosecond ns,
// in which both increments and both limits are whole.
type policer struct {
	peak, second  bucket
	perNanosecond big.Int
	current       bool // the parameters are those of the flow's contract
}

// verdict is what the policer would do with a cell.
type verdict struct {
	violates bool
	reason   hal.Reason
	discard  bool
	tag      bool
}

// contractChanged keeps each level, to the whole nanosecond below.
func (p *policer) contractChanged() {
	if p.current {
		p.peak.level.Quo(&p.peak.level, &p.perNanosecond)
		p.second.level.Quo(&p.second.level, &p.perNanosecond)
	}
	p.current = false
}

func product(factors ...int64) *big.Int {
	result := big.NewInt(1)
	for _, factor := range factors {
		result.Mul(result, big.NewInt(factor))
	}
	return result
}

func (p *policer) prepare(f *hal.Flow) {
	c := f.Contract
	secondRate := c.SCR
	if c.Conformance.HasPCR0() {
		secondRate = c.PCR0
	}
	peak, second := int64(max(c.PCR, 1)), int64(max(secondRate, 1))
	p.perNanosecond.Set(product(peak, second))
	p.peak.level.Mul(&p.peak.level, &p.perNanosecond)
	p.second.level.Mul(&p.second.level, &p.perNanosecond)
	p.peak.increment.Set(product(int64(time.Second), second, int64(min(c.PCR, 1))))
	p.second.increment.Set(product(int64(time.Second), peak, int64(min(secondRate, 1))))

	p.peak.limit.Add(product(int64(c.CDVT), peak, second), product(int64(f.HeldCells), int64(time.Second), second))
	p.second.limit.Set(&p.peak.limit)
	if c.Conformance.HasSCR() {
		burstTolerance := product(int64(c.MBS)-1, int64(time.Second), peak-second)
		p.second.limit.Add(&p.second.limit, burstTolerance)
	}
	p.current = true
}

// drained returns X', the level that a cell arriving now finds.
func (p *policer) drained(b *bucket, now Clock) *big.Int {
	leaked := new(big.Int).SetUint64(uint64(now - b.lastConformant))
	level := leaked.Sub(&b.level, leaked.Mul(leaked, &p.perNanosecond))
	if level.Sign() < 0 {
		level.SetInt64(0)
	}
	return level
}

func (p *policer) conforms(b *bucket, now Clock) bool {
	return b.increment.Sign() > 0 && p.drained(b, now).Cmp(&b.limit) <= 0
}

func (p *policer) charge(b *bucket, now Clock) {
	b.level.Add(p.drained(b, now), &b.increment)
	b.lastConformant = now
}

// police judges a cell and updates the buckets. A cell that mustPass is charged
// to them in place of being discarded.
func (p *policer) police(f *hal.Flow, clp uint8, now Clock, mustPass bool) verdict {
	definition := f.Contract.Conformance
	if definition == hal.Unpoliced || f.UPC == hal.UPCOff {
		return verdict{}
	}
	if !p.current {
		p.prepare(f)
	}
	if !p.conforms(&p.peak, now) && !mustPass {
		return verdict{violates: true, reason: hal.ReasonPCR, discard: true}
	}
	v := verdict{tag: definition == hal.UBR2 && clp == 0}
	if definition == hal.VBR1 || clp == 0 && (definition.HasSCR() || definition.HasPCR0()) {
		reason := hal.ReasonSCR
		if definition.HasPCR0() {
			reason = hal.ReasonPCR0
		}
		switch conforms := p.conforms(&p.second, now); {
		case !conforms && (definition == hal.VBR3 || definition == hal.TwoPeaksTagging):
			v = verdict{violates: true, reason: reason, tag: true}
		case !conforms && !mustPass:
			return verdict{violates: true, reason: reason, discard: true}
		default:
			p.charge(&p.second, now)
		}
	}
	p.charge(&p.peak, now)
	return v
}
