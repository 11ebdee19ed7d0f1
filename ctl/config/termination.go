package config

import (
	"fmt"
	"hash/crc32"
	"math"

	"atmswitch/hal"
)

// defaultRTPOctets is 20 ms of G.711 (RFC 3551 4.2).
const defaultRTPOctets = 160

// Termination is the end of a bearer that is a stream of UDP datagrams.
type Termination struct {
	At       Position
	Entering Direction // of the cells that it takes
	Format   hal.Format
	hal.UDP
	PacketOctets uint16
	SSRC         uint32 // of RTP

	ssrcGiven bool
}

// Media returns the pair of addresses, which terminations may share.
func (t *Termination) Media() hal.Media {
	return hal.Media{Local: t.Local.Addr(), Remote: t.Remote.Addr()}
}

var parseCodec = keyword(map[string]hal.Format{
	"pcma": hal.RTPALaw, "a-law": hal.RTPALaw, "g711a": hal.RTPALaw,
	"pcmu": hal.RTPMuLaw, "mu-law": hal.RTPMuLaw, "u-law": hal.RTPMuLaw, "g711u": hal.RTPMuLaw,
})

// suitableFormat returns the key and format that every bearer like b can end
// on, and the default payload.
func suitableFormat(b *Bearer) (key string, format hal.Format, octets uint16) {
	timeslots := uint16(b.AAL1.Timeslots)
	switch {
	case b.IsChannel():
		return "rtp", hal.RTPALaw, voicePacketOctets
	case timeslots == 0:
		return "satop", hal.SAToP, services[b.Service].packetOctets
	case timeslots == 1: // 8 ms, 4 ms and 1 ms (RFC 5086 5.2)
		return "cesopsn", hal.CESoPSN, 64
	case timeslots <= 4:
		return "cesopsn", hal.CESoPSN, 32 * timeslots
	}
	return "cesopsn", hal.CESoPSN, 8 * timeslots
}

func (l *loader) readTermination(end value, entering Direction, b *Bearer) *Termination {
	t := &Termination{At: end.position(), Entering: entering}
	outer, _ := end.record("rtp", "cesopsn", "satop")
	var key string
	key, t.Format, t.PacketOctets = suitableFormat(b)
	if b.AAL1.Timeslots == 1 && outer.get("rtp").given() {
		key, t.Format, t.PacketOctets = "rtp", hal.RTPALaw, defaultRTPOctets
	}
	before := l.problems.Count()
	outer.allowOnly("use one of rtp for an AAL2 channel or one timeslot, cesopsn for timeslots, and satop for a whole line", key)
	if l.problems.Count() > before || !outer.need(key, "{local: 192.0.2.1:5004, remote: 192.0.2.2:5004}").given() {
		return t
	}
	r, ok := outer.get(key).record("local", "remote", "packet_octets", "codec", "ssrc")
	if !ok {
		return t
	}
	t.UDP = readAddresses(r)
	if t.Format.IsRTP() {
		read(r.get("codec"), &t.Format, parseCodec)
		t.ssrcGiven = read(r.get("ssrc"), &t.SSRC, whole[uint32](0, math.MaxUint32))
	} else {
		r.allowOnly("it is for rtp", "local", "remote", "packet_octets")
	}
	switch size, frame := r.get("packet_octets"), uint16(max(b.AAL1.Timeslots, 1)); {
	case !read(size, &t.PacketOctets, whole[uint16](1, hal.MaxPacketOctets)):
	case b.IsChannel() && t.PacketOctets != voicePacketOctets:
		size.errorf("an AAL2 channel sends each packet of %d octets as it comes; leave packet_octets out", voicePacketOctets)
	case t.PacketOctets%frame != 0:
		size.errorf("packet_octets %d is not whole frames; use a multiple of the %d timeslots", t.PacketOctets, frame)
	}
	return t
}

// finishTerminations gives each RTP stream an SSRC that outlasts a restart or
// a new name, and counts the ports that the back end needs for them.
func (l *loader) finishTerminations() {
	media := map[hal.Media]bool{}
	for i := range l.config.Bearers {
		b := &l.config.Bearers[i]
		t := b.Termination
		if t == nil {
			continue
		}
		if t.Format.IsRTP() && !t.ssrcGiven {
			t.SSRC = crc32.ChecksumIEEE(fmt.Appendln(nil, l.config.Node.Name, b.Member(t.Entering, 0), t.Local, t.Remote))
		}
		if !media[t.Media()] && len(l.config.Ports)+len(media) == maxPorts {
			l.problems.Addf(t.At, "connection %q: there are more than %d ports, counting each pair of addresses that terminations use", b.Name, maxPorts)
		}
		media[t.Media()] = true
	}
}
