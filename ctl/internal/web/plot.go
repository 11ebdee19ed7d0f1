package web

import (
	"fmt"
	"math"
	"strings"
	"time"

	"atmswitch/ctl/api"
)

const plotSpan = 5 * time.Minute

// plot is one direction's rate against its contract. Positions are percentages, from the top left.
type plot struct {
	Title string
	api.Flow
	Now   rates
	Known bool // whether Now is
	Peak  float64

	// Outlines of SVG paths, each drawn over the one before.
	Received, Forwarded, Untagged string

	Limits, Rates, Times []mark
}

type mark struct {
	Label string
	Kind  string
	At    float64
}

func newPlot(title string, flow api.Flow, h *history, direction int) plot {
	latest, known := h.latest()
	p := plot{Title: title, Flow: flow, Now: latest[direction], Known: known, Peak: h.peak(direction)}
	contract := flow.Contract
	top := 1.12 * max(p.Peak, float64(contract.PCR), 5) // with room for the label of a limit
	step := roundStep(top / 6)
	for rate := 0.0; rate <= top; rate += step {
		p.Rates = append(p.Rates, mark{Label: brief(rate), At: height(rate, top)})
	}
	for _, limit := range []struct {
		name string
		rate float64
	}{{"PCR", float64(contract.PCR)}, {"SCR", float64(contract.SCR)}} {
		if limit.rate > 0 {
			p.Limits = append(p.Limits, mark{limit.name + " " + number(limit.rate), strings.ToLower(limit.name), height(limit.rate, top)})
		}
	}

	// The axis starts short, so that the first seconds are not a sliver.
	span := plotSpan
	for _, shorter := range []time.Duration{2 * time.Minute, time.Minute} {
		if len(h.intervals) == 0 || h.at.Sub(h.intervals[0].from) <= shorter {
			span = shorter
		}
	}
	p.Times = []mark{{age(span) + " ago", "start", 0}, {age(span/2) + " ago", "middle", 50}, {"now", "end", 100}}
	p.Received = h.outline(span, top, func(i *interval) float64 { return i.rates[direction].Received })
	p.Forwarded = h.outline(span, top, func(i *interval) float64 { return i.rates[direction].Received - i.rates[direction].Discarded })
	p.Untagged = h.outline(span, top, func(i *interval) float64 { return i.rates[direction].Passed() })
	return p
}

// roundStep is the least of 1, 2, 5, 10, 20 and so on that is not below least.
func roundStep(least float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= least {
			return factor * decade
		}
	}
	return 10 * decade
}

func height(rate, top float64) float64 { return math.Round(1e4*(1-max(rate, 0)/top)) / 100 }

func (h *history) peak(direction int) (peak float64) {
	for i := range h.intervals {
		peak = max(peak, h.intervals[i].rates[direction].Received)
	}
	return peak
}

// outline is the area under a rate. It goes in steps, as only the mean of each interval is known.
func (h *history) outline(span time.Duration, top float64, rate func(*interval) float64) string {
	x := func(t time.Time) float64 { return max(0, 100*(1-h.at.Sub(t).Seconds()/span.Seconds())) }
	var path strings.Builder
	for n := range h.intervals {
		i := &h.intervals[n]
		if n == 0 || !i.from.Equal(h.intervals[n-1].to) {
			fmt.Fprintf(&path, "M%.2f 100", x(i.from))
		}
		fmt.Fprintf(&path, "V%gH%.2f", height(rate(i), top), x(i.to))
		if n+1 == len(h.intervals) || !i.to.Equal(h.intervals[n+1].from) {
			path.WriteString("V100Z")
		}
	}
	return path.String()
}
