package xdp_test

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

var (
	must  = sandboxtest.Must
	await = sandboxtest.Await
)

// The model calls itself this in OAM cells.
const nodeName = "model"

// rig is the real dataplane in a namespace, with a veth pair or a UDP socket
// for each port. It is a haltest.Rig if its clock is injected.
type rig struct {
	t         testing.TB
	near, far *sandbox.Namespace
	options   xdp.Options
	sw        *xdp.Switch
	now       uint64
	mtu       int
	lines     map[string]*sandbox.Socket
	udpPeers  map[string]*net.UDPConn
	collected map[string]uint64
	sequences map[string]uint16
	sent      []haltest.Frame
	mediaPeers

	receiveCell func(port string) cell.Cell // if the ports are cards
}

func newRig(t testing.TB, options xdp.Options) *rig {
	r := newClosedRig(t, options)
	r.start()
	return r
}

func newClosedRig(t testing.TB, options xdp.Options) *rig {
	options.Node, options.PinDir = nodeName, sandboxtest.PinDir(t)
	return &rig{
		t: t, near: sandboxtest.Namespace(t), far: sandboxtest.Namespace(t), options: options,
		lines: map[string]*sandbox.Socket{}, udpPeers: map[string]*net.UDPConn{},
		collected: map[string]uint64{}, sequences: map[string]uint16{},
	}
}

func (r *rig) start() {
	must(r.t, r.open())
	r.t.Cleanup(func() { r.sw.Close() })
}

func newInjectedRig(t testing.TB, start uint64) *rig {
	r := newRig(t, xdp.Options{}.WithInjectedClock())
	r.now = start
	r.Advance(0)
	return r
}

func (r *rig) open() error {
	return r.near.Do(func() error {
		sw, err := xdp.Open(r.options)
		if err == nil {
			r.sw = sw
		}
		return err
	})
}

// restart is a new daemon adopting the dataplane.
func (r *rig) restart() {
	must(r.t, r.sw.Close())
	must(r.t, r.open())
}

func (r *rig) Switch() hal.Switch { return r.sw }

func (r *rig) NewPort(name string) hal.Port {
	r.lines[name] = sandboxtest.Line(r.t, r.near, r.far, name, r.mtu)
	return hal.Port{Name: name, Pseudowire: hal.Pseudowire{
		Interface: name, InLabel: 100, OutLabel: 200, PeerMAC: hal.MAC{2, 0, 0, 0, 0, 9}, ControlWord: true,
	}}
}

func (r *rig) newUDPPort(name string) hal.Port {
	number := uint16(10000 + 2*len(r.udpPeers))
	loopback := netip.MustParseAddr("127.0.0.1")
	udp := hal.UDP{Local: netip.AddrPortFrom(loopback, number), Remote: netip.AddrPortFrom(loopback, number+1)}
	r.udpPeers[name] = r.dial(r.near, udp.Remote, udp.Local)
	return hal.Port{Name: name, UDP: udp}
}

func (r *rig) dial(in *sandbox.Namespace, from, to netip.AddrPort) (peer *net.UDPConn) {
	must(r.t, in.Do(func() (err error) {
		peer, err = net.DialUDP("udp4", net.UDPAddrFromAddrPort(from), net.UDPAddrFromAddrPort(to))
		return err
	}))
	must(r.t, peer.SetReadBuffer(4<<20))
	r.t.Cleanup(func() { peer.Close() })
	return peer
}

func (r *rig) apply(c hal.Change) {
	r.t.Helper()
	must(r.t, r.sw.Apply(c))
}

func (r *rig) status(name string) hal.PortStatus {
	all, err := r.sw.Ports()
	must(r.t, err)
	for _, status := range all {
		if status.Name == name {
			return status
		}
	}
	r.t.Fatalf("no port %s", name)
	panic("unreachable")
}

func (r *rig) counters(in hal.Endpoint) *hal.Counters {
	counters := make([]hal.Counters, 1)
	must(r.t, r.sw.ReadCounters([]hal.Endpoint{in}, counters))
	return &counters[0]
}

func (r *rig) SetLine(port string, up bool) {
	must(r.t, r.far.SetUp(port, up))
	if up {
		must(r.t, errors.Join(r.far.AwaitCarrier(port), r.near.AwaitCarrier(port)))
	}
	await(r.t, "the port to follow its line", func() bool { return r.status(port).Up == up })
}

func (r *rig) Advance(d time.Duration) {
	r.now += uint64(d)
	r.sw.SetClock(r.now)
	r.settle()
}

func (r *rig) Send(port string, sequence uint16, cells ...haltest.Cell) {
	before := r.status(port)
	if before.IsUDP() {
		for _, c := range cells {
			_, err := r.udpPeers[port].Write(c.Append(nil))
			must(r.t, err)
		}
	} else {
		frame := pseudowire.Towards(before.Pseudowire, cells...)
		frame.Sequence = sequence
		must(r.t, r.lines[port].Send(frame.Append(nil)))
	}
	await(r.t, "the frame to be switched", func() bool {
		was, is := before.Counters, r.status(port).Counters
		return is.Received == was.Received+uint64(len(cells)) ||
			is.Errors[hal.PortShutDown] != was.Errors[hal.PortShutDown] ||
			is.Errors[hal.FramesOutOfOrder] != was.Errors[hal.FramesOutOfOrder]
	})
	r.settle()
}

// settle collects as many cells from each line as its port has counted.
func (r *rig) settle() {
	await(r.t, "the dataplane to settle", r.sw.Settled)
	all, err := r.sw.Ports()
	must(r.t, err)
	for _, port := range all {
		if port.IsMedia() {
			r.collectDatagrams(port)
		}
		for r.collected[port.Name] < port.Counters.Sent {
			frame := r.receive(port.Port)
			r.collected[port.Name] += uint64(len(frame.Cells))
			r.sent = append(r.sent, frame)
		}
	}
}

func (r *rig) receive(port hal.Port) haltest.Frame {
	if r.receiveCell != nil {
		return haltest.Frame{Port: port.Name, Cells: []cell.Cell{r.receiveCell(port.Name)}}
	}
	if peer := r.udpPeers[port.Name]; peer != nil {
		datagram := make([]byte, 100)
		must(r.t, peer.SetReadDeadline(time.Now().Add(sandboxtest.Patience)))
		size, err := peer.Read(datagram)
		must(r.t, err)
		c, err := cell.Parse(datagram[:size])
		must(r.t, err)
		return haltest.Frame{Port: port.Name, Cells: []cell.Cell{c}}
	}

	wire := port.Pseudowire
	frame := r.receiveFrame(wire.Interface)
	wantSequence := uint16(0)
	if wire.Sequencing {
		wantSequence = max(r.sequences[port.Name]+1, 1)
		r.sequences[port.Name] = wantSequence
	}
	if frame.Label != wire.OutLabel || frame.VLAN != wire.VLAN || frame.ControlWord != wire.ControlWord ||
		frame.Sequence != wantSequence || frame.Destination != wire.PeerMAC && !wire.NextHop.IsValid() {
		r.t.Fatalf("port %+v sent %+v", port, frame)
	}
	return haltest.Frame{Port: port.Name, Class: frame.Class, Cells: frame.Cells}
}

// receiveFrame passes over what is not a pseudowire's, such as ARP.
func (r *rig) receiveFrame(line string) pseudowire.Frame {
	for {
		octets, err := r.lines[line].Receive(sandboxtest.Patience)
		must(r.t, err)
		frame, err := pseudowire.Parse(octets)
		if errors.Is(err, pseudowire.ErrNotPseudowire) {
			continue
		}
		must(r.t, err)
		if !bytes.Equal(frame.Append(nil), octets) {
			r.t.Fatalf("line %s: stray bits in %x", line, octets)
		}
		return frame
	}
}

func (r *rig) Sent() []haltest.Frame {
	sent := r.sent
	r.sent = nil
	return sent
}

// expectSilence checks that no line has a frame that its port did not count.
func (r *rig) expectSilence() {
	for name, line := range r.lines {
		if frame, err := line.Receive(time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
			r.t.Errorf("line %s has an uncounted frame %x: %v", name, frame, err)
		}
	}
	for name, peer := range r.udpPeers {
		must(r.t, peer.SetReadDeadline(time.Now().Add(5*time.Millisecond)))
		if _, err := peer.Read(make([]byte, 100)); !errors.Is(err, os.ErrDeadlineExceeded) {
			r.t.Errorf("the peer of %s has an uncounted datagram: %v", name, err)
		}
	}
}

func TestConformance(t *testing.T) {
	haltest.Run(t, func(t *testing.T) haltest.Rig {
		t.Parallel()
		r := newInjectedRig(t, uint64(time.Hour))
		return r
	})
}
