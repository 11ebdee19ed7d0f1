package fit

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/gcra"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/cell"
)

const ms = time.Millisecond

type seen struct {
	at    time.Duration
	place uint8
	cell.Cell
}

func fileOf(t testing.TB, cells ...seen) io.Reader {
	var file bytes.Buffer
	w, err := capture.NewCellWriter(&file)
	for _, c := range cells {
		err = errors.Join(err, w.Write(time.Unix(1e9, int64(c.at)), c.place, c.AppendBare(nil)))
	}
	if err != nil {
		t.Fatal(err)
	}
	return &file
}

// train is cells of 1/32, gap apart.
func train(start time.Duration, count int, gap time.Duration, clp uint8) (cells []seen) {
	for i := range time.Duration(count) {
		cells = append(cells, seen{at: start + i*gap, Cell: cell.Cell{VPI: 1, VCI: 32, CLP: clp}})
	}
	return cells
}

func contract(definition hal.Conformance, pcr, scr hal.CellRate, mbs uint32, cdvt time.Duration) hal.Contract {
	return hal.Contract{Conformance: definition, PCR: pcr, SCR: scr, MBS: mbs, CDVT: cdvt}
}

// The answers are worked out from I.371 Annex A.
func TestKnownAdvice(t *testing.T) {
	// Ten cells at 1,000 a second, every 100 ms: the worst that SCR 100 and MBS 10 allow.
	bursts := slices.Concat(train(0, 10, ms, 0), train(100*ms, 10, ms, 0), train(200*ms, 1, 0, 0))
	free, pinned := func(c hal.Contract) Goal { return Goal{c, false} }, func(c hal.Contract) Goal { return Goal{c, true} }
	vbr, cbr := contract(hal.VBR1, 0, 0, 0, ms), contract(hal.CBR1, 0, 0, 0, ms)
	for name, c := range map[string]struct {
		cells []seen
		held  uint8
		goal  Goal
		want  hal.Contract
	}{
		"bursts":          {bursts, 0, pinned(contract(hal.VBR1, 0, 0, 0, 0)), contract(hal.VBR1, 1000, 100, 10, 0)},
		"pinned MBS":      {bursts, 0, pinned(contract(hal.VBR1, 0, 0, 1, 0)), contract(hal.VBR1, 1000, 1000, 1, 0)},
		"SCR above need":  {bursts, 0, pinned(contract(hal.VBR1, 0, 2000, 0, 0)), contract(hal.VBR1, 2000, 2000, 1, 0)},
		"pinned PCR":      {bursts, 0, free(contract(hal.CBR1, 500, 0, 0, ms)), contract(hal.CBR1, 500, 0, 0, 9*ms)},
		"default CDVT":    {bursts, 0, free(cbr), contract(hal.CBR1, 900, 0, 0, ms)},
		"one cell":        {train(0, 1, 0, 0), 0, free(vbr), contract(hal.VBR1, 1, 1, 1, 0)},
		"a third of a ns": {train(0, 2, 0, 0), 0, free(contract(hal.CBR1, 3, 0, 0, ms)), contract(hal.CBR1, 3, 0, 0, 333_333_334)},
		"together":        {train(0, 5, 0, 0), 0, free(cbr), contract(hal.CBR1, 4000, 0, 0, ms)},
		"packed":          {slices.Concat(train(0, 5, 0, 0), train(50*ms, 5, 0, 0)), 4, pinned(contract(hal.CBR1, 0, 0, 0, 0)), contract(hal.CBR1, 100, 0, 0, 0)},
		"backwards":       {train(0, 3, -time.Second, 0), 0, free(cbr), contract(hal.CBR1, 2000, 0, 0, ms)},
		"only CLP 1":      {train(0, 10, ms, 1), 0, pinned(contract(hal.VBR3, 0, 0, 0, 0)), contract(hal.VBR3, 1000, 1, 1, 0)},
		"all are tagged":  {train(0, 10, ms, 0), 0, pinned(contract(hal.UBR2, 0, 0, 0, 0)), contract(hal.UBR2, 1000, 0, 0, 0)},
		"no CDVT":         {train(0, 2, 0, 0), 0, pinned(contract(hal.CBR1, 0, 0, 0, 0)), hal.Contract{}},
		"beyond 10 s":     {train(0, 12, 0, 0), 0, free(contract(hal.CBR1, 1, 0, 0, ms)), hal.Contract{}},
	} {
		advice, _, err := Advise(t.Context(), fileOf(t, c.cells...), Options{HeldCells: c.held}, c.goal)
		if err != nil || len(advice) != 1 || advice[0].Contract != c.want || advice[0].Found != (c.want != hal.Contract{}) {
			t.Errorf("%s: got %+v, %v\nwant %+v", name, advice, err, c.want)
		}
	}
}

func TestFindingsSayHowEarly(t *testing.T) {
	// The burst tolerance is 9 ms. The tagged cell leaves the second bucket's TAT at 20 ms.
	cells := slices.Concat(train(0, 3, ms, 0), train(3*ms-1, 1, 0, 0), train(3*ms, 1, 0, 1), train(11*ms, 1, 0, 0))
	got := map[int]gcra.Verdict{}
	tallies, _, err := Judge(t.Context(), fileOf(t, cells...), Options{}, contract(hal.VBR3, 1000, 100, 2, 0), func(f Finding) error {
		got[f.Number] = f.Verdict
		return nil
	})
	want := map[int]gcra.Verdict{3: {Action: gcra.Tag, Bucket: hal.ReasonSCR, Early: 9 * ms}, 4: {Action: gcra.Discard, Bucket: hal.ReasonPCR, Early: 1}}
	sum := Tally{Connection{"erf=0", 1, 32}, 6, 4, 1, 1, 1, 1, 9 * ms}
	if err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(tallies, []Tally{sum}) {
		t.Errorf("got %+v, %+v, %v", got, tallies, err)
	}
}

func TestSelection(t *testing.T) {
	on := func(at time.Duration, place uint8, vpi hal.VPI, vci hal.VCI) seen {
		return seen{at, place, cell.Cell{VPI: vpi, VCI: vci}}
	}
	cells := []seen{on(9*ms, 1, 1, 32), on(2*ms, 0, 1, 33), on(ms, 0, 1, 32), on(3*ms, 0, 0, 0), on(4*ms, 0, 2, 0)}
	for want, o := range map[string]Options{
		"1/32 erf=0; 1/32 erf=1; 1/33 erf=0; 1ms": {},
		"1 erf=0; 1 erf=1; 2 erf=0; 1ms":          {Paths: true},
		"1/32 erf=1; 0s":                          {From: "erf=1"},
		"1/33 erf=0; 0s":                          {VPI: new(hal.VPI(1)), VCI: new(hal.VCI(33))},
		"none of the file's cells is on a selected connection; they come from erf=0 and erf=1": {From: "erf"},
	} {
		advice, caveats, err := Advise(t.Context(), fileOf(t, cells...), o, Goal{Contract: contract(hal.CBR1, 0, 0, 0, ms)})
		got := ""
		for _, a := range advice {
			got += a.At() + " " + a.Source + "; "
		}
		if got += caveats.LargestStep.String(); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%+v: got %q, want %q", o, got, want)
		}
	}
}

// endless is an ERF file whose records hold cell headers alone, each step above the last.
type endless struct{ header, step uint32 }

func (e *endless) Read(b []byte) (n int, _ error) {
	for record := [20]byte{8: 3, 11: 20}; len(b)-n >= len(record); e.header += e.step {
		binary.BigEndian.PutUint32(record[16:], e.header)
		n += copy(b[n:], record[:])
	}
	if n == 0 {
		return 0, io.ErrShortBuffer
	}
	return n, nil
}

func TestEndlessCapturesAreRefused(t *testing.T) {
	goal := Goal{Contract: contract(hal.CBR1, 0, 0, 0, ms)}
	for want, step := range map[string]uint32{"more than 16777215 cells": 0, "more than 262144 connections": 1 << 4} {
		if _, _, err := Advise(t.Context(), &endless{32 << 4, step}, Options{}, goal); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, interrupt := context.WithCancel(t.Context())
	_, _, err := Judge(ctx, &endless{32 << 4, 0}, Options{}, contract(hal.CBR1, 1, 0, 0, 0), func(Finding) error {
		interrupt()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("after an interrupt: %v", err)
	}
}
