package fit

import (
	"context"
	"io"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/gcra"
	"atmswitch/internal/wire/capture"
)

// Finding is a cell that would be tagged or discarded.
type Finding struct {
	capture.Cell
	gcra.Verdict
}

// Tally is what a contract would do to one connection. A tagged cell does not count as passed.
type Tally struct {
	Connection
	Cells     int `json:"cells"`
	Passed    int `json:"passed"`
	Tagged    int `json:"tagged"`
	Discarded int `json:"discarded"`

	// The cells that each bucket refused, and the earliest of all.
	OverPeak   int           `json:"over_pcr"`
	OverSecond int           `json:"over_second"`
	Earliest   time.Duration `json:"earliest_ns"`
}

func (t *Tally) count(v gcra.Verdict) {
	t.Cells++
	switch v.Action {
	case gcra.Pass:
		t.Passed++
	case gcra.Tag:
		t.Tagged++
	case gcra.Discard:
		t.Discarded++
	}
	if t.Earliest = max(t.Earliest, v.Early); v.Early > 0 && v.Bucket == hal.ReasonPCR {
		t.OverPeak++
	} else if v.Early > 0 {
		t.OverSecond++
	}
}

// Judge polices each connection of a capture by itself, from empty buckets. It
// reports findings as it reads, and keeps none.
func Judge(ctx context.Context, file io.Reader, o Options, contract hal.Contract, report func(Finding) error) ([]Tally, Caveats, error) {
	type state struct {
		gcra.Buckets
		Tally
	}
	policer := gcra.NewPolicer(contract, o.HeldCells)
	t, err := readTraffic(ctx, file, o, func(s *state, on Connection, c *capture.Cell, now time.Duration) error {
		verdict := policer.Police(&s.Buckets, now, c.CLP)
		s.Connection = on
		if s.count(verdict); verdict.Action == gcra.Pass {
			return nil
		}
		return report(Finding{*c, verdict})
	})
	if err != nil {
		return nil, Caveats{}, err
	}
	var tallies []Tally
	for _, on := range t.connections() {
		tallies = append(tallies, t.states[on].Tally)
	}
	return tallies, t.Caveats, nil
}
