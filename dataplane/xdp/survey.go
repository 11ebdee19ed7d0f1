package xdp

import (
	"errors"
	"fmt"
	"net/netip"

	"atmswitch/dataplane/xdp/internal/host"
	"atmswitch/dataplane/xdp/internal/tables"
	"atmswitch/hal"
)

// The values of hal.PortStatus.Mode.
const (
	modeXDP = "xdp-native"
	modeTC  = "tc"
)

// survey is one look at the host, which attaches the programs that ports need.
type survey struct {
	*wiring
	probeNeighbours bool
	named           map[string]host.Interface
}

// survey finds the link of each port. A port that cannot work is down, with
// the reason; only a failure to look is an error.
func (w *wiring) survey(ports []hal.Port, probeNeighbours bool) (findings, error) {
	s := survey{wiring: w, probeNeighbours: probeNeighbours, named: map[string]host.Interface{}}
	found := make(findings, len(ports))
	for _, port := range ports {
		look := s.pseudowire
		if port.IsUDP() || port.IsMedia() {
			look = s.udp
		}
		f, err := look(port)
		if err != nil {
			return nil, fmt.Errorf("port %q: %w", port.Name, err)
		}
		if port.Shutdown {
			f.detail = "shut down"
		}
		found[port.Name] = f
	}

	// Only now is it known what a veth can do whose peer is ours as well.
	takesRedirects := map[int]bool{0: false}
	for name, f := range found {
		index := f.link.Ifindex
		if _, asked := takesRedirects[index]; !asked {
			takesRedirects[index], _ = w.host.TakesRedirects(index) // if in doubt, tc always works
		}
		if f.mode == modeXDP && f.detail == "" && !takesRedirects[index] {
			f.detail = "sends through tc, as the interface takes no XDP redirects (a veth needs XDP or GRO on its peer)"
		}
		f.link.TakesRedirects = takesRedirects[index]
		found[name] = f
	}
	return found, nil
}

func linkOn(i host.Interface) tables.Link {
	return tables.Link{Up: i.Fault == "", Ifindex: i.Index, MTU: i.MTU, Source: i.MAC}
}

func (s *survey) pseudowire(port hal.Port) (finding, error) {
	wire := port.Pseudowire
	i, seen := s.named[wire.Interface]
	if !seen {
		var err error
		if i, err = s.host.InterfaceNamed(wire.Interface); err == nil {
			err = s.attachments.ensure(i, true)
		}
		if errors.Is(err, host.ErrNoInterface) {
			return finding{detail: fmt.Sprintf("%s: %v", wire.Interface, err)}, nil
		}
		if err != nil {
			return finding{}, err
		}
		s.named[wire.Interface] = i
	}

	f := finding{link: linkOn(i), mode: modeXDP, detail: i.Fault}
	if refusal := s.attachments.xdpRefusal(i.Index); refusal != "" {
		f.mode = modeTC
		if f.link.Up {
			f.detail = refusal
		}
	}
	f.link.Destination = wire.PeerMAC
	if !wire.NextHop.IsValid() || !f.link.Up {
		return f, nil
	}
	on := i.Index
	if wire.VLAN != 0 {
		// The address belongs to whichever interface the host has on that VLAN.
		route, err := s.host.RouteTo(wire.NextHop, netip.Addr{})
		if err != nil {
			f.fail(err)
			return f, nil
		}
		on = route.Interface
	}
	s.resolve(&f, on, wire.NextHop)
	return f, nil
}

func (f *finding) fail(why error) { f.link.Up, f.detail = false, why.Error() }

func (s *survey) resolve(f *finding, ifindex int, neighbour netip.Addr) {
	mac, known, err := s.host.Neighbour(ifindex, neighbour, s.probeNeighbours)
	f.link.Destination = mac
	if err != nil {
		f.fail(err)
	} else if !known {
		f.fail(fmt.Errorf("next hop %s has not answered", neighbour))
	}
}

func (s *survey) udp(port hal.Port) (f finding, err error) {
	local, remote := port.UDP.Local.Addr(), port.UDP.Remote.Addr()
	if port.IsMedia() {
		local, remote = port.Media.Local, port.Media.Remote
	}
	route, err := s.host.RouteTo(remote, local)
	if err != nil {
		f.fail(err)
		return f, nil
	}
	i, err := s.attachByIndex(route.Interface)
	if errors.Is(err, host.ErrNoInterface) {
		f.fail(fmt.Errorf("the route to %s: %w", remote, err))
		return f, nil
	}
	if err != nil {
		return f, err
	}
	f = finding{link: linkOn(i), mode: modeTC, detail: i.Fault, needsSysctls: route.Local}
	f.link.Address = route.Source
	if route.Local {
		return f, s.allowLocalDatagrams()
	}

	// Datagrams may come in by the interface that has the address, and leave by another.
	if owner, err := s.host.InterfaceWith(route.Source); err == nil && owner != 0 {
		if other, err := s.attachByIndex(owner); err == nil && !other.Loopback {
			f.link.AlsoArriving = owner
		}
	}
	if f.link.Up {
		s.resolve(&f, i.Index, route.NextHop)
	}
	return f, nil
}

func (s *survey) attachByIndex(index int) (host.Interface, error) {
	i, err := s.host.InterfaceAt(index)
	if err != nil {
		return i, err
	}
	return i, s.attachments.ensure(i, false)
}
