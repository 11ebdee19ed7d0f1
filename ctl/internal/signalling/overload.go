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

	loadRecheck = 50 * time.Millisecond // so that a level ends although no message follows
)

// loadGauge judges the exchange's congestion level (Q.2764 3.6).
type loadGauge struct {
	since time.Time // when the runner fell behind; zero while it keeps up
	level call.Overload
}

func (g *loadGauge) behind() bool { return !g.since.IsZero() }

func (g *loadGauge) observe(now time.Time, batch []sigtran.Event) {
	octets := 0
	for i := range batch {
		octets += len(batch[i].Transfer.Data)
	}
	switch {
	case len(batch) < behindEvents && octets < behindOctets:
		*g = loadGauge{}
	case !g.behind():
		g.since = now
	case now.Sub(g.since) >= severeAfter:
		g.level = call.SevereOverload
	case now.Sub(g.since) >= mildAfter:
		g.level = call.MildOverload
	}
}

var overloadTexts = [...]string{
	call.NoOverload:     "overload has ended",
	call.MildOverload:   "overload: peers are asked to send fewer calls",
	call.SevereOverload: "severe overload: new calls are refused with cause 42",
}

func (r *Runner) judgeLoad(now time.Time, batch []sigtran.Event) {
	before := r.load.level
	if r.load.observe(now, batch); r.load.level != before {
		r.exchange.SetOverload(r.load.level)
		r.notice(call.Notice{Topic: "overload", Text: overloadTexts[r.load.level], Alarm: r.load.level != call.NoOverload})
	}
}
