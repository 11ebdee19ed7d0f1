package xdp_test

import (
	"bytes"
	"flag"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

var newSample = flag.String("new-sample", "", "write this version's pinned state to a new `file`")

// sampleTime is when every sample's last cell arrived.
const sampleTime = uint64(time.Hour)

// sample is a switch with every kind of record, stopped in the middle of its work.
// The files in testdata hold it as each version pinned it, so it can only be added to.
type sample struct {
	*rig
	hal.Change
	policed, path, root, packed, circuit, aal2In, aal2Out hal.Endpoint
}

func newSampleOn(r *rig) sample {
	s := sample{
		rig: r, policed: vc("a", 32), path: hal.Endpoint{Port: "a", VPI: 7}, root: vc("a", 33), packed: vc("a", 34),
		circuit: vc("a", 35), aal2In: vc("a", 36), aal2Out: vc("b", 36),
	}
	a, b, c := r.NewPort("a"), r.NewPort("b"), r.NewPort("c")
	b.Rate, b.Buffer = 353_207, 1000
	c.Pseudowire.OutPacking, c.Pseudowire.PackingWait, c.Pseudowire.Sequencing = 4, 2*time.Millisecond, true
	idle := hal.Port{Name: "idle", Shutdown: true, Pseudowire: hal.Pseudowire{Interface: "absent", InLabel: 16, OutLabel: 17, VLAN: 5}}
	s.SetPorts = []hal.Port{a, b, c, idle, r.NewMediaPort("m"), r.newUDPPort("u")}
	s.SetFlows = []hal.Flow{
		{In: s.policed, Out: vc("b", 32), Contract: hal.Contract{
			Category: hal.RTVBR, Conformance: hal.VBR3, PCR: 1000, SCR: 100, MBS: 1, CDVT: 2 * time.Millisecond,
		}},
		{In: s.root},
		{In: s.packed, Out: vc("c", 34), FrameDiscard: true},
		{In: s.circuit, Out: vc("b", 35), AAL1: hal.AAL1{Enabled: true}},
		{In: s.aal2In, Out: s.aal2In, AAL2: hal.AAL2{MaxPacket: 45}},
		{In: s.path, Out: hal.Endpoint{Port: "u", VPI: 8}, UPC: hal.UPCMonitor, OAM: hal.OAMPoint{EndPoint: true}},
		{In: s.aal2Out, Out: s.aal2Out, AAL2: hal.AAL2{MaxPacket: 64, TimerCU: 5 * time.Millisecond}},
	}
	s.SetTrees = []hal.Tree{{Root: s.root, Leaves: []hal.Endpoint{vc("b", 33), vc("u", 33)}}}
	s.SetChannels = []hal.Channel{{In: hal.BearerEnd{Endpoint: s.aal2In, CID: 8}, Out: hal.BearerEnd{Endpoint: s.aal2Out, CID: 18}}}
	s.SetTerminations = []hal.Termination{{
		At: hal.BearerEnd{Endpoint: s.aal2In, CID: 9}, Port: "m", LocalPort: 5004, RemotePort: 6004, Format: hal.RTPALaw, PacketOctets: 40, SSRC: 77,
	}}
	return s
}

func samplePacket(cid hal.CID, uui uint8, octets int) aal.Packet {
	return aal.Packet{CID: cid, UUI: uui, Payload: bytes.Repeat([]byte{0x50 + uui}, octets)}
}

// The second cell ends in the middle of the third packet.
func (s sample) aal2Cells() []cell.Cell {
	return aal.Cells(s.aal2In, aal.Multiplex(samplePacket(9, 0, 40), samplePacket(8, 3, 20), samplePacket(8, 4, 30), samplePacket(9, 1, 40))...)
}

func (s sample) aal1Cell(count uint8) cell.Cell {
	return aal.Cells(s.circuit, aal.Payload{aal.Sequence{Count: count}.Header()})[0]
}

func (s sample) begin() {
	s.apply(s.Change)
	s.Send("a", 0, slices.Repeat([]cell.Cell{cellOn(s.policed)}, 4)...) // passed, tagged, tagged, discarded
	s.Send("a", 0, cellOn(s.root), cellOn(s.packed), s.aal1Cell(0), s.aal1Cell(1), cellOn(vc("a", 99)))
	s.Send("a", 0, s.aal2Cells()[:2]...)
}

func (s sample) equal(what string, got, want any) {
	s.t.Helper()
	if !reflect.DeepEqual(got, want) {
		s.t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func (s sample) expectSettings() {
	var got hal.Change
	ports, err := s.sw.Ports()
	must(s.t, err)
	for _, port := range ports {
		got.SetPorts = append(got.SetPorts, port.Port)
		s.collected[port.Name] = port.Counters.Sent
	}
	flows := map[hal.Endpoint]hal.Flow{}
	must(s.t, s.sw.Flows(func(f hal.Flow) { flows[f.In] = f }))
	s.equal("flows", len(flows), len(s.SetFlows))
	for _, f := range s.SetFlows {
		got.SetFlows = append(got.SetFlows, flows[f.In])
	}
	leaves, err := s.sw.Leaves(s.root)
	must(s.t, err)
	got.SetTrees = []hal.Tree{{Root: s.root, Leaves: leaves}}
	must(s.t, s.sw.Channels(func(c hal.Channel) { got.SetChannels = append(got.SetChannels, c) }))
	must(s.t, s.sw.Terminations(func(t hal.Termination) { got.SetTerminations = append(got.SetTerminations, t) }))
	s.equal("settings", got, s.Change)
}

func (s sample) cellsSent(port string) (cells []cell.Cell) {
	s.sent = slices.DeleteFunc(s.sent, func(frame haltest.Frame) bool {
		if frame.Port == port {
			cells = append(cells, frame.Cells...)
		}
		return frame.Port == port
	})
	return cells
}

func (s sample) finish() {
	s.expectSettings()
	want := hal.Counters{Forwarded: hal.ByCLP{3}, Tagged: 2}
	want.Discarded[hal.ReasonPCR][0] = 1
	s.equal("counters", *s.counters(s.policed), want)
	port := hal.PortCounters{Received: 11, Tagged: 2, Discarded: 2}
	port.Errors[hal.UnknownConnection] = 1
	s.equal("the port's counters", s.status("a").Counters, port)

	s.Send("a", 0, cellOn(s.policed), cellOn(s.root), s.aal1Cell(4), s.aal1Cell(5))
	want.Discarded[hal.ReasonPCR][0]++
	s.equal("a bucket that was full", *s.counters(s.policed), want)
	s.equal("cells of the far leaf", s.cellsSent("u"), []cell.Cell{cellOn(vc("u", 33))})
	s.equal("cells on b", len(s.cellsSent("b")), 3)
	circuits := make([]hal.AAL1Counters, 1)
	must(s.t, s.sw.ReadAAL1Counters([]hal.Endpoint{s.circuit}, circuits))
	s.equal("cells lost across the restart", circuits[0].LostCells, uint64(2))

	s.Advance(4 * time.Millisecond)
	s.equal("the cell that was waiting for others", s.cellsSent("c"), []cell.Cell{cellOn(vc("c", 34))})
	s.Send("a", 0, s.aal2Cells()[2:]...)
	s.Advance(5 * time.Millisecond)
	s.equal("packets that were half received and half sent", s.cellsSent("b"),
		aal.Cells(s.aal2Out, aal.Multiplex(samplePacket(18, 3, 20), samplePacket(18, 4, 30))...))
	second := aal.RTP{PayloadType: aal.PCMA, Sequence: 77 + 1, Timestamp: (77 + 1) * 40, SSRC: 77, Payload: samplePacket(9, 1, 40).Payload}
	s.equal("RTP", s.SentDatagrams(), []haltest.Datagram{{Port: "m", LocalPort: 5004, RemotePort: 6004, Payload: second.Append(nil)}})
}

func TestEveryPinnedFormatOpensWhole(t *testing.T) {
	if *newSample != "" {
		s := newSampleOn(newInjectedRig(t, sampleTime))
		s.begin()
		s.savePins(*newSample)
	}
	files, _ := filepath.Glob("testdata/pins-*.gob.gz")
	if len(files) == 0 {
		t.Fatal("testdata has no samples")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			r := newClosedRig(t, xdp.Options{}.WithInjectedClock())
			s := newSampleOn(r)
			r.restorePins(file)
			r.now = sampleTime
			r.start()
			s.finish()
		})
	}
}
