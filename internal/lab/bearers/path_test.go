package bearers

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

const pathVCI = 40

// funnel switches CID 8 of two paths to CIDs 10 and 11 of a third.
type funnel struct {
	*testbed.Node
	sources [2]*source
	out     *testbed.Line

	demultiplexer aal.Demultiplexer
	cellsSeen     int
	packetsSeen   [2]int
}

// source sends numbered packets of every size from 4 to 45.
type source struct {
	*testbed.Line
	index       int
	multiplexer aal.Multiplexer
	ready       []cell.Cell
	sent        int
}

func numbered(source, number int) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(number)), bytes.Repeat([]byte{byte(2*number + source)}, number%42)...)
}

// prepare returns the cells of the next packets, the last one padded.
func (s *source) prepare(packets int) []cell.Cell {
	s.ready = nil
	for range packets {
		s.multiplexer.Add(aal.Packet{CID: 8, Payload: numbered(s.index, s.sent)})
		s.sent++
	}
	s.multiplexer.Flush()
	return s.ready
}

func startFunnel(t *testing.T) *funnel {
	node := testbedtest.Node(t, testbedtest.New(t), "a")
	f := &funnel{Node: node, out: testbedtest.Line(t, node, "out")}
	for i := range f.sources {
		s := &source{Line: testbedtest.Line(t, node, fmt.Sprint("in", i)), index: i}
		s.multiplexer.Send = func(payload aal.Payload, _ int) bool {
			s.ready = append(s.ready, cell.Cell{VCI: pathVCI, Payload: payload})
			return true
		}
		f.sources[i] = s
	}
	testbedtest.Start(t, node, "", fmt.Sprintf(`ports: {in0: {%s}, in1: {%s}, out: {%s}}
aal2_paths: {shared: {at: out/0/40, timer_cu: 2ms}}
connections:
  first:  {a: in0/0/40/8, b: out/0/40/10}
  second: {a: in1/0/40/8, b: out/0/40/11}
`, f.sources[0], f.sources[1], f.out))
	return f
}

// drain waits for every packet that was sent, and insists on a faultless stream.
func (f *funnel) drain(t *testing.T) {
	t.Helper()
	for f.packetsSeen != [2]int{f.sources[0].sent, f.sources[1].sent} {
		cells, err := f.out.AwaitCells(t.Context(), f.cellsSeen+1)
		must(t, err)
		for _, c := range cells[f.cellsSeen:] {
			f.demultiplexer.Add(c.Payload, func(p aal.Packet) {
				if source := int(p.CID % 2); p.CID/2 != 5 || !bytes.Equal(p.Payload, numbered(source, f.packetsSeen[source])) {
					t.Fatalf("after %v packets came %+v", f.packetsSeen, p)
				}
				f.packetsSeen[p.CID%2]++
			})
		}
		if f.cellsSeen = len(cells); f.demultiplexer.Errors != [hal.AAL2ErrorCount]uint64{} {
			t.Fatalf("errors by kind, after %d cells: %v", f.cellsSeen, f.demultiplexer.Errors)
		}
	}
}

// twoCPUs returns CPUs that this process may use.
func twoCPUs(t *testing.T) (cpus []int) {
	var allowed unix.CPUSet
	must(t, unix.SchedGetaffinity(0, &allowed))
	if allowed.Count() < 2 {
		t.Skip("the kernel gives this process only one CPU")
	}
	for cpu := 0; len(cpus) < 2; cpu++ {
		if allowed.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// A veth's frames are switched on the CPU that sends them. Each round is small
// enough for the rings on the way, and its two senders start together.
func TestTwoCPUsFeedOnePath(t *testing.T) {
	cpus, f := twoCPUs(t), startFunnel(t)
	for range 150 {
		var senders sync.WaitGroup
		var ready atomic.Int32
		var failures [2]error
		for i, s := range f.sources {
			cells := s.prepare(150)
			senders.Go(func() {
				runtime.LockOSThread() // for good, so that the thread ends with its affinity
				var only unix.CPUSet
				only.Set(cpus[i])
				failures[i] = unix.SchedSetaffinity(0, &only)
				for ready.Add(1); ready.Load() < 2; {
					runtime.Gosched()
				}
				for frame := range slices.Chunk(cells, 6) {
					failures[i] = errors.Join(failures[i], s.Send(t.Context(), frame...))
				}
			})
		}
		senders.Wait()
		must(t, errors.Join(failures[:]...))
		f.drain(t)
	}
	var turns int
	var last hal.CID
	for _, c := range f.out.Cells() {
		f.demultiplexer.Add(c.Payload, func(p aal.Packet) {
			if p.CID != last {
				turns, last = turns+1, p.CID
			}
		})
	}
	t.Logf("%v packets in %d cells, changing CPU %d times", f.packetsSeen, f.cellsSeen, turns)
}

func TestPacketsOutliveTheDaemon(t *testing.T) {
	t.Parallel()
	f := startFunnel(t)
	stream := func(during func()) {
		ctx, stop := context.WithCancel(t.Context())
		var sender sync.WaitGroup
		defer sender.Wait()
		defer stop()
		sender.Go(func() {
			for testbed.Sleep(ctx, 500*time.Microsecond) == nil {
				if err := f.sources[0].Send(t.Context(), f.sources[0].prepare(3)...); err != nil {
					t.Error(err)
				}
			}
		})
		awaitMore := func() {
			_, err := f.out.AwaitCells(t.Context(), len(f.out.Cells())+100)
			must(t, err)
		}
		awaitMore()
		during()
		awaitMore()
	}
	stream(f.Kill)
	f.drain(t)

	// With no daemon, only Timer_CU can send these: none fills a cell.
	for range 20 {
		must(t, f.sources[1].Send(t.Context(), f.sources[1].prepare(1)...))
		f.drain(t)
	}

	stream(func() {
		must(t, f.Start(t.Context()))
		must(t, f.Restart(t.Context()))
	})
	f.drain(t)
	must(t, f.AwaitLog(t.Context(), "flows_set=0 flows_removed=0"))
	must(t, testbed.Await(t.Context(), "the new daemon to count every packet", func() (bool, error) {
		counted := testbedtest.Scrape(t, f.Node).Sum("atm_aal2_packets_total", "result=forwarded")
		return int(counted) == f.packetsSeen[0]+f.packetsSeen[1], nil
	}))
}
