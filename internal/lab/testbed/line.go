package testbed

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

var peerMAC = hal.MAC{2, 0, 0, 0, 0, 9}

// Line is the equipment at the far end of a port.
type Line struct {
	*Collector

	// Wire is the port as the switch should have it. It may be changed until
	// the node is configured.
	Wire hal.Pseudowire

	socket *sandbox.Socket
}

// NewLine gives the node an interface, whose peer in Far is named node-interface.
// Wire starts with a control word, and labels 100 in and 200 out.
func (n *Node) NewLine(name string) (*Line, error) {
	far, farName := n.bed.Far, n.Name+"-"+name
	if err := n.Namespace.Veth(name, far, farName, 0); err != nil {
		return nil, err
	}
	if err := far.AcceptRedirects(farName); err != nil {
		return nil, err
	}
	collector, err := n.bed.Collect(far, farName)
	if err != nil {
		return nil, err
	}
	wire := hal.Pseudowire{Interface: name, InLabel: 100, OutLabel: 200, PeerMAC: peerMAC, ControlWord: true}
	return &Line{Collector: collector, Wire: wire, socket: collector.socket}, nil
}

// With returns the far end of another port on the same interface. The two share
// one Collector.
func (l *Line) With(change func(*hal.Pseudowire)) *Line {
	other := *l
	change(&other.Wire)
	return &other
}

// String returns the pseudowire key of the port's configuration.
func (l *Line) String() string { return pseudowireKey(l.Wire) }

func pseudowireKey(w hal.Pseudowire) string {
	vlan := ""
	if w.VLAN != 0 {
		vlan = fmt.Sprintf(", vlan: %d", w.VLAN)
	}
	return fmt.Sprintf("pseudowire: {interface: %s, in_label: %d, out_label: %d, peer_mac: %q, control_word: %t%s}",
		w.Interface, w.InLabel, w.OutLabel, w.PeerMAC, w.ControlWord, vlan)
}

// Send sends cells in one frame, so that they arrive together. Up to 28 fit.
func (l *Line) Send(ctx context.Context, cells ...cell.Cell) error {
	return l.SendFrame(ctx, pseudowire.Towards(l.Wire, cells...).Append(nil))
}

// SendFrame sends any Ethernet frame, and waits while the interface is full.
func (l *Line) SendFrame(ctx context.Context, frame []byte) error {
	return Await(ctx, "room on "+l.Wire.Interface, func() (bool, error) {
		err := l.socket.Send(frame)
		if errors.Is(err, unix.ENOBUFS) {
			return false, nil
		}
		return true, err
	})
}

// TrunkEnd is one node's end of a cable to another.
type TrunkEnd struct {
	Wire hal.Pseudowire

	// Address is for signalling links.
	Address netip.Addr
}

// String returns the pseudowire key of the port's configuration.
func (e TrunkEnd) String() string { return pseudowireKey(e.Wire) }

// Trunk joins two nodes, with an interface in each that is named to-OTHER. It
// carries cells and IP.
func (b *Bed) Trunk(one, other *Node) (atOne, atOther TrunkEnd, err error) {
	b.trunks++
	end := func(peer *Node, host byte, in, out hal.Label) TrunkEnd {
		return TrunkEnd{
			Wire:    hal.Pseudowire{Interface: "to-" + peer.Name, InLabel: in, OutLabel: out, PeerMAC: peerMAC, ControlWord: true},
			Address: netip.AddrFrom4([4]byte{198, 18, byte(b.trunks), host}), // kept for tests by RFC 2544
		}
	}
	raise := func(n *Node, e TrunkEnd) error {
		return errors.Join(n.Namespace.AcceptRedirects(e.Wire.Interface), n.Namespace.AddAddress(e.Wire.Interface, e.Address.String()+"/24"))
	}
	atOne, atOther = end(other, 1, 301, 302), end(one, 2, 302, 301)
	if err := one.Namespace.Veth(atOne.Wire.Interface, other.Namespace, atOther.Wire.Interface, 0); err != nil {
		return atOne, atOther, err
	}
	return atOne, atOther, errors.Join(raise(one, atOne), raise(other, atOther))
}
