package signalling_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/ctl/internal/sigtran"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/mtp"
)

// transitConfig has this switch assign all its paths, and police and book every call.
const transitConfig = `ports:
  west: {rate: oc192, %s}
  east: {rate: oc192, %s}
signalling:
  links:
    west: {transport: tcp, connect: 127.0.0.1:2905}
    east: {transport: tcp, connect: 127.0.0.3:2905}
  peers:
    caller: {point_code: 1, links: west, paths: {1: {at: west/1, assigner: local}, 17: {at: west/2, assigner: local}}}
    callee: {point_code: 3, links: east, paths: {1: {at: east/1, assigner: local}, 17: {at: east/2, assigner: local}}}
  routes: {3: callee%s}
  call_records: /dev/null
`

const transitPaths = 4

// startTransit returns the load on a real daemon.
func startTransit(tb testing.TB) *load { return startTransitWith(tb, 1, "") }

// startTransitWith adds routes that the calls do not take: prefixes of 2 to 12 digits, and of AESAs.
func startTransitWith(tb testing.TB, routes int, nodeKeys string) *load {
	var others strings.Builder
	for i := range routes - 1 {
		if i%4 == 3 {
			fmt.Fprintf(&others, ",\n    47.%x: callee", i)
		} else {
			fmt.Fprintf(&others, ",\n    %d%0*d: callee", 4+i%4, 1+i%11, i)
		}
	}
	node := testbedtest.Node(tb, testbedtest.New(tb), "b")
	l := newLoad(tb, node.Namespace)
	testbedtest.Start(tb, node, "point_code: 2, "+nodeKeys, fmt.Sprintf(transitConfig, testbedtest.Line(tb, node, "west"), testbedtest.Line(tb, node, "east"), &others))
	l.awaitTransit(transitPaths)
	l.node, l.process = node, node.PID()
	tb.Cleanup(func() { sandboxtest.Must(tb, node.Stop(context.Background())) })
	return l
}

// relayVariable makes the test binary the baseline.
const relayVariable = "ATM_BENCH_RELAY"

func TestMain(m *testing.M) {
	if os.Getenv(relayVariable) != "" {
		fmt.Fprintln(os.Stderr, relay())
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// relay is a daemon without call processing: it passes each message to the
// other side unread, over the daemon's own links. It ends with its standard input.
func relay() error {
	network := sigtran.New(slog.New(slog.DiscardHandler))
	config := sigtran.Config{PointCode: transitCode, Links: map[string]sigtran.Link{}, Destinations: map[mtp.PointCode][]string{}}
	for _, code := range []mtp.PointCode{callerCode, calleeCode} {
		config.Links[code.String()] = sigtran.Link{Transport: sigtran.TCP, Connect: []string{addressOf(code)}}
		config.Destinations[code] = []string{code.String()}
	}
	if err := network.Apply(config); err != nil {
		return err
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	for resumed := 0; ; {
		<-network.Ready()
		for _, event := range network.Receive() {
			switch t := event.Transfer; event.Indication.Kind {
			case mtp.Resume:
				if resumed++; resumed == len(config.Links) {
					fmt.Println("ready")
				}
			case 0:
				t.DPC = callerCode + calleeCode - t.OPC
				if err := network.Send(t); err != nil {
					return err
				}
			}
		}
	}
}

func startRelay(tb testing.TB) *load {
	ns := sandboxtest.Namespace(tb)
	l, command := newLoad(tb, ns), exec.Command(os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), relayVariable+"=1"), os.Stderr
	stdin, err := command.StdinPipe()
	sandboxtest.Must(tb, err)
	stdout, err := command.StdoutPipe()
	sandboxtest.Must(tb, err)
	sandboxtest.Must(tb, ns.Start(command))
	tb.Cleanup(func() {
		stdin.Close()
		_ = command.Wait() // a relay that failed has stalled the load
	})
	l.process = command.Process.Pid
	l.awaitTransit(0)
	_, err = fmt.Fscanln(stdout, new(string))
	sandboxtest.Must(tb, err)
	return l
}

// slice is how long one of two rivals runs before the other has its turn, so that both meet the same noise.
const slice = 100 * time.Millisecond

// race runs two loads in turn, and returns their median rates and the median of their ratios.
func race(b *testing.B, atOnce uint32, first, second *load) (firstRate, secondRate, ratio float64) {
	first.warmUp()
	second.warmUp()
	var firsts, seconds, ratios []float64
	firstCost, secondCost := first.meter(), second.meter()
	for b.Loop() {
		x, y := first.rate(atOnce, slice), second.rate(atOnce, slice)
		firsts, seconds, ratios = append(firsts, x), append(seconds, y), append(ratios, x/y)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(firstCost(), "cpu-µs/call")
	b.ReportMetric(secondCost(), "rival-cpu-µs/call")
	return percentile(firsts, 50), percentile(seconds, 50), percentile(ratios, 50)
}

// meter returns a function that gives the processor time, in µs, that each call since has cost the switch.
func (l *load) meter() func() float64 {
	used := func() time.Duration { return processorTime(l.tb, l.process) }
	start, calls := used(), l.completed
	return func() float64 { return (used() - start).Seconds() * 1e6 / float64(l.completed-calls) }
}

func processorTime(tb testing.TB, process int) time.Duration {
	var t unix.Timespec
	sandboxtest.Must(tb, unix.ClockGettime(int32(^process<<3|2), &t)) // as clock_getcpuclockid makes it
	return time.Duration(t.Nano())
}

func percentile[T float64 | time.Duration](values []T, percent int) T {
	slices.Sort(values)
	return values[(len(values)-1)*percent/100]
}

// BenchmarkCalls sets up and releases calls through a transit daemon, beside a
// relay of the same messages. With more calls in progress at once, a system call
// carries more messages, which is nearly all that the relay pays for.
func BenchmarkCalls(b *testing.B) {
	for _, atOnce := range []uint32{1, 16, 64, 256} {
		b.Run(fmt.Sprintf("at-once=%d", atOnce), func(b *testing.B) {
			daemon, baseline := startTransit(b), startRelay(b)
			rate, limit, ratio := race(b, atOnce, daemon, baseline)
			b.ReportMetric(rate, "calls/s")
			b.ReportMetric(limit, "relay-calls/s")
			b.ReportMetric(ratio, "of-relay")
			b.ReportMetric(percentile(daemon.setUps, 50).Seconds()*1e6, "setup-p50-µs")
			b.ReportMetric(percentile(daemon.setUps, 99).Seconds()*1e6, "setup-p99-µs")
		})
	}
}

// BenchmarkHeldCalls compares a daemon that holds 100,000 calls with one that
// holds 10,000. Memory is the most that was ever resident, less that at the start.
func BenchmarkHeldCalls(b *testing.B) {
	const many, few = 100_000, 10_000
	full, light := startTransit(b), startTransit(b)
	empty := memory(b, full.process, "VmRSS")
	full.fill(many)
	light.fill(few)
	rate, lightRate, ratio := race(b, 64, full, light)
	b.ReportMetric(rate, "calls/s-at-100k")
	b.ReportMetric(lightRate, "calls/s-at-10k")
	b.ReportMetric(ratio, "of-10k")
	b.ReportMetric((memory(b, full.process, "VmHWM")-empty)/many, "B/held-call")
}

// BenchmarkRoutes compares a daemon that has 100,000 routes with one that has 10.
func BenchmarkRoutes(b *testing.B) {
	rate, fewRate, ratio := race(b, 64, startTransitWith(b, 100_000, ""), startTransitWith(b, 10, ""))
	b.ReportMetric(rate, "calls/s-at-100k-routes")
	b.ReportMetric(fewRate, "calls/s-at-10-routes")
	b.ReportMetric(ratio, "of-10-routes")
}

// memory returns a line of a process's status, in octets.
func memory(tb testing.TB, process int, key string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", process))
	sandboxtest.Must(tb, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(key + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	sandboxtest.Must(tb, err)
	return kib * 1024
}
