package ring

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
)

const framesInRing = 128

// A circuit is what makes a ring of a switch.
type circuit struct {
	hal.Change

	// frames are put in: Ethernet frames, or else datagrams.
	frames [][]byte

	// direct is set if no frame may leave the XDP lane.
	direct bool
}

// A veth joins the interfaces of a ring. Frames leave by out and come back by in.
type veth struct{ in, out string }

// join returns a port on each end, the n-th pair to share them.
func (v veth) join(n int) (in, out hal.Port) {
	label := hal.Label(100 + n)
	port := func(iface string) hal.Port {
		return hal.Port{Name: fmt.Sprintf("%s.%d", iface, n), Pseudowire: hal.Pseudowire{
			Interface: iface, InLabel: label, OutLabel: label, PeerMAC: hal.MAC{2, 0, 0, 0, 0, 9}, ControlWord: true,
		}}
	}
	return port(v.in), port(v.out)
}

// node is a switch in a namespace of its own.
type node struct {
	*xdp.Switch
	t         testing.TB
	namespace *sandbox.Namespace
	rings     int
}

func newNode(t testing.TB) *node {
	n := &node{t: t, namespace: sandboxtest.Namespace(t)}
	options := xdp.Options{Node: "ring", PinDir: sandboxtest.PinDir(t)}
	must(t, n.namespace.Do(func() (err error) {
		n.Switch, err = xdp.Open(options)
		return err
	}))
	t.Cleanup(func() { n.Close() })
	return n
}

func (n *node) ports() []hal.PortStatus {
	all, err := n.Ports()
	must(n.t, err)
	return all
}

// switchRing counts the cells that its ports receive.
type switchRing struct {
	*node
	cpu     int
	circuit circuit
	put     func(frame []byte) error

	// passed gets what XDP passes up, if the circuit is direct.
	passed *sandbox.Socket
}

// newRing lays a circuit on a new veth pair. A node's rings each get a CPU.
func (n *node) newRing(lay func(veth) circuit) *switchRing {
	pair := veth{fmt.Sprint("in", n.rings), fmt.Sprint("out", n.rings)}
	must(n.t, n.namespace.Veth(pair.in, n.namespace, pair.out, 0))
	r := &switchRing{node: n, cpu: n.rings, circuit: lay(pair)}
	n.rings++
	must(n.t, n.Apply(r.circuit.Change))
	r.circuit.Change = hal.Change{SetPorts: r.circuit.SetPorts}
	if first := r.circuit.SetPorts[0]; first.IsUDP() {
		r.put = datagramSender(n.t, n.namespace, first.UDP)
		return r
	}
	r.put = socketOn(n.t, n.namespace.Sender, pair.out).Send
	if r.circuit.direct {
		r.passed = socketOn(n.t, n.namespace.Listen, pair.in)
	}
	await(n.t, "the ports to be up in native XDP", func() bool {
		return !slices.ContainsFunc(n.ports(), func(p hal.PortStatus) bool {
			return p.Pseudowire.Interface != "" && (!p.Up || p.Mode != "xdp-native" || p.Detail != "")
		})
	})
	return r
}

func (r *switchRing) start() {
	must(r.t, r.Apply(r.circuit.Change))
	onCPU(r.t, r.cpu, func() {
		for _, frame := range r.circuit.frames {
			must(r.t, r.put(frame))
		}
	})
}

func (r *switchRing) count() (received uint64) {
	for _, status := range r.ports() {
		if slices.ContainsFunc(r.circuit.SetPorts, func(p hal.Port) bool { return p.Name == status.Name }) {
			received += status.Counters.Received
		}
	}
	return received
}

// stop readdresses what the ports send, so that it is no longer the switch's.
func (r *switchRing) stop() {
	if r.passed != nil {
		if _, err := r.passed.Receive(0); !errors.Is(err, os.ErrDeadlineExceeded) {
			r.t.Fatalf("a frame left the XDP lane (%v)", err)
		}
	}
	astray := slices.Clone(r.circuit.SetPorts)
	for i := range astray {
		if astray[i].Pseudowire.Interface != "" {
			astray[i].Pseudowire.OutLabel = hal.MaxLabel
		} else if astray[i].IsUDP() && i > 0 {
			astray[i].UDP.Remote = nobody
		}
	}
	must(r.t, r.Apply(hal.Change{SetPorts: astray}))
	awaitRest(r.t, r)

	for _, port := range r.ports() {
		if c := port.Counters; c.Discarded+c.Tagged != 0 || c.Errors != [hal.PortErrorCount]uint64{} {
			r.t.Fatalf("port %s lost or tagged cells (a very long run spends the ring's budget): %+v", port.Name, c)
		}
	}
	for i := 0; r.passed != nil && i < len(r.circuit.frames); i++ {
		if _, err := r.passed.Receive(sandboxtest.Patience); err != nil {
			r.t.Fatalf("only %d of %d frames were still in the ring: %v", i, len(r.circuit.frames), err)
		}
	}
}
