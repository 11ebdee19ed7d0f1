package adjacent

import (
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bisup"
)

// How much of the traffic to a peer is refused, in percent. The Recommendations leave the amounts open.
const (
	congestionSteps = 4
	stepReduction   = 100 / congestionSteps
)

var overloadReduction = [...]int{0, 50, 75}

// Throttle is automatic congestion control and signalling congestion control
// (Q.2764 3.6 and 3.7), which B-ISUP took from ISUP. The zero value refuses nothing.
type Throttle struct {
	timers               *timer.Queue
	overload             bisup.Congestion // as the peer reported it
	steps                int              // of reduction for signalling congestion
	credit               int              // in percent of a call
	recovery, t29b, t30b timer.Timer
}

// Reduction is the percentage of calls that are refused.
func (t *Throttle) Reduction() int { return max(t.steps*stepReduction, overloadReduction[t.overload]) }

// Throttles reports whether to refuse a call. Refusals are spread evenly.
func (t *Throttle) Throttles() bool {
	if t.credit += 100 - t.Reduction(); t.credit < 100 {
		return true
	}
	t.credit -= 100
	return false
}

// Congested takes an indication of signalling congestion, and reports whether it counted (3.7.2).
func (t *Throttle) Congested(timers *timer.Queue) bool {
	if t.t29b.Running() {
		return false
	}
	t.timers, t.steps = timers, min(t.steps+1, congestionSteps)
	timers.Start(&t.t29b, timer.T29b, t)
	timers.Start(&t.t30b, timer.T30b, t)
	return true
}

// Overloaded takes the peer's congestion level, and reports whether it has changed (3.6.1).
func (t *Throttle) Overloaded(timers *timer.Queue, level bisup.Congestion) bool {
	changed := level != t.overload
	t.timers, t.overload = timers, level
	timers.Start(&t.recovery, timer.OverloadRecovery, t)
	return changed
}

// Expired restores traffic.
func (t *Throttle) Expired(id timer.ID) {
	switch id {
	case timer.OverloadRecovery:
		t.overload = 0
	case timer.T30b:
		if t.steps--; t.steps > 0 {
			t.timers.Start(&t.t30b, timer.T30b, t)
		}
	}
}

// Stop stops the timers of a peer that is removed.
func (t *Throttle) Stop() {
	if t.timers != nil {
		t.timers.Stop(&t.recovery)
		t.timers.Stop(&t.t29b)
		t.timers.Stop(&t.t30b)
	}
}
