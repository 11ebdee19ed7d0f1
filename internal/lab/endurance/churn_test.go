package endurance

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
)

// gauge is something that must stay level, give or take its slack.
type gauge struct {
	name  string
	read  func(*exchange, testbed.Metrics) (float64, error)
	show  func(float64) string
	slack float64
}

func series(name string) func(*exchange, testbed.Metrics) (float64, error) {
	return func(_ *exchange, m testbed.Metrics) (float64, error) {
		if m[name] == nil {
			return 0, errors.New("there is no series " + name)
		}
		return m.Sum(name), nil
	}
}

func asOctets(value float64) string { return octets(value).String() }
func asCount(value float64) string  { return fmt.Sprint(value) }

// sizes have more slack in a brief run, whose few collections may each meet a
// scrape or a trace. The collector's goal is twice the heap that it last found alive.
func sizes() []gauge {
	return []gauge{
		{"heap goal", series("go_memstats_next_gc_bytes"), asOctets, length[float64](8<<20, 2<<20)},
		{"resident", series("process_resident_memory_bytes"), asOctets, length[float64](16<<20, 4<<20)},
		{"state_dir", stateSize, asOctets, 2 << 20}, // the journal's log fills and empties
	}
}

// counts are read while no call or request is in progress, so they have no slack.
var counts = []gauge{
	{name: "descriptors", read: series("process_open_fds"), show: asCount},
	{name: "goroutines", read: series("go_goroutines"), show: asCount},
}

func stateSize(x *exchange, _ testbed.Metrics) (size float64, err error) {
	err = filepath.WalkDir(x.Dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := entry.Info(); err == nil { // a file may go meanwhile
			size += float64(info.Size())
		}
		return nil
	})
	return size, err
}

// history is the values of some gauges at one exchange.
type history struct {
	x      *exchange
	gauges []gauge
	values [][]float64 // by gauge
}

func newHistory(x *exchange, gauges []gauge) *history {
	return &history{x, gauges, make([][]float64, len(gauges))}
}

func (h *history) sample(ctx context.Context) error {
	metrics, err := h.x.Scrape(ctx)
	if err != nil {
		return err
	}
	for i, g := range h.gauges {
		value, err := g.read(h.x, metrics)
		if err != nil {
			return err
		}
		h.values[i] = append(h.values[i], value)
	}
	return nil
}

// judge compares the medians of the first and the last third of each gauge's values.
func (h *history) judge(t *testing.T) {
	for i, g := range h.gauges {
		values := h.values[i]
		third := len(values) / 3
		first, middle, last := values[:third], values[third:len(values)-third], values[len(values)-third:]
		t.Logf("%s: %-11s %s, %s and %s by thirds; at most %s", h.x.Name, g.name,
			g.show(median(first)), g.show(median(middle)), g.show(median(last)), g.show(slices.Max(values)))
		if limit := median(first) + g.slack; median(last) > limit {
			t.Errorf("%s: %s has grown above %s", h.x.Name, g.name, g.show(limit))
		}
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// watchCounts returns a check that an idle exchange comes back to no more than it has now.
func (x *exchange) watchCounts(t *testing.T) (check func()) {
	h := newHistory(x, counts)
	sandboxtest.Must(t, h.sample(t.Context()))
	return func() {
		for i, g := range counts {
			var now float64
			err := testbed.Await(t.Context(), "them to fall", func() (bool, error) {
				err := h.sample(t.Context())
				now = h.values[i][len(h.values[i])-1]
				return now <= h.values[i][0], err
			})
			t.Logf("%s: %-11s %s before, and %s after", x.Name, g.name, g.show(h.values[i][0]), g.show(now))
			sandboxtest.Must(t, err)
		}
	}
}

// attend does what an operator and a monitoring system do: it reads every list, begins a trace, and
// changes the file. The change comes into force by the API and by SIGHUP in turn.
func (x *exchange) attend(ctx context.Context, round int) error {
	var failures []error
	read := func(_ any, err error) { failures = append(failures, err) }
	read(x.Ports(ctx))
	read(x.Connections(ctx, api.Query{}))
	read(x.Bearers(ctx, api.Query{}))
	read(x.Calls(ctx, api.CallQuery{}))
	read(x.CallBearers(ctx))
	read(x.Links(ctx))
	read(x.Top(ctx, api.Query{}, 10*time.Millisecond))
	read(x.Get(ctx, "/calls"))
	trace, err := x.Trace(ctx, "")
	if err != nil {
		return err
	}
	defer trace.Close()

	name := fmt.Sprint("passing-", round)
	a, b := x.inlets[0].port, x.inlets[1].port
	if err := x.configure(fmt.Sprintf("  %s: {a: %s/7/%d, b: %s/7/%[3]d, contract: thin}\n", name, a, firstVCI+round%64, b)); err != nil {
		return err
	}
	if round%2 == 0 {
		read(x.Apply(ctx, false))
	} else {
		read(nil, x.Hangup())
	}
	read(nil, testbed.Await(ctx, "the reload", func() (bool, error) {
		page, err := x.Connections(ctx, api.Query{})
		return slices.ContainsFunc(page.Connections, func(c api.Connection) bool { return c.Name == name }), err
	}))
	return errors.Join(failures...)
}

// churn is traffic with an operator in attendance.
type churn struct {
	*traffic
	rounds int
}

func (n *network) startChurn(t *testing.T, random *rand.Rand) *churn {
	return &churn{traffic: n.startTraffic(t, random, length(50*time.Millisecond, 150*time.Millisecond), false)}
}

func (c *churn) round() {
	for _, x := range c.exchanges() {
		c.must(x.attend(c.ctx, c.rounds))
	}
	c.rounds++
}

// end leaves the files as the first round made them.
func (c *churn) end() {
	c.awaitCalls()
	c.stop()
	for _, x := range c.exchanges() {
		c.must(x.attend(c.ctx, 0))
	}
}

// warmUp lets the daemons make what they make on first use, and touch the pages that their heaps cycle through.
func (c *churn) warmUp() {
	collections := func(x *exchange) uint64 {
		metrics, err := x.Scrape(c.ctx)
		c.must(err)
		return metrics["go_gc_duration_seconds"].GetMetric()[0].GetSummary().GetSampleCount()
	}
	warm := map[*exchange]uint64{}
	for _, x := range c.exchanges() {
		warm[x] = collections(x) + length[uint64](2, 10)
	}
	for slices.ContainsFunc(c.exchanges(), func(x *exchange) bool { return collections(x) < warm[x] }) {
		c.round()
	}
	c.end()
}

func TestChurn(t *testing.T) {
	n, random := startNetwork(t), newRandom(t)
	for _, x := range n.exchanges() {
		sandboxtest.Must(t, x.attend(t.Context(), 0))
	}
	checkLeaks := n.watchForLeaks(t)
	n.startChurn(t, random).warmUp()
	var checks []func()
	var histories []*history
	for _, x := range n.exchanges() {
		checks, histories = append(checks, x.watchCounts(t)), append(histories, newHistory(x, sizes()))
	}

	const leastRounds = 9
	c, start := n.startChurn(t, random), time.Now()
	for time.Since(start) < length(2*time.Second, *churnTime) || c.rounds < leastRounds {
		c.round()
		for _, h := range histories {
			c.must(h.sample(c.ctx))
		}
		c.must(testbed.Sleep(c.ctx, length(0, time.Second)))
	}
	c.end()
	t.Logf("in %v, each daemon was scraped, read, traced and reloaded %d times", time.Since(start).Round(time.Second), c.rounds)
	c.report()
	checkLeaks()
	for i, h := range histories {
		h.judge(t)
		checks[i]()
	}
}
