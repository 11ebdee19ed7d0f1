package apiserver

import (
	"cmp"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/internal/describe"
)

// Order is a ranking of connections.
type Order string

// The orders. Connections that are level keep that of the configuration.
const (
	WorstFirst   Order = "worst" // by violations now, then by violations ever, then as BusiestFirst
	BusiestFirst Order = "busiest"
	AsConfigured Order = "configured"
)

// Survey is top for many readers: the traffic of every VPC and VCC, measured
// once, and then searched and ranked at will.
type Survey struct {
	Seconds   float64 // since the survey before; 0 if there are no rates yet
	Total     api.Rates
	Active    int // how many connections had cells
	Violating int

	now      *sample
	recent   []tally // as now.tallies, since the survey before
	rankings map[Order][]Row
}

// Row is a connection's place in one Survey.
type Row int32

// Surveyed is a connection without counters, and its traffic by direction.
type Surveyed struct {
	api.Connection
	Rates      [2]api.Rates
	Violations [2]float64 // cells a second that broke the contract
	Violated   uint64     // cells that ever did
}

// Survey reads all the counters. It uses up before, which may be nil, to find the rates.
func (v Views) Survey(before *Survey) (*Survey, error) {
	now, err := (&server{fabric: v.Fabric}).sample(&selection{anyVPI: true, Query: api.Query{Members: true}})
	if err != nil {
		return nil, err
	}
	s := &Survey{now: now, rankings: map[Order][]Row{}}
	if before == nil || before.now.plan != now.plan { // after an apply the rows are not the same ones
		s.recent = make([]tally, len(now.tallies))
		return s, nil
	}
	s.Seconds, s.recent = now.at.Sub(before.now.at).Seconds(), before.recent
	for i := range s.recent {
		s.recent[i] = now.tallies[i].since(before.now.tallies[i])
	}
	var total tally
	for row := range Row(len(now.parts)) {
		both := row.sum(s.recent)
		if total.add(both); both.received() > 0 {
			s.Active++
		}
		if both.violations > 0 {
			s.Violating++
		}
	}
	s.Total = total.rates(s.Seconds)
	return s, nil
}

func (r Row) sum(tallies []tally) tally {
	both := tallies[2*r]
	both.add(tallies[2*r+1])
	return both
}

// Search lists the connections that text points to: by part of their name or
// their contract's, in any case, or by a port or an endpoint.
func (s *Survey) Search(text string, order Order) []Row {
	if text == "" {
		return s.ranking(order)
	}
	place, err := selectionAt(strings.TrimSuffix(text, "/"))
	isPlace, lower := err == nil && place.At != "", strings.ToLower(text)
	has := func(name string) bool { return strings.Contains(strings.ToLower(name), lower) }
	var named bool
	var c *config.Connection
	matches := make([]bool, len(s.now.parts))
	for i, part := range s.now.parts {
		if c != part.Connection {
			c = part.Connection
			named = has(c.Name) || has(c.Ends[config.AToB].Contract.Name) || has(c.Ends[config.BToA].Contract.Name)
		}
		matches[i] = named || isPlace && place.touchesPart(part)
	}
	var rows []Row
	for _, row := range s.ranking(order) {
		if matches[row] {
			rows = append(rows, row)
		}
	}
	return rows
}

func (s *selection) touchesPart(part fabric.Part) bool {
	if s.overlaps(part.Span(config.AToB)) {
		return true
	}
	if part.Connection.IsMultipoint() {
		return slices.ContainsFunc(part.Connection.Leaves, s.touches)
	}
	return s.overlaps(part.Span(config.BToA))
}

func (s *Survey) ranking(order Order) []Row {
	if rows, known := s.rankings[order]; known {
		return rows
	}
	type standing struct {
		violations, violated, received uint64
		row                            Row
	}
	var ranked []standing
	var level []Row // most connections, which need no sorting
	for row := range Row(len(s.now.parts)) {
		var merit standing
		if recent := row.sum(s.recent); order == WorstFirst {
			merit = standing{violations: recent.violations, violated: row.sum(s.now.tallies).violations, received: recent.received()}
		} else if order == BusiestFirst {
			merit.received = recent.received()
		}
		if merit == (standing{}) {
			level = append(level, row)
		} else {
			merit.row = row
			ranked = append(ranked, merit)
		}
	}
	slices.SortFunc(ranked, func(a, b standing) int {
		return cmp.Or(cmp.Compare(b.violations, a.violations), cmp.Compare(b.violated, a.violated), cmp.Compare(b.received, a.received), int(a.row-b.row))
	})
	rows := make([]Row, len(ranked), len(s.now.parts))
	for i := range ranked {
		rows[i] = ranked[i].row
	}
	s.rankings[order] = append(rows, level...)
	return s.rankings[order]
}

// Describe returns some rows.
func (s *Survey) Describe(rows []Row) []Surveyed {
	surveyed := make([]Surveyed, len(rows))
	for i, row := range rows {
		part, c := s.now.parts[row], &surveyed[i]
		c.Connection, c.Violated = describe.Connection(part.Connection), row.sum(s.now.tallies).violations
		c.A, c.B, c.Count = part.Label(config.AToB), part.Label(config.BToA), part.Len
		for d, t := range s.recent[2*row : 2*row+2] {
			if s.Seconds > 0 {
				c.Rates[d], c.Violations[d] = t.rates(s.Seconds), float64(t.violations)/s.Seconds
			}
		}
	}
	return surveyed
}
