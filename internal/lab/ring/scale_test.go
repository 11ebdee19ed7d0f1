package ring

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

// daemon is a real atmd with two ports and no connection.
type daemon struct {
	*testbed.Node
	b    *testing.B
	head string
}

func newDaemon(b *testing.B) daemon {
	node := testbedtest.Node(b, testbedtest.New(b), "scale")
	head := fmt.Sprintf("ports: {west: {%s}, east: {%s}}\n", testbedtest.Line(b, node, "west"), testbedtest.Line(b, node, "east")) +
		"contracts: {video: {category: rt-vbr, conformance: vbr.3, pcr: 2000, scr: 1000, mbs: 200, cdvt: 250us}}\n"
	testbedtest.Start(b, node, "", head)
	return daemon{node, b, head}
}

// connect applies a file with a line for each connection, and returns how long that took.
func (d daemon) connect(connections int) time.Duration {
	var text strings.Builder
	text.WriteString(d.head + "connections:\n")
	for n := range connections {
		fmt.Fprintf(&text, "  c%d: {a: %s, b: %s, contract: video}\n", n, channel(hal.Port{Name: "west"}, n), channel(hal.Port{Name: "east"}, n))
	}
	must(d.b, d.Configure("", text.String()))
	start := time.Now()
	_, err := d.Apply(d.b.Context(), false)
	must(d.b, err)
	return time.Since(start)
}

// kernelMemory adds up the pinned maps, and the maps inside them.
func (d daemon) kernelMemory() (total float64) {
	var add func(m *ebpf.Map)
	add = func(m *ebpf.Map) {
		defer m.Close()
		info, err := m.Info()
		must(d.b, err)
		size, _ := info.Memlock()
		total += float64(size)
		for key := uint32(0); m.Type() == ebpf.ArrayOfMaps && key < m.MaxEntries(); key++ {
			var inner *ebpf.Map
			if err := m.Lookup(key, &inner); !errors.Is(err, ebpf.ErrKeyNotExist) {
				must(d.b, err)
				add(inner)
			}
		}
	}
	must(d.b, filepath.WalkDir(filepath.Join(d.PinDir, d.Name), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), "link-") {
			return err
		}
		m, err := ebpf.LoadPinnedMap(path, nil)
		if err == nil {
			add(m)
		}
		return err
	}))
	return total
}

// resident leaves out the kernel's tables, which the daemon maps.
func (d daemon) resident() (bytes float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", d.PID()))
	must(d.b, err)
	_, kibibytes, _ := strings.Cut(string(status), "RssAnon:")
	_, err = fmt.Sscan(kibibytes, &bytes)
	must(d.b, err)
	return bytes * 1024
}

func (d daemon) cpuSeconds() float64 {
	const ticksPerSecond, userTimeField = 100, 11 // proc_pid_stat(5), counted from after the name
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", d.PID()))
	must(d.b, err)
	_, rest, _ := strings.Cut(string(stat), ") ")
	var user, system float64
	_, err = fmt.Sscan(strings.Join(strings.Fields(rest)[userTimeField:], " "), &user, &system)
	must(d.b, err)
	return (user + system) / ticksPerSecond
}

// Each apply is a new daemon's first, so the tables grow during it.
func BenchmarkApply(b *testing.B) {
	var few, many []time.Duration
	for b.Loop() {
		for connections, times := range map[int]*[]time.Duration{6554: &few, 65536: &many} {
			d := newDaemon(b)
			*times = append(*times, d.connect(connections))
			must(b, errors.Join(d.Stop(b.Context()), d.Unload(b.Context())))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.Min(few).Seconds(), "s/6554")
	b.ReportMetric(slices.Min(many).Seconds(), "s/65536")
	b.ReportMetric(float64(slices.Min(many))/float64(slices.Min(few)), "ratio")
}

// Memory for each connection is over that of a switch with none. The daemon's is
// read just after the apply, and so includes what reading the file took.
func BenchmarkMemory(b *testing.B) {
	const connections, megabyte = 65536, 1e6
	for b.Loop() {
		d := newDaemon(b)
		kernelBefore, residentBefore := d.kernelMemory(), d.resident()
		d.connect(connections)
		b.ReportMetric(kernelBefore/megabyte, "kernel-MB-empty")
		b.ReportMetric(residentBefore/megabyte, "daemon-MB-empty")
		b.ReportMetric((d.kernelMemory()-kernelBefore)/connections, "kernel-B/conn")
		b.ReportMetric((d.resident()-residentBefore)/connections, "daemon-B/conn")
		must(b, errors.Join(d.Stop(b.Context()), d.Unload(b.Context())))
	}
	b.ReportMetric(0, "ns/op")
}

// Of the 65,536 connections, as many have series as do by default.
func BenchmarkScrape(b *testing.B) {
	d := newDaemon(b)
	d.connect(65536)
	var times []time.Duration
	cpuBefore := d.cpuSeconds()
	for b.Loop() {
		start := time.Now()
		page, err := d.Get(b.Context(), "/metrics")
		must(b, err)
		times = append(times, time.Since(start))
		b.ReportMetric(float64(strings.Count(page, "\natm_")), "series")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.Min(times).Seconds(), "s/scrape")
	b.ReportMetric((d.cpuSeconds()-cpuBefore)/float64(len(times)), "cpu-s/scrape")
}

// The times between the AIS cells of each connection, as they come off the line.
func BenchmarkAISPeriod(b *testing.B) {
	const connections, periods = 65536, 3
	n, far := newNode(b), sandboxtest.Namespace(b)
	line := sandboxtest.Line(b, n.namespace, far, "east", 0)
	missing, east := veth{"missing", "east"}.join(0)
	flows := newChain(connections).flows(channelsOf(missing), channelsOf(east))
	must(b, n.Apply(hal.Change{SetPorts: []hal.Port{missing, east}, SetFlows: flows}))

	last := make(map[uint32]time.Time, connections)
	var gaps []time.Duration
	for b.Loop() {
		for range (periods + 1) * connections {
			octets, err := line.Receive(sandboxtest.Patience)
			must(b, err)
			frame, err := pseudowire.Parse(octets)
			must(b, err)
			c, now := frame.Cells[0], time.Now()
			if cell.FunctionOf(c) != cell.AIS {
				b.Fatalf("the line carries %s", c)
			}
			if before, seen := last[c.Header()]; seen {
				gaps = append(gaps, now.Sub(before))
			}
			last[c.Header()] = now
		}
	}
	if len(last) != connections {
		b.Fatalf("%d of %d connections got AIS", len(last), connections)
	}
	slices.Sort(gaps)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(gaps[0].Seconds(), "s-shortest")
	b.ReportMetric(gaps[len(gaps)/2].Seconds(), "s-median")
	b.ReportMetric(gaps[len(gaps)-1].Seconds(), "s-longest")
}
