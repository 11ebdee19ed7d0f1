package host

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"atmswitch/hal"
)

// Interface is a network interface as it is now.
type Interface struct {
	Name     string
	Index    int
	MTU      int
	MAC      hal.MAC
	Loopback bool
	HasXDP   bool // some program is attached

	// Fault says why it cannot carry frames, and is empty if it can.
	Fault string
}

// ErrNoInterface is returned for an interface that does not exist.
var ErrNoInterface = errors.New("no such interface")

// InterfaceNamed looks an interface up.
func (h *Host) InterfaceNamed(name string) (Interface, error) {
	return describe(h.netlink.LinkByName(name))
}

// InterfaceAt looks an interface up by its index.
func (h *Host) InterfaceAt(index int) (Interface, error) {
	return describe(h.netlink.LinkByIndex(index))
}

func describe(link netlink.Link, err error) (Interface, error) {
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return Interface{}, ErrNoInterface
	}
	if err != nil {
		return Interface{}, err
	}
	attrs := link.Attrs()
	i := Interface{
		Name: attrs.Name, Index: attrs.Index, MTU: attrs.MTU,
		Loopback: attrs.Flags&net.FlagLoopback != 0, HasXDP: attrs.Xdp != nil && attrs.Xdp.Attached,
	}
	copy(i.MAC[:], attrs.HardwareAddr)
	switch {
	case attrs.EncapType != "ether" && !i.Loopback:
		return Interface{}, fmt.Errorf("%w of type Ethernet", ErrNoInterface)
	case attrs.Flags&net.FlagUp == 0:
		i.Fault = fmt.Sprintf("interface %s is down", i.Name)
	case attrs.RawFlags&unix.IFF_LOWER_UP == 0:
		i.Fault = fmt.Sprintf("interface %s has no carrier", i.Name)
	}
	return i, nil
}

// TakesRedirects reports whether an interface sends what XDP redirects to it.
// One that does not loses it silently; so does a veth whose peer has neither an
// XDP program nor GRO. Call it in the namespace.
func (h *Host) TakesRedirects(index int) (bool, error) {
	const commandGet, attrIndex, attrXDPFeatures, featureTransmit = 1, 1, 3, 4 // linux/netdev.h
	request := nl.NewNetlinkRequest(int(h.netdevFamily.ID), 0)
	request.AddData(&nl.Genlmsg{Command: commandGet, Version: 1})
	request.AddData(nl.NewRtAttr(attrIndex, nl.Uint32Attr(uint32(index))))
	replies, err := request.Execute(unix.NETLINK_GENERIC, 0)
	if err != nil {
		return false, fmt.Errorf("ask for the XDP features of interface %d: %w", index, err)
	}
	for _, reply := range replies {
		attrs, err := nl.ParseRouteAttrAsMap(reply[nl.SizeofGenlmsg:])
		if err != nil {
			return false, err
		}
		if features := attrs[attrXDPFeatures].Value; len(features) == 8 {
			return binary.NativeEndian.Uint64(features)&featureTransmit != 0, nil
		}
	}
	return false, nil
}

// Route is the way to an address.
type Route struct {
	Interface int
	Source    netip.Addr
	NextHop   netip.Addr
	Local     bool // the address is this machine's
}

// RouteTo asks the kernel for the way to an address. from may be unspecified.
func (h *Host) RouteTo(to, from netip.Addr) (Route, error) {
	var options netlink.RouteGetOptions
	chosenSource := from.IsValid() && !from.IsUnspecified()
	if chosenSource {
		options.SrcAddr = from.AsSlice()
	}
	routes, err := h.netlink.RouteGetWithOptions(to.AsSlice(), &options)
	switch {
	case err != nil && chosenSource:
		return Route{}, fmt.Errorf("no route from %s to %s: %w", from, to, err)
	case err != nil:
		return Route{}, fmt.Errorf("no route to %s: %w", to, err)
	case len(routes) == 0 || routes[0].Type != unix.RTN_UNICAST && routes[0].Type != unix.RTN_LOCAL:
		return Route{}, fmt.Errorf("no unicast route to %s", to)
	}
	route := Route{Interface: routes[0].LinkIndex, Source: from, NextHop: to, Local: routes[0].Type == unix.RTN_LOCAL}
	if gateway, found := netip.AddrFromSlice(routes[0].Gw); found {
		route.NextHop = gateway.Unmap()
	}
	if source, found := netip.AddrFromSlice(routes[0].Src); found && !chosenSource {
		route.Source = source.Unmap()
	}
	return route, nil
}

// InterfaceWith returns the index of the interface that has an IPv4 address, or 0.
func (h *Host) InterfaceWith(address netip.Addr) (int, error) {
	all, err := h.netlink.AddrList(nil, netlink.FAMILY_V4)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return 0, err
	}
	for _, assigned := range all {
		if assigned.IP.Equal(address.AsSlice()) {
			return assigned.LinkIndex, nil
		}
	}
	return 0, nil
}

// Neighbour returns a neighbour's Ethernet address. The kernel never sees our
// frames, so with probe it is asked to resolve or confirm the entry as if it had.
func (h *Host) Neighbour(index int, address netip.Addr, probe bool) (mac hal.MAC, known bool, err error) {
	family := nl.GetIPFamily(address.AsSlice())
	all, err := h.netlink.NeighList(index, family)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return mac, false, err
	}
	const settled = unix.NUD_REACHABLE | unix.NUD_PERMANENT | unix.NUD_NOARP
	const usable = settled | unix.NUD_STALE | unix.NUD_DELAY | unix.NUD_PROBE
	state := 0
	for _, entry := range all {
		if entry.IP.Equal(address.AsSlice()) {
			state = entry.State
			known = state&usable != 0 && copy(mac[:], entry.HardwareAddr) == len(mac)
		}
	}
	if state == 0 || probe && state&settled == 0 {
		use := netlink.Neigh{LinkIndex: index, Family: family, IP: address.AsSlice(), Flags: netlink.NTF_USE}
		if err := h.netlink.NeighSet(&use); err != nil && !known {
			return mac, false, fmt.Errorf("resolve %s: %w", address, err)
		}
	}
	return mac, known, nil
}
