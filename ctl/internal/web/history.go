package web

import (
	"slices"
	"time"
)

// counts are the cells of one direction so far.
type counts struct{ received, tagged, discarded uint64 }

// rates are cells a second. Tagged and Discarded are parts of Received.
type rates struct{ Received, Tagged, Discarded float64 }

// Passed is the rest of Received.
func (r rates) Passed() float64 { return max(r.Received-r.Tagged-r.Discarded, 0) }

// interval is the mean traffic between two readings, by direction.
type interval struct {
	from, to time.Time
	rates    [2]rates
}

// history is the recent traffic of a port, a connection or a call.
type history struct {
	span      time.Duration // how far back it goes
	at        time.Time     // of the last reading
	last      [2]counts
	intervals []interval
}

// add takes a reading. A long pause, or counters that have started again, leave a gap.
func (h *history) add(at time.Time, now [2]counts) {
	elapsed := at.Sub(h.at)
	if elapsed < period && (len(h.intervals) > 0 || elapsed < warmUp) {
		return
	}
	next, whole := interval{from: h.at, to: at}, elapsed <= longestInterval
	rate := func(now, before uint64) float64 {
		whole = whole && now >= before
		return float64(now-before) / elapsed.Seconds()
	}
	for d, before := range h.last {
		next.rates[d] = rates{rate(now[d].received, before.received), rate(now[d].tagged, before.tagged), rate(now[d].discarded, before.discarded)}
	}
	h.at, h.last = at, now
	h.intervals = slices.DeleteFunc(h.intervals, func(i interval) bool { return at.Sub(i.to) >= h.span })
	if whole {
		h.intervals = append(h.intervals, next)
	}
}

// latest returns the rates up to the last reading, if they are known.
func (h *history) latest() (_ [2]rates, known bool) {
	if n := len(h.intervals); n > 0 && h.intervals[n-1].to.Equal(h.at) {
		return h.intervals[n-1].rates, true
	}
	return [2]rates{}, false
}
