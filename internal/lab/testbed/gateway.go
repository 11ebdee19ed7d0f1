package testbed

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"atmswitch/ctl/api"
)

// Gateway is an IP host beside a node: the far end of its terminations.
type Gateway struct {
	// Collector has the frames that come to the gateway.
	*Collector

	bed              *Bed
	atNode, atItself netip.Addr
}

// NewGateway gives the node an interface named media, with a host on it.
func (n *Node) NewGateway() (*Gateway, error) {
	const name = "media"
	far, farName, subnet := n.bed.Far, n.Name+"-"+name, byte(slices.Index(n.bed.nodes, n))
	g := &Gateway{bed: n.bed, atNode: netip.AddrFrom4([4]byte{198, 19, subnet, 1}), atItself: netip.AddrFrom4([4]byte{198, 19, subnet, 2})}
	if err := n.Namespace.Veth(name, far, farName, 0); err != nil {
		return nil, err
	}
	var err error
	g.Collector, err = n.bed.Collect(far, farName)
	return g, errors.Join(err, n.Namespace.AddAddress(name, g.atNode.String()+"/24"), far.AddAddress(farName, g.atItself.String()+"/24"))
}

// MediaStream is the gateway's end of one termination.
type MediaStream struct{ conn *net.UDPConn }

// Open returns a stream that has the same UDP port at both ends.
func (g *Gateway) Open(port uint16) (*MediaStream, error) {
	var s MediaStream
	err := g.bed.Far.Do(func() (err error) {
		s.conn, err = net.DialUDP("udp4", &net.UDPAddr{IP: g.atItself.AsSlice(), Port: int(port)}, &net.UDPAddr{IP: g.atNode.AsSlice(), Port: int(port)})
		return err
	})
	if err != nil {
		return nil, err
	}
	g.bed.onClose(s.conn.Close)
	return &s, nil
}

// String returns the address keys of the termination's configuration.
func (s *MediaStream) String() string {
	return fmt.Sprintf("local: %v, remote: %v", s.conn.RemoteAddr(), s.conn.LocalAddr())
}

// Send sends one datagram.
func (s *MediaStream) Send(datagram []byte) error {
	_, err := s.conn.Write(datagram)
	return err
}

// Receive returns the next datagram. The socket holds only a hundred or so.
func (s *MediaStream) Receive(ctx context.Context) ([]byte, error) {
	if err := s.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = s.conn.SetReadDeadline(time.Now()) })() // fails only once closed
	datagram := make([]byte, 1500)
	size, err := s.conn.Read(datagram)
	return datagram[:size], err
}

// AwaitTerminations waits until each of the node's terminations can reach its remote host.
func (n *Node) AwaitTerminations(ctx context.Context) error {
	return Await(ctx, "the terminations of "+n.Name+" to be up", func() (bool, error) {
		page, err := n.Bearers(ctx, api.Query{})
		return !slices.ContainsFunc(page.Bearers, func(b api.Bearer) bool { return b.Datagrams != nil && !b.Datagrams.Up }), err
	})
}
