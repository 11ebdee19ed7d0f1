package xdp_test

import (
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// policingRun aims cells at the boundaries of random contracts.
type policingRun struct {
	*twins
	ingress map[string][]hal.Endpoint
	aimed   [2]int // cells within a nanosecond of each bucket's boundary
}

func (w *twins) rate(most hal.CellRate) hal.CellRate {
	anySize := hal.CellRate(1 + w.IntN(1<<(1+w.IntN(24))))
	return min(most, oneOf(w, anySize, anySize, anySize, anySize, oneOf(w, 0, 1, 3, 1000, 353_207, 16_777_213, most-min(most, 1), most)))
}

func (w *twins) contract(definition hal.Conformance) hal.Contract {
	c := hal.Contract{Category: hal.Category(w.IntN(int(hal.CategoryCount))), Conformance: definition, PCR: w.rate(hal.MaxCellRate)}
	fewCells := min(time.Duration(w.Int64N(8*int64(time.Second)))/time.Duration(max(c.PCR, 1)), hal.MaxCDVT)
	c.CDVT = oneOf(w, 0, 1, fewCells, fewCells, fewCells, fewCells, oneOf(w, 250*time.Microsecond, hal.MaxCDVT))
	if definition.HasSCR() {
		c.SCR, c.MBS = w.rate(c.PCR), oneOf(w, 1, 2, 1+w.Uint32N(10), 1+w.Uint32N(60), 1+w.Uint32N(60), oneOf[uint32](w, 500, hal.MaxBurstSize))
	}
	if definition.HasPCR0() {
		c.PCR0 = w.rate(c.PCR)
	}
	return c
}

// Frames from a and c stay in XDP, and those from d, which numbers them, go through tc.
var policedPorts = []string{"a", "c", "d"}

// setContracts gives each port a flow of every definition in every mode.
func (p *policingRun) setContracts(afresh bool) {
	var c hal.Change
	for _, port := range policedPorts {
		p.ingress[port] = nil
		for i := range 3 * int(hal.TwoPeaksTagging+1) {
			in := hal.Endpoint{Port: port, VPI: hal.VPI(100 * i), VCI: hal.VCI(i % 4 * 21845)}
			f := hal.Flow{
				In: in, Out: hal.Endpoint{Port: "b", VPI: hal.MaxVPI - in.VPI, VCI: in.VCI / 2},
				Contract: p.contract(hal.Conformance(i / 3)), UPC: oneOf(p.twins, hal.UPCOn, hal.UPC(i%3)),
				HeldCells: oneOf[uint8](p.twins, 0, 0, 0, 1, 27, 254),
			}
			if !afresh && p.oneIn(3) {
				f.Contract = p.contract(hal.Conformance(p.IntN(int(hal.TwoPeaksTagging + 1))))
			} else if !afresh && p.oneIn(2) {
				f = p.flows[in]
			}
			c.SetFlows, p.ingress[port] = append(c.SetFlows, f), append(p.ingress[port], in)
		}
		if afresh {
			c.RemoveFlows = append(c.RemoveFlows, p.ingress[port]...)
		}
	}
	p.change(c)
}

// frame begins with a cell of the flow, and may hold those of its neighbours.
func (p *policingRun) frame(in hal.Endpoint, count int) {
	cells, mixed := make([]cell.Cell, count), p.oneIn(2)
	for i := range cells {
		on := in
		if mixed && i > 0 {
			on = oneOf(p.twins, p.ingress[in.Port]...)
		}
		cells[i] = p.userCell(on)
		cells[i].PT, cells[i].CLP = cell.PayloadType(p.IntN(4)), oneOf[uint8](p.twins, 0, 0, 0, 1)
	}
	if p.oneIn(20) {
		cells[p.IntN(count)].PT = cell.ResourceManagement
	}
	if p.oneIn(50) {
		cells[p.IntN(count)].VPI++ // of no connection
	}
	p.arrive(in.Port, 0, cells...)
}

// spell keeps one flow at the edge of its contract.
func (p *policingRun) spell(in hal.Endpoint) {
	interval := time.Second / time.Duration(max(p.flows[in].Contract.PCR, 1))
	for range 40 {
		peak, second := p.model.Boundaries(in)
		bucket := p.IntN(2)
		if wait := []time.Duration{peak, second}[bucket]; wait > 0 && (bucket == 0 || second >= peak) {
			p.pass(wait + oneOf[time.Duration](p.twins, -1, -1, 0, 0, 1))
			p.aimed[bucket]++
		} else {
			p.pass(oneOf(p.twins, 0, 1, peak, interval, interval+1, time.Duration(p.Int64N(int64(2*interval)))))
		}
		p.frame(in, oneOf(p.twins, 1, 1, 1, 2+p.IntN(27), 2+p.IntN(27), 28))
	}
	if p.oneIn(4) {
		p.pass(1 << p.IntN(46))
	}
}

// crossWrap idles until just before the next multiple of 2^63, fills every
// bucket, and meets each one's boundary on the other side.
func (p *policingRun) crossWrap() {
	p.pass(time.Duration(-(p.now + 50)) & (1<<63 - 1))
	var all []hal.Endpoint
	for _, port := range policedPorts {
		all = append(all, p.ingress[port]...)
	}
	for _, in := range all {
		p.arrive(in.Port, 0, slices.Repeat([]cell.Cell{p.userCell(in)}, 28)...)
	}
	waitOf := func(in hal.Endpoint) time.Duration {
		peak, second := p.model.Boundaries(in)
		return max(peak, second)
	}
	slices.SortStableFunc(all, func(a, b hal.Endpoint) int { return int(waitOf(a) - waitOf(b)) })
	for _, in := range all {
		for _, wait := range []time.Duration{max(waitOf(in)-1, 0), 1} {
			p.pass(wait)
			p.arrive(in.Port, 0, p.userCell(in))
		}
	}
}

func TestPolicingAgreesWithTheModel(t *testing.T) {
	t.Parallel()
	const eras, rounds, cellsInRound = 4, 5, 50_000
	p := &policingRun{twins: newTwins(t, 0), ingress: map[string][]hal.Endpoint{}}
	a, b, c, d := p.NewPort("a"), p.NewPort("b"), p.NewPort("c"), p.NewPort("d")
	c.Pseudowire.ControlWord, c.Pseudowire.VLAN, d.Pseudowire.Sequencing = false, 7, true
	p.change(hal.Change{SetPorts: []hal.Port{a, b, c, d}})

	var seen hal.Counters
	for era := range eras {
		// New buckets date from their port's last cell, and may idle for 2^63 ns.
		p.pass(1 << 52)
		for _, port := range policedPorts {
			p.arrive(port, 0, p.userCell(hal.Endpoint{VPI: 1, VCI: 32}))
		}
		for round := range rounds {
			p.compareAll()
			p.setContracts(round == 0)
			for end := p.cells + cellsInRound; p.cells < end; {
				p.spell(oneOf(p.twins, p.ingress[oneOf(p.twins, policedPorts...)]...))
			}
			switch p.compareAll(); {
			case round == 2 && era%2 == 0:
				p.grow("b", 5000<<era)
			case round == 2:
				p.adopt()
			}
		}
		p.crossWrap()
		total := p.compareAll()
		seen.Add(&total)
	}
	p.finish()

	t.Logf("cells at the boundary of each bucket: %d; in all: %+v", p.aimed, seen)
	for _, reason := range []hal.Reason{hal.ReasonPCR, hal.ReasonSCR, hal.ReasonPCR0} {
		if seen.Discarded[reason][0] == 0 || seen.Noncompliant[reason] == 0 || seen.Tagged == 0 || min(p.aimed[0], p.aimed[1]) < 500 {
			t.Errorf("the traffic did not try %s", reason)
		}
	}
}

func TestRecordedCellsGetTheModelsVerdicts(t *testing.T) {
	t.Parallel()
	_, trace := recordedCells(t)
	w := newTwins(t, uint64(trace[0].at))
	w.change(hal.Change{SetPorts: []hal.Port{w.NewPort("a"), w.NewPort("b")}})
	mean := hal.CellRate(time.Duration(len(trace)) * time.Second / (trace[len(trace)-1].at - trace[0].at))

	for _, flow := range []hal.Flow{
		{
			In: hal.Endpoint{Port: "a", VPI: 10, VCI: 103}, Out: hal.Endpoint{Port: "b", VPI: 1, VCI: 32},
			Contract: hal.Contract{Conformance: hal.VBR3, PCR: 4 * mean, SCR: mean / 2, MBS: 20, CDVT: 250 * time.Microsecond},
		},
		{
			In: hal.Endpoint{Port: "a", VPI: 10}, Out: hal.Endpoint{Port: "b", VPI: 1},
			Contract: hal.Contract{Conformance: hal.TwoPeaksTagging, PCR: 2 * mean, PCR0: mean, CDVT: time.Millisecond},
		},
	} {
		w.change(hal.Change{SetFlows: []hal.Flow{flow}})
		previous := trace[0].at
		for _, c := range trace {
			w.pass(c.at - previous)
			previous, c.Payload[originAt] = c.at, fromTester
			w.arrive("a", 0, c.Cell)
		}
		total := w.compareAll()
		passed, discarded := total.Forwarded.Total()-total.Tagged, total.AllDiscarded().Total()
		t.Logf("%s: %d passed, %d tagged, %d discarded", flow.Contract.Conformance, passed, total.Tagged, discarded)
		if min(passed, total.Tagged, discarded) < 100 {
			t.Error("the contract does not bring out all three verdicts")
		}
		w.change(hal.Change{RemoveFlows: []hal.Endpoint{flow.In}})
	}
	w.finish()
}
