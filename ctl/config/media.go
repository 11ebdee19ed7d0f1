package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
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

// BIWF is the switch's bearer interworking function.
type BIWF struct {
	Address   string        `json:"address"` // an AESA
	Tolerance time.Duration `json:"tolerance_ns,omitempty"`

	// Hairpin is the first of the UDP ports through which AAL1 is joined to AAL2. A call takes two.
	Hairpin      netip.AddrPort `json:"hairpin,omitzero"`
	HairpinCalls int            `json:"hairpin_calls,omitempty"`
}

// NarrowbandSubscriber is a local party to ISUP and BICC calls.
type NarrowbandSubscriber struct {
	At          Position      `json:"-"`
	Lines       int           `json:"lines"`
	Media       Media         `json:"media,omitzero"`
	Codecs      []string      `json:"codecs,omitempty"`
	Answer      string        `json:"answer"` // auto, manual or never
	AnswerDelay time.Duration `json:"answer_delay_ns,omitempty"`

	Services     []string `json:"services,omitempty"` // of clip, clir, colp and colr
	SpeechOnly   bool     `json:"speech_only,omitempty"`
	EchoControl  bool     `json:"echo_control,omitempty"`
	Tones        bool     `json:"tones,omitempty"`
	Announcement uint8    `json:"announcement,omitempty"` // a cause

	ForwardAlways  string        `json:"forward_always,omitempty"`
	ForwardBusy    string        `json:"forward_busy,omitempty"`
	ForwardNoReply string        `json:"forward_no_reply,omitempty"`
	NoReply        time.Duration `json:"no_reply_ns"`
}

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

// readNarrowbandSettings reads the settings that once lets through.
func (l *loader) readNarrowbandSettings(once func(key string) value) {
	const usualHairpinCalls = 256
	s := &l.config.Signalling
	read(once("mediation"), &s.Mediation, parseBool)
	if list := once("hard_to_reach"); list.given() {
		s.HardToReach = readEach(list, parseNumber)
	}
	v := once("biwf")
	r, ok := v.record("address", "tolerance", "hairpin", "hairpin_calls")
	if !ok || !v.given() {
		return
	}
	b := &s.BIWF
	read(r.need("address", "47.0005.80ffe1000000f21a0001.000000000001.00"), &b.Address, func(text string) (string, error) {
		if !call.IsAESA(text) {
			return "", errors.New("is not an AESA, which is 40 hex digits with dots")
		}
		return parseAddress(text)
	})
	read(r.get("tolerance"), &b.Tolerance, parseTolerance)
	hairpin, calls := r.get("hairpin"), r.get("hairpin_calls")
	if read(hairpin, &b.Hairpin, l.hosts.parseAddress) {
		b.HairpinCalls = usualHairpinCalls
	}
	read(calls, &b.HairpinCalls, whole(1, math.MaxUint16/2))
	switch last := int(b.Hairpin.Port()) + 2*b.HairpinCalls - 1; {
	case calls.given() && !hairpin.given():
		calls.errorf(`hairpin_calls needs a hairpin; add, for example, "hairpin: 127.0.0.1:40000"`)
	case b.Hairpin.Addr().IsUnspecified():
		hairpin.errorf("hairpin %q names no host; write, for example, 127.0.0.1:%d", hairpin.text(), b.Hairpin.Port())
	case hairpin.given() && last > math.MaxUint16:
		hairpin.errorf("hairpin: %d calls take the UDP ports up to %d; start lower", b.HairpinCalls, last)
	}
}

func (l *loader) readNarrowbandSubscriber(number string, at Position, v value) {
	before := l.problems.Count()
	if _, err := parseNumber(number); err != nil {
		l.problems.Addf(at, "narrowband subscriber %q %v", number, err)
	}
	r, _ := v.record("lines", "media", "codecs", "answer", "answer_delay", "services", "speech_only", "echo_control", "tones",
		"announcement", "forward_always", "forward_busy", "forward_no_reply", "no_reply")
	s := NarrowbandSubscriber{
		At: at, Lines: 1, Answer: "auto", NoReply: bicc.DefaultNoReply,
		Codecs: readCodecs(r.get("codecs")), Services: readEach(r.get("services"), oneOf("clip", "clir", "colp", "colr")),
	}
	read(r.get("lines"), &s.Lines, whole(1, bicc.MaxCircuits))
	s.Media = readMedia(r.get("media"), s.Lines, s.Codecs)
	read(r.get("answer"), &s.Answer, oneOf("auto", "manual", "never"))
	if delay := r.get("answer_delay"); read(delay, &s.AnswerDelay, duration(0, time.Hour)) && s.Answer != "auto" {
		delay.errorf("answer_delay is for answer: auto, not %s", s.Answer)
	}
	read(r.get("speech_only"), &s.SpeechOnly, parseBool)
	read(r.get("echo_control"), &s.EchoControl, parseBool)
	read(r.get("tones"), &s.Tones, parseBool)
	read(r.get("announcement"), &s.Announcement, whole[uint8](1, 127))
	read(r.get("forward_always"), &s.ForwardAlways, parseNumber)
	read(r.get("forward_busy"), &s.ForwardBusy, parseNumber)
	read(r.get("forward_no_reply"), &s.ForwardNoReply, parseNumber)
	read(r.get("no_reply"), &s.NoReply, duration(100*time.Millisecond, 3*time.Minute))
	if l.problems.Count() == before {
		l.config.Signalling.NarrowbandSubscribers[number] = s
	}
}

// MediaUse is the media of an ISUP peer's circuits, or of a subscriber's lines.
type MediaUse struct {
	Media
	Kind, Name string // of its owner
	Count      int
}

// Owner is how a message names the peer or the subscriber.
func (u *MediaUse) Owner() string { return fmt.Sprintf("%s %q", u.Kind, u.Name) }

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
