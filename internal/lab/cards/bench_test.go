package cards_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/linuxatm"
	"atmswitch/internal/wire/cell"
)

// BenchmarkCards has 16 cells or one-cell frames go round a line of cards whose
// two ends are joined: by the daemon's connection, and then by a relay in user
// space. An iteration is a second of each, and one with no traffic.
func BenchmarkCards(b *testing.B) {
	cards.Require(b)
	node := newNode(b, testbedtest.New(b), "bench")
	testbedtest.Start(b, node, "", "")
	for _, payload := range []hal.Payload{hal.RawCells, hal.AAL5Frames} {
		b.Run(payload.String(), func(b *testing.B) {
			r := ring{b, node, payload}
			var kernel, user, busy, idle float64
			for b.Loop() {
				rate, cpu := r.throughKernel()
				kernel, busy = kernel+rate, busy+cpu
				_, cpu = r.measure()
				idle += cpu
				user += r.throughUserSpace()
			}
			n := float64(b.N)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(kernel/n, "kernel/s")
			b.ReportMetric(user/n, "relay/s")
			b.ReportMetric(kernel/user, "x-relay")
			b.ReportMetric(busy/n, "atmd-ms/s-busy")
			b.ReportMetric(idle/n, "atmd-ms/s-idle")
		})
	}
}

// ring sends from device 0, so that what it sends arrives at device 1.
type ring struct {
	*testing.B
	node    *testbed.Node
	payload hal.Payload
}

const inRing = 16

// measure returns what device 1 receives in a second, and the daemon's milliseconds of CPU.
func (r ring) measure() (rate, cpu float64) {
	read := func() (received uint32, running time.Duration) {
		devices, err := linuxatm.Devices(func(number uint16) bool { return number == 1 })
		must(r, err)
		threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", r.node.PID()))
		must(r, err)
		for _, thread := range threads {
			text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%s/schedstat", r.node.PID(), thread.Name())) // it may have ended
			first, _, _ := strings.Cut(string(text), " ")
			nanoseconds, _ := strconv.Atoi(first)
			running += time.Duration(nanoseconds)
		}
		return devices[1].Cells.Received + devices[1].Frames.Received, running
	}
	received, running := read()
	start := time.Now()
	time.Sleep(time.Second)
	receivedAfter, runningAfter := read()
	seconds := time.Since(start).Seconds()
	return float64(receivedAfter-received) / seconds, 1000 * (runningAfter - running).Seconds() / seconds
}

func (r ring) prime(vcc *cards.VCC) {
	for range inRing {
		if r.payload == hal.RawCells {
			vcc.SendCell(cell.Cell{VPI: 1, VCI: 100})
		} else {
			vcc.Send(make([]byte, 40))
		}
	}
}

func (r ring) configure(connections string) {
	must(r, r.node.Configure("", fmt.Sprintf("ports: {out: {atm: {device: 0, payload: %[1]s}}, in: {atm: {device: 1, payload: %[1]s}}}\n%s", r.payload, connections)))
	_, err := r.node.Apply(r.Context(), false)
	must(r, err)
	must(r, r.node.AwaitPort(r.Context(), "in", true))
	must(r, r.node.AwaitPort(r.Context(), "out", true))
}

// throughKernel closes the ring with a connection. The daemon has both ends of
// the line, so the traffic gets in by a VCC that the card takes for the ring's.
func (r ring) throughKernel() (rate, cpu float64) {
	r.configure("connections: {ring: {a: in/1/100, b: out/1/100}}")
	primer := cards.Open(r, 0, r.payload, 1, 101)
	defer primer.Close()
	cards.Set(r, "alias", 0, 101)
	defer cards.Set(r, "alias", 0, 0)
	r.prime(primer)
	rate, cpu = r.measure()
	r.configure("")
	return rate, cpu
}

func (r ring) throughUserSpace() float64 {
	in, out := cards.Open(r, 1, r.payload, 1, 100), cards.Open(r, 0, r.payload, 1, 100)
	defer in.Close()
	defer out.Close()
	var stop atomic.Bool
	var relay sync.WaitGroup
	relay.Go(func() {
		for unit := make([]byte, 64); !stop.Load(); {
			if size, err := unix.Read(in.FD, unit); err == nil {
				_, _ = unix.Write(out.FD, unit[:size]) // a loss shows in the rate
			}
		}
	})
	r.prime(out)
	rate, _ := r.measure()
	stop.Store(true)
	r.prime(out) // wakes the relay if the ring has run dry
	relay.Wait()
	return rate
}
