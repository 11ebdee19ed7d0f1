package procedures

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

// The CDVT is that of the set-up throughout, whatever the later contracts say.
const (
	cdvt      = 200 * time.Millisecond
	contracts = `contracts:
  slow: {category: cbr, pcr: 200, cdvt: 200ms}
  fast: {category: cbr, pcr: 4000, cdvt: 1us}
  wide: {category: cbr, pcr: 60000}
  data: {category: abr, pcr: 1, mcr: 1, cdvt: 4s}
  drip: {category: cbr, pcr: 1, cdvt: 4s}
`
)

// held is one call across three switches, each of which knows it as call 1.
type held struct {
	*testing.T
	testbed.Row
	caller, callee hal.Endpoint
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	sandboxtest.Must(t, testbed.Await(t.Context(), what, func() (bool, error) { return holds(), nil }))
}

func endpoint(t *testing.T, text string) hal.Endpoint {
	span, err := config.ParseSpan(text)
	sandboxtest.Must(t, err)
	return span.Endpoint
}

func calls(t *testing.T, node *testbed.Node) []api.Call {
	page, err := node.Calls(t.Context(), api.CallQuery{})
	sandboxtest.Must(t, err)
	return page.Calls
}

func hold(t *testing.T) held {
	row, err := testbedtest.New(t).StartRow(t.Context(), contracts, "")
	sandboxtest.Must(t, err)
	placed := testbedtest.AtmctlJSON[api.Call](t, row.A, "call", "place", "--from", "1001", "--to", "3001", "--contract", "slow")
	return held{t, row, endpoint(t, placed.A), endpoint(t, calls(t, row.C)[0].B)}
}

// modify checks that every switch then polices and reserves the rates given.
func (h held) modify(flags string, forward, backward hal.CellRate) (stderr string, err error) {
	h.Helper()
	_, stderr, err = testbedtest.TryAtmctl(h.T, h.A, strings.Fields("call modify 1 "+flags)...)
	for _, node := range []*testbed.Node{h.A, h.B, h.C} {
		c := calls(h.T, node)[0]
		paths, pathsErr := node.Paths(h.Context())
		sandboxtest.Must(h.T, pathsErr)
		if c.AToB.Contract.PCR != forward || c.BToA.Contract.PCR != backward || c.AToB.Contract.CDVT != cdvt ||
			paths[0].ReservedIn+paths[0].ReservedOut != uint64(forward+backward) {
			h.Fatalf("after %s (%s), %s has %+v and %+v on %+v", flags, stderr, node.Name, c.AToB.Contract, c.BToA.Contract, paths[0])
		}
	}
	return stderr, err
}

func (h held) accept(flags string, forward, backward hal.CellRate) {
	h.Helper()
	_, err := h.modify(flags, forward, backward)
	sandboxtest.Must(h.T, err)
}

func (h held) refuse(flags string, forward, backward hal.CellRate) {
	h.Helper()
	if stderr, err := h.modify(flags, forward, backward); err == nil || !strings.Contains(stderr, "cause 37") {
		h.Fatalf("%s gives %v and %q, want a failure with cause 37", flags, err, stderr)
	}
}

// meter returns a function that gives the cells offered and delivered since, and the most that a rate allows in that time.
func (h held) meter() func(hal.CellRate) (offered, delivered, allowed uint64) {
	count := func() (offered, delivered uint64) {
		return calls(h.T, h.A)[0].AToB.Counters.Received.Total, calls(h.T, h.C)[0].AToB.Counters.Forwarded.Total
	}
	start := time.Now()
	offeredBefore, deliveredBefore := count()
	return func(rate hal.CellRate) (offered, delivered, allowed uint64) {
		offered, delivered = count()
		return offered - offeredBefore, delivered - deliveredBefore, 1 + uint64((time.Since(start)+cdvt).Seconds()*float64(rate))
	}
}

func TestModificationChangesWhatPasses(t *testing.T) {
	t.Parallel()
	h := hold(t)
	stop := h.Caller.Stream(t.Context(), testbed.Traffic{VPI: h.caller.VPI, VCI: h.caller.VCI, Burst: 28, Gap: 2 * time.Millisecond})
	passes := func(what string, rate, moreThan hal.CellRate) {
		t.Helper()
		read := h.meter()
		await(t, "a flood "+what, func() bool {
			offered, delivered, allowed := read(rate)
			if delivered > allowed {
				t.Fatalf("%s, %d cells passed where %d cells/s allow %d", what, delivered, rate, allowed)
			}
			_, _, lower := read(moreThan)
			if offered < allowed+2000 && rate < 1000 || delivered <= 2*lower {
				return false
			}
			t.Logf("%s: %d of %d cells passed; %d cells/s allow %d", what, delivered, offered, rate, allowed)
			return true
		})
	}
	passes("at first", 200, 20)
	h.accept("--contract fast", 4000, 4000)
	passes("once raised", 4000, 200)
	h.accept("--contract slow", 200, 200)
	passes("once lowered", 200, 20)
	h.refuse("--contract wide", 200, 200)
	passes("once refused", 200, 20)
	h.accept("--contract wide --minimum fast", 50000, 50000)
	_, err := stop()
	sandboxtest.Must(t, err)
	if metrics := testbedtest.Scrape(t, h.B); metrics.Sum("atm_call_modifications_total", "outcome=accepted") != 3 ||
		metrics.Sum("atm_call_modifications_total", "outcome=refused") != 1 {
		t.Errorf("b counts %v", metrics["atm_call_modifications_total"])
	}
}

func TestModificationLosesNoConformingCell(t *testing.T) {
	t.Parallel()
	h := hold(t)
	// send has both parties send during a change, each no faster than its contracts before and after.
	send := func(forward, backward hal.CellRate, change func()) {
		t.Helper()
		parties := []struct {
			from, to *testbed.Line
			in, out  hal.Endpoint
			rate     hal.CellRate
		}{{h.Caller, h.Callee, h.caller, h.callee, forward}, {h.Callee, h.Caller, h.callee, h.caller, backward}}
		var stops []func() (int, error)
		h.Caller.Reset()
		h.Callee.Reset()
		for _, p := range parties {
			stops = append(stops, p.from.Stream(t.Context(), testbed.Traffic{VPI: p.in.VPI, VCI: p.in.VCI, Gap: time.Second / time.Duration(p.rate)}))
		}
		flow := func() {
			for _, p := range parties {
				_, err := p.to.AwaitCellsOn(t.Context(), p.out.VPI, p.out.VCI, len(p.to.CellsOn(p.out.VPI, p.out.VCI))+int(p.rate/20))
				sandboxtest.Must(t, err)
			}
		}
		flow()
		change()
		flow()
		for i, p := range parties {
			sent, err := stops[i]()
			sandboxtest.Must(t, err)
			cells, err := p.to.AwaitCellsOn(t.Context(), p.out.VPI, p.out.VCI, sent)
			sandboxtest.Must(t, err)
			sandboxtest.Must(t, testbed.CheckNumbers(cells, sent))
		}
	}
	send(200, 200, func() { h.accept("--contract fast", 4000, 4000) })
	send(4000, 4000, func() { h.refuse("--contract wide", 4000, 4000) })
	send(200, 4000, func() { h.accept("--a-to-b slow", 200, 4000) })
	send(200, 200, func() { h.accept("--a-to-b fast --b-to-a slow", 4000, 200) })
	send(200, 200, func() { h.accept("--contract slow", 200, 200) })
	for _, node := range []*testbed.Node{h.A, h.B, h.C} {
		c := calls(t, node)[0]
		if discarded := fmt.Sprint(c.AToB.Counters.Discarded.Total, c.BToA.Counters.Discarded.Total); discarded != "0 0" {
			t.Errorf("%s discarded %s cells", node.Name, discarded)
		}
	}
}

// At 1 cell/s, a CDVT of 4 s lets five cells of a frame through.
func TestRMCellsPassWithinThePeakRate(t *testing.T) {
	t.Parallel()
	const resourceManagement, conforming = 6, 5
	h := hold(t)
	for i, flags := range []string{"--contract data", "--contract drip --abt dt"} {
		placed := testbedtest.AtmctlJSON[api.Call](t, h.A, strings.Fields("call place --from 1001 --to 3001 "+flags)...)
		in, out := endpoint(t, placed.A), endpoint(t, calls(t, h.C)[1+i].B)
		frame := make([]cell.Cell, 8)
		for n := range frame {
			frame[n] = testbed.Numbered(in.VPI, in.VCI, n)
			frame[n].PT = resourceManagement
		}
		sandboxtest.Must(t, h.Caller.Send(t.Context(), frame...))
		cells, err := h.Callee.AwaitCellsOn(t.Context(), out.VPI, out.VCI, conforming)
		sandboxtest.Must(t, err)
		sandboxtest.Must(t, testbed.CheckNumbers(cells, conforming))
		await(t, "the rest to be discarded", func() bool {
			return calls(t, h.A)[1+i].AToB.Counters.Discarded.Total == uint64(len(frame)-conforming)
		})
		if cells[0].PT != resourceManagement || cells[0].Payload != frame[0].Payload {
			t.Errorf("%s: an RM cell came out as %+v", flags, cells[0])
		}
	}
}
