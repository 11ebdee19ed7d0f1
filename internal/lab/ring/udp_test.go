package ring

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/cell"
)

var (
	udpIn  = netip.MustParseAddrPort("127.0.0.1:10001")
	udpOut = netip.MustParseAddrPort("127.0.0.1:10002")
	nobody = netip.MustParseAddrPort("127.0.0.1:10003")
)

// overUDP is VCCs between two UDP ports that are each other's peer.
func overUDP(connections int) func(veth) circuit {
	return func(veth) (ring circuit) {
		in := hal.Port{Name: "in", UDP: hal.UDP{Local: udpIn, Remote: udpOut}}
		out := hal.Port{Name: "out", UDP: hal.UDP{Local: udpOut, Remote: udpIn}}
		c := newChain(connections)
		ring.SetPorts, ring.SetFlows = []hal.Port{in, out}, c.flows(channelsOf(in), channelsOf(out))
		for _, first := range c.cells(framesInRing, channelsOf(in))[in.Name] {
			ring.frames = append(ring.frames, first.Append(nil))
		}
		return ring
	}
}

func socketIn(t testing.TB, namespace *sandbox.Namespace, kind, protocol int) (fd int) {
	must(t, namespace.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_INET, kind|unix.SOCK_CLOEXEC, protocol)
		return err
	}))
	t.Cleanup(func() { unix.Close(fd) })
	return fd
}

func sockaddr(address netip.AddrPort) *unix.SockaddrInet4 {
	return &unix.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}
}

// datagramSender writes UDP headers itself, as the switch holds the peer's address.
func datagramSender(t testing.TB, namespace *sandbox.Namespace, to hal.UDP) func([]byte) error {
	fd := socketIn(t, namespace, unix.SOCK_RAW, unix.IPPROTO_UDP)
	// It gets a copy of each datagram that reaches IP, and those are the ring's last.
	must(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0))
	header, err := binary.Append(nil, binary.BigEndian, []uint16{to.Remote.Port(), to.Local.Port(), 8 + cell.Size, 0})
	must(t, err)
	return func(datagram []byte) error {
		return unix.Sendto(fd, slices.Concat(header, datagram), 0, sockaddr(to.Local))
	}
}

// relay switches a UDP circuit the plain way: one read and one write for each
// cell, on connected sockets. It does not police, and looks its HECs up.
type relay struct {
	t       testing.TB
	in, out int
	first   [][]byte
	next    map[[5]byte][5]byte

	cells    atomic.Uint64
	stopping atomic.Bool
	running  sync.WaitGroup
	err      error
}

func newRelay(t testing.TB, ring circuit) *relay {
	namespace := sandboxtest.Namespace(t)
	open := func(port hal.Port) int {
		fd := socketIn(t, namespace, unix.SOCK_DGRAM, 0)
		must(t, errors.Join(unix.Bind(fd, sockaddr(port.UDP.Local)), unix.Connect(fd, sockaddr(port.UDP.Remote)),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 1<<20),
			unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 10})))
		return fd
	}
	r := &relay{t: t, in: open(ring.SetPorts[0]), out: open(ring.SetPorts[1]), first: ring.frames, next: map[[5]byte][5]byte{}}
	header := func(e hal.Endpoint) [5]byte { return [5]byte(cell.Cell{VPI: e.VPI, VCI: e.VCI}.Append(nil)) }
	for _, flow := range ring.SetFlows {
		if flow.In.Port == ring.SetPorts[0].Name {
			r.next[header(flow.In)] = header(flow.Out)
		}
	}
	return r
}

func (r *relay) start() {
	for _, datagram := range r.first {
		_, err := unix.Write(r.out, datagram)
		must(r.t, err)
	}
	r.stopping.Store(false)
	r.running.Go(func() { onCPU(r.t, 0, func() { r.err = r.run() }) })
}

func (r *relay) run() error {
	datagram := make([]byte, cell.Size)
	for left := len(r.first); left > 0; {
		if _, err := unix.Read(r.in, datagram); err != nil {
			return err
		}
		if r.stopping.Load() {
			left--
			continue
		}
		header, known := r.next[[5]byte(datagram)]
		if !known {
			return errors.New("the relay got a cell of no connection")
		}
		copy(datagram, header[:])
		if _, err := unix.Write(r.out, datagram); err != nil {
			return err
		}
		r.cells.Add(1)
	}
	return nil
}

func (r *relay) count() uint64 { return r.cells.Load() }

func (r *relay) stop() {
	r.stopping.Store(true)
	r.running.Wait()
	must(r.t, r.err)
}
