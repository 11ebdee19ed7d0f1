package e2e

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

// Four ports share each interface. Each takes one encapsulation in, and sends the opposite.
func TestTsharkDecodesEveryEncapsulation(t *testing.T) {
	e := newEdge(t)
	ports, connections := "ports:\n", "connections:\n"
	decode := []string{"-T", "fields"}
	var senders []*testbed.Line
	var want string
	for i, out := range []struct {
		controlWord     bool
		vlan            uint16
		tag, dissection string
	}{
		{true, 0, "", "mplspwatmn1cw"}, {false, 0, "", "mplspwatmn1nocw"},
		{true, 7, "7", "mplspwatmn1cw"}, {false, 4094, "4094", "mplspwatmn1nocw"},
	} {
		label := hal.Label(1000 + i)
		west := e.west.With(func(w *hal.Pseudowire) {
			if w.InLabel, w.ControlWord = label, !out.controlWord; out.vlan == 0 {
				w.VLAN = 30
			}
		})
		east := e.east.With(func(w *hal.Pseudowire) {
			w.InLabel, w.OutLabel, w.ControlWord, w.VLAN = label, label, out.controlWord, out.vlan
		})
		senders = append(senders, west)
		ports += fmt.Sprintf("  w%d: {%s}\n  e%[1]d: {%[3]s}\n", i, west, east)
		connections += fmt.Sprintf(`  path%d: {a: w%[1]d/10, b: e%[1]d/4095}
  channel%[1]d: {a: w%[1]d/0/100, b: e%[1]d/300/65535}
  tagging%[1]d: {a: w%[1]d/0/101, b: e%[1]d/1/32, contract: {category: ubr, conformance: ubr.2, pcr: 1, cdvt: 0}}
`, i)
		decode = append(decode, "-d", fmt.Sprintf("mpls.label==%d,%s", label, out.dissection))
		outer := fmt.Sprintf("02:00:00:00:00:09\t%s\t%d\t", out.tag, label)
		want += outer + "300\t65535\t0\t\n" +
			outer + "4095\t77\t1\t\n" +
			outer + "4095,1,300,4095\t40000,32,65535,33\t0,1,1,0\t\n"
	}
	testbedtest.Start(t, e.Node, "", ports+connections)

	for i, west := range senders {
		must(t, west.Send(t.Context(), cell.Cell{VCI: 100}))
		must(t, west.Send(t.Context(), cell.Cell{VPI: 10, VCI: 77, CLP: 1}))
		// The third is above its peak rate, and the fifth has no connection.
		must(t, west.Send(t.Context(), cell.Cell{VPI: 10, VCI: 40000}, cell.Cell{VCI: 101}, cell.Cell{VCI: 101},
			cell.Cell{VCI: 100, CLP: 1}, cell.Cell{VCI: 999}, cell.Cell{VPI: 10, VCI: 33}))
		_, err := e.east.AwaitCells(t.Context(), 6*(i+1))
		must(t, err)
		e.expectMetric(1, "atm_port_errors_total", fmt.Sprint("port=w", i), "reason=unknown_connection")
		e.expectMetric(6, "atm_port_cells_total", fmt.Sprint("port=e", i), "result=sent")
	}
	for _, field := range []string{"eth.dst", "vlan.id", "mpls.label", "atm.vpi", "atm.vci", "atm.clp", "_ws.expert"} {
		decode = append(decode, "-e", field)
	}
	if got := capturetest.Tshark(t, captureFile(t, e.east.Frames()), decode...); got != want {
		t.Errorf("tshark reads\n%s\nwant\n%s", got, want)
	}
}

func captureFile(t *testing.T, frames []testbed.Arrival) []byte {
	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	must(t, writer.WriteFileHeader(1<<16, layers.LinkTypeEthernet))
	for _, frame := range frames {
		size := len(frame.Octets)
		must(t, writer.WritePacket(gopacket.CaptureInfo{Timestamp: frame.Time, CaptureLength: size, Length: size}, frame.Octets))
	}
	return file.Bytes()
}

func TestOtherTrafficReachesTheHost(t *testing.T) {
	e := startEdge(t, oneVCC)
	host, err := e.bed.Collect(e.Namespace, "west")
	must(t, err)

	strangers := [][]byte{
		pseudowire.Towards(e.west.With(func(w *hal.Pseudowire) { w.InLabel++ }).Wire, cell.Cell{VCI: 100}).Append(nil),
		pseudowire.Towards(e.west.With(func(w *hal.Pseudowire) { w.VLAN = 5 }).Wire, cell.Cell{VCI: 100}).Append(nil),
	}
	for _, frame := range strangers {
		must(t, e.west.SendFrame(t.Context(), frame))
	}
	e.expectFlow()
	_, err = host.AwaitCells(t.Context(), len(strangers))
	must(t, err)
	if !slices.EqualFunc(host.Frames(), strangers, func(got testbed.Arrival, want []byte) bool { return bytes.Equal(got.Octets, want) }) {
		t.Errorf("the host got %v, want only %x", host.Frames(), strangers)
	}

	// A connection takes ARP, and IP each way.
	must(t, e.Namespace.AddAddress("west", "192.0.2.1/24"))
	must(t, e.bed.Far.AddAddress("edge-west", "192.0.2.2/24"))
	var listener net.Listener
	must(t, e.Namespace.Do(func() (err error) {
		listener, err = net.Listen("tcp", "192.0.2.1:7")
		return err
	}))
	defer listener.Close()
	must(t, e.bed.Far.Do(func() error {
		conn, err := net.DialTimeout("tcp", "192.0.2.1:7", testbed.Patience)
		if err != nil {
			return err
		}
		return conn.Close()
	}))
	e.expectMetric(10, "atm_port_cells_total", "port=west", "result=received")
}

func TestOddFramesAreCountedAndDropped(t *testing.T) {
	e := startEdge(t, oneVCC)
	good := pseudowire.Towards(e.west.Wire, cell.Cell{VCI: 100}).Append(nil)
	for _, frame := range [][]byte{good[:18], good[:22], good[:len(good)-1], append(slices.Clone(good), 0)} {
		must(t, e.west.SendFrame(t.Context(), frame))
	}
	e.expectMetric(4, "atm_port_errors_total", "port=west", "reason=malformed")
	e.expectFlow()
	e.expectMetric(10, "atm_port_cells_total", "port=east", "result=sent")
}

func TestCellsCrossBetweenUDPAndAPseudowire(t *testing.T) {
	e := newEdge(t)
	testbedtest.Start(t, e.Node, "", fmt.Sprintf(`ports:
  west: {%s}
  lab: {udp: {local: 127.0.0.1:10001, remote: 127.0.0.1:10002}}
connections:
  block: {a: west/5/32-1023, b: lab/6/132-1123}
`, e.west))
	var peer *net.UDPConn
	must(t, e.Namespace.Do(func() (err error) {
		loopback := net.IPv4(127, 0, 0, 1)
		peer, err = net.DialUDP("udp4", &net.UDPAddr{IP: loopback, Port: 10002}, &net.UDPAddr{IP: loopback, Port: 10001})
		return err
	}))
	defer peer.Close()
	must(t, peer.SetDeadline(time.Now().Add(testbed.Patience)))

	must(t, e.west.Send(t.Context(), testbed.Numbered(5, 1023, 1)))
	datagram := make([]byte, 100)
	size, err := peer.Read(datagram)
	must(t, err)
	if got, err := cell.Parse(datagram[:size]); err != nil || got != testbed.Numbered(6, 1123, 1) {
		t.Errorf("the UDP peer got %v, %v", got, err)
	}
	_, err = peer.Write(testbed.Numbered(6, 132, 2).Append(nil))
	must(t, err)
	if got, err := e.west.AwaitCells(t.Context(), 1); err != nil || got[0] != testbed.Numbered(5, 32, 2) {
		t.Errorf("the pseudowire's peer got %v, %v", got, err)
	}
}
