package tables

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"

	"atmswitch/hal"
)

// arrival says that frames with a key, on an interface, belong to a port.
type arrival struct {
	key     uint64
	ifindex uint32
	port    string
}

// plannedArrivals is a table that has been laid out, so that publishing it cannot fail.
type plannedArrivals struct {
	seed  uint32
	slots []arrival
}

// arrivalsOf builds the keys of bpf/lookup.h.
func arrivalsOf(p hal.Port, link Link) []arrival {
	const bottomOfStack, udpKey, mediaInterface = 0x100, 1 << 63, 1 << 31
	number := func(a netip.Addr) uint64 { return uint64(binary.BigEndian.Uint32(a.AsSlice())) }
	key, mark := uint64(p.Pseudowire.VLAN)<<32|uint64(p.Pseudowire.InLabel)<<12|bottomOfStack, uint32(0)
	switch {
	case (p.IsUDP() || p.IsMedia()) && !link.Address.IsValid():
		return nil
	case p.IsUDP():
		key = udpKey | uint64(p.UDP.Local.Port())<<32 | number(link.Address)
	case p.IsMedia():
		key, mark = number(p.Media.Remote)<<32|number(link.Address), mediaInterface
	}
	var all []arrival
	for _, ifindex := range slices.Compact([]int{link.Ifindex, link.AlsoArriving}) {
		if ifindex != 0 {
			all = append(all, arrival{key, uint32(ifindex) | mark, p.Name})
		}
	}
	return all
}

// planArrivals lays out the table for the ports as they will be.
func (t *Tables) planArrivals(c hal.Change, links map[string]Link) (plannedArrivals, error) {
	byPort := map[string][]arrival{}
	for name, p := range t.ports {
		link, isNew := links[name]
		if !isNew {
			link = p.link
		}
		byPort[name] = arrivalsOf(p.settings, link)
	}
	for _, name := range c.RemovePorts {
		delete(byPort, name)
	}
	for _, p := range c.SetPorts {
		byPort[p.Name] = arrivalsOf(p, links[p.Name])
	}
	var all []arrival
	for _, arrivals := range byPort {
		all = append(all, arrivals...)
	}

	plan, fits := layOut(all)
	if !fits {
		return plan, fmt.Errorf("%w: found no layout for %d ports", hal.ErrFull, len(byPort))
	}
	return plan, nil
}

// layOut tries seeds until every arrival lies within the probes of find_port.
func layOut(all []arrival) (plan plannedArrivals, fits bool) {
	const goldenRatio, seeds = 0x9e3779b97f4a7c15, 256
	plan.slots = make([]arrival, 1<<bpfLimitARRIVAL_BITS)
	place := func(a arrival) bool {
		home := (a.key + uint64(a.ifindex)<<44) * goldenRatio * uint64(2*plan.seed+1) >> (64 - bpfLimitARRIVAL_BITS)
		for probe := range uint64(bpfLimitARRIVAL_PROBES) {
			if slot := &plan.slots[(home+probe)%uint64(len(plan.slots))]; slot.port == "" {
				*slot = a
				return true
			}
		}
		return false
	}
	for ; plan.seed < seeds; plan.seed++ {
		clear(plan.slots)
		if !slices.ContainsFunc(all, func(a arrival) bool { return !place(a) }) {
			return plan, true
		}
	}
	return plan, false
}

// publishArrivals needs a table reserved.
func (t *Tables) publishArrivals(plan plannedArrivals) {
	fresh := t.arrivalsPool.take()
	table := at[bpfArrivals](t.arrivalsPool, fresh)
	for i, a := range plan.slots {
		table.Slots[i] = bpfArrival{}
		if p := t.ports[a.port]; p != nil {
			table.Slots[i] = bpfArrival{Key: a.key, Ifindex: a.ifindex, Port: p.ref | p.arrivalFlags()}
		}
	}
	if old := t.arrivalsPool.slotOf(atomic.SwapUint32(&t.root.Arrivals, fresh|plan.seed)); old != 0 {
		t.arrivalsPool.retire(t.arrivalsPool.refOf(old))
	}
}

func (p *port) arrivalFlags() uint32 {
	wire := p.settings.Pseudowire
	byTC := wire.Sequencing || p.settings.Shutdown || p.tapped
	return uint32(flag(wire.ControlWord))*uint32(bpfArrivalFlagARRIVAL_CONTROL_WORD) |
		uint32(flag(byTC))*uint32(bpfArrivalFlagARRIVAL_BY_TC)
}
