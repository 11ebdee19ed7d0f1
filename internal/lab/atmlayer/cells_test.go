package atmlayer

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

func TestAnImportedDynamipsFileCarriesCells(t *testing.T) {
	t.Parallel()
	node, file := testbedtest.Node(t, testbedtest.New(t), "a"), filepath.Join(t.TempDir(), "atm.cfg")
	must(t, os.WriteFile(file, []byte("IF:R1:udp:7001:localhost:7002\nIF:R2:udp:7003:127.0.0.1:7004\nVC:R1:1:100:R2:2:200\nVC:R2:2:200:R1:1:100\n"), 0o600))
	testbedtest.Start(t, node, "", testbedtest.Atmctl(t, node, "import", file))
	var routers [2]*net.UDPConn
	for i := range routers {
		must(t, node.Namespace.Do(func() (err error) {
			loopback := net.IPv4(127, 0, 0, 1)
			routers[i], err = net.DialUDP("udp4", &net.UDPAddr{IP: loopback, Port: 7002 + 2*i}, &net.UDPAddr{IP: loopback, Port: 7001 + 2*i})
			return err
		}))
		defer routers[i].Close()
		must(t, routers[i].SetDeadline(time.Now().Add(testbed.Patience)))
	}
	cells := [2][]byte{testbed.Numbered(1, 100, 7).Append(nil), testbed.Numbered(2, 200, 7).Append(nil)}
	for from, to := range []int{1, 0} {
		_, err := routers[from].Write(cells[from])
		must(t, err)
		got := make([]byte, 100)
		n, err := routers[to].Read(got)
		if must(t, err); !bytes.Equal(got[:n], cells[to]) {
			t.Errorf("R%d got %x, want %x", to+1, got[:n], cells[to])
		}
	}
}

func TestPackedCellsLeaveWithNoDaemon(t *testing.T) {
	t.Parallel()
	ctx, node := t.Context(), testbedtest.Node(t, testbedtest.New(t), "a")
	west, east := testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")
	const wait = 50 * time.Millisecond
	testbedtest.Start(t, node, "", fmt.Sprintf(`ports: {west: {%s}, east: {%s, out_packing: 8, packing_wait: %v}}
connections: {vc: {a: west/0/100, b: east/0/200}}`, west, east, wait))
	node.Kill()
	started := time.Now()
	_, err := west.Play(ctx, testbed.Traffic{VCI: 100, Burst: 11, Bursts: 1})
	must(t, err)
	cells, err := east.AwaitCells(ctx, 11)
	must(t, err)
	must(t, testbed.CheckNumbers(cells, 11))
	var sizes []int
	var waited time.Duration
	for _, frame := range east.Frames() {
		if len(frame.Cells) > 0 {
			sizes, waited = append(sizes, len(frame.Cells)), frame.Time.Sub(started)
		}
	}
	if t.Logf("the last cells left after %v of %v", waited, wait); fmt.Sprint(sizes) != "[8 3]" || waited < wait/2 {
		t.Errorf("frames of %v cells, the last after %v; want 8 at once, and 3 after %v", sizes, waited, wait)
	}
}

func TestLeavesChangeUnderTraffic(t *testing.T) {
	t.Parallel()
	ctx, node := t.Context(), testbedtest.Node(t, testbedtest.New(t), "a")
	west, east := testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")
	config := func(more string) string {
		return fmt.Sprintf("ports: {west: {%s}, east: {%s}}\nconnections: {tv: {a: west/0/100, leaves: [east/1/100-163, %s]}}", west, east, more)
	}
	testbedtest.Start(t, node, "", config("east/2/100"))
	stop := west.Stream(ctx, testbed.Traffic{VCI: 100, Gap: 2 * time.Millisecond})
	for vpi := range hal.VPI(4) {
		_, err := east.AwaitCellsOn(ctx, vpi+2, 100, 5)
		must(t, err)
		must(t, node.Configure("", config(fmt.Sprintf("east/%d/100-163", vpi+3))))
		contains(t, testbedtest.Atmctl(t, node, "apply"), fmt.Sprintf("leaves removed [east/%d/100", vpi+2), "and 60 more]")
	}
	sent, err := stop()
	must(t, err)
	for vci := hal.VCI(100); vci <= 163; vci++ {
		cells, err := east.AwaitCellsOn(ctx, 1, vci, sent)
		must(t, err)
		must(t, testbed.CheckNumbers(cells, sent))
	}
	if removed := len(east.CellsOn(2, 100)); removed >= sent {
		t.Errorf("a removed leaf got %d cells of %d", removed, sent)
	}
	tv, err := node.Connection(ctx, "tv")
	if must(t, err); tv.AToB.Counters.Forwarded.Total != uint64(sent) {
		t.Errorf("%d cells count as %d", sent, tv.AToB.Counters.Forwarded.Total)
	}
}
