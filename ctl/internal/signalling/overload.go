package signalling

import (
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/sigtran"
)

// The runner is behind while each of its turns finds at least half of the
// network's inbox filled. A burst is not overload: only staying behind is. The
// severe level comes well before a peer's T40b would give calls up.
const (
	behindEvents = 2048
	behindOctets = 512 << 10
	mildAfter    = 250 * time.Millisecond
	severeAfter  = time.Second

	// burstCalls is how many new calls may be taken while behind before that is severe too. Their
	// releases wait behind the flood, so a whole second of them would use up memory and VCIs.
	burstCalls = 1 << 13

	// allowanceStep is how many new calls a turn that is behind may take in severe overload. Each that is not may
	// take so many more than the last, so the switch carries as many as its refusals leave it time for.
	allowanceStep = 16

	// One short batch proves nothing: the links' readers may only have lacked a processor.
	burstGap    = 50 * time.Millisecond  // without being behind, a burst has ended
	calmAfter   = 250 * time.Millisecond // and so has a level
	loadRecheck = 50 * time.Millisecond  // so that they end although no message follows
)

// loadGauge judges the exchange's congestion level (Q.2764 3.6).
type loadGauge struct {
	since, last time.Time // the first and the latest turn that was behind; zero while all is calm
	takenBefore uint64    // new calls, up to the first
	level       call.Overload
	allowance   int
}

func (g *loadGauge) behind() bool { return !g.since.IsZero() }

// observe takes a turn's batch and the count of all new calls so far.
func (g *loadGauge) observe(now time.Time, batch []sigtran.Event, taken uint64) {
	octets := 0
	for i := range batch {
		octets += len(batch[i].Transfer.Data)
	}
	if len(batch) < behindEvents && octets < behindOctets {
		if calm := now.Sub(g.last); calm >= calmAfter || calm >= burstGap && g.level == call.NoOverload {
			*g = loadGauge{}
		}
		g.allowance += allowanceStep
		return
	}
	g.last, g.allowance = now, allowanceStep
	switch {
	case !g.behind():
		g.since, g.takenBefore = now, taken
	case now.Sub(g.since) >= severeAfter, taken-g.takenBefore >= burstCalls:
		g.level = call.SevereOverload
	case now.Sub(g.since) >= mildAfter:
		g.level = call.MildOverload
	}
}

var overloadTexts = [...]string{
	call.NoOverload:     "overload has ended",
	call.MildOverload:   "overload: peers are asked to send fewer calls",
	call.SevereOverload: "severe overload: excess calls are refused with cause 42",
}

func (r *Runner) judgeLoad(now time.Time, batch []sigtran.Event) {
	before := r.load.level
	r.load.observe(now, batch, r.exchange.Intake().Taken)
	r.exchange.Allow(r.load.allowance)
	if r.load.level != before {
		r.exchange.SetOverload(r.load.level)
		r.notice(call.Notice{Topic: "overload", Text: overloadTexts[r.load.level], Alarm: r.load.level != call.NoOverload})
	}
}

// isTurnedAway picks out the records that a flood makes, which must not crowd out those of real calls.
func isTurnedAway(v *call.View) bool { return v.Answered.IsZero() && v.Cause.Value == call.Congestion }
