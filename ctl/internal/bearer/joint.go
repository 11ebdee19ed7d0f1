package bearer

import (
	"errors"
	"fmt"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// Kind is how the voice of one side of a call reaches the switch.
type Kind uint8

// The kinds. Their numbers are stored, and those from AAL1Circuit on are AAL1.
const (
	NoMedia          Kind = iota // it does not: the switch only signals
	RTP                          // UDP datagrams; CESoPSN or SAToP for more than one channel
	AAL2                         // a channel
	AAL1Circuit                  // a VCC, structured unless it is joined to an unstructured one
	AAL1Structured               // a VCC
	AAL1Unstructured             // a VCC
)

// KindOf is the kind of a bearer's end.
func KindOf(technology bat.Bearer) Kind {
	switch technology {
	case bat.AAL1:
		return AAL1Unstructured
	case bat.StructuredAAL1:
		return AAL1Structured
	case bat.AAL2:
		return AAL2
	}
	return NoMedia
}

func (k Kind) isAAL1() bool { return k >= AAL1Circuit }

// End is where the voice of one side of a call reaches the switch.
type End struct {
	Kind Kind
	At   hal.BearerEnd // of RTP, the media port alone

	LocalPort, RemotePort uint16 // of RTP

	// What arrives is policed by whichever rate is not 0.
	Rate      hal.BitRate  // of AAL2
	PCR       hal.CellRate // of AAL1
	Tolerance time.Duration
}

// String is port/VPI/VCI[/CID] or port:UDP port, and empty for an end that has no place.
func (e End) String() string {
	switch {
	case e.At.Port == "":
		return ""
	case e.Kind == RTP:
		return fmt.Sprintf("%s:%d", e.At.Port, e.LocalPort)
	}
	return e.At.String()
}

func (e *End) flow(out hal.Endpoint, timeslots uint8) hal.Flow {
	contract := hal.Contract{Category: hal.CBR}
	if e.PCR != 0 {
		contract.Conformance, contract.PCR, contract.CDVT = hal.CBR1, e.PCR, e.Tolerance
	}
	return hal.Flow{In: e.At.Endpoint, Out: out, Contract: contract, AAL1: hal.AAL1{Enabled: true, Timeslots: timeslots}}
}

// Joinable reports whether ends of two kinds can be joined, and whether that
// takes a termination, which carries no compressed speech.
func (c *Control) Joinable(a, b Kind, channels uint8) (ok, terminated bool) {
	a, b = min(a, b), max(a, b)
	switch {
	case a == NoMedia:
		return true, false
	case a.isAAL1():
		return channels == 1 || a != AAL1Structured || b != AAL1Unstructured, false
	case a == b:
		return a == AAL2, false
	case a == RTP:
		return channels == 1 || b.isAAL1(), true
	}
	return channels == 1 && c.config.Hairpin.Port != "", true
}

// Joint is two ends, joined in the dataplane. It lives inside its owner, and
// must not be copied once it is made. The zero value is not made.
type Joint struct {
	// Broken tells the owner that a change of configuration has taken the hairpin. It must Part.
	Broken func()

	places [2]place
	slot   int    // in Control.joints, from 1
	udp    uint16 // its first port of the hairpin
	port   string // the hairpin's
}

type place struct {
	kind Kind
	at   hal.BearerEnd
}

// Made reports whether j is in the dataplane.
func (j *Joint) Made() bool { return j.slot != 0 }

var errHairpinFull = errors.New("the hairpin has no UDP port free")

// Join joins two ends that are Joinable, or says why it could not. A joint that
// is made already moves in one step, and keeps its state if its ends stay.
func (c *Control) Join(j *Joint, a, b End, t Traffic) q2931.CauseValue {
	if a.Kind > b.Kind {
		a, b = b, a
	}
	if a.Kind == NoMedia {
		return 0
	}
	change := c.emptyChange()
	if j.Made() && j.places != placesOf(&a, &b) {
		j.removal(change)
	}
	err := c.addition(change, j, &a, &b, t)
	if err == nil {
		err = c.fabric.Program(*change)
	}
	if err != nil {
		if !j.Made() {
			c.freeHairpin(j)
		}
		c.alarm("cannot join %s to %s: %v", a, b, err)
		return call.ResourceUnavailable
	}
	c.made(j, &a, &b)
	return 0
}

func placesOf(a, b *End) [2]place { return [2]place{{a.Kind, a.At}, {b.Kind, b.At}} }

func (c *Control) made(j *Joint, a, b *End) {
	if j.places = placesOf(a, b); !j.Made() {
		c.joints = append(c.joints, j)
		j.slot = len(c.joints)
	}
}

// addition adds to change what joins a to b, whose kind is not the lower.
func (c *Control) addition(change *hal.Change, j *Joint, a, b *End, t Traffic) error {
	timeslots := t.Channels
	if b.Kind == AAL1Unstructured && timeslots > 1 {
		timeslots = 0 // one timeslot has no pointer, so it is the same either way
	}
	switch {
	case a.Kind.isAAL1():
		change.SetFlows = append(change.SetFlows, a.flow(b.At.Endpoint, timeslots), b.flow(a.At.Endpoint, timeslots))
	case a.Kind == RTP:
		terminate(change, b, a, t, timeslots)
	case b.Kind == AAL2:
		change.SetChannels = append(change.SetChannels,
			hal.Channel{In: a.At, Out: b.At, Rate: a.Rate, Tolerance: a.Tolerance},
			hal.Channel{In: b.At, Out: a.At, Rate: b.Rate, Tolerance: b.Tolerance})
	case j.udp == 0 && !c.takeHairpin(j):
		return errHairpinFull
	default:
		loop := End{At: hal.BearerEnd{Endpoint: hal.Endpoint{Port: j.port}}, LocalPort: j.udp, RemotePort: j.udp + 1}
		terminate(change, a, &loop, t, timeslots)
		loop.LocalPort, loop.RemotePort = loop.RemotePort, loop.LocalPort
		terminate(change, b, &loop, t, timeslots)
	}
	return nil
}

func terminate(change *hal.Change, cells, datagrams *End, t Traffic, timeslots uint8) {
	const framesPerPacket = 8 // 1 ms, the default of RFC 5086
	termination := hal.Termination{
		At: cells.At, Port: datagrams.At.Port, LocalPort: datagrams.LocalPort, RemotePort: datagrams.RemotePort,
		Format: hal.RTPALaw, PacketOctets: pcmPacket,
		SSRC: uint32(datagrams.LocalPort)<<16 | uint32(cells.At.VCI) + uint32(cells.At.CID)<<8,
	}
	switch {
	case timeslots == 0:
		termination.Format, termination.PacketOctets = hal.SAToP, framesPerPacket*uint16(t.Channels)
	case timeslots > 1:
		termination.Format, termination.PacketOctets = hal.CESoPSN, framesPerPacket*uint16(t.Channels)
	case t.Codec == bat.G711U:
		termination.Format = hal.RTPMuLaw
	}
	if cells.Kind.isAAL1() {
		change.SetFlows = append(change.SetFlows, cells.flow(cells.At.Endpoint, timeslots))
	}
	change.SetTerminations = append(change.SetTerminations, termination)
}

func (j *Joint) removal(change *hal.Change) {
	switched := j.places[0].kind.isAAL1() || j.places[0].kind == j.places[1].kind
	for _, p := range j.places {
		if p.kind.isAAL1() {
			change.RemoveFlows = append(change.RemoveFlows, p.at.Endpoint)
		}
		if !switched && p.kind != RTP {
			change.RemoveTerminations = append(change.RemoveTerminations, p.at)
		} else if p.kind == AAL2 {
			change.RemoveChannels = append(change.RemoveChannels, p.at)
		}
	}
}

// Part takes j out of the dataplane, if it is there.
func (c *Control) Part(j *Joint) {
	if !j.Made() {
		return
	}
	change := c.emptyChange()
	j.removal(change)
	if err := c.fabric.Program(*change); err != nil {
		c.alarm("cannot part %s from %s: %v", j.places[0].at, j.places[1].at, err)
	}
	c.freeHairpin(j)
	last := len(c.joints) - 1
	moved := c.joints[last]
	c.joints[j.slot-1], moved.slot = moved, j.slot
	c.joints[last], c.joints, j.slot = nil, c.joints[:last], 0
}

// Vacating is the change that removes every joint with an end where gone is
// true. That is asked of VCCs, of AAL2 paths, and of media ports as a Port alone.
func (c *Control) Vacating(gone func(hal.Endpoint) bool) (change hal.Change) {
	for _, j := range c.joints {
		if gone(j.places[0].at.Endpoint) || gone(j.places[1].at.Endpoint) || j.udp != 0 && gone(hal.Endpoint{Port: j.port}) {
			j.removal(&change)
		}
	}
	return change
}

func (c *Control) emptyChange() *hal.Change {
	was := &c.change
	*was = hal.Change{
		RemoveFlows: was.RemoveFlows[:0], RemoveChannels: was.RemoveChannels[:0], RemoveTerminations: was.RemoveTerminations[:0],
		SetFlows: was.SetFlows[:0], SetChannels: was.SetChannels[:0], SetTerminations: was.SetTerminations[:0],
	}
	return was
}

// takeHairpin lends pairs of ports in rotation, so that the late datagrams of one call do not meet the next.
func (c *Control) takeHairpin(j *Joint) bool {
	h := c.config.Hairpin
	pairs := (int(h.Last) - int(h.First) + 1) / 2
	for range pairs {
		c.lastUDP++
		if udp := h.First + uint16(int(c.lastUDP-1)%pairs*2); !c.hairpin[udp] {
			j.port, j.udp, c.hairpin[udp] = h.Port, udp, true
			return true
		}
	}
	return false
}

func (c *Control) freeHairpin(j *Joint) {
	if j.udp != 0 {
		delete(c.hairpin, j.udp)
		j.udp = 0
	}
}

func (c *Control) alarm(format string, args ...any) {
	c.ctl.Observer.Notice(call.Notice{Topic: "fabric", Alarm: true, Text: fmt.Sprintf(format, args...)})
}
