package endurance

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

const (
	normalClearing      = 16
	equipmentCongestion = 42
	severeCongestion    = 2

	overloadFactor = 10
	heldCalls      = 16
	callsAtOnce    = 256 // with which the switch is at its best

	// memoryInOverload is how much more may ever be resident than was at the best rate. The switch takes some
	// 12,000 calls before it refuses any, each about 4 KiB while it is set up, and the collector doubles that.
	memoryInOverload = 160 << 20
)

// transitFile has room for far more calls than are ever in progress, so that only overload refuses one.
const transitFile = `ports: {west: {rate: oc192, %s}, east: {rate: oc192, %s}}
connections: {permanent: {a: west/0/100, b: east/0/200}}
signalling:
  links: {west: {transport: tcp, connect: %s}, east: {transport: tcp, connect: %s}}
  peers:
    caller: {point_code: 1, links: west, paths: {1: {at: west/1, assigner: local}}}
    callee: {point_code: 3, links: east, paths: {1: {at: east/1, assigner: local}}}
  routes: {3: callee}
  call_records: /dev/null
`

// siege is a transit switch between the two exchanges of a flood.
type siege struct {
	*testing.T
	*flood
	node *testbed.Node
	best float64 // complete calls a second
}

func (s *siege) await(what string, holds func() bool) {
	s.Helper()
	sandboxtest.Must(s, testbed.Await(s.Context(), what, func() (bool, error) { return holds() || s.Failed(), nil }))
	if s.Failed() {
		s.FailNow()
	}
}

func (s *siege) awaitOutcomes(held int) {
	s.Helper()
	s.await("every call to have its outcome", func() bool { return s.read().pending() == held })
}

func (s *siege) overloadLevel() float64 {
	return testbedtest.Scrape(s, s.node).Sum("atm_signalling_overload_level")
}

func perSecond(count int, from, to reading) float64 {
	return float64(count) / to.at.Sub(from.at).Seconds()
}

// bestPeriod is the time over which a rate may prove the best.
const bestPeriod = 250 * time.Millisecond

// runAtItsPace lets the switch set the rate, and returns the best that it reached.
func (s *siege) runAtItsPace(period time.Duration, held int) (best float64) {
	start := s.read()
	s.keep(held + callsAtOnce)
	for last := start; last.at.Sub(start.at) < period; {
		s.await("calls to complete", func() bool {
			return time.Since(last.at) >= bestPeriod && s.read().completed > last.completed
		})
		now := s.read()
		best, last = max(best, perSecond(now.completed-last.completed, last, now)), now
	}
	s.keep(0)
	s.awaitOutcomes(held)
	if end := s.read(); end.refused != start.refused {
		s.Fatalf("%d calls were refused at the switch's own pace", end.refused-start.refused)
	}
	return best
}

// besiege offers ten times the best rate until stop is called. A busy machine
// may have hidden the best rate, so a better one is heeded even now.
func (s *siege) besiege() (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(time.Millisecond)
		defer ticker.Stop()
		for last, offered := s.read(), time.Now(); ; {
			select {
			case <-ticker.C:
			case <-stopping:
				return
			}
			now := s.read()
			s.offer(int(overloadFactor*s.best*now.at.Sub(offered).Seconds()) + 1)
			if offered = now.at; now.at.Sub(last.at) >= time.Second {
				s.best, last = max(s.best, perSecond(now.completed-last.completed, last, now)), now
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(stopping)
		<-stopped
	})
}

var mostResidentLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func (s *siege) mostResident() octets {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.node.PID()))
	sandboxtest.Must(s, err)
	kib, err := strconv.Atoi(string(mostResidentLine.FindSubmatch(status)[1]))
	sandboxtest.Must(s, err)
	return octets(kib << 10)
}

// octets is an amount of memory or disk.
type octets int64

func (o octets) String() string { return fmt.Sprintf("%.1f MiB", float64(o)/(1<<20)) }

func (s *siege) calls() []api.Call {
	page, err := s.node.Calls(s.Context(), api.CallQuery{State: "answered"})
	sandboxtest.Must(s, err)
	return page.Calls
}

func TestOverload(t *testing.T) {
	node := testbedtest.Node(t, testbedtest.New(t), "b")
	west, east := testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")
	s := &siege{T: t, node: node, flood: startFlood(t, node.Namespace, heldCalls)}
	testbedtest.Start(t, node, "point_code: 2", fmt.Sprintf(transitFile, west, east, s.caller.address(), s.callee.address()))
	sandboxtest.Must(t, testbed.AwaitPaths(t.Context(), true, node))

	s.offer(heldCalls)
	s.await("the calls that stay", func() bool { return len(s.calls()) == heldCalls })
	cells := startPump(t, west, east)
	circuits := []circuit{cells.open("the permanent connection", spotOn(west, "west/0/100"), spotOn(east, "east/0/200"))}
	staying := s.calls()[1:] // the first is released under overload
	for _, c := range staying {
		circuits = append(circuits, cells.open(fmt.Sprint("call ", c.ID), spotOn(west, c.A), spotOn(east, c.B)))
	}
	s.best = s.runAtItsPace(length(time.Second, 5*time.Second), heldCalls)
	memoryAtBest, start := s.mostResident(), s.read()

	stop := s.besiege()
	defer stop()
	s.await("calls to be refused", func() bool { return s.read().refused > 0 })
	s.await("the metric of severe overload", func() bool { return s.overloadLevel() == severeCongestion })
	s.hangUp(1)
	s.await("a release to be served", func() bool { return s.calls()[0].ID == staying[0].ID })
	severe := s.read()
	s.await("some calls to be carried all the same", func() bool {
		return s.read().newestAnswered > severe.sent+callsAtOnce
	})
	sandboxtest.Must(t, testbed.Sleep(t.Context(), length(3*time.Second, time.Minute)-time.Since(start.at)))
	stop()
	end := s.read()

	s.awaitOutcomes(len(staying))
	drained := time.Since(end.at)
	s.await("the overload to end", func() bool { return s.overloadLevel() == 0 })
	recovered := time.Since(end.at)
	after, memory := s.runAtItsPace(length(bestPeriod, 5*time.Second), len(staying)), s.mostResident()

	sent, heldBack := perSecond(end.sent-start.sent, start, end), perSecond(end.heldBack, start, end)
	t.Logf("best rate: %.0f calls/s before, %.0f after", s.best, after)
	t.Logf("offered for %.1f s: %.1f times the best, of which the link took %.1f times (%.0f calls/s)",
		end.at.Sub(start.at).Seconds(), (sent+heldBack)/s.best, sent/s.best, sent)
	t.Logf("meanwhile: %.0f calls/s carried, %.0f refused", perSecond(end.completed-start.completed, start, end), perSecond(end.refused, start, end))
	t.Logf("afterwards: every call had its outcome in %v, and the level was 0 in %v", drained.Round(time.Millisecond), recovered.Round(time.Millisecond))
	t.Logf("most resident: %v at the best rate, %v in all, with up to %d calls at once", memoryAtBest, memory, s.read().mostTaken)

	if causes := s.causes(); len(causes) != 1 || causes[refusal{equipmentCongestion, severeCongestion}] == 0 {
		t.Errorf("the refusals, by cause and congestion level, are %v", causes)
	}
	if last := s.read(); last.cleared > 0 || last.resets > start.resets {
		t.Errorf("the switch released %d calls that it had taken, and sent %d resets", last.cleared, last.resets-start.resets)
	}
	if memory > memoryAtBest+memoryInOverload {
		t.Errorf("memory grew by more than %v", octets(memoryInOverload))
	}
	for _, c := range circuits {
		_, err := cells.close(t.Context(), c)
		sandboxtest.Must(t, err)
	}
	t.Logf("%d cells crossed, and none was lost", cells.total())
	s.await("only the calls that stay to be left", func() bool {
		metrics := testbedtest.Scrape(t, node)
		return metrics.Sum("atm_calls") == float64(len(staying)) && metrics.Sum("atm_signalling_path_calls") == float64(2*len(staying))
	})
}
