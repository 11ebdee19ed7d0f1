package model

import (
	"bytes"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

// Datagram is a UDP payload on a media port. LocalPort is the switch's own,
// whichever way the datagram goes.
type Datagram struct {
	Port                  string
	LocalPort, RemotePort uint16
	Payload               []byte
}

// Limits on what a termination takes in, and on what it makes up.
const (
	maxRTPPayload    = 1440
	maxFilledPackets = 4
	maxFilledSamples = 1600
	allOnes          = 0xff
)

// How the clock is read for whole turns of the UUI.
const (
	voiceTurn    = aal.VoiceCycle * aal.VoiceInterval
	voiceJitter  = 20 * time.Millisecond  // how early a packet may be
	longestDelay = 300 * time.Millisecond // of the very next packet, before that means silence
	longestLag   = time.Second
	clockSkew    = 5 * time.Microsecond // forgiven at each packet
)

type termination struct {
	hal.Termination
	flow     *flow
	counters hal.TerminationCounters
	packets  hal.ChannelCounters
	out      outgoing
	in       incoming
}

// outgoing is the stream of datagrams that a termination sends.
type outgoing struct {
	sequence  uint16 // of the next datagram
	timestamp uint32 // likewise
	marker    bool
	waiting   []byte

	// Of the last AAL2 packet.
	started bool
	uui     uint8
	at      Clock
	damage  uint64

	lag          time.Duration // of the timestamp behind the clock
	guessedTurns int64         // that the timestamp has on the clock's word alone
}

// incoming is the stream that it receives.
type incoming struct {
	started   bool
	ssrc      uint32
	sequence  uint16 // expected
	timestamp uint32 // likewise
	late      int    // in a row

	segmenter aal.Segmenter
	waiting   []byte // for an AAL2 packet
	uui       uint8
}

func newTermination(settings hal.Termination, f *flow) *termination {
	t := &termination{Termination: settings, flow: f}
	if t.Format.IsRTP() {
		t.out = outgoing{sequence: uint16(t.SSRC), timestamp: t.SSRC * aal.VoiceOctets, marker: true}
	}
	if f.circuit != nil {
		t.in.segmenter.Structure = f.circuit.Structure
	}
	return t
}

func (t *termination) law() (payloadType uint8, idle byte) {
	if t.Format == hal.RTPALaw {
		return aal.PCMA, aal.IdlePCMA
	}
	return aal.PCMU, aal.IdlePCMU
}

// Datagrams returns what terminations have sent since the last call.
func (s *Switch) Datagrams() []Datagram {
	s.mu.Lock()
	defer s.mu.Unlock()
	sent := s.datagrams
	s.datagrams = nil
	return sent
}

// sendWaiting sends the waiting octets, if any, as one datagram.
func (s *Switch) sendWaiting(t *termination) {
	o := &t.out
	if len(o.waiting) == 0 {
		return
	}
	payload := aal.TDM{Sequence: o.sequence, Payload: o.waiting}.Append(nil)
	if t.Format.IsRTP() {
		payloadType, _ := t.law()
		payload = aal.RTP{Marker: o.marker, PayloadType: payloadType, Sequence: o.sequence, Timestamp: o.timestamp, SSRC: t.SSRC, Payload: o.waiting}.Append(nil)
	}
	o.sequence, o.timestamp, o.marker, o.waiting = o.sequence+1, o.timestamp+uint32(len(o.waiting)), false, nil
	p := s.ports[t.Port]
	if !s.isUp(p) {
		p.counters.Errors[hal.SendFailed]++
		return
	}
	p.counters.Sent++
	t.counters.Sent++
	s.datagrams = append(s.datagrams, Datagram{t.Port, t.LocalPort, t.RemotePort, payload})
}

func (s *Switch) terminateSegments(t *termination, segments []aal.Segment) {
	add := func(octet byte) {
		if t.out.waiting = append(t.out.waiting, octet); len(t.out.waiting) == int(t.PacketOctets) {
			s.sendWaiting(t)
		}
	}
	for i, segment := range segments {
		switch {
		case !segment.Placed:
		case segment.Lost && t.Format.IsRTP():
			if i == 0 || !segments[i-1].Lost {
				s.sendWaiting(t)
				t.out.sequence++
			}
			t.out.timestamp += uint32(len(segment.Octets))
		default:
			for len(t.out.waiting)%max(t.flow.circuit.Timeslots, 1) != segment.Timeslot {
				add(allOnes)
			}
			for _, octet := range segment.Octets {
				add(octet)
			}
		}
	}
}

// terminatePacket tells loss from silence by whether the path has had errors.
// The UUI counts packet times modulo 16, and the clock supplies the whole turns.
func (s *Switch) terminatePacket(t *termination, p aal.Packet) {
	o, damage := &t.out, t.flow.packets.in.Damage
	if o.started {
		steps := int64((p.UUI-o.uui-1)%aal.VoiceCycle) + 1
		steps += aal.VoiceCycle * o.turns(max(0, s.now.Since(o.at)), steps, steps > 1 || damage != o.damage)
		o.timestamp += uint32(steps-1) * aal.VoiceOctets
		if damage != o.damage && steps >= 1 {
			o.sequence += uint16(steps - 1)
		} else {
			o.marker = steps != 1
		}
	}
	o.started, o.uui, o.at, o.damage, o.waiting = true, p.UUI, s.now, damage, p.Payload
	s.sendWaiting(t)
}

// turns is -1 where packets catch up with a pause that was taken for silence.
func (o *outgoing) turns(pause time.Duration, steps int64, hasGap bool) (turns int64) {
	o.lag += pause - time.Duration(steps)*aal.VoiceInterval
	mayBeSilence := pause > longestDelay || hasGap && pause > voiceJitter
	switch {
	case mayBeSilence && o.lag > 0:
		turns = int64((o.lag + voiceJitter) / voiceTurn)
	case o.guessedTurns > 0 && o.lag+voiceTurn < voiceJitter:
		turns = -1
	}
	o.guessedTurns += turns
	if o.lag = min(o.lag-time.Duration(turns)*voiceTurn, longestLag); o.guessedTurns == 0 {
		o.lag = max(o.lag, 0)
	}
	o.lag -= max(-clockSkew, min(o.lag, clockSkew))
	return turns
}

// ReceiveDatagram has a datagram arrive now, and returns the cells that leave.
// One for a UDP port that no termination has is the host's, and does nothing.
func (s *Switch) ReceiveDatagram(d Datagram) []Frame {
	s.mu.Lock()
	defer s.mu.Unlock()
	p, t := s.ports[d.Port], s.listeners[listener{d.Port, d.LocalPort}]
	switch {
	case t == nil:
	case p.Shutdown:
		p.counters.Errors[hal.PortShutDown]++
	case d.RemotePort != t.RemotePort:
		p.counters.Errors[hal.WrongSender]++
	case t.Format.IsRTP():
		p.counters.Received++
		s.receiveRTP(t, d.Payload)
	default:
		p.counters.Received++
		s.receiveTDM(t, d.Payload)
	}
	return s.flush()
}

// accept follows the sequence numbers. follows is false for a datagram that
// starts a stream, and so has no place in the one before.
func (t *termination) accept(sequence uint16, ssrc uint32) (lost int, follows, accepted bool) {
	in := &t.in
	gap := int(int16(sequence - in.sequence))
	follows = in.started && ssrc == in.ssrc
	if follows && gap < 0 && in.late < resyncAfter {
		in.late++
		t.counters.Late++
		return 0, false, false
	}
	if follows = follows && gap >= 0; follows {
		lost = gap
	}
	in.started, in.ssrc, in.sequence, in.late = true, ssrc, sequence+1, 0
	t.counters.Received++
	t.counters.Lost += uint64(lost)
	return lost, follows, true
}

func (s *Switch) receiveTDM(t *termination, octets []byte) {
	p, err := aal.ParseTDM(octets)
	if err != nil || !p.Failed && len(p.Payload) != int(t.PacketOctets) {
		t.counters.Malformed++
		return
	}
	lost, _, accepted := t.accept(p.Sequence, 0)
	if !accepted {
		return
	}
	void := bytes.Repeat([]byte{allOnes}, int(t.PacketOctets))
	if lost <= maxFilledPackets {
		s.segment(t, bytes.Repeat(void, lost))
	}
	if p.Failed {
		p.Payload = void
	}
	s.segment(t, p.Payload)
}

func (s *Switch) segment(t *termination, octets []byte) {
	for _, payload := range t.in.segmenter.Add(octets) {
		s.emitCircuit(t.flow, cell.Cell{Payload: payload})
	}
}

func (s *Switch) receiveRTP(t *termination, octets []byte) {
	payloadType, idle := t.law()
	p, err := aal.ParseRTP(octets)
	if err != nil || p.PayloadType != payloadType || len(p.Payload) == 0 || len(p.Payload) > maxRTPPayload {
		t.counters.Malformed++
		return
	}
	_, follows, accepted := t.accept(p.Sequence, p.SSRC)
	if !accepted {
		return
	}
	in, skipped := &t.in, 0
	if follows {
		skipped = max(0, int(int32(p.Timestamp-in.timestamp)))
	}
	in.timestamp = p.Timestamp + uint32(len(p.Payload))
	if t.flow.circuit != nil {
		if skipped <= maxFilledSamples {
			s.segment(t, bytes.Repeat([]byte{idle}, skipped))
		}
		s.segment(t, p.Payload)
		return
	}
	if skipped > 0 {
		in.uui, in.waiting = in.uui+uint8((len(in.waiting)+skipped)/aal.VoiceOctets), nil
	}
	for in.waiting = append(in.waiting, p.Payload...); len(in.waiting) >= aal.VoiceOctets; in.uui++ {
		s.sendPacket(t.flow, aal.Packet{CID: t.At.CID, UUI: in.uui % aal.VoiceCycle, Payload: in.waiting[:aal.VoiceOctets]})
		in.waiting = in.waiting[aal.VoiceOctets:]
	}
}
