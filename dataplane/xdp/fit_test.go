package xdp_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/fit"
	"atmswitch/internal/gcra"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/cell"
)

// fitRun replays a capture through the real policer, to try what atmctl fit says of it.
type fitRun struct {
	*twins  // for their kernel and their dice; the model has no part
	file    []byte
	cells   []stampedCell // those of the file, known without the product's reader
	options fit.Options
}

type stampedCell struct {
	cell.Cell
	at time.Duration
}

func newFitRun(t *testing.T) *fitRun {
	t.Parallel()
	r := &fitRun{twins: newTwins(t, uint64(time.Hour))}
	r.apply(hal.Change{SetPorts: []hal.Port{r.NewPort("a"), r.NewPort("b")}})
	return r
}

// replay polices one connection from empty buckets, and visits each of its cells
// with what the kernel counted for it, until visit returns false.
func (r *fitRun) replay(on fit.Connection, contract hal.Contract, visit func(number int, v gcra.Verdict) bool) {
	in, all := r.connect(on, contract)
	r.Advance(time.Second)
	previous, before := r.cells[0].at, hal.Counters{}
	for i, c := range r.cells {
		r.Advance(c.at - previous)
		previous = c.at
		if r.Send("a", 0, c.Cell); c.VPI != on.VPI || !in.IsPath() && c.VCI != on.VCI {
			continue
		}
		var v gcra.Verdict
		after := *r.counters(in)
		if after.Tagged != before.Tagged {
			v.Action = gcra.Tag
		}
		for reason := range after.Discarded {
			if after.Discarded[reason] != before.Discarded[reason] {
				v = gcra.Verdict{Action: gcra.Discard, Bucket: hal.Reason(reason)}
			}
		}
		if before = after; !visit(i+1, v) {
			break
		}
	}
	r.apply(hal.Change{RemoveFlows: all})
}

// connect leaves the capture's other connections unpoliced. They must exist, for their cells to move the port's clock.
func (r *fitRun) connect(on fit.Connection, contract hal.Contract) (policed hal.Endpoint, all []hal.Endpoint) {
	policed = hal.Endpoint{Port: "a", VPI: on.VPI, VCI: on.VCI}
	var change hal.Change
	for _, c := range r.cells {
		f := hal.Flow{In: hal.Endpoint{Port: "a", VPI: c.VPI, VCI: c.VCI}}
		if policed.IsPath() {
			f.In = f.In.Path()
		}
		if f.In == policed {
			f.Contract, f.HeldCells = contract, r.options.HeldCells
		}
		if f.Out = (hal.Endpoint{Port: "b", VPI: f.In.VPI, VCI: f.In.VCI}); !slices.Contains(all, f.In) {
			all, change.SetFlows = append(all, f.In), append(change.SetFlows, f)
		}
	}
	r.apply(change)
	return policed, all
}

func (r *fitRun) passes(on fit.Connection, contract hal.Contract) (passed bool) {
	r.replay(on, contract, func(_ int, v gcra.Verdict) bool {
		passed = v.Action == gcra.Pass
		return passed
	})
	return passed
}

// stepsTighter lowers each value that was sought by one unit, where that leaves a valid contract.
func stepsTighter(c hal.Contract, goal fit.Goal) (tighter []hal.Contract) {
	step := func(possible bool, lower func(*hal.Contract)) {
		if possible {
			tighter = append(tighter, c)
			lower(&tighter[len(tighter)-1])
		}
	}
	step(goal.PCR == 0 && c.PCR > max(goal.SCR, 1), func(c *hal.Contract) { c.PCR, c.SCR = c.PCR-1, min(c.SCR, c.PCR-1) })
	step(goal.SCR == 0 && c.SCR > 1, func(c *hal.Contract) { c.SCR-- })
	step(goal.MBS == 0 && c.MBS > 1, func(c *hal.Contract) { c.MBS-- })
	step(!goal.PinCDVT && c.CDVT > 0, func(c *hal.Contract) { c.CDVT-- })
	return tighter
}

// tryAdvice returns the contract of the busiest connection, and how many tighter ones it saw fail.
func (r *fitRun) tryAdvice(goal fit.Goal) (busiest fit.Advice, failed int) {
	advice, _, err := fit.Advise(r.t.Context(), bytes.NewReader(r.file), r.options, goal)
	must(r.t, err)
	a := slices.MaxFunc(advice, func(a, b fit.Advice) int { return a.Cells - b.Cells })
	if !a.Found || !r.passes(a.Connection, a.Contract) {
		r.t.Fatalf("for %+v, the kernel does not pass %+v", goal, a)
	}
	tighter := stepsTighter(a.Contract, goal)
	for _, contract := range tighter {
		if r.passes(a.Connection, contract) {
			r.t.Errorf("for %+v, the advice is %+v, but the kernel passes %+v", goal, a, contract)
		}
	}
	return a, len(tighter)
}

// tryVerdicts compares each cell's, and returns how many there were of each action.
func (r *fitRun) tryVerdicts(on fit.Connection, contract hal.Contract) (actions [gcra.Discard + 1]int) {
	said := map[int]gcra.Verdict{}
	_, _, err := fit.Judge(r.t.Context(), bytes.NewReader(r.file), r.options, contract, func(f fit.Finding) error {
		if f.Early = 0; f.Action == gcra.Tag {
			f.Bucket = 0 // the kernel counts tags without a reason
		}
		said[f.Number] = f.Verdict
		return nil
	})
	must(r.t, err)
	r.replay(on, contract, func(number int, v gcra.Verdict) bool {
		if actions[v.Action]++; v != said[number] {
			r.t.Fatalf("under %+v, cell %d gets %+v, and fit says %+v", contract, number, v, said[number])
		}
		return true
	})
	return actions
}

// generate makes bursts on three channels of a path, with both CLPs, OAM and RM
// cells, cells that come together, and a clock that sometimes steps back.
func (r *fitRun) generate(count int) {
	var file bytes.Buffer
	writer, err := capture.NewCellWriter(&file)
	must(r.t, err)
	gap, at := time.Microsecond<<r.IntN(12), 1_700_000_000*time.Second
	r.cells = nil
	for range count {
		c := r.userCell(hal.Endpoint{VPI: 300, VCI: oneOf[hal.VCI](r.twins, 40, 40, 40, 41, cell.F4EndToEnd)})
		c.CLP, c.PT = oneOf[uint8](r.twins, 0, 0, 0, 1), oneOf(r.twins, 0, 0, 0, cell.EndOfFrame, cell.F5EndToEnd, cell.ResourceManagement)
		c.Payload[0] = 0x20 // if it is OAM, performance monitoring
		jitter := time.Duration(r.Int64N(int64(gap)))
		if at += oneOf(r.twins, 0, gap, gap, gap+jitter, jitter, -jitter); r.oneIn(25) {
			at += 100 * jitter
		}
		r.cells = append(r.cells, stampedCell{c, at})
		must(r.t, writer.Write(time.Unix(0, int64(at)), 0, c.AppendBare(nil)))
	}
	r.file = file.Bytes()
}

func TestFitOfGeneratedCaptures(t *testing.T) {
	r := newFitRun(t)
	var failed int
	var actions [gcra.Discard + 1]int
	for round := range 24 {
		r.generate(200)
		r.options = fit.Options{Paths: r.oneIn(2), HeldCells: oneOf[uint8](r.twins, 0, 0, 3)}
		goal := fit.Goal{Contract: hal.Contract{Conformance: []hal.Conformance{hal.CBR1, hal.VBR1, hal.VBR2, hal.VBR3}[round%4], CDVT: time.Millisecond}}
		switch vbr := goal.Conformance.HasSCR(); round / 4 {
		case 1:
			goal.PinCDVT, goal.CDVT = true, 20*time.Microsecond
		case 2:
			goal.PCR = 1000
		case 3:
			if vbr {
				goal.MBS = 1 + r.Uint32N(20)
			}
		case 4:
			if vbr {
				goal.SCR = 50
			}
		}
		a, tighter := r.tryAdvice(goal)
		failed += tighter

		c := hal.Contract{Conformance: hal.Conformance(round) % (hal.TwoPeaksTagging + 1), PCR: 4 * a.MeanRate, CDVT: a.Duration / 100}
		if c.Conformance.HasSCR() {
			c.SCR, c.MBS = a.MeanRate/2+1, 5
		} else if c.Conformance.HasPCR0() {
			c.PCR0 = a.MeanRate
		}
		for action, count := range r.tryVerdicts(a.Connection, c) {
			actions[action] += count
		}
	}
	if t.Logf("%d tighter contracts failed; cells passed, tagged and discarded: %d", failed, actions); failed < 40 || slices.Min(actions[:]) < 100 {
		t.Error("the traffic tried too little")
	}
}

func TestFitOfRecordedCells(t *testing.T) {
	file, cells := recordedCells(t)
	r := newFitRun(t)
	r.file, r.cells = file, cells
	a, failed := r.tryAdvice(fit.Goal{Contract: hal.Contract{Category: hal.NRTVBR, Conformance: hal.VBR1, CDVT: time.Millisecond}})
	if t.Logf("%+v", a); a.Cells != 9999 || failed != 4 {
		t.Errorf("%d tighter contracts failed, not one for each value", failed)
	}
	c := hal.Contract{Conformance: hal.VBR3, PCR: 4 * a.MeanRate, SCR: a.MeanRate / 2, MBS: 20, CDVT: 250 * time.Microsecond}
	if actions := r.tryVerdicts(a.Connection, c); slices.Min(actions[:]) < 100 {
		t.Errorf("the contract does not bring out all three verdicts: %d", actions)
	}
}

func recordedCells(t *testing.T) (file []byte, cells []stampedCell) {
	file, err := os.ReadFile("../../../shared/data/captures/atm_cells.erf")
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("the public captures are not in ../shared")
	}
	must(t, err)
	const recordSize, cellAt = 80, 16
	for record := range slices.Chunk(file, recordSize) {
		seconds, fraction := binary.LittleEndian.Uint32(record[4:]), binary.LittleEndian.Uint32(record)
		at := time.Duration(seconds)*time.Second + (time.Duration(fraction)*time.Second+1<<31)>>32
		cells = append(cells, stampedCell{cell.FromBare([cell.BareSize]byte(record[cellAt:])), at})
	}
	return file, cells
}
