package config

import (
	"math"
	"net/netip"
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
)

// Media is where the voice of some circuits or lines is: on a range of AAL1
// circuits or of AAL2 channels, or on RTP. The zero value is nowhere.
type Media struct {
	At     Position `json:"-"`
	Span   Span     `json:"at,omitzero"`
	MinCID hal.CID  `json:"min_cid,omitempty"`
	MaxCID hal.CID  `json:"max_cid,omitempty"`

	// The RTP addresses of the first. Each further one has the ports two higher.
	Local  netip.AddrPort `json:"local,omitzero"`
	Remote netip.AddrPort `json:"remote,omitzero"`
}

// IsRTP reports whether the voice is in datagrams.
func (m *Media) IsRTP() bool { return m.Local.IsValid() }

// readMedia reads the place of count circuits or lines. That of the first stands for them all.
func readMedia(v value, count int, codecs []string) (m Media) {
	if !v.given() {
		return m
	}
	if m.At = v.position(); v.isMapping() {
		outer, _ := v.record("rtp")
		rtp := outer.need("rtp", "{local: 192.0.2.1:5004, remote: 192.0.2.2:5004}")
		if r, ok := rtp.record("local", "remote"); ok && rtp.given() {
			udp := readAddresses(r)
			m.Local, m.Remote = udp.Local, udp.Remote
		}
		if last := int(max(m.Local.Port(), m.Remote.Port())) + 2*(count-1); last > math.MaxUint16 {
			v.errorf("media: %d RTP streams take every second UDP port up to %d; start lower", count, last)
		}
		if slices.ContainsFunc(codecs, func(c string) bool { return c != bat.G711A.String() && c != bat.G711U.String() }) {
			v.errorf("media: RTP carries only the codecs g711a and g711u")
		}
		return m
	}
	var end End
	var cids CIDRange
	if !readBearerEnd(v, &end, &cids) {
		return Media{}
	}
	v.refer("port", end.Port)
	given, first, most := end.Len(), int(end.VCI), math.MaxUint16
	if cids.First != 0 {
		given, first, most = cids.Len(), int(cids.First), math.MaxUint8
	}
	switch last := first + count - 1; {
	case end.IsPath():
		v.errorf("media %q is a virtual path; write port/VPI/VCI for AAL1, or port/VPI/VCI/CID for AAL2", v.text())
	case given > 1 && given != count:
		v.errorf("media %q has %d places for %d circuits or lines; give as many, or only the first", v.text(), given, count)
	case last > most:
		v.errorf("media %q: %d circuits or lines would run to %d, above %d; start lower", v.text(), count, last, most)
	case cids.First != 0:
		m.Span, m.MinCID, m.MaxCID = end.Span, cids.First, hal.CID(last)
	default:
		m.Span = end.Span
		m.Span.LastVCI = hal.VCI(last)
	}
	return m
}

// MediaUse is the media of an ISUP peer's circuits, or of a subscriber's lines.
type MediaUse struct {
	Media
	Kind, Name string // of its owner
	Count      int
}

// MediaUses lists all media, in the order of their lines.
func (s *Signalling) MediaUses() (uses []MediaUse) {
	for name, peer := range s.Peers {
		if c := peer.Circuits; c != nil && c.Media != (Media{}) {
			uses = append(uses, MediaUse{c.Media, "peer", name, c.CICs.Len()})
		}
	}
	for number, subscriber := range s.NarrowbandSubscribers {
		if subscriber.Media != (Media{}) {
			uses = append(uses, MediaUse{subscriber.Media, "narrowband subscriber", number, subscriber.Lines})
		}
	}
	slices.SortFunc(uses, func(a, b MediaUse) int { return a.At.Compare(b.At) })
	return uses
}

// takeMediaSockets gives take the UDP ports that calls may use. It stops at each owner's first problem.
func (l *loader) takeMediaSockets(take func(netip.AddrPort, subject, Position)) {
	run := func(first netip.AddrPort, count, step int, owner subject, at Position) {
		for i, before := 0, l.problems.Count(); first.IsValid() && i < count && l.problems.Count() == before; i++ {
			take(netip.AddrPortFrom(first.Addr(), first.Port()+uint16(i*step)), owner, at)
		}
	}
	s := &l.config.Signalling
	for _, use := range s.MediaUses() {
		run(use.Local, use.Count, 2, subject{use.Kind, use.Name}, use.At)
	}
	run(s.BIWF.Hairpin, 2*s.BIWF.HairpinCalls, 1, subject{"biwf", "hairpin"}, l.declared[subject{kind: "biwf"}])
}
