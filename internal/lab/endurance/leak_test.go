package endurance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

// heldGauges are the series of what a switch holds for calls.
var heldGauges = []string{"atm_port_reserved_cells_per_second", "atm_journal_records"}

// holdings lists all that the switches hold, a line for each thing.
func (n *network) holdings(ctx context.Context) (lines []string, err error) {
	for _, x := range n.exchanges() {
		list := func(things any, failure error) {
			err = errors.Join(err, failure)
			for thing := range strings.SplitSeq(strings.Trim(fmt.Sprintf("%+v", things), "[]"), "} {") {
				lines = append(lines, x.Name+": "+thing)
			}
		}
		list(x.Paths(ctx))
		list(x.Circuits(ctx))
		list(x.AAL2Paths(ctx))
		list(x.CallBearers(ctx))
		list(x.Alarms(ctx, api.Query{}, ""))
		page, failure := x.Calls(ctx, api.CallQuery{})
		list(fmt.Sprint(page.Total, " calls"), failure)
		for _, c := range page.Calls {
			list(fmt.Sprintf("call %d from %s is %s between %s and %s", c.ID, c.From, c.State, c.A, c.B), nil)
		}
		timers, failure := x.Timers(ctx)
		list(fmt.Sprint(len(timers), " timers"), failure)
		for _, timer := range timers {
			list(fmt.Sprintf("%s runs %d times", timer.Name, timer.Running), nil)
		}
		metrics, failure := x.Scrape(ctx)
		for _, name := range heldGauges {
			if failure == nil && metrics[name] == nil {
				failure = errors.New("there is no series " + name)
			}
			list(fmt.Sprint(name, " ", metrics.Sum(name)), failure)
		}
	}
	return lines, err
}

// watchForLeaks returns a check that the switches come back to what they hold now.
func (n *network) watchForLeaks(t *testing.T) (check func()) {
	start, err := n.holdings(t.Context())
	sandboxtest.Must(t, err)
	return func() {
		t.Helper()
		var now []string
		err := testbed.Await(t.Context(), "the switches to hold what they did at the start", func() (_ bool, err error) {
			if now, err = n.holdings(t.Context()); err != nil || slices.Equal(now, start) {
				return true, err
			}
			return false, testbed.Sleep(t.Context(), leakRecheck)
		})
		if err != nil {
			t.Fatalf("%v. They had\n%s\nand have\n%s", err, without(start, now), without(now, start))
		}
		for _, x := range n.exchanges() {
			for _, in := range x.inlets {
				if err := x.probe(t.Context(), in); err != nil {
					t.Fatalf("port %s of %s: %v", in.port, x.Name, err)
				}
			}
		}
	}
}

const leakRecheck = 100 * time.Millisecond

func without(lines, others []string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) }), "\n")
}

// probe finds flows that no call owns, without trusting the daemon's books: the
// dataplane must not know any VCI or CID that calls may have used.
func (x *exchange) probe(ctx context.Context, in inlet) error {
	page, err := x.Calls(ctx, api.CallQuery{})
	if err != nil {
		return err
	}
	var cells []cell.Cell
	for _, vpi := range []hal.VPI{callVPI, circuitVPI} {
		for vci := hal.VCI(firstVCI); vci <= lastVCI; vci++ {
			at := hal.Endpoint{Port: in.port, VPI: vpi, VCI: vci}.String()
			if !slices.ContainsFunc(page.Calls, func(c api.Call) bool { return c.A == at || c.B == at }) {
				cells = append(cells, cell.Cell{VPI: vpi, VCI: vci})
			}
		}
	}
	var packets []aal.Packet
	for cid := hal.CID(firstCID); cid <= lastCID; cid++ {
		packets = append(packets, aal.Packet{CID: cid, Payload: []byte{0}})
	}
	want := [2]float64{float64(len(cells)), float64(len(packets))}
	for _, payload := range aal.Multiplex(packets...) {
		cells = append(cells, cell.Cell{VCI: aal2VCI, Payload: payload})
	}

	before, err := x.strangers(ctx, in.port)
	if err != nil {
		return err
	}
	if err := in.send(cells); err != nil {
		return err
	}
	var got [2]float64
	err = testbed.Await(ctx, "the probes to be dropped", func() (bool, error) {
		now, err := x.strangers(ctx, in.port)
		got = [2]float64{now[0] - before[0], now[1] - before[1]}
		return got == want, err
	})
	if err != nil {
		return fmt.Errorf("%w: %v cells and packets were of %v", err, got, want)
	}
	return nil
}

// strangers counts the cells and the AAL2 packets that came to a port for no connection.
func (x *exchange) strangers(ctx context.Context, port string) ([2]float64, error) {
	m, err := x.Scrape(ctx)
	return [2]float64{
		max(0, m.Sum("atm_port_errors_total", "port="+port, "reason=unknown_connection")),
		max(0, m.Sum("atm_aal2_path_errors_total", "path="+port, "reason=unknown_cid")),
	}, err
}

func (in inlet) send(cells []cell.Cell) error {
	socket, err := in.from.Listen(in.through)
	if err != nil {
		return err
	}
	defer socket.Close()
	for some := range slices.Chunk(cells, cellsInAFrame) {
		if err := socket.Send(pseudowire.Towards(in.wire, some...).Append(nil)); err != nil {
			return err
		}
	}
	return nil
}
