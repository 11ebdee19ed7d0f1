package model

import (
	"maps"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

// packetPath is the state of an AAL2 path.
type packetPath struct {
	in       aal.Demultiplexer
	out      aal.Multiplexer
	begun    Clock // the cell that waits
	counters hal.AAL2Counters
}

type channel struct {
	hal.Channel
	due      Clock // when the payload so far would have passed at Rate
	counters hal.ChannelCounters
}

func (s *Switch) newFlow(settings hal.Flow) *flow {
	f := &flow{}
	if settings.AAL1.Enabled {
		f.circuit = &aal.Reassembler{Structure: aal.Structure{Timeslots: int(settings.AAL1.Timeslots), Fill: int(settings.AAL1.Fill)}}
	}
	if settings.AAL2 != (hal.AAL2{}) {
		f.packets = &packetPath{}
		f.packets.out.Send = func(payload aal.Payload, used int) bool {
			if !s.emit(f, cell.Cell{Payload: payload}) {
				f.packets.counters.DroppedCells++
				return false
			}
			f.packets.counters.SentCells++
			f.packets.counters.SentOctets += uint64(used)
			return true
		}
	}
	return f
}

// emit sends a user cell that the adaptation layer made or held back.
func (s *Switch) emit(f *flow, c cell.Cell) bool {
	p := s.ports[f.Out.Port]
	if !s.isUp(p) || !p.hasRoom(markFor(f.Contract, c.CLP), s.now) {
		return false
	}
	c.VPI, c.VCI = f.Out.VPI, f.Out.VCI
	if !p.hasRoom(efciMark, s.now) {
		c.PT |= cell.EFCI
	}
	p.send(c, f.Contract.Category, s.now, true)
	return true
}

// emitCircuit is emit for AAL1, which has no counter of its own for a refusal.
func (s *Switch) emitCircuit(f *flow, c cell.Cell) {
	if !s.emit(f, c) {
		s.ports[f.Out.Port].counters.Errors[hal.SendFailed]++
	}
}

// adapt gives a cell that has passed policing to the flow's adaptation layer,
// and reports whether that takes it over.
func (s *Switch) adapt(f *flow, c cell.Cell) (taken bool) {
	switch {
	case !f.isUserCell(c):
		return f.EndsHere()
	case f.packets != nil:
		f.packets.in.Add(c.Payload, func(p aal.Packet) { s.deliver(f, p) })
		return true
	case f.circuit == nil:
		return false
	case f.EndsHere():
		segments := f.circuit.Add(c)
		if t := s.terminations[hal.BearerEnd{Endpoint: f.In}]; t != nil {
			s.terminateSegments(t, segments)
		}
		return true
	case !f.AAL1.DummyCells:
		f.circuit.Add(c)
		return false
	case !s.isUp(s.ports[f.Out.Port]):
		return false
	}
	for _, segment := range f.circuit.Add(c) {
		s.emitCircuit(f, segment.Cell)
	}
	return true
}

func (s *Switch) deliver(f *flow, p aal.Packet) {
	at, received := hal.BearerEnd{Endpoint: f.In, CID: p.CID}, &f.packets.in
	c, t := s.channels[at], s.terminations[at]
	switch {
	case len(p.Payload) > int(f.AAL2.MaxPacket):
		received.Errors[hal.AAL2TooLong]++
		received.Damage++
	case c != nil:
		out := s.flows[c.Out.Endpoint]
		if countPacket(&c.counters, p, len(p.Payload) <= int(out.AAL2.MaxPacket) && c.conforms(len(p.Payload), s.now)) {
			p.CID = c.Out.CID
			s.sendPacket(out, p)
		}
	case t != nil:
		if countPacket(&t.packets, p, len(p.Payload) == aal.VoiceOctets && p.UUI < aal.VoiceCycle) {
			s.terminatePacket(t, p)
		}
	default:
		received.Errors[hal.AAL2UnknownCID]++
	}
}

func countPacket(counters *hal.ChannelCounters, p aal.Packet, passes bool) bool {
	if passes {
		counters.Packets++
		counters.Octets += uint64(len(p.Payload))
	} else {
		counters.Discarded++
	}
	return passes
}

func (c *channel) conforms(octets int, now Clock) bool {
	if c.Rate == 0 {
		return true
	}
	ahead := max(c.due.Since(now), 0)
	if ahead > c.Tolerance {
		return false
	}
	c.due = now.Add(ahead + time.Duration(8*octets)*time.Second/time.Duration(c.Rate))
	return true
}

func (s *Switch) sendPacket(f *flow, p aal.Packet) {
	begun := f.packets.out.Add(p)
	if f.AAL2.TimerCU == 0 {
		f.packets.out.Flush()
	} else if begun {
		f.packets.begun, s.filling[f] = s.now, true
	}
}

func (s *Switch) expireTimersCU() {
	for _, f := range slices.SortedFunc(maps.Keys(s.filling), byIngress) {
		if s.flows[f.In] != f {
			delete(s.filling, f)
		} else if s.now.Since(f.packets.begun) >= f.AAL2.TimerCU {
			f.packets.out.Flush()
			delete(s.filling, f)
		}
	}
}
