package change

import (
	"fmt"
	"net/netip"
	"slices"

	"atmswitch/hal"
)

// BearerState is the bearers that a back end holds before the change.
type BearerState interface {
	Flow(in hal.Endpoint) (hal.Flow, bool)
	Channel(in hal.BearerEnd) (hal.Channel, bool)
	Termination(at hal.BearerEnd) (hal.Termination, bool)

	// Listener returns the At of the termination that has a local UDP port.
	Listener(port string, localPort uint16) (hal.BearerEnd, bool)

	// BearerUses counts the channel ends and terminations on a flow or, given
	// only a Port, the terminations on a media port.
	BearerUses(hal.Endpoint) int
}

const voicePacketOctets = 40 // I.366.2 profile 1

func (k *checker) checkMedia(p hal.Port) error {
	if !k.can.Bearers {
		return k.unsupported("media ports")
	}
	for _, address := range []netip.Addr{p.Media.Local, p.Media.Remote} {
		if !address.Is4() || address.IsMulticast() {
			return invalid("%s is not an IPv4 unicast address", address)
		}
	}
	if p.Media.Remote.IsUnspecified() || p.Rate != 0 {
		return invalid("a media port needs a remote address, and takes no rate")
	}
	return nil
}

func (k *checker) checkAdaptation(f *hal.Flow) error {
	aal1, isAAL2 := f.AAL1, f.AAL2 != hal.AAL2{}
	switch {
	case aal1 == hal.AAL1{} && !isAAL2:
		return nil
	case !k.can.Bearers:
		return k.unsupported("AAL1 and AAL2")
	case f.In.IsPath() || f.IsMultipoint() || f.FrameDiscard || aal1.Enabled == isAAL2:
		return invalid("a bearer is a point-to-point channel of one adaptation layer, without frame discard")
	case isAAL2 && f.Out != f.In:
		return invalid("an AAL2 path leaves by the endpoint that it enters at")
	case isAAL2 && f.AAL2.MaxPacket != 45 && f.AAL2.MaxPacket != 64:
		return invalid("the longest AAL2 packet is 45 or 64 octets, not %d", f.AAL2.MaxPacket)
	case f.AAL2.TimerCU < 0 || f.AAL2.TimerCU > hal.MaxTimerCU:
		return invalid("Timer_CU %s is outside 0 to %s", f.AAL2.TimerCU, hal.MaxTimerCU)
	case aal1.Timeslots > hal.MaxTimeslots:
		return invalid("%d timeslots are more than %d", aal1.Timeslots, hal.MaxTimeslots)
	case aal1.Fill != 0 && (aal1.Timeslots == 0 || aal1.Fill < aal1.Timeslots || aal1.Fill > 46):
		return invalid("a partial fill needs a structured circuit, and runs from its timeslots to 46")
	case aal1.Enabled && (f.Contract.Conformance.HasSCR() || f.Contract.Conformance.HasPCR0()):
		return invalid("an AAL1 circuit has one rate, and %s has two", f.Contract.Conformance)
	}
	return nil
}

type listener struct {
	port      string
	localPort uint16
}

// bearerChecker follows a change's effect on channels and terminations.
type bearerChecker struct {
	*checker
	old BearerState

	flows     map[hal.Endpoint]*hal.Flow // being set
	released  map[hal.Endpoint]int       // uses that end
	channels  map[hal.BearerEnd]bool     // whether one will be there, for those that the change names
	ends      map[hal.BearerEnd]bool     // the same of terminations
	listeners map[listener]bool
}

func (k *checker) checkBearers() error {
	old, hasBearers := k.state.(BearerState)
	named := len(k.SetChannels) + len(k.SetTerminations)
	if !hasBearers || !k.can.Bearers {
		if named > 0 {
			return k.unsupported("channels and terminations")
		}
		return nil
	}
	b := bearerChecker{checker: k, old: old}
	if named+len(k.RemoveChannels)+len(k.RemoveTerminations) > 0 {
		b.noteReleases()
		if err := b.checkAdditions(); err != nil {
			return err
		}
	}
	return b.checkUnused()
}

// noteReleases counts what is set again as released too.
func (b *bearerChecker) noteReleases() {
	b.released, b.channels, b.ends = map[hal.Endpoint]int{}, map[hal.BearerEnd]bool{}, map[hal.BearerEnd]bool{}
	releaseChannel := func(in hal.BearerEnd, stays bool) {
		if _, seen := b.channels[in]; !seen {
			if old, exists := b.old.Channel(in); exists {
				b.released[old.In.Endpoint]++
				b.released[old.Out.Endpoint]++
			}
		}
		b.channels[in] = stays
	}
	releaseTermination := func(at hal.BearerEnd, stays bool) {
		if _, seen := b.ends[at]; !seen {
			if old, exists := b.old.Termination(at); exists {
				b.released[at.Endpoint]++
				b.released[hal.Endpoint{Port: old.Port}]++
			}
		}
		b.ends[at] = stays
	}
	for _, in := range b.RemoveChannels {
		releaseChannel(in, false)
	}
	for _, channel := range b.SetChannels {
		releaseChannel(channel.In, true)
	}
	for _, at := range b.RemoveTerminations {
		releaseTermination(at, false)
	}
	for _, termination := range b.SetTerminations {
		releaseTermination(termination.At, true)
	}
}

func (b *bearerChecker) checkAdditions() error {
	b.flows, b.listeners = map[hal.Endpoint]*hal.Flow{}, map[listener]bool{}
	for i := range b.SetFlows {
		if f := &b.SetFlows[i]; f.EndsHere() || b.old.BearerUses(f.In) > 0 {
			b.flows[f.In] = f
		} else if old, _ := b.old.Flow(f.In); old.EndsHere() {
			b.flows[f.In] = f
		}
	}
	for _, channel := range b.SetChannels {
		if err := b.checkChannel(channel); err != nil {
			return fmt.Errorf("channel from %s: %w", channel.In, err)
		}
	}
	for _, termination := range b.SetTerminations {
		if err := b.checkTermination(termination); err != nil {
			return fmt.Errorf("termination of %s: %w", termination.At, err)
		}
	}
	return nil
}

// flowAt returns the flow that will end at a bearer's endpoint.
func (b *bearerChecker) flowAt(end hal.BearerEnd) (hal.Flow, error) {
	flow, exists := b.old.Flow(end.Endpoint)
	exists = exists && !b.removed[end.Endpoint]
	if set := b.flows[end.Endpoint]; set != nil {
		flow, exists = *set, true
	}
	switch {
	case !exists || !flow.EndsHere():
		return flow, fmt.Errorf("an AAL2 path or AAL1 circuit that ends at %s: %w", end.Endpoint, hal.ErrNotFound)
	case flow.AAL1.Enabled && end.CID != 0, !flow.AAL1.Enabled && end.CID < hal.MinCID:
		return flow, invalid("%s: an AAL2 channel has a CID from %d, and an AAL1 circuit has none", end, hal.MinCID)
	}
	return flow, nil
}

func (b *bearerChecker) checkChannel(c hal.Channel) error {
	for _, end := range []hal.BearerEnd{c.In, c.Out} {
		if flow, err := b.flowAt(end); err != nil {
			return err
		} else if flow.AAL1.Enabled {
			return invalid("%s is not an AAL2 path", end)
		}
	}
	if c.Tolerance < 0 || c.Tolerance > hal.MaxCDVT {
		return invalid("tolerance %s is outside 0 to %s", c.Tolerance, hal.MaxCDVT)
	}
	if _, terminated := b.old.Termination(c.In); willBeThere(b.ends, c.In, terminated) {
		return fmt.Errorf("%w: it has a termination", hal.ErrConflict)
	}
	return nil
}

func willBeThere(named map[hal.BearerEnd]bool, end hal.BearerEnd, isThere bool) bool {
	if stays, isNamed := named[end]; isNamed {
		return stays
	}
	return isThere
}

func (b *bearerChecker) checkTermination(t hal.Termination) error {
	flow, err := b.flowAt(t.At)
	if err != nil {
		return err
	}
	port, err := b.port(t.Port)
	if err != nil {
		return err
	}
	slots := uint16(flow.AAL1.Timeslots)
	suits := map[hal.Format]bool{hal.CESoPSN: slots > 0, hal.SAToP: flow.AAL1.Enabled && slots == 0}[t.Format] ||
		t.Format.IsRTP() && (slots == 1 || !flow.AAL1.Enabled)
	switch {
	case !port.IsMedia() || t.LocalPort == 0 || t.RemotePort == 0:
		return invalid("it needs a media port, and two UDP ports")
	case !suits:
		return invalid("%s does not suit it: RTP takes an AAL2 channel or one timeslot, CESoPSN a structured circuit, and SAToP an unstructured one", t.Format)
	case t.PacketOctets == 0 || t.PacketOctets > hal.MaxPacketOctets || t.PacketOctets%max(slots, 1) != 0:
		return invalid("a packet of %d octets must hold whole frames, and at most %d", t.PacketOctets, hal.MaxPacketOctets)
	case !flow.AAL1.Enabled && t.PacketOctets != voicePacketOctets:
		return invalid("an AAL2 channel's packets have %d octets", voicePacketOctets)
	}
	if _, switched := b.old.Channel(t.At); willBeThere(b.channels, t.At, switched) {
		return fmt.Errorf("%w: it is switched to another channel", hal.ErrConflict)
	}
	owner, taken := b.old.Listener(t.Port, t.LocalPort)
	if _, moves := b.ends[owner]; taken && !moves || b.listeners[listener{t.Port, t.LocalPort}] {
		return fmt.Errorf("%w: UDP port %d is taken", hal.ErrConflict, t.LocalPort)
	}
	b.listeners[listener{t.Port, t.LocalPort}] = true
	return nil
}

// checkUnused refuses to take a flow or a port from under a bearer.
func (b *bearerChecker) checkUnused() error {
	inUse := func(e hal.Endpoint) bool { return b.old.BearerUses(e) > b.released[e] }
	refusal := func(what any) error {
		return fmt.Errorf("%v: %w: channels or terminations still use it", what, hal.ErrConflict)
	}
	if i := slices.IndexFunc(b.RemoveFlows, inUse); i >= 0 {
		return refusal(b.RemoveFlows[i])
	}
	for i := range b.SetFlows {
		if f := &b.SetFlows[i]; inUse(f.In) {
			if old, _ := b.old.Flow(f.In); !f.Continues(old) {
				return refusal(f.In)
			}
		}
	}
	for _, name := range b.RemovePorts {
		if inUse(hal.Endpoint{Port: name}) {
			return refusal(name)
		}
	}
	return nil
}
