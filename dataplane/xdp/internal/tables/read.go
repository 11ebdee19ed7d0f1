package tables

import (
	"fmt"
	"sync/atomic"
	"time"

	"atmswitch/hal"
)

// Flows visits every flow.
func (t *Tables) Flows(visit func(hal.Flow)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.eachPoint(func(in hal.Endpoint, flow *bpfFlow, _ *bpfLedger) {
		if flow.Out != 0 {
			visit(t.settingsOf(in, flow))
		}
	})
}

// Leaves lists the leaves of a multipoint flow.
func (t *Tables) Leaves(root hal.Endpoint) ([]hal.Endpoint, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	r := t.follow(root).flow
	if r == 0 || t.flow(r).Out&isTree == 0 {
		return nil, fmt.Errorf("multipoint flow from %s: %w", root, hal.ErrNotFound)
	}
	var leaves []hal.Endpoint
	for _, leaf := range t.leavesOf(t.flow(r)) {
		leaves = append(leaves, t.endpointAt(leaf.Port, leaf.Header))
	}
	return leaves, nil
}

var discardReasons = [...]hal.Reason{
	bpfReasonREASON_PCR: hal.ReasonPCR, bpfReasonREASON_SCR: hal.ReasonSCR, bpfReasonREASON_PCR0: hal.ReasonPCR0,
	bpfReasonREASON_PORT_DOWN: hal.ReasonPortDown, bpfReasonREASON_CONGESTION: hal.ReasonCongestion,
	bpfReasonREASON_FRAME: hal.ReasonFrame, bpfReasonREASON_SHUTDOWN: hal.ReasonShutdown,
}

// ReadCounters reads the counters of flows.
func (t *Tables) ReadCounters(ingress []hal.Endpoint, counters []hal.Counters) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, in := range ingress {
		r := t.follow(in).flow
		if r == 0 {
			return fmt.Errorf("flow from %s: %w", in, hal.ErrNotFound)
		}
		flow, ledger, c := t.flow(r), t.ledger(r), &counters[i]
		*c = hal.Counters{
			Tagged:      atomic.LoadUint64(&flow.Tagged),
			OAMReceived: uint64(atomic.LoadUint32(&ledger.OamReceived)),
			OAMSent:     uint64(atomic.LoadUint32(&ledger.OamSent)),
		}
		c.Noncompliant[hal.ReasonPCR] = atomic.LoadUint64(&ledger.NoncompliantPcr)
		c.Noncompliant[hal.ReasonSCR] = atomic.LoadUint64(&ledger.NoncompliantScr)
		c.Noncompliant[hal.ReasonPCR0] = atomic.LoadUint64(&ledger.NoncompliantPcr0)
		for j := range ledger.Discarded {
			c.Discarded[discardReasons[j/2]][j%2] = atomic.LoadUint64(&ledger.Discarded[j])
		}
		c.Forwarded = hal.ByCLP{atomic.LoadUint64(&flow.Forwarded[0]), atomic.LoadUint64(&flow.Forwarded[1])}
	}
	return nil
}

// running is the test of remaining in bpf/clock.h.
func running(until *uint32, now uint64) bool {
	stamps := func(nanoseconds uint64) uint32 { return uint32(nanoseconds>>20) << 1 }
	deadline := atomic.LoadUint32(until)
	left := deadline - (stamps(now) | 1)
	return deadline != 0 && left != 0 && left < stamps(uint64(8*time.Second))
}

// Alarms visits every defect that stands.
func (t *Tables) Alarms(visit func(hal.Alarm)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := atomic.LoadUint64(&t.root.TickClock)
	if t.clockIsInjected {
		now = atomic.LoadUint64(&t.root.InjectedClock)
	}
	t.eachPoint(func(in hal.Endpoint, flow *bpfFlow, ledger *bpfLedger) {
		for level := hal.EndToEnd; level <= hal.Segment; level++ {
			if running(&ledger.AisUntil[level], now) && flow.HeardSinceAis == 0 {
				visit(hal.Alarm{At: in, Defect: hal.AIS, Level: level})
			}
			if running(&ledger.RdiUntil[level], now) {
				visit(hal.Alarm{At: in, Defect: hal.RDI, Level: level})
			}
		}
		if flow.HeardSinceSweep == 0 && atomic.LoadUint32(&ledger.LastHeard) == 0 {
			if point := t.profileAt(flow.Profile).oam; point.MonitorCC {
				visit(hal.Alarm{At: in, Defect: hal.LOC, Level: point.CCLevel})
			}
		}
	})
}
