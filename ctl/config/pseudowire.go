package config

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

const (
	maxInterfaceName   = 15 // IFNAMSIZ less the final NUL
	defaultPackingWait = time.Millisecond
)

// framingKeys say how a pseudowire's frames are filled and marked. Each may
// stand in the pseudowire or beside it.
var (
	framingKeys    = []string{"in_packing", "out_packing", "packing_wait", "sequence_numbers", "traffic_class", "vlan_priority"}
	pseudowireKeys = slices.Concat([]string{"interface", "in_label", "out_label", "peer_mac", "next_hop", "control_word", "vlan"}, framingKeys)
)

func readPseudowire(outer record, port *Port) {
	r, ok := outer.get("pseudowire").record(pseudowireKeys...)
	if !ok {
		return
	}
	wire, label := &port.Pseudowire, whole(hal.MinLabel, hal.MaxLabel)
	read(r.need("interface", "eth1"), &wire.Interface, parseInterface)
	read(r.need("in_label", "100"), &wire.InLabel, label)
	read(r.need("out_label", "200"), &wire.OutLabel, label)
	read(r.get("control_word"), &wire.ControlWord, parseBool)
	read(r.get("vlan"), &wire.VLAN, whole[uint16](1, hal.MaxVLAN))
	switch hop := r.get("next_hop"); {
	case !hop.given():
		read(r.need("peer_mac", "02:00:00:00:00:02"), &wire.PeerMAC, parseMAC)
	case r.get("peer_mac").given():
		hop.errorf("next_hop takes the place of peer_mac; keep one")
	default:
		read(hop, &wire.NextHop, parseNextHop)
	}
	readFraming(port, func(key string) value {
		inside, beside := r.get(key), outer.get(key)
		if !inside.given() {
			return beside
		}
		if beside.given() {
			beside.errorf("%s is given in pseudowire too; keep one", key)
		}
		return inside
	})
}

func readFraming(port *Port, get func(key string) value) {
	wire, cells := &port.Pseudowire, whole[uint8](1, hal.MaxFrameCells)
	read(get("in_packing"), &port.InPacking, cells)
	packing, wait := get("out_packing"), get("packing_wait")
	if read(packing, &wire.OutPacking, cells) && wire.OutPacking > 1 {
		wire.PackingWait = defaultPackingWait
	}
	if read(wait, &wire.PackingWait, duration(0, hal.MaxPackingWait)) && !packing.given() {
		wait.errorf("packing_wait needs out_packing, the number of cells to wait for")
	}
	if numbers := get("sequence_numbers"); read(numbers, &wire.Sequencing, parseBool) && wire.Sequencing && !wire.ControlWord {
		numbers.errorf(`sequence numbers travel in the control word; add "control_word: true" to the pseudowire`)
	}
	priority := get("vlan_priority")
	if priority.given() && wire.VLAN == 0 {
		priority.warnf("vlan_priority does nothing without a vlan")
	}
	classes, priorities := readByCategory(get("traffic_class")), readByCategory(priority)
	for category := range wire.Classes {
		wire.Classes[category] = hal.Class{TrafficClass: classes[category], Priority: priorities[category]}
	}
}

// readByCategory reads one mark for every service category, or a mapping from
// categories to marks.
func readByCategory(v value) (marks [hal.CategoryCount]uint8) {
	parseMark := whole[uint8](0, hal.MaxClass)
	if !v.isMapping() {
		read(v, &marks[0], parseMark)
		return [hal.CategoryCount]uint8(slices.Repeat(marks[:1], len(marks)))
	}
	var given [hal.CategoryCount]bool
	v.eachPair(foldKeyword, func(key, mark value) {
		var category hal.Category
		if !read(key, &category, parseCategory) {
			return
		}
		if given[category] {
			key.errorf("%s of %v is given twice; keep one", v.key, category)
		}
		given[category] = true
		read(mark, &marks[category], parseMark)
	})
	return marks
}

func parseNextHop(text string) (netip.Addr, error) {
	address, isAddress := parseIP(text)
	if !isAddress || address.Zone() != "" || address.IsUnspecified() || address.IsMulticast() {
		return netip.Addr{}, errors.New("is not a neighbour's IPv4 or IPv6 address, such as 192.0.2.1")
	}
	return address, nil
}

func parseInterface(text string) (string, error) {
	if len(text) > maxInterfaceName || strings.ContainsAny(text, "/: ") {
		return "", errors.New("is not an interface name, which has up to 15 bytes and no space, colon or /")
	}
	return parseText(text)
}

// parseMAC takes the forms of Linux, Windows and Cisco.
func parseMAC(text string) (hal.MAC, error) {
	if address, isAddress := parseIP(text); isAddress && address.Is4() {
		return hal.MAC{}, errors.New("is not an Ethernet address; give an IP address as next_hop")
	}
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
