package config

import (
	"encoding/hex"
	"errors"
	"math"
	"strings"

	"atmswitch/hal"
)

// maxInterfaceName is IFNAMSIZ less the final NUL.
const maxInterfaceName = 15

// Port is a place where cells enter and leave, and the terms of admission to it.
type Port struct {
	hal.Port
	At          Position
	Rate        hal.CellRate // 0 for no admission limit
	Overbooking Percent      // how much of Rate may be reserved
	InPacking   uint8        // how many cells the peer may put in a frame
}

func (l *loader) readPort(name string, at Position, v value) {
	port := Port{Port: hal.Port{Name: name}, At: at, Overbooking: 100, InPacking: 1}
	if strings.Contains(name, "/") || len(name) > hal.MaxPortName {
		l.problems.Addf(at, "port %q: a port's name has at most %d bytes, and no /", name, hal.MaxPortName)
	}
	if r, ok := v.record("pseudowire", "rate", "overbooking", "in_packing"); ok {
		const example = "{interface: eth1, in_label: 100, out_label: 200, peer_mac: 02:00:00:00:00:02}"
		port.Pseudowire = readPseudowire(r.need("pseudowire", example))
		read(r.get("rate"), &port.Rate, cellRate(1, math.MaxUint32))
		read(r.get("in_packing"), &port.InPacking, whole[uint8](1, hal.MaxFrameCells))
		if factor := r.get("overbooking"); read(factor, &port.Overbooking, parseFactor) && !r.get("rate").given() {
			factor.warnf("overbooking does nothing without a rate")
		}
	}
	l.config.Ports = append(l.config.Ports, port)
}

func readPseudowire(v value) (wire hal.Pseudowire) {
	r, ok := v.record("interface", "in_label", "out_label", "peer_mac", "control_word", "vlan")
	if !ok || !v.given() {
		return wire
	}
	label := whole(hal.MinLabel, hal.MaxLabel)
	read(r.need("interface", "eth1"), &wire.Interface, parseInterface)
	read(r.need("in_label", "100"), &wire.InLabel, label)
	read(r.need("out_label", "200"), &wire.OutLabel, label)
	read(r.need("peer_mac", "02:00:00:00:00:02"), &wire.PeerMAC, parseMAC)
	read(r.get("control_word"), &wire.ControlWord, parseBool)
	read(r.get("vlan"), &wire.VLAN, whole[uint16](1, hal.MaxVLAN))
	return wire
}

func parseInterface(text string) (string, error) {
	if len(text) > maxInterfaceName || strings.ContainsAny(text, "/: ") {
		return "", errors.New("is not an interface name, which has up to 15 bytes and no space, colon or /")
	}
	return parseText(text)
}

// parseMAC takes the forms of Linux, Windows and Cisco.
func parseMAC(text string) (hal.MAC, error) {
	groups := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(":-.", r) })
	octets, err := hex.DecodeString(strings.Join(groups, ""))
	valid := err == nil && len(octets) == len(hal.MAC{})
	for _, group := range groups {
		valid = valid && len(group) == len(groups[0])
	}
	if !valid {
		return hal.MAC{}, errors.New("is not an Ethernet address, such as 02:00:00:00:00:02")
	}
	return hal.MAC(octets), nil
}

// checkLabels makes sure that an arriving frame belongs to one port.
func (l *loader) checkLabels() {
	owners := map[hal.Pseudowire]*Port{}
	for i := range l.config.Ports {
		port := &l.config.Ports[i]
		wire := port.Pseudowire
		if wire.Interface == "" || wire.InLabel == 0 {
			continue
		}
		arrival := hal.Pseudowire{Interface: wire.Interface, VLAN: wire.VLAN, InLabel: wire.InLabel}
		if owner, taken := owners[arrival]; taken {
			l.problems.Addf(port.At, "port %q: in_label %d on %s belongs to port %q (%s); use another label",
				port.Name, wire.InLabel, wire.Interface, owner.Name, owner.At.SeenFrom(port.At))
			continue
		}
		owners[arrival] = port
	}
}
