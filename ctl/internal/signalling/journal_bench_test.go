package signalling_test

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox/sandboxtest"
)

// BenchmarkJournal compares a daemon that keeps a journal with one that does
// not. Calls that are held last long enough to reach the journal's database.
func BenchmarkJournal(b *testing.B) {
	const off = "journal: off"
	compare := func(b *testing.B, atOnce uint32, with, without *load) {
		rate, rateWithout, ratio := race(b, atOnce, with, without)
		b.ReportMetric(rate, "calls/s")
		b.ReportMetric(rateWithout, "calls/s-without")
		b.ReportMetric(ratio, "of-without")
	}
	for _, size := range []struct{ atOnce, held uint32 }{{1, 0}, {16, 0}, {64, 0}, {256, 0}, {64, 100_000}} {
		b.Run(fmt.Sprintf("at-once=%d/held=%d", size.atOnce, size.held), func(b *testing.B) {
			with, without := startTransit(b), startTransitWith(b, 1, off)
			with.fill(size.held)
			without.fill(size.held)
			compare(b, size.atOnce, with, without)
		})
	}
	for _, atOnce := range []uint32{1, 64} {
		b.Run(fmt.Sprintf("bicc/at-once=%d", atOnce), func(b *testing.B) {
			compare(b, atOnce, startServingNode(b, false), startServingNodeWith(b, false, off))
		})
	}
}

// BenchmarkRecovery kills a daemon that holds 100,000 calls, and times the next
// one from its start until it serves. Then every call must be there to release.
func BenchmarkRecovery(b *testing.B) {
	const calls = 100_000
	l := startTransit(b)
	l.fill(calls)
	recovered := regexp.MustCompile(fmt.Sprintf(`"calls recovered" kept=%d cleared=0 took=(\S+)`, calls))
	var starts, costs, restores []time.Duration
	for b.Loop() {
		l.node.Kill()
		began := time.Now()
		sandboxtest.Must(b, l.node.Start(b.Context()))
		starts, costs = append(starts, time.Since(began)), append(costs, processorTime(b, l.node.PID()))
		match := recovered.FindStringSubmatch(l.node.Log())
		if match == nil {
			b.Fatalf("not every call was kept:\n%s", l.node.Log())
		}
		took, err := time.ParseDuration(match[1])
		sandboxtest.Must(b, err)
		restores, l.resumes = append(restores, took), 0
		l.awaitTransit(transitPaths)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(starts, 50).Seconds(), "s-to-ready")
	b.ReportMetric(percentile(costs, 50).Seconds(), "cpu-s-to-ready")
	b.ReportMetric(percentile(restores, 50).Seconds(), "s-restoring")
	b.ReportMetric(memory(b, l.node.PID(), "VmHWM")/calls, "peak-B/call")
	l.drain()
}

// drain releases the calls that are held.
func (l *load) drain() {
	l.serve(func() bool { return l.completed == l.answered }, func(time.Time) {
		for l.released < l.answered && l.busy() < 256 {
			l.released++
			l.send(l.caller, l.rel.with(0, l.callerFar[l.released%ringSize]))
		}
	})
}
