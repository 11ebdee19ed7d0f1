package calls

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/cell"
)

// The rates are so low that the time between two switches is nothing to a
// policer: of the cells in one frame, a number pass that follows from the contract alone.
const contracts = `contracts:
  five:  {category: cbr, pcr: 1, cdvt: 4s}
  burst: {category: nrt-vbr, conformance: vbr.3, pcr: 2, scr: 1, mbs: 5, cdvt: 5s}
  voice: {category: cbr, pcr: 5000, cdvt: 10ms}
  wide:  {category: cbr, pcr: 60000}
`

type row struct {
	*testing.T
	testbed.Row
	bed *testbed.Bed
}

func startRow(t *testing.T, signalling string) row {
	bed := testbedtest.New(t)
	switches, err := bed.StartRow(t.Context(), contracts, signalling)
	sandboxtest.Must(t, err)
	return row{t, switches, bed}
}

func await(t *testing.T, what string, holds func(context.Context) (bool, error)) {
	t.Helper()
	sandboxtest.Must(t, testbed.Await(t.Context(), what, func() (bool, error) { return holds(t.Context()) }))
}

func awaitPaths(t *testing.T, available bool, nodes ...*testbed.Node) {
	t.Helper()
	sandboxtest.Must(t, testbed.AwaitPaths(t.Context(), available, nodes...))
}

// awaitCalls waits until a node has this many calls, all answered.
func awaitCalls(t *testing.T, node *testbed.Node, count int) (calls []api.Call) {
	t.Helper()
	await(t, fmt.Sprintf("%d calls at %s", count, node.Name), func(ctx context.Context) (bool, error) {
		page, err := node.Calls(ctx, api.CallQuery{})
		for _, c := range page.Calls {
			if c.State != "answered" {
				return false, err
			}
		}
		calls = page.Calls
		return len(calls) == count, err
	})
	return calls
}

func endpoint(t *testing.T, text string) hal.Endpoint {
	t.Helper()
	span, err := config.ParseSpan(text)
	if err != nil {
		t.Fatalf("%q %v", text, err)
	}
	return span.Endpoint
}

// cross sends a frame of numbered cells, and returns the first arriving that come out.
func cross(t *testing.T, from *testbed.Line, in string, sent int, to *testbed.Line, out string, arriving int) []cell.Cell {
	t.Helper()
	ingress, egress := endpoint(t, in), endpoint(t, out)
	to.Reset()
	_, err := from.Play(t.Context(), testbed.Traffic{VPI: ingress.VPI, VCI: ingress.VCI, Burst: sent, Bursts: 1})
	sandboxtest.Must(t, err)
	cells, err := to.AwaitCellsOn(t.Context(), egress.VPI, egress.VCI, arriving)
	sandboxtest.Must(t, err)
	sandboxtest.Must(t, testbed.CheckNumbers(cells, arriving))
	return cells
}

// wantNoWay sends cells on a channel that was released, and sees the switch drop them all.
func wantNoWay(t *testing.T, node *testbed.Node, from *testbed.Line, in string) {
	t.Helper()
	at := endpoint(t, in)
	before, err := node.Port(t.Context(), at.Port)
	sandboxtest.Must(t, err)
	_, err = from.Play(t.Context(), testbed.Traffic{VPI: at.VPI, VCI: at.VCI, Burst: 7, Bursts: 1})
	sandboxtest.Must(t, err)
	await(t, "the cells to be dropped", func(ctx context.Context) (bool, error) {
		port, err := node.Port(ctx, at.Port)
		return port.Counters.Errors["unknown_connection"] == before.Counters.Errors["unknown_connection"]+7, err
	})
}

func (r row) place(contract string) (atA, atC api.Call) {
	r.Helper()
	atA = testbedtest.AtmctlJSON[api.Call](r.T, r.A, "call", "place", "--from", "1001", "--to", "3001", "--contract", contract)
	return atA, awaitCalls(r.T, r.C, 1)[0]
}

// release ends the one call from a node, and waits until nothing is left of it anywhere.
func (r row) release(from *testbed.Node, id api.CallID) {
	r.Helper()
	testbedtest.Atmctl(r.T, from, "call", "release", fmt.Sprint(id))
	for _, node := range r.bed.Nodes() {
		awaitCalls(r.T, node, 0)
		await(r.T, "the bandwidth to be free", func(context.Context) (bool, error) {
			metrics := testbedtest.Scrape(r.T, node)
			return metrics.Sum("atm_port_reserved_cells_per_second") == 0 && metrics.Sum("atm_signalling_path_calls") == 0, nil
		})
	}
}

func (r row) wantCounts(node *testbed.Node, want string) {
	r.Helper()
	c := awaitCalls(r.T, node, 1)[0]
	var got string
	for _, n := range []*api.Counters{c.AToB.Counters, c.BToA.Counters} {
		got += fmt.Sprintf("[%d in, %d out, %d tagged]", n.Received.Total, n.Forwarded.Total, n.Tagged)
	}
	if got != want {
		r.Errorf("%s counts %s, want %s", node.Name, got, want)
	}
}

func TestThreeSwitches(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	pcap := filepath.Join(r.bed.Dir, "b.pcap")
	trace, err := r.bed.Spawn(r.B.Namespace, testbedtest.Binary(t, "atmctl"), "--socket", r.B.Socket, "trace", "--write", pcap, "--count", "10")
	sandboxtest.Must(t, err)
	sandboxtest.Must(t, trace.AwaitLog(t.Context(), "tracing"))

	// At 1 cell/s, a CDVT of 4 s lets 1 + 4 cells arrive together.
	atA, atC := r.place("five")
	cross(t, r.Caller, atA.A, 20, r.Callee, atC.B, 5)
	cross(t, r.Callee, atC.B, 9, r.Caller, atA.A, 5)
	r.wantCounts(r.A, "[20 in, 5 out, 0 tagged][5 in, 5 out, 0 tagged]")
	r.wantCounts(r.B, "[5 in, 5 out, 0 tagged][5 in, 5 out, 0 tagged]")
	r.wantCounts(r.C, "[5 in, 5 out, 0 tagged][9 in, 5 out, 0 tagged]")
	r.release(r.A, atA.ID)
	wantNoWay(t, r.A, r.Caller, atA.A)
	wantNoWay(t, r.C, r.Callee, atC.B)

	sandboxtest.Must(t, trace.Wait(t.Context()))
	t.Run("tshark", func(t *testing.T) { checkCapture(t, pcap) })

	// Only signalling has told c this contract. Its peak bucket holds 1 + 5 s × 2 = 11 cells;
	// the second has a limit of (5 - 1)(1 s - 0.5 s) + 5 s, so 8 pass and the other 3 are tagged.
	atA, atC = r.place("burst")
	for i, c := range cross(t, r.Callee, atC.B, 20, r.Caller, atA.A, 11) {
		if tagged := c.CLP == 1; tagged != (i >= 8) {
			t.Errorf("cell %d has CLP %d", i, c.CLP)
		}
	}
	r.wantCounts(r.C, "[0 in, 0 out, 0 tagged][20 in, 11 out, 3 tagged]")
	r.release(r.C, atC.ID)

	for _, refused := range []struct {
		to, contract string
		cause        int
	}{{"3001", "wide", 37}, {"3999", "voice", 1}, {"4", "voice", 1}} {
		stdout, _, failure := testbedtest.TryAtmctl(t, r.A, "--json", "call", "place", "--from", "1001", "--to", refused.to, "--contract", refused.contract)
		var call api.Call
		if err := json.Unmarshal([]byte(stdout), &call); err != nil || failure == nil || call.State != "released" || call.Cause != refused.cause {
			t.Errorf("%+v gave %v, %v:\n%s", refused, failure, err, stdout)
		}
	}
}

// checkCapture reads a transit switch's trace of one whole call.
func checkCapture(t *testing.T, path string) {
	file, err := os.ReadFile(path)
	sandboxtest.Must(t, err)
	checksums := []string{"-o", "sctp.checksum:CRC 32c", "-o", "ip.check_checksum:TRUE"}
	if remarks := capturetest.Tshark(t, file, append(checksums, "-Y", "_ws.expert || _ws.malformed")...); remarks != "" {
		t.Errorf("tshark remarks on\n%s", remarks)
	}
	labels := capturetest.Tshark(t, file, "-T", "fields", "-e", "m3ua.protocol_data_opc", "-e", "m3ua.protocol_data_dpc", "-e", "m3ua.protocol_data_si")
	// IAM IAA IAM IAA ANM ANM REL RLC REL RLC
	const want = "1 2 9 2 1 9 2 3 9 3 2 9 3 2 9 2 1 9 1 2 9 2 1 9 2 3 9 3 2 9"
	if got := strings.Join(strings.Fields(labels), " "); got != want {
		t.Errorf("tshark reads the labels\n%s\nwant\n%s", got, want)
	}
}
