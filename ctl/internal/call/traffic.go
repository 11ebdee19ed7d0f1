package call

import (
	"errors"
	"fmt"
	"sort"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// Traffic is the contract of each direction.
type Traffic struct{ Forward, Backward hal.Contract }

// FallbackKind says how a request may be negotiated.
type FallbackKind uint8

// The kinds. A request has at most one (Table 2-2, note 3).
const (
	NoFallback  FallbackKind = iota
	Minimum                  // any rates from those asked for down to these
	Alternative              // those asked for, or else exactly these
)

// Fallback is what a caller accepts in place of the rates that it asks for.
type Fallback struct {
	Kind FallbackKind
	Traffic
}

// Terms is what each exchange may change as a request passes, and what the
// answer brings back. What they point to is shared, and never changed.
type Terms struct {
	Traffic
	Fallback *Fallback
	ABR      *q2931.ABRSetup
	QoS      *q2931.ExtendedQoS
}

// ABT makes a call one of ATM block transfer.
type ABT struct {
	Mode                  q2931.ATC    // ABTDelayed or ABTImmediate; 0 for any other call
	ForwardRM, BackwardRM hal.CellRate // the peak rates of resource management cells
}

// combine gives a the result of f on each rate and burst size of a and b.
func combine(a, b hal.Contract, f func(a, b int64) int64) hal.Contract {
	rate := func(a, b hal.CellRate) hal.CellRate { return hal.CellRate(f(int64(a), int64(b))) }
	a.PCR, a.PCR0, a.SCR, a.MCR = rate(a.PCR, b.PCR), rate(a.PCR0, b.PCR0), rate(a.SCR, b.SCR), rate(a.MCR, b.MCR)
	a.MBS = uint32(f(int64(a.MBS), int64(b.MBS)))
	return a
}

func lesser(a, b int64) int64  { return min(a, b) }
func greater(a, b int64) int64 { return max(a, b) }
func latter(_, b int64) int64  { return b }

func (t Traffic) combine(other Traffic, f func(a, b int64) int64) Traffic {
	return Traffic{combine(t.Forward, other.Forward, f), combine(t.Backward, other.Backward, f)}
}

// withRates is t with the rates of other. The CDVT stays (12.1).
func (t Traffic) withRates(other Traffic) Traffic { return t.combine(other, latter) }

func (t Traffic) sameRates(other Traffic) bool { return t.withRates(other) == t }
func (t Traffic) atMost(other Traffic) bool    { return t.combine(other, lesser) == t }

func (t *Traffic) directions() [2]*hal.Contract { return [...]*hal.Contract{&t.Forward, &t.Backward} }

// checkKind says why other differs from t in more than its rates.
func (t Traffic) checkKind(other Traffic) error {
	for i, have := range t.directions() {
		if want := other.directions()[i]; have.Category != want.Category || have.Conformance != want.Conformance {
			return fmt.Errorf("only the rates may differ, but %s %s is not %s %s", want.Category, want.Conformance, have.Category, have.Conformance)
		}
	}
	return nil
}

// Check says why f cannot stand behind a request for t.
func (f *Fallback) Check(t Traffic) error {
	if f.Kind == NoFallback {
		return nil
	}
	if err := t.checkKind(f.Traffic); err != nil {
		return fmt.Errorf("minimum or alternative contract: %w", err)
	}
	switch {
	case f.Kind == Alternative && t.Forward.Category == hal.ABR:
		return errors.New("ABR is negotiated by a minimum contract, not an alternative one")
	case f.Kind == Minimum && !f.atMost(t):
		return errors.New("the minimum contract has a rate or burst size above that asked for")
	}
	return nil
}

func (f Fallback) orNil() *Fallback {
	if f.Kind == NoFallback {
		return nil
	}
	kept := f
	return &kept
}

// fallBack lowers t to the most that fits, if its fallback allows (2.2.1.1 d,
// 2.7.1.1). A fallback that has been used up goes no further.
func (t *Terms) fallBack(fits func(Traffic) bool) bool {
	if t.Fallback == nil {
		return false
	}
	floor := t.withRates(t.Fallback.Traffic)
	if t.Fallback.Kind == Minimum {
		floor = floor.combine(t.Traffic, lesser) // the PCR of ABR may have been cut below it
	}
	if !fits(floor) {
		return false
	}
	best := floor
	if t.Fallback.Kind == Minimum {
		best = highest(floor, t.Traffic, fits)
	}
	if t.Traffic = best; best == floor {
		t.Fallback = nil
	}
	return true
}

// highest raises each direction from floor towards ceiling, all its rates in step, while it fits.
func highest(floor, ceiling Traffic, fits func(Traffic) bool) Traffic {
	const steps = int(hal.MaxCellRate) // so that no rate is skipped
	best := floor
	for i, direction := range best.directions() {
		raise := func(step int) Traffic {
			*direction = combine(*floor.directions()[i], *ceiling.directions()[i], func(low, high int64) int64 {
				return low + (high-low)*int64(step)/int64(steps)
			})
			return best
		}
		raise(sort.Search(steps, func(step int) bool { return !fits(raise(step + 1)) }))
	}
	return best
}

// allows reports whether an answer may settle on these rates.
func (t *Terms) allows(agreed Traffic) bool {
	floor := t.Traffic
	switch f := t.Fallback; {
	case t.checkKind(agreed) != nil:
		return false
	case f != nil && f.Kind == Alternative:
		return agreed.sameRates(t.Traffic) || agreed.sameRates(f.Traffic)
	case f != nil:
		floor = f.Traffic
	}
	if t.Forward.Category == hal.ABR { // Table 2-20
		floor.Forward.PCR, floor.Backward.PCR = 0, 0
	}
	return floor.atMost(agreed) && agreed.atMost(t.Traffic)
}

// enforced is t as this switch polices it. The switch grants every block of
// ABT, so that is a constant rate, with room for the RM cells.
func (abt ABT) enforced(t Traffic) Traffic {
	if abt.Mode == 0 {
		return t
	}
	peak := func(of hal.Contract, rm hal.CellRate) hal.Contract {
		return hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: min(of.PCR+rm, hal.MaxCellRate), CDVT: of.CDVT}
	}
	return Traffic{peak(t.Forward, abt.ForwardRM), peak(t.Backward, abt.BackwardRM)}
}

// Admitted is t as bandwidth is set aside for it.
func (abt ABT) Admitted(t Traffic) Traffic {
	t = abt.enforced(t)
	for _, c := range t.directions() {
		if (c.Category == hal.RTVBR || c.Category == hal.NRTVBR) && !c.Conformance.HasSCR() {
			c.Category = hal.CBR // nothing keeps it below its peak
		}
	}
	return t
}

func (c *Call) loadOf(side Side, t Traffic) paths.Load {
	t = c.setup.ABT.Admitted(t)
	forward, backward := c.ctl.fabric.Rate(t.Forward), c.ctl.fabric.Rate(t.Backward)
	if side == Calling {
		return paths.Load{In: forward, Out: backward}
	}
	return paths.Load{In: backward, Out: forward}
}

// Terms are those that stand on one side: as admitted, or as offered onward. They are not to be changed.
func (c *Call) Terms(side Side) *Terms {
	switch {
	case side == Calling:
		return &c.setup.Terms
	case c.change != nil:
		return &c.change.offer
	}
	return &c.offer
}

// Load is the bandwidth that the leg on one side needs.
func (c *Call) Load(side Side) paths.Load { return c.loadOf(side, c.Terms(side).Traffic) }

// Negotiate lowers the load of one side, as far as the caller allows, until it
// fits. It reports whether it did.
func (c *Call) Negotiate(side Side, fits func(paths.Load) bool) bool {
	t := c.Terms(side)
	return t.Fallback != nil && !fits(c.Load(side)) && t.fallBack(func(t Traffic) bool { return fits(c.loadOf(side, t)) })
}

// dropCostlyAlternative discards an alternative that the bandwidth taken would not carry (2.1.2.2).
func (c *Call) dropCostlyAlternative(t *Terms) {
	if f := t.Fallback; f != nil && f.Kind == Alternative {
		if taken := c.loadOf(Calling, t.Traffic); taken.Max(c.loadOf(Calling, f.Traffic)) != taken {
			t.Fallback = nil
		}
	}
}

// reserve makes each leg hold bandwidth for whichever of a and b needs more.
func (c *Call) reserve(a, b Traffic) bool {
	for side, leg := range c.legs {
		if l, ok := leg.(Resizable); ok && !l.Resize(c.loadOf(Side(side), a).Max(c.loadOf(Side(side), b))) {
			return false
		}
	}
	return true
}

// settle takes the terms of an answer, frees the surplus, and puts in e those to pass back (2.2.6).
func (c *Call) settle(e *Event) bool {
	agreed, answer := Terms{Traffic: c.offer.Traffic, ABR: c.offer.ABR}, e.Terms
	if answer != nil {
		agreed.QoS = answer.QoS
		if answer.ABR != nil {
			agreed.ABR = answer.ABR
		}
	}
	if c.setup.Negotiated && answer != nil {
		if !c.offer.allows(answer.Traffic) {
			return false
		}
		agreed.Traffic = agreed.withRates(answer.Traffic)
	}
	if c.setup.Negotiated && !c.reserve(agreed.Traffic, agreed.Traffic) {
		return false
	}
	c.setup.Terms, c.offer = agreed, agreed
	e.Terms, e.Negotiated = &c.setup.Terms, c.setup.Negotiated
	return true
}
