package xdp_test

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/lab/sandbox/sandboxtest"
)

const udpHeaderSize = 8

// mediaPeers are the remote hosts of a rig. Each is a raw socket on a loopback
// address, and so has every UDP port.
type mediaPeers struct {
	hosts     map[string]*net.IPConn
	datagrams []haltest.Datagram
}

func (r *rig) NewMediaPort(name string) hal.Port {
	if r.hosts == nil {
		r.hosts = map[string]*net.IPConn{}
	}
	media := hal.Media{Local: netip.MustParseAddr("127.0.0.1"), Remote: netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + len(r.hosts))})}
	var host *net.IPConn
	must(r.t, r.near.Do(func() (err error) {
		host, err = net.ListenIP("ip4:udp", &net.IPAddr{IP: media.Remote.AsSlice()})
		return err
	}))
	must(r.t, host.SetReadBuffer(4<<20))
	r.t.Cleanup(func() { host.Close() })
	r.hosts[name] = host
	return hal.Port{Name: name, Media: media}
}

func (r *rig) SendDatagram(d haltest.Datagram) {
	before := r.status(d.Port)
	header, err := binary.Append(nil, binary.BigEndian, []uint16{d.RemotePort, d.LocalPort, uint16(udpHeaderSize + len(d.Payload)), 0})
	must(r.t, err)
	_, err = r.hosts[d.Port].WriteToIP(append(header, d.Payload...), &net.IPAddr{IP: before.Media.Local.AsSlice()})
	must(r.t, err)
	await(r.t, "the datagram to be taken", func() bool { return r.status(d.Port).Counters != before.Counters })
	r.settle()
}

// collectDatagrams reads as many as a media port has counted.
func (r *rig) collectDatagrams(port hal.PortStatus) {
	host, buffer := r.hosts[port.Name], make([]byte, 2048)
	for ; r.collected[port.Name] < port.Counters.Sent; r.collected[port.Name]++ {
		must(r.t, host.SetReadDeadline(time.Now().Add(sandboxtest.Patience)))
		size, from, err := host.ReadFromIP(buffer)
		must(r.t, err)
		field := func(i int) uint16 { return binary.BigEndian.Uint16(buffer[2*i:]) }
		if !from.IP.Equal(port.Media.Local.AsSlice()) || int(field(2)) != size {
			r.t.Fatalf("port %s sent %x from %v", port.Name, buffer[:size], from)
		}
		r.datagrams = append(r.datagrams, haltest.Datagram{
			Port: port.Name, LocalPort: field(0), RemotePort: field(1), Payload: slices.Clone(buffer[udpHeaderSize:size]),
		})
	}
}

func (r *rig) SentDatagrams() []haltest.Datagram {
	sent := r.datagrams
	r.datagrams = nil
	return sent
}
