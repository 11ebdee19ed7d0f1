// Package fit compares captured traffic with contracts. Advise finds the
// tightest contract that each connection would pass, and Judge says what a
// given one would do to each cell. Both police as the dataplane does.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/capture"
)

// maxConnections bounds the memory that a capture takes, and its sources too.
const maxConnections = 1 << 18

// Options say which cells make a connection, and how its port takes them.
type Options struct {
	Paths     bool     // VPCs, not VCCs
	VPI       *hal.VPI // only this one
	VCI       *hal.VCI // likewise
	From      string   // only sources that have each part of this list
	HeldCells uint8    // as in hal.Flow
}

func (o *Options) selects(source string) bool {
	parts := strings.Split(source, ",")
	return o.From == "" || !slices.ContainsFunc(strings.Split(o.From, ","), func(part string) bool { return !slices.Contains(parts, part) })
}

// Connection is one direction of a VCC or, if VCI is 0, of a VPC.
type Connection struct {
	Source string  `json:"source"`
	VPI    hal.VPI `json:"vpi"`
	VCI    hal.VCI `json:"vci,omitempty"`
}

// At returns VPI or VPI/VCI.
func (c Connection) At() string {
	if c.VCI == 0 {
		return fmt.Sprint(c.VPI)
	}
	return fmt.Sprintf("%d/%d", c.VPI, c.VCI)
}

func (c Connection) compare(other Connection) int {
	return cmp.Or(cmp.Compare(c.VPI, other.VPI), cmp.Compare(c.VCI, other.VCI), cmp.Compare(c.Source, other.Source))
}

// Caveats counts what makes a result less than the whole truth.
type Caveats struct {
	capture.Omissions
	Backwards   int // cells stamped before an earlier one of their source
	LargestStep time.Duration
}

// line is a source. Like a port's, its clock never runs backwards.
type line struct {
	source   string
	selected bool
	clock    time.Duration
}

// traffic sorts a capture's cells into connections, each with a State.
type traffic[State any] struct {
	Options
	Caveats
	lines  map[string]*line
	states map[Connection]*State
}

// visitor is given each selected cell, and the time at which a port would police it.
type visitor[State any] func(state *State, on Connection, c *capture.Cell, now time.Duration) error

func readTraffic[State any](ctx context.Context, file io.Reader, o Options, visit visitor[State]) (*traffic[State], error) {
	cells, err := capture.NewCellReader(file)
	if err != nil {
		return nil, err
	}
	t := &traffic[State]{Options: o, lines: map[string]*line{}, states: map[Connection]*State{}}
	var c capture.Cell
	for err == nil {
		if c, err = cells.Next(); err == nil {
			err = cmp.Or(t.take(&c, visit), ctx.Err())
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(t.states) == 0 {
		return nil, t.nothingSelected()
	}
	t.Omissions = cells.Omissions
	return t, nil
}

func (t *traffic[State]) take(c *capture.Cell, visit visitor[State]) error {
	l := t.lines[c.Source]
	if l == nil {
		if len(t.lines) == maxConnections {
			return fmt.Errorf("packet %d: there are more than %d sources; split the file", c.Packet, maxConnections)
		}
		l = &line{source: c.Source, selected: t.selects(c.Source)}
		t.lines[c.Source] = l
	}
	// An idle or unassigned cell ends at the physical layer (I.361 2.2.1).
	if !l.selected || c.VPI == 0 && c.VCI == 0 {
		return nil
	}
	stamp := time.Duration(c.Time.UnixNano())
	l.clock = max(l.clock, stamp)
	if t.VPI != nil && *t.VPI != c.VPI || t.VCI != nil && *t.VCI != c.VCI || !t.Paths && c.VCI == 0 {
		return nil
	}
	if stamp < l.clock {
		t.Backwards, t.LargestStep = t.Backwards+1, max(t.LargestStep, l.clock-stamp)
	}

	on := Connection{l.source, c.VPI, c.VCI}
	if t.Paths {
		on.VCI = 0
	}
	state := t.states[on]
	if state == nil {
		if len(t.states) == maxConnections {
			return fmt.Errorf("packet %d: there are more than %d connections; select some, or take whole paths", c.Packet, maxConnections)
		}
		state = new(State)
		t.states[on] = state
	}
	return visit(state, on, c, l.clock)
}

func (t *traffic[State]) nothingSelected() error {
	const shown = 8
	sources := slices.Sorted(maps.Keys(t.lines))
	if len(sources) > shown {
		sources = append(sources[:shown], "...")
	}
	return fmt.Errorf("none of the file's cells is on a selected connection; they come from %s", strings.Join(sources, " and "))
}

func (t *traffic[State]) connections() []Connection {
	return slices.SortedFunc(maps.Keys(t.states), Connection.compare)
}
