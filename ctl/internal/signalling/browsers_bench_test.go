package signalling_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// startCrowded returns a transit daemon with 65,536 connections, each with a name, and 100,000 calls.
func startCrowded(b *testing.B) (*load, *testbed.Node) {
	node := testbedtest.Node(b, testbedtest.New(b), "b")
	l := newLoad(b, node.Namespace)
	var text strings.Builder
	fmt.Fprintf(&text, transitConfig+"connections:\n", testbedtest.Line(b, node, "west"), testbedtest.Line(b, node, "east"), "")
	for i := range 1 << 16 {
		fmt.Fprintf(&text, "  Customer-%d: {a: west/%d/%d, b: east/%[2]d/%[3]d}\n", i, 100+i>>12, 32+i&4095)
	}
	testbedtest.Start(b, node, "point_code: 2", text.String())
	l.awaitTransit(transitPaths)
	l.process = node.PID()
	b.Cleanup(func() { sandboxtest.Must(b, node.Stop(context.Background())) })
	l.fill(100_000)
	return l, node
}

// BenchmarkStatusPages times pages that no other browser has asked for, a second apart.
func BenchmarkStatusPages(b *testing.B) {
	_, node := startCrowded(b)
	pages := map[string]string{
		"overview": "/?page=%d", "connections": "/connections?page=%d", "search": "/connections?q=customer-%d",
		"plot": "/connection?at=west/115/4000&page=%d", "calls": "/calls?page=%d",
	}
	took := map[string][]time.Duration{}
	for n := 1; b.Loop(); n++ {
		for name, page := range pages {
			time.Sleep(time.Second)
			started := time.Now()
			_, err := node.Get(b.Context(), fmt.Sprintf(page, n))
			sandboxtest.Must(b, err)
			took[name] = append(took[name], time.Since(started))
		}
	}
	b.ReportMetric(0, "ns/op")
	for name, times := range took {
		b.ReportMetric(percentile(times, 50).Seconds()*1e3, name+"-ms")
	}
}

// BenchmarkCallsUnderBrowsers compares a daemon that nobody watches with one
// whose 64 browsers never pause, and each search the calls or the connections for something new.
func BenchmarkCallsUnderBrowsers(b *testing.B) {
	watched, node := startCrowded(b)
	alone, _ := startCrowded(b)
	ctx, cancel := context.WithCancel(b.Context())
	var browsers sync.WaitGroup
	var served atomic.Int64
	defer browsers.Wait()
	defer cancel()
	for browser := range 64 {
		browsers.Go(func() {
			for n := browser; ctx.Err() == nil; n += 64 {
				if _, err := node.Get(ctx, fmt.Sprintf("/%s?q=%d", []string{"calls", "connections"}[browser%2], n)); err == nil {
					served.Add(1)
				}
			}
		})
	}
	started := time.Now()
	rate, aloneRate, ratio := race(b, 64, watched, alone)
	b.ReportMetric(float64(served.Load())/time.Since(started).Seconds(), "pages/s")
	b.ReportMetric(rate, "calls/s-watched")
	b.ReportMetric(aloneRate, "calls/s-alone")
	b.ReportMetric(ratio, "of-alone")
	for name, l := range map[string]*load{"watched": watched, "alone": alone} {
		b.ReportMetric(percentile(l.setUps, 99).Seconds()*1e3, "setup-p99-ms-"+name)
		b.ReportMetric(slices.Max(l.setUps).Seconds()*1e3, "setup-max-ms-"+name)
	}
}
