package change

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

const maxInterfaceName = 15 // IFNAMSIZ less its terminator

// arrival is what tells one port's frames from another's.
type arrival struct {
	iface string
	vlan  uint16
	label hal.Label
	local netip.AddrPort
	media hal.Media
	card  hal.ATM
}

func (k *checker) checkPorts() error {
	k.ports = map[string]hal.Port{}
	for _, port := range k.SetPorts {
		if err := k.checkPort(port); err != nil {
			return fmt.Errorf("port %q: %w", port.Name, err)
		}
		if old, exists := k.state.Port(port.Name); exists && old.IsMedia() != port.IsMedia() && !slices.Contains(k.RemovePorts, port.Name) {
			return fmt.Errorf("port %q: %w: remove it to change between cells and media", port.Name, hal.ErrConflict)
		}
		k.ports[port.Name] = port
	}
	after := map[string]hal.Port{}
	for _, name := range k.state.PortNames() {
		if !slices.Contains(k.RemovePorts, name) {
			after[name], _ = k.state.Port(name)
		}
	}
	maps.Copy(after, k.ports)
	if len(after) > k.can.MaxPorts {
		return fmt.Errorf("%w: %d ports, and %s holds %d", hal.ErrFull, len(after), k.can.Backend, k.can.MaxPorts)
	}
	owners := map[arrival]string{}
	for _, name := range slices.Sorted(maps.Keys(after)) {
		wire := after[name].Pseudowire
		key := arrival{wire.Interface, wire.VLAN, wire.InLabel, after[name].UDP.Local, after[name].Media, after[name].ATM}
		if other, taken := owners[key]; taken {
			return fmt.Errorf("%w: ports %q and %q would receive the same frames", hal.ErrConflict, other, name)
		}
		owners[key] = name
	}
	return nil
}

func (k *checker) checkPort(p hal.Port) error {
	switch {
	case p.Name == "" || len(p.Name) > hal.MaxPortName || strings.ContainsRune(p.Name, 0):
		return invalid("a name has 1 to %d octets, none of them zero", hal.MaxPortName)
	case p.Rate != 0 && !k.can.Congestion:
		return k.unsupported("a port rate")
	case p.Rate != 0 && p.Buffer < hal.MinBuffer:
		return invalid("a buffer of %d cells is below %d", p.Buffer, hal.MinBuffer)
	case p.Rate != 0 && time.Duration(p.Buffer/uint32(p.Rate))*time.Second > hal.MaxBufferTime:
		return invalid("a buffer of %d cells takes over %s to drain", p.Buffer, hal.MaxBufferTime)
	case p.IsATM():
		return k.checkCard(p)
	case p.IsUDP() && p.IsMedia(), (p.IsUDP() || p.IsMedia()) && p.Pseudowire != hal.Pseudowire{}:
		return invalid("a port is of one kind: pseudowire, UDP or media")
	case p.IsMedia():
		return k.checkMedia(p)
	case p.IsUDP() && !k.can.UDPPorts:
		return k.unsupported("UDP ports")
	case p.IsUDP():
		return checkUDP(p.UDP)
	case !k.can.Pseudowires:
		return k.unsupported("pseudowires")
	}
	return checkPseudowire(p.Pseudowire)
}

func (k *checker) checkCard(p hal.Port) error {
	switch {
	case p.IsUDP() || p.IsMedia() || p.Pseudowire != hal.Pseudowire{}:
		return invalid("a card's port is of no other kind")
	case p.ATM.Payload != hal.RawCells && p.ATM.Payload != hal.AAL5Frames || p.ATM.Device > hal.MaxDevice:
		return invalid("device %d with payload %s", p.ATM.Device, p.ATM.Payload)
	case !k.can.Cards:
		return k.unsupported("ATM cards")
	}
	return nil
}

func checkUDP(u hal.UDP) error {
	for _, address := range []netip.AddrPort{u.Local, u.Remote} {
		if !address.Addr().Is4() || address.Addr().IsMulticast() || address.Port() == 0 {
			return invalid("%s is not an IPv4 unicast address with a port", address)
		}
	}
	if u.Remote.Addr().IsUnspecified() || u.Local == u.Remote {
		return invalid("%s cannot be the remote address", u.Remote)
	}
	return nil
}

func checkPseudowire(w hal.Pseudowire) error {
	switch {
	case w.Interface == "" || len(w.Interface) > maxInterfaceName:
		return invalid("interface name %q must have 1 to %d octets", w.Interface, maxInterfaceName)
	case min(w.InLabel, w.OutLabel) < hal.MinLabel || max(w.InLabel, w.OutLabel) > hal.MaxLabel:
		return invalid("labels run from %d to %d", hal.MinLabel, hal.MaxLabel)
	case w.VLAN > hal.MaxVLAN:
		return invalid("VLAN %d is above %d", w.VLAN, hal.MaxVLAN)
	case w.NextHop.Zone() != "" || w.NextHop.Is4In6():
		return invalid("next hop %s must be a plain IPv4 or IPv6 address", w.NextHop)
	case w.Sequencing && !w.ControlWord:
		return invalid("sequence numbers need the control word")
	case w.PackingWait < 0 || w.PackingWait > hal.MaxPackingWait:
		return invalid("packing wait %s is outside 0 to %s", w.PackingWait, hal.MaxPackingWait)
	}
	for _, class := range w.Classes {
		if max(class.TrafficClass, class.Priority) > hal.MaxClass {
			return invalid("traffic classes and priorities run from 0 to %d", hal.MaxClass)
		}
	}
	return nil
}
