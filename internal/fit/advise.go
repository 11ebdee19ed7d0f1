package fit

import (
	"context"
	"fmt"
	"io"
	"sort"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/gcra"
	"atmswitch/internal/wire/capture"
)

// maxCells bounds the arrivals that are held, at 8 octets each. The largest MBS
// can thus take all of them as one burst.
const maxCells = hal.MaxBurstSize

// Goal is the kind of contract that is sought.
type Goal struct {
	// Contract has the category, a conformance definition with no PCR0, and the
	// values that are pinned. A rate or MBS of 0 is sought.
	hal.Contract

	// PinCDVT keeps CDVT as it is. Otherwise that is only where the search starts.
	PinCDVT bool
}

// Advice is the tightest contract for a connection: all cells conform to it,
// and not all do once any unpinned value is one unit lower.
type Advice struct {
	Connection
	Cells    int
	Duration time.Duration // from the first cell to the last
	MeanRate hal.CellRate
	Contract hal.Contract
	Found    bool // false if nothing passes with the pinned values
}

// Advise returns advice for each connection of a capture.
func Advise(ctx context.Context, file io.Reader, o Options, goal Goal) ([]Advice, Caveats, error) {
	held := 0
	t, err := readTraffic(ctx, file, o, func(cells *[]arrival, _ Connection, c *capture.Cell, now time.Duration) error {
		if held++; held > maxCells {
			return fmt.Errorf("packet %d: there are more than %d cells to fit; select some connections, or split the file", c.Packet, maxCells)
		}
		*cells = append(*cells, arrival(now)<<1|arrival(c.CLP))
		return nil
	})
	if err != nil {
		return nil, Caveats{}, err
	}
	var all []Advice
	for _, on := range t.connections() {
		s := search{ctx: ctx, cells: *t.states[on], heldCells: o.HeldCells}
		advice := Advice{Connection: on, Cells: len(s.cells), Duration: s.duration(), MeanRate: s.meanRate(len(s.cells))}
		if advice.Found = s.tighten(goal); advice.Found {
			advice.Contract = s.contract
		}
		all = append(all, advice)
	}
	return all, t.Caveats, ctx.Err()
}

// arrival is a time, and a CLP in the lowest bit.
type arrival uint64

func (a arrival) time() time.Duration { return time.Duration(a >> 1) }
func (a arrival) clp() uint8          { return uint8(a & 1) }

// search lowers one value of a contract after another. Raising a value never
// makes a cell fail, so each can be found by bisection, and one that could go no
// lower still cannot after the others have.
type search struct {
	ctx       context.Context
	cells     []arrival
	heldCells uint8
	contract  hal.Contract
}

func (s *search) tighten(goal Goal) (found bool) {
	c := &s.contract
	*c = goal.Contract
	vbr := c.Conformance.HasSCR()
	if goal.PCR == 0 {
		c.PCR = hal.MaxCellRate
	}
	if vbr && goal.MBS == 0 {
		c.MBS = hal.MaxBurstSize
	}
	if vbr && goal.SCR == 0 {
		c.SCR = hal.MaxCellRate // passes holds it to PCR
	}
	if !s.passes() {
		if c.CDVT = hal.MaxCDVT; goal.PinCDVT || !s.passes() {
			return false
		}
		lower(s, &c.CDVT, goal.CDVT)
	}

	if goal.PCR == 0 {
		lower(s, &c.PCR, max(goal.SCR, 1))
	}
	c.SCR = min(c.SCR, c.PCR)
	if vbr && goal.MBS == 0 {
		if goal.SCR == 0 {
			// No lower rate could carry such traffic for ever, whatever the burst size.
			c.SCR = min(max(s.meanRate(s.sustainedCells()), 1), c.PCR)
		}
		lower(s, &c.MBS, 1)
	}
	if vbr && goal.SCR == 0 {
		lower(s, &c.SCR, 1)
	}
	if !goal.PinCDVT {
		lower(s, &c.CDVT, 0)
	}
	return true
}

// lower takes a value of the contract, which passes, down as far as it still does.
func lower[Value hal.CellRate | uint32 | time.Duration](s *search, value *Value, least Value) {
	*value = least + Value(sort.Search(int(*value-least), func(above int) bool {
		*value = least + Value(above)
		return s.passes()
	}))
}

func (s *search) passes() bool {
	if s.ctx.Err() != nil {
		return false
	}
	c := s.contract
	c.SCR = min(c.SCR, c.PCR)
	policer := gcra.NewPolicer(c, s.heldCells)
	var buckets gcra.Buckets
	for _, a := range s.cells {
		if policer.Police(&buckets, a.time(), a.clp()).Early > 0 {
			return false
		}
	}
	return true
}

// sustainedCells counts those to which SCR applies.
func (s *search) sustainedCells() (count int) {
	policer := gcra.NewPolicer(s.contract, s.heldCells)
	for _, a := range s.cells {
		if policer.SecondCounts(a.clp()) {
			count++
		}
	}
	return count
}

func (s *search) duration() time.Duration { return s.cells[len(s.cells)-1].time() - s.cells[0].time() }

// meanRate spreads cells over the connection's time, and rounds up. It is 0 if there is no such time.
func (s *search) meanRate(cells int) hal.CellRate {
	over := s.duration()
	if over == 0 || cells == 0 {
		return 0
	}
	return hal.CellRate(min((time.Duration(cells-1)*time.Second+over-1)/over, time.Duration(hal.MaxCellRate)))
}
