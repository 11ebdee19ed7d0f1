package ring

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/internal/lab/sandbox/sandboxtest"
)

var (
	must  = sandboxtest.Must
	await = sandboxtest.Await
)

const (
	warmUp         = 20 * time.Millisecond
	window         = time.Millisecond
	windowsInSlice = 80

	// bestShare of the windows are taken to be undisturbed.
	bestShare = 0.03

	// budget is about how many cells a ring carries before the kernel stops it.
	budget = 1 << 30
)

// A racer is anything that goes round.
type racer interface {
	start()
	count() uint64

	// stop ends the test if anything was lost, or went the wrong way.
	stop()
}

// rates are counts a second, one for each window.
type rates []float64

func (r rates) best() float64 {
	sorted := slices.Sorted(slices.Values(r))
	return sorted[len(sorted)-1-int(bestShare*float64(len(sorted)))]
}

// slice runs a racer for a moment. The clock is read outside the counts, so a
// delay here can only lower a rate.
func slice(t testing.TB, r racer) (windows rates) {
	r.start()
	onCPU(t, -1, func() {
		time.Sleep(warmUp)
		for range windowsInSlice {
			start := time.Now()
			before := r.count()
			time.Sleep(window)
			counted := r.count() - before
			windows = append(windows, float64(counted)/time.Since(start).Seconds())
		}
	})
	r.stop()
	return windows
}

// race alternates two racers, and returns the rate of each.
func race(b *testing.B, subject, yardstick racer) (subjectRate, yardstickRate float64) {
	var ofSubject, ofYardstick rates
	for b.Loop() {
		ofSubject = append(ofSubject, slice(b, subject)...)
		ofYardstick = append(ofYardstick, slice(b, yardstick)...)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ofSubject.best()/ofYardstick.best(), "ratio")
	b.ReportMetric(ofSubject.best()/1e6, "Mcells/s")
	return ofSubject.best(), ofYardstick.best()
}

// together is racers that run at once.
type together []racer

func (all together) start() {
	for _, r := range all {
		r.start()
	}
}

func (all together) count() (sum uint64) {
	for _, r := range all {
		sum += r.count()
	}
	return sum
}

func (all together) stop() {
	for _, r := range all {
		r.stop()
	}
}

// onCPU runs work on the n-th CPU that the process may use, or with -1 on the
// last. A ring stays on the CPU that put its frames in.
func onCPU(t testing.TB, n int, work func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var allowed, chosen unix.CPUSet
	must(t, unix.SchedGetaffinity(0, &allowed))
	var cpus []int
	for cpu := 0; len(cpus) < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	chosen.Set(cpus[(n+len(cpus))%len(cpus)])
	must(t, unix.SchedSetaffinity(0, &chosen))
	defer func() { must(t, unix.SchedSetaffinity(0, &allowed)) }()
	work()
}
