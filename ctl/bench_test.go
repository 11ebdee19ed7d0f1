package ctl_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"atmswitch/ctl"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
)

// manyVCCs returns a configuration of count VCCs, in entries of rangeSize.
func manyVCCs(count, rangeSize int) string {
	const perPath = 32768
	var text strings.Builder
	text.WriteString(daemontest.Ports + "contracts: {c: {category: ubr, pcr: 1000}}\nconnections:\n")
	for i := 0; i < count; i += rangeSize {
		first := 32 + i%perPath
		fmt.Fprintf(&text, "  c%d: {a: west/%d/%d-%d, b: east/%[2]d/%d-%d, contract: c}\n", i, i/perPath, first, first+rangeSize-1)
	}
	return text.String()
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// Loading is linear if ns/VCC stays level from one size to the next.
func BenchmarkLoad(b *testing.B) {
	for _, size := range [][2]int{{6554, 1}, {65536, 1}, {1 << 20, 32768}} {
		b.Run(fmt.Sprintf("vccs=%d/range=%d", size[0], size[1]), func(b *testing.B) {
			file := writeFile(b, manyVCCs(size[0], size[1]))
			var kept any
			before := heapInUse()
			for b.Loop() {
				var err error
				if kept, err = ctl.Load(file); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size[0]), "ns/VCC")
			b.ReportMetric(max(heapInUse()-before, 0)/float64(size[0]), "kept-B/VCC")
			runtime.KeepAlive(kept)
		})
	}
}

func BenchmarkApplyUnchanged(b *testing.B) {
	d := daemontest.Start(b, model.New(), manyVCCs(1<<18, 32768))
	for b.Loop() {
		if _, err := d.Apply(b.Context(), false); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkScrape(b *testing.B) {
	d := daemontest.Start(b, model.New(), manyVCCs(10_000, 1))
	for b.Loop() {
		d.Get("/metrics")
	}
}
