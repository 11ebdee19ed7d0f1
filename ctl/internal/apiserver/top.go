package apiserver

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	"atmswitch/internal/describe"
)

const (
	minInterval = 10 * time.Millisecond
	maxInterval = time.Minute
)

// top samples the counters twice and ranks the difference here, so that a
// million rows never cross the socket.
func (s *server) top(r *http.Request) (any, error) {
	selected, err := parseSelection(r)
	interval := time.Second
	if err := cmp.Or(err, parameter(r, "interval", &interval, time.ParseDuration)); err != nil {
		return nil, err
	}
	if interval < minInterval || interval > maxInterval {
		return nil, refusef("interval %v is out of range; use %v to %v", interval, minInterval, maxInterval)
	}
	before, err := s.sample(&selected)
	for err == nil {
		select {
		case <-r.Context().Done():
			return nil, r.Context().Err()
		case <-time.After(time.Until(before.at.Add(interval))):
		}
		var after *sample
		// After an apply the rows are not the same ones, so measure again.
		if after, err = s.sample(&selected); err == nil && after.plan == before.plan {
			return rank(before, after, selected.Query), nil
		}
		before = after
	}
	return nil, err
}

// sample is the counters of some rows at one time.
type sample struct {
	plan    *fabric.Plan
	at      time.Time
	parts   []fabric.Part
	tallies []tally // two for each part, by direction
}

// tally is the little that top needs of hal.Counters.
type tally struct{ forwarded, tagged, discarded, noncompliant, violations uint64 }

func (s *server) sample(selected *selection) (*sample, error) {
	taken := new(sample)
	return taken, s.fabric.Inspect(func(view fabric.View) error {
		if err := selected.check(view.Config); err != nil {
			return err
		}
		taken.plan, taken.parts = view.Plan, slices.Collect(selected.rows(view.Config))
		taken.tallies, taken.at = make([]tally, 2*len(taken.parts)), time.Now()
		return view.Count(taken.parts, func(part int, d config.Direction, c *hal.Counters) {
			taken.tallies[2*part+int(d)].add(tallyOf(c, taken.parts[part].Connection.Ends[d].Contract))
		})
	})
}

func tallyOf(c *hal.Counters, contract *config.Contract) tally {
	t := tally{forwarded: c.Forwarded.Total(), tagged: c.Tagged, discarded: c.AllDiscarded().Total()}
	for _, reason := range []hal.Reason{hal.ReasonPCR, hal.ReasonSCR, hal.ReasonPCR0} {
		t.noncompliant += c.Noncompliant[reason]
		t.violations += c.Noncompliant[reason] + c.Discarded[reason].Total()
	}
	if contract.Conformance != hal.UBR2 { // which tags the innocent too
		t.violations += c.Tagged
	}
	return t
}

func (t *tally) add(o tally) {
	*t = tally{
		t.forwarded + o.forwarded, t.tagged + o.tagged, t.discarded + o.discarded,
		t.noncompliant + o.noncompliant, t.violations + o.violations,
	}
}

func (t tally) since(o tally) tally {
	return tally{
		t.forwarded - o.forwarded, t.tagged - o.tagged, t.discarded - o.discarded,
		t.noncompliant - o.noncompliant, t.violations - o.violations,
	}
}

func (t tally) received() uint64 { return t.forwarded + t.discarded }

func (t tally) rates(seconds float64) api.Rates {
	return api.Rates{
		Received:     float64(t.received()) / seconds,
		Forwarded:    float64(t.forwarded) / seconds,
		Tagged:       float64(t.tagged) / seconds,
		Discarded:    float64(t.discarded) / seconds,
		Noncompliant: float64(t.noncompliant) / seconds,
	}
}

// rank turns after's tallies into differences, and lists the worst of them.
func rank(before, after *sample, page api.Query) api.Top {
	var total tally
	var active []int
	tallies := after.tallies
	for i := range tallies {
		if tallies[i] = tallies[i].since(before.tallies[i]); tallies[i].received() > 0 {
			total.add(tallies[i])
			active = append(active, i)
		}
	}
	slices.SortFunc(active, func(i, j int) int {
		a, b := &tallies[i], &tallies[j]
		return cmp.Or(cmp.Compare(b.violations, a.violations), cmp.Compare(b.received(), a.received()), i-j)
	})
	seconds := after.at.Sub(before.at).Seconds()
	top := api.Top{Seconds: seconds, Total: total.rates(seconds), Active: len(active), Flows: []api.FlowRate{}}
	active = active[min(page.Offset, len(active)):]
	for _, i := range active[:min(page.Limit, len(active))] {
		part, d := after.parts[i/2], config.Direction(i%2)
		top.Flows = append(top.Flows, api.FlowRate{
			Name: part.Connection.Name, Direction: d.String(),
			From: part.Label(d), To: part.Label(d.Reverse()),
			Contract: describe.Contract(part.Connection.Ends[d].Contract),
			Rates:    tallies[i].rates(seconds),
		})
	}
	return top
}
