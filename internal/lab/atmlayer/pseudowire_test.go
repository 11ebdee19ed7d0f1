package atmlayer

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

func TestNextHopNumbersAndClassesReachTheWire(t *testing.T) {
	t.Parallel()
	ctx, bed := t.Context(), testbedtest.New(t)
	a := testbedtest.Node(t, bed, "a")
	west, east := testbedtest.Line(t, a, "west"), testbedtest.Line(t, a, "east")
	must(t, a.Namespace.AddAddress("east", "198.18.0.1/24"))
	must(t, bed.Far.AddAddress("a-east", "198.18.0.2/24"))
	neighbour, err := bed.Far.Netlink.LinkByName("a-east")
	must(t, err)
	testbedtest.Start(t, a, "", fmt.Sprintf(`ports:
  west: {%s, sequence_numbers: true}
  hop:
    pseudowire: {interface: east, in_label: 100, out_label: 200, next_hop: 198.18.0.2, control_word: true}
    sequence_numbers: true
    traffic_class: {cbr: 5}
  tagged: {%s, vlan_priority: {cbr: 6}}
contracts: {voice: {category: cbr, pcr: 1000, cdvt: 1s}}
connections:
  voice: {a: west/0/100, b: hop/0/100, contract: voice}
  data:  {a: west/0/101, b: hop/0/101}
  vlan:  {a: west/0/102, b: tagged/0/102, contract: voice}`, west, east.With(func(w *hal.Pseudowire) { w.VLAN = 30 })))
	must(t, a.AwaitPort(ctx, "hop", true))

	for i, number := range []uint16{1, 2, 5} {
		frame := pseudowire.Towards(west.Wire, cell.Cell{VCI: hal.VCI(100 + i)})
		frame.Sequence = number
		must(t, west.SendFrame(ctx, frame.Append(nil)))
	}
	_, err = east.AwaitCells(ctx, 3)
	must(t, err)
	var got []string
	for _, f := range east.Frames() {
		if len(f.Cells) > 0 {
			got = append(got, fmt.Sprint(f.Cells[0].VCI, f.Destination, f.Sequence, f.Class))
		}
	}
	hop := neighbour.Attrs().HardwareAddr
	contains(t, strings.Join(got, ","), fmt.Sprintf("100 %s 1 {5 0}", hop), fmt.Sprintf("101 %s 2 {0 0}", hop), "102 02:00:00:00:00:09 0 {0 6}")
	if lost := testbedtest.Scrape(t, a).Sum("atm_port_errors_total", "port=west", "reason=sequence_lost"); lost != 2 {
		t.Errorf("%v frames were counted lost, want 2", lost)
	}
}

func TestTsharkReadsLoopbackAndContinuityCells(t *testing.T) {
	t.Parallel()
	a := testbedtest.Node(t, testbedtest.New(t), "a")
	west := testbedtest.Line(t, a, "west")
	testbedtest.Start(t, a, "", fmt.Sprintf(`ports: {west: {%s}}
connections: {vc: {a: west/1/50, b: west/1/51, oam: {a: {end_point: true, send_cc: true}}}}`, west))

	// Five requests and answers a second, so 24 cells include a continuity cell.
	probe, done := cell.Probe(hal.Probe{From: hal.Endpoint{VPI: 1, VCI: 50}}, 7, hal.LocationOf("far")), make(chan struct{})
	go func() {
		defer close(done)
		for ticker := time.Tick(200 * time.Millisecond); west.Send(t.Context(), probe) == nil && t.Context().Err() == nil; {
			<-ticker
		}
	}()
	t.Cleanup(func() { <-done })
	file := filepath.Join(t.TempDir(), "vc.pcap")
	testbedtest.Atmctl(t, a, "capture", "vc", "-c", "24", "-w", file)
	pcap, err := os.ReadFile(file)
	must(t, err)
	decoded := capturetest.Tshark(t, pcap, "-V")
	contains(t, decoded, "Continuity Check", "OAM Cell Loopback")
	if got := strings.Count(decoded, "(correct)"); got != 24 || strings.Contains(decoded, "Malformed") {
		t.Errorf("tshark finds %d of 24 CRCs correct:\n%.4000s", got, decoded)
	}
}
