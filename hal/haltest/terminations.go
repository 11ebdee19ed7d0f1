package haltest

import (
	"encoding/binary"
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
)

// Datagram is a UDP payload on a media port. LocalPort is the switch's own,
// whichever way the datagram goes.
type Datagram struct {
	Port                  string
	LocalPort, RemotePort uint16
	Payload               []byte
}

// MediaRig is a rig for a back end that has bearers. Without one the checks of
// terminations are skipped.
type MediaRig interface {
	Rig

	// NewMediaPort sets up a remote host, and returns settings that reach it.
	NewMediaPort(name string) hal.Port

	// SendDatagram has one arrive for a termination.
	SendDatagram(Datagram)

	// SentDatagrams returns those that have left since the last call, in order for each port.
	SentDatagrams() []Datagram
}

// mediaBench has one termination, on aChannel.
type mediaBench struct {
	*bench
	rig MediaRig
	end hal.Termination
}

const ssrc = 0x1234

// terminate ends a circuit, or with no circuit CID 8 of a path.
func (b *bench) terminate(circuit hal.AAL1, format hal.Format, packetOctets uint16) mediaBench {
	b.Helper()
	rig, ok := b.Rig.(MediaRig)
	if !ok {
		b.Skip("the rig is no MediaRig")
	}
	flow, id := hal.Flow{In: aChannel, Out: aChannel, AAL1: circuit}, hal.CID(0)
	if !circuit.Enabled {
		flow, id = aal2Path(aChannel, 0), 8
	}
	end := hal.Termination{At: cid(aChannel, id), Port: "m", LocalPort: 5004, RemotePort: 6004, Format: format, PacketOctets: packetOctets, SSRC: ssrc}
	b.apply(hal.Change{SetPorts: []hal.Port{rig.NewMediaPort("m")}, SetFlows: []hal.Flow{flow}, SetTerminations: []hal.Termination{end}})
	return mediaBench{b, rig, end}
}

func (m mediaBench) datagram(payload []byte) Datagram {
	return Datagram{m.end.Port, m.end.LocalPort, m.end.RemotePort, payload}
}

func (m mediaBench) sendDatagrams(payloads ...[]byte) {
	for _, payload := range payloads {
		m.rig.SendDatagram(m.datagram(payload))
	}
}

func (m mediaBench) expectDatagrams(payloads ...[]byte) {
	m.Helper()
	var want []Datagram
	for _, payload := range payloads {
		want = append(want, m.datagram(payload))
	}
	m.equal("datagrams", m.rig.SentDatagrams(), want)
}

func (m mediaBench) counts(want hal.TerminationCounters) {
	m.Helper()
	m.equal("termination", readOne(m.bench, m.bearers().ReadTerminationCounters, m.end.At), want)
}

// The second octet of an RTP header.
const pcmu, pcma, marker = 0, 8, 0x80

// rtp numbers a packet from where a termination with our SSRC starts.
func rtp(kind byte, sequence uint16, timestamp uint32, parts ...[]byte) []byte {
	header := binary.BigEndian.AppendUint16([]byte{0x80, kind}, ssrc+sequence)
	header = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(header, 40*ssrc+timestamp), ssrc)
	return append(header, slices.Concat(parts...)...)
}

func tdm(flags, length, sequence byte, parts ...[]byte) []byte {
	return append([]byte{flags, length, 0, sequence}, slices.Concat(parts...)...)
}

// voiceCell holds one packet of profile 1.
func voiceCell(number, uui byte) aal.Payload {
	return payload([]byte{0x01 + number%2}, packet(8, uui, 40).Append(nil))
}

var terminations = capability{
	has: hasBearers,
	checks: map[string]func(*bench){
		"AAL2 to RTP tells silence from loss": func(b *bench) {
			m := b.terminate(hal.AAL1{}, hal.RTPALaw, 40)
			b.sendPayloads(aChannel, voiceCell(0, 14), voiceCell(1, 15))
			b.Advance(15 * ms)
			b.sendPayloads(aChannel, voiceCell(2, 2)) // after two silent packets
			b.Advance(10 * ms)
			b.sendPayloads(aChannel, voiceCell(4, 4)) // after a lost cell
			b.Advance(34*5*ms + 20*ms)
			b.sendPayloads(aChannel, voiceCell(5, 6), voiceCell(6, 24)) // late, after over two turns of silence; then no speech
			m.expectDatagrams(rtp(marker|pcma, 0, 0, run(14, 40)), rtp(pcma, 1, 40, run(15, 40)), rtp(marker|pcma, 2, 160, run(2, 40)),
				rtp(pcma, 4, 240, run(4, 40)), rtp(marker|pcma, 5, 240+34*40, run(6, 40)))
			b.equal("channel", readOne(b, b.bearers().ReadChannelCounters, m.end.At), hal.ChannelCounters{Packets: 5, Octets: 200, Discarded: 1})
			m.counts(hal.TerminationCounters{Sent: 5})
		},
		"AAL2 to RTP tells delay from silence": delayIsNotSilence,
		"RTP to AAL2 counts time in the UUI": func(b *bench) {
			m := b.terminate(hal.AAL1{}, hal.RTPMuLaw, 40)
			ornate := rtp(pcmu, 1, 60, run(0xcc, 4), []byte{0xbe, 0xde, 0, 1}, run(0xee, 4), run(1, 20), []byte{0, 2})
			ornate[0] |= 0x31 // padding, an extension and a source
			m.sendDatagrams(rtp(pcmu, 0, 0, run(0, 40), run(1, 20)), ornate, rtp(pcmu, 3, 160, run(4, 40)),
				rtp(pcmu, 2, 80, run(2, 80)), rtp(pcma, 4, 200, run(5, 40)), []byte{0x80})
			m.rig.SendDatagram(Datagram{"m", 5004, 6005, rtp(pcmu, 4, 200, run(5, 40))})
			b.expectPayloads(aChannel, voiceCell(0, 0), voiceCell(1, 1), voiceCell(2, 4))
			m.counts(hal.TerminationCounters{Received: 3, Lost: 1, Late: 1, Malformed: 2})
			b.equal("from the wrong port", b.status("m").Counters.Errors[hal.WrongSender], uint64(1))
		},
		"a timeslot and RTP keep time through loss": func(b *bench) {
			m := b.terminate(hal.AAL1{Enabled: true, Timeslots: 1}, hal.RTPALaw, 80)
			b.sendPayloads(aChannel, counted(0, 1, 4, 5)...)
			m.expectDatagrams(rtp(marker|pcma, 0, 0, run(0, 47), run(1, 33)), rtp(pcma, 1, 80, run(1, 14)), rtp(pcma, 3, 188, run(4, 47), run(5, 33)))
			m.sendDatagrams(rtp(pcma, 0, 0, run(7, 40)), rtp(pcma, 2, 80, run(9, 40)))
			b.expectPayloads(aChannel, payload([]byte{0x00}, run(7, 40), run(0xd5, 7)), payload([]byte{0x17}, run(0xd5, 33), run(9, 14)))
		},
		"SAToP fills what is lost with ones": func(b *bench) {
			m := b.terminate(hal.AAL1{Enabled: true}, hal.SAToP, 94)
			b.sendPayloads(aChannel, counted(0, 2, 3)...)
			m.expectDatagrams(tdm(0, 0, 0, run(0, 47), run(0xff, 47)), tdm(0, 0, 1, run(2, 47), run(3, 47)))
			const failed = 0x08
			m.sendDatagrams(tdm(0, 0, 7, run(0, 47), run(1, 47)), tdm(failed, 4, 9), tdm(0, 0, 10, run(6, 93)))
			b.expectPayloads(aChannel, append(counted(0, 1), dummy(0x2d), dummy(0x3a), dummy(0x4e), dummy(0x59))...)
			m.counts(hal.TerminationCounters{Sent: 2, Received: 2, Lost: 1, Malformed: 1})
		},
		"CESoPSN starts each packet at timeslot 0": func(b *bench) {
			m := b.terminate(hal.AAL1{Enabled: true, Timeslots: 3, Fill: 4}, hal.CESoPSN, 6)
			// Nothing counts until the pointer, whose 2 puts timeslot 0 at the octet 30.
			b.sendPayloads(aChannel, dummy(0x74, 9, 9, 9, 9), dummy(0x8b, 0x82, 21, 22, 30, 31), dummy(0x17, 32, 40, 41, 42), dummy(0x2d, 50, 51, 52, 60))
			m.expectDatagrams(tdm(0, 10, 0, []byte{0xff, 21, 22, 30, 31, 32}), tdm(0, 10, 1, []byte{40, 41, 42, 50, 51, 52}))
			m.sendDatagrams(tdm(0, 10, 0, []byte{1, 2, 3, 4, 5, 6}), tdm(0, 10, 1, []byte{7, 8, 9, 10, 11, 12}))
			b.expectPayloads(aChannel, dummy(0x8b, 0, 1, 2, 3, 4), dummy(0x17, 5, 6, 7, 8), dummy(0x2d, 9, 10, 11, 12))
		},
		"terminations are listed, and hold their flows and ports": func(b *bench) {
			m := b.terminate(hal.AAL1{}, hal.RTPALaw, 40)
			var listed []hal.Termination
			err := b.bearers().Terminations(func(t hal.Termination) { listed = append(listed, t) })
			b.equal("terminations", []any{listed, err}, []any{[]hal.Termination{m.end}, nil})
			rival := m.end
			rival.At.CID++
			b.refuses(hal.Change{SetTerminations: []hal.Termination{rival}}, hal.ErrConflict)
			b.refuses(hal.Change{RemovePorts: []string{"m"}}, hal.ErrConflict)
			b.refuses(hal.Change{RemoveFlows: []hal.Endpoint{aChannel}}, hal.ErrConflict)

			b.sendPayloads(aChannel, voiceCell(0, 0))
			b.apply(hal.Change{SetTerminations: []hal.Termination{m.end}})
			b.sendPayloads(aChannel, voiceCell(1, 1))
			b.apply(hal.Change{RemoveTerminations: []hal.BearerEnd{m.end.At}, RemovePorts: []string{"m"}})
			b.sendPayloads(aChannel, voiceCell(2, 2))
			m.expectDatagrams(rtp(marker|pcma, 0, 0, run(0, 40)), rtp(pcma, 1, 40, run(1, 40)))
			b.equal("errors", readOne(b, b.bearers().ReadAAL2Counters, aChannel).Errors, aal2Errors{hal.AAL2UnknownCID: 1})
		},
	},
}
