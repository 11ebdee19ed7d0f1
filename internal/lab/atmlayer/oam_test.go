package atmlayer

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/capture/capturetest"
)

var must = sandboxtest.Must

func awaitAlarms(t *testing.T, node *testbed.Node, want map[string]int) {
	t.Helper()
	must(t, testbed.Await(t.Context(), fmt.Sprintf("alarms %v at %s", want, node.Name), func() (bool, error) {
		page, err := node.Alarms(t.Context(), api.Query{Limit: 1}, "")
		return maps.Equal(page.Counts, want), err
	}))
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("no %q in\n%.4000s", part, text)
		}
	}
}

// The connection runs from a's user line through b, and ends in c.
func TestFaultsAndLoopbackAcrossThreeSwitches(t *testing.T) {
	t.Parallel()
	ctx, bed := t.Context(), testbedtest.New(t)
	a, b, c := testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b"), testbedtest.Node(t, bed, "c")
	in, out := testbedtest.Line(t, a, "user"), testbedtest.Line(t, c, "user")
	ab, ba, err := bed.Trunk(a, b)
	must(t, err)
	bc, cb, err := bed.Trunk(b, c)
	must(t, err)
	const config = "ports: {west: {%s}, east: {%s}}\nconnections: {vc: {a: west/1/50, b: east/1/50, oam: {%s}}}"
	testbedtest.Start(t, a, "", fmt.Sprintf(config, in, ab, "b: {segment: end}"))
	testbedtest.Start(t, b, "", fmt.Sprintf(config, ba, bc, "a: {segment: end}"))
	testbedtest.Start(t, c, "", fmt.Sprintf(config, cb, out, "a: {end_point: true}"))

	for _, flags := range [][]string{nil, {"--segment"}, {"--target", "b"}} {
		contains(t, testbedtest.Atmctl(t, a, append([]string{"ping", "vc", "-c", "2", "-i", "0.05"}, flags...)...),
			"PING vc (east/1/50): F5", "seq=2 time=", "2 cells transmitted, 2 received, 0% cell loss", "rtt min/avg/max/mdev")
	}
	printed, _, err := testbedtest.TryAtmctl(t, a, "ping", "vc", "--side", "a", "-c", "1", "-W", "0.1")
	if contains(t, printed, "0 received, 100% cell loss"); err == nil {
		t.Error("a ping that nothing answered succeeded")
	}

	must(t, bed.Far.SetUp("a-user", false))
	awaitAlarms(t, c, map[string]int{"ais": 1})
	awaitAlarms(t, a, map[string]int{"line_down": 2, "rdi": 1})
	contains(t, testbedtest.Atmctl(t, a, "show", "alarms"), "line_down - west - - 1", "line_down - west/1/50 vc a 1", "rdi end-to-end east/1/50 vc b 1")
	if got := testbedtest.Scrape(t, c).Sum("atm_connection_alarms", "connection=vc", "side=a", "alarm=ais"); got != 1 {
		t.Errorf("c's metrics have %v in AIS, want 1", got)
	}
	must(t, c.AwaitLog(ctx, `"alarm raised" alarm=ais`))

	file := filepath.Join(t.TempDir(), "vc.pcap")
	testbedtest.Atmctl(t, b, "capture", "vc", "-c", "8", "-w", file)
	pcap, err := os.ReadFile(file)
	must(t, err)
	decoded := capturetest.Tshark(t, pcap, "-V")
	contains(t, decoded, "VPI: 1", "VCI: 50", "Alarm Indication Signal", "Far End Receive Failure")
	if got := strings.Count(decoded, "(correct)"); got != 8 || strings.Contains(decoded, "Malformed") {
		t.Errorf("tshark finds %d of 8 CRCs correct:\n%.4000s", got, decoded)
	}

	must(t, bed.Far.SetUp("a-user", true))
	for _, node := range bed.Nodes() {
		awaitAlarms(t, node, nil)
	}
	must(t, c.AwaitLog(ctx, `"alarm cleared" alarm=ais`))
}

func TestManyAlarmsShareARow(t *testing.T) {
	t.Parallel()
	bed := testbedtest.New(t)
	a := testbedtest.Node(t, bed, "a")
	testbedtest.Start(t, a, "", fmt.Sprintf(`ports: {west: {%s, shutdown: true}}
connections: {many: {a: west/1/32-32799, b: west/2/32-32799, oam: {end_point: true, monitor_cc: true}}}`, testbedtest.Line(t, a, "west")))
	awaitAlarms(t, a, map[string]int{"shutdown": 65537, "loc": 65536})
	contains(t, testbedtest.Atmctl(t, a, "show", "alarms"), "loc end-to-end west/2/32-32799 many b 32768", "in all: 65536 loc, 65537 shutdown")
	if _, stderr, err := testbedtest.TryAtmctl(t, a, "capture", "nothing"); err == nil || !strings.Contains(stderr, "there is no connection, port") {
		t.Errorf("capturing what does not exist gives %v, %s", err, stderr)
	}
}
