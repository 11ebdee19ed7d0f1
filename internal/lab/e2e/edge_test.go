package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

var must = sandboxtest.Must

const oneVCC = "connections:\n  steady: {a: west/0/100, b: east/0/200}\n"

// edge is a switch with a line to each of its ports, west and east.
type edge struct {
	*testbed.Node
	t          *testing.T
	bed        *testbed.Bed
	west, east *testbed.Line
}

func newEdge(t *testing.T) *edge {
	t.Parallel()
	bed := testbedtest.New(t)
	node := testbedtest.Node(t, bed, "edge")
	return &edge{node, t, bed, testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")}
}

func startEdge(t *testing.T, text string) *edge {
	e := newEdge(t)
	testbedtest.Start(t, e.Node, "", e.ports()+text)
	return e
}

func (e *edge) ports() string {
	return fmt.Sprintf("ports: {west: {%s}, east: {%s}}\n", e.west, e.east)
}

func (e *edge) configure(text string) { must(e.t, e.Configure("", e.ports()+text)) }

// expectFlow sends cells through oneVCC, each way.
func (e *edge) expectFlow() {
	e.t.Helper()
	e.west.Reset()
	e.east.Reset()
	_, err := e.west.Play(e.t.Context(), testbed.Traffic{VCI: 100, Bursts: 10})
	must(e.t, err)
	_, err = e.east.Play(e.t.Context(), testbed.Traffic{VCI: 200, Bursts: 10})
	must(e.t, err)
	cells, err := e.east.AwaitCellsOn(e.t.Context(), 0, 200, 10)
	must(e.t, err)
	must(e.t, testbed.CheckNumbers(cells, 10))
	cells, err = e.west.AwaitCellsOn(e.t.Context(), 0, 100, 10)
	must(e.t, err)
	must(e.t, testbed.CheckNumbers(cells, 10))
}

// stream keeps cells flowing through oneVCC, until finish checks that all came, in order.
func (e *edge) stream() (finish func() (sent int)) {
	stop := e.west.Stream(e.t.Context(), testbed.Traffic{VCI: 100, Burst: 4, Gap: 200 * time.Microsecond})
	e.letCellsPass()
	return func() int {
		e.t.Helper()
		e.letCellsPass()
		sent, err := stop()
		must(e.t, err)
		cells, err := e.east.AwaitCellsOn(e.t.Context(), 0, 200, sent)
		must(e.t, testbed.CheckNumbers(cells, sent))
		must(e.t, err)
		return sent
	}
}

func (e *edge) letCellsPass() {
	e.t.Helper()
	_, err := e.east.AwaitCellsOn(e.t.Context(), 0, 200, len(e.east.CellsOn(0, 200))+200)
	must(e.t, err)
}

// expectMetric waits for a sum to reach its value, and insists that it goes no further.
func (e *edge) expectMetric(want int, family string, labels ...string) {
	e.t.Helper()
	var got int
	err := testbed.Await(e.t.Context(), "the metric", func() (bool, error) {
		got = int(testbedtest.Scrape(e.t, e.Node).Sum(family, labels...))
		return got >= want, nil
	})
	if got != want {
		e.t.Errorf("%s%v is %d, want %d (%v)", family, labels, got, want, err)
	}
}

func expectText(t *testing.T, got any, parts ...string) {
	t.Helper()
	text := strings.Join(strings.Fields(fmt.Sprint(got)), " ")
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%v", part, got)
		}
	}
}
