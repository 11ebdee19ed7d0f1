package xdp_test

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/pseudowire"
)

var nearAddress, farAddress = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

func (r *rig) address(line string) {
	must(r.t, errors.Join(r.near.AddAddress(line, nearAddress.String()+"/24"), r.far.AddAddress(line, farAddress.String()+"/24")))
}

func (r *rig) awaitUp(port string) {
	await(r.t, "port "+port+" to come up", func() bool { return r.status(port).Up })
}

// loopbackSysctls returns route_localnet and accept_local of lo.
func (r *rig) loopbackSysctls() (values string) {
	must(r.t, r.near.Do(func() error {
		for _, name := range []string{"route_localnet", "accept_local"} {
			value, err := os.ReadFile("/proc/sys/net/ipv4/conf/lo/" + name)
			if values += strings.TrimSpace(string(value)); err != nil {
				return err
			}
		}
		return nil
	}))
	return values
}

func (r *rig) refusesBadDatagrams(port string, stranger *net.UDPConn) {
	write := func(from *net.UDPConn, datagram []byte) func() error {
		return func() error {
			_, err := from.Write(datagram)
			return err
		}
	}
	peer, sound := r.udpPeers[port], cellOn(aToB.In).Append(nil)
	r.countsError(port, "another sender", hal.WrongSender, write(stranger, sound))
	for _, size := range []int{0, 1, 52, 54, 106, 3000} {
		r.countsError(port, "the wrong size", hal.Malformed, write(peer, append(sound[:53:53], make([]byte, 3000)...)[:size]))
	}
	for octet := range 5 {
		damaged := cellOn(aToB.In).Append(nil)
		damaged[octet] ^= 0x10
		r.countsError(port, "a damaged header", hal.BadHEC, write(peer, damaged))
	}
}

func TestUDPOnLoopback(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	must(t, r.near.Do(func() error {
		return errors.Join(os.WriteFile("/proc/sys/net/ipv4/conf/lo/route_localnet", []byte("0"), 0),
			os.WriteFile("/proc/sys/net/ipv4/conf/lo/accept_local", []byte("1"), 0))
	}))
	a, b := r.newUDPPort("a"), r.newUDPPort("b")
	r.join(a, b)
	r.refusesBadDatagrams("a", r.dial(r.near, netip.MustParseAddrPort("127.0.0.1:9999"), a.UDP.Local))
	r.carries(a, b, 1)
	r.carries(b, a, 10)
	r.expectSilence()
	if got := r.loopbackSysctls(); got != "11" {
		t.Errorf("the sysctls are %s with a peer on this machine", got)
	}

	taken := hal.Port{Name: "c", UDP: hal.UDP{Local: a.UDP.Remote, Remote: a.UDP.Local}}
	if err := r.sw.Apply(hal.Change{SetPorts: []hal.Port{taken}}); !errors.Is(err, hal.ErrConflict) {
		t.Errorf("a port on another program's address got %v", err)
	}

	// The next daemon knows which of them to restore, and so does Unload.
	r.restart()
	r.apply(hal.Change{RemovePorts: []string{"a", "b"}, RemoveFlows: []hal.Endpoint{aToB.In, aToB.Out}})
	if got := r.loopbackSysctls(); got != "01" {
		t.Errorf("the sysctls are %s after the ports have gone", got)
	}
	r.join(a, b)
	must(t, r.sw.Close())
	r.carries(a, b, 1)
	r.unload()
	if got := r.loopbackSysctls(); got != "01" {
		t.Errorf("the sysctls are %s after Unload", got)
	}
}

func TestUDPAcrossALine(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	// The pseudowire and the host's own traffic share the line.
	b := r.NewPort("b")
	a := hal.Port{Name: "a", UDP: hal.UDP{Local: netip.MustParseAddrPort("0.0.0.0:7000"), Remote: netip.AddrPortFrom(farAddress, 7001)}}
	r.join(a, b)
	if status := r.status("a"); status.Up || !strings.Contains(status.Detail, "no route to 192.0.2.2") {
		t.Errorf("with no address the port is %+v", status)
	}
	r.address("b")
	r.awaitUp("a")

	local := netip.AddrPortFrom(nearAddress, 7000)
	r.udpPeers["a"] = r.dial(r.far, a.UDP.Remote, local)
	r.refusesBadDatagrams("a", r.dial(r.far, netip.AddrPortFrom(farAddress, 9999), local))
	r.carries(a, b, 1)
	r.carries(b, a, 10)

	here, there := netip.AddrPortFrom(nearAddress, 53), netip.AddrPortFrom(farAddress, 53)
	host := r.dial(r.near, here, there)
	_, err := r.dial(r.far, there, here).Write([]byte("not a cell"))
	must(t, errors.Join(err, host.SetReadDeadline(time.Now().Add(sandboxtest.Patience))))
	got := make([]byte, 100)
	if size, err := host.Read(got); string(got[:size]) != "not a cell" {
		t.Errorf("the host got %q, %v", got[:size], err)
	}
}

func TestNextHopIsFollowed(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a, b := r.NewPort("a"), r.NewPort("b")
	b.Pseudowire.NextHop = farAddress
	r.join(a, b)
	if status := r.status("b"); status.Up || !strings.Contains(status.Detail, "192.0.2.2 has not answered") {
		t.Errorf("with no neighbour the port is %+v", status)
	}
	r.address("b")
	r.awaitUp("b")

	// The neighbour announces its new address, as a router that takes over does.
	must(t, r.far.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/conf/b/arp_notify", []byte("1"), 0) }))
	neighbour, err := r.far.Netlink.LinkByName("b")
	must(t, err)
	for _, mac := range []hal.MAC{hal.MAC(neighbour.Attrs().HardwareAddr), {2, 0, 0, 0, 0, 0x42}} {
		must(t, r.far.Netlink.LinkSetHardwareAddr(neighbour, mac[:]))
		await(t, "frames to go to "+mac.String(), func() bool {
			must(t, r.lines["a"].Send(pseudowire.Towards(a.Pseudowire, cellOn(aToB.In)).Append(nil)))
			return r.receiveFrame("b").Destination == mac
		})
	}
}
