package bicc

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// Limits and defaults.
const (
	MaxCircuits    = 1 << 18 // of one peer, or lines of one subscriber
	MaxIdleBearers = 1 << 12
	MaxCodecs      = 16
	DefaultNoReply = 20 * time.Second
)

// Config is what the user part is told. Its routes are those of call control.
type Config struct {
	Peers       map[string]Peer
	Subscribers map[string]Subscriber // by number

	// Mediation makes the switch a call mediation node: it joins BICC peers
	// only, and passes their bearer data on unread.
	Mediation bool

	// HardToReach lists prefixes that calls seldom get through to. Peers are told
	// when such a call fails, and it is kept off any peer that is congested.
	HardToReach []string
}

// Parity says which codes this end controls, and so keeps in a dual seizure.
type Parity uint8

// The parities.
const (
	ByPointCode Parity = iota // the higher point code controls the even codes
	Even
	Odd
)

// Peer is an adjacent ISUP or BICC exchange.
type Peer struct {
	Protocol  isup.Protocol
	PointCode mtp.PointCode
	Network   mtp.NetworkIndicator

	FirstCIC isup.CIC
	Circuits int // how many codes there are
	Controls Parity

	// Codecs are in order of preference. For ISUP they are what the circuits
	// carry, G.711 A-law by default. For BICC they are what may be negotiated:
	// with none, calls to the peer use G.711 and calls from it any codec.
	Codecs bat.Codecs

	MaxMessage   int  // octets; by default 268 for ISUP and 4,096 for BICC
	NoHopCounter bool // leave the hop counter out of calls to it
	NoFallback   bool // it lacks "64 kbit/s preferred", so such calls fall back here

	// ISUP only.
	Media       Media
	HoldIAM     bool // send IAM only once the bearers before are through, in place of IAM and COT
	EchoControl bool // its circuits pass an echo control device

	// BICC only.
	Bearer      bat.Bearer // of the calls to it; AAL2 by default
	Backward    bool       // the peer is to set up the bearers of calls to it
	Notify      bool       // the peer is to say when a bearer that it sets up forward is through
	IdleBearers int        // how many to keep for reuse, of each kind and far address
	Gateway     bool       // it is in another network, with which no idle bearer is kept (6.1.2.2)
	Redirection bool       // offer and accept bearer redirection
}

// Media is where the voice of the first of some circuits or lines is. Each
// further one takes the next VCI, the next CID, or the UDP ports two higher.
type Media struct {
	Kind                  bearer.Kind   // NoMedia, RTP, AAL1Circuit or AAL2
	At                    hal.BearerEnd // of RTP, the media port alone
	LocalPort, RemotePort uint16
}

// End is that of the circuit or line at an offset.
func (m Media) End(offset int) bearer.End {
	end := bearer.End{Kind: m.Kind, At: m.At}
	switch m.Kind {
	case bearer.RTP:
		end.LocalPort, end.RemotePort = m.LocalPort+2*uint16(offset), m.RemotePort+2*uint16(offset)
	case bearer.AAL2:
		end.At.CID += hal.CID(offset)
	case bearer.AAL1Circuit:
		end.At.VCI += hal.VCI(offset)
	}
	return end
}

// Check says why m cannot serve so many circuits or lines, with these codecs.
func (m Media) Check(count int, codecs bat.Codecs) error {
	var first, least, step, most int
	switch m.Kind {
	case bearer.NoMedia:
		first, most = 0, MaxCircuits
	case bearer.RTP:
		first, least, step, most = int(max(m.LocalPort, m.RemotePort)), 1, 2, math.MaxUint16
	case bearer.AAL2:
		first, least, step, most = int(m.At.CID), int(hal.MinCID), 1, math.MaxUint8
	case bearer.AAL1Circuit:
		first, least, step, most = int(m.At.VCI), 1, 1, math.MaxUint16
	default:
		return errors.New("media is RTP, an AAL1 circuit or an AAL2 channel")
	}
	switch last := first + step*(count-1); {
	case count < 1 || count > MaxCircuits:
		return fmt.Errorf("%d circuits or lines are outside 1 to %d", count, MaxCircuits)
	case first < least || last > most:
		return fmt.Errorf("%d circuits or lines would take the VCIs, CIDs or UDP ports %d to %d, outside %d to %d", count, first, last, least, most)
	case len(codecs) > MaxCodecs:
		return fmt.Errorf("%d codecs are more than %d", len(codecs), MaxCodecs)
	case m.Kind == bearer.RTP && min(m.LocalPort, m.RemotePort) == 0:
		return errors.New("RTP needs a local and a remote UDP port")
	case m.Kind == bearer.RTP && slices.ContainsFunc(codecs, func(c bat.Codec) bool { return !bearer.IsPCM(c) }):
		return fmt.Errorf("RTP carries g711a and g711u only, not all of %s", codecs)
	}
	return nil
}

// Subscriber is a local narrowband party.
type Subscriber struct {
	Media  Media
	Lines  int        // how many calls it can have; 1 by default
	Codecs bat.Codecs // in order of preference; G.711 A-law by default

	Answer      call.AnswerMode
	AnswerDelay time.Duration

	SpeechOnly  bool // it takes no unrestricted call, and a "64 kbit/s preferred" one falls back
	EchoControl bool // its lines pass an echo control device
	Tones       bool // it plays ringing tone in band

	// Announcement, unless 0, is the cause with which its calls fail, after its equipment has told the caller in band.
	Announcement q2931.CauseValue

	CLIP, CLIR, COLP, COLR bool

	// Numbers to forward calls to.
	ForwardAlways, ForwardBusy, ForwardNoReply string
	NoReply                                    time.Duration // DefaultNoReply by default
}

// Check says what is wrong with p, taken alone.
func (p *Peer) Check() error {
	const leastMessage = 64
	if err := p.Media.Check(p.Circuits, p.Codecs); err != nil {
		return err
	}
	switch last := uint64(p.FirstCIC) + uint64(p.Circuits) - 1; {
	case last > uint64(p.Protocol.MaxCIC()):
		return fmt.Errorf("CIC %d is above %d, the highest of %s", last, p.Protocol.MaxCIC(), p.Protocol)
	case p.MaxMessage != 0 && (p.MaxMessage < leastMessage || p.MaxMessage > adjacent.MaxMessage):
		return fmt.Errorf("a longest message of %d octets is outside %d to %d", p.MaxMessage, leastMessage, adjacent.MaxMessage)
	case p.Protocol == isup.BICC && (p.Media.Kind != bearer.NoMedia || p.HoldIAM || p.EchoControl):
		return errors.New("media, holding the IAM and echo control are for ISUP circuits")
	case p.Bearer != bat.NoBearer && bearer.KindOf(p.Bearer) == bearer.NoMedia:
		return fmt.Errorf("bearer %s is not aal1, structured-aal1 or aal2", p.Bearer)
	case p.IdleBearers < 0 || p.IdleBearers > MaxIdleBearers:
		return fmt.Errorf("%d idle bearers are outside 0 to %d", p.IdleBearers, MaxIdleBearers)
	case p.Gateway && p.IdleBearers > 0:
		return errors.New("idle bearers are kept only within one network, and the peer is in another")
	}
	return nil
}

// Check says what is wrong with s, taken alone.
func (s *Subscriber) Check() error {
	for _, number := range []string{s.ForwardAlways, s.ForwardBusy, s.ForwardNoReply} {
		if err := call.CheckNumber(number); err != nil && number != "" {
			return fmt.Errorf("forwarding: %w", err)
		}
	}
	if s.Announcement > 127 {
		return fmt.Errorf("cause %d is outside 1 to 127", s.Announcement)
	}
	return s.Media.Check(max(s.Lines, 1), s.Codecs)
}

// Check says what is wrong with c, at a switch with a point code that can or cannot end bearers.
// That the media of circuits and lines exists and does not overlap is for the fabric to say.
func (c *Config) Check(own mtp.PointCode, hasAddress bool) error {
	names := map[address]string{{own, mtp.ISUP}: "this switch", {own, mtp.BICC}: "this switch"}
	for _, name := range slices.Sorted(maps.Keys(c.Peers)) {
		peer := c.Peers[name]
		switch err := peer.Check(); {
		case err != nil:
			return fmt.Errorf("peer %q: %w", name, err)
		case names[peer.address()] != "":
			return fmt.Errorf("%s peer %q has point code %s, as %s does", peer.Protocol, name, peer.PointCode, names[peer.address()])
		case c.Mediation && peer.Protocol != isup.BICC:
			return fmt.Errorf("peer %q: a mediation node has no ISUP circuits", name)
		case !c.Mediation && peer.Protocol == isup.BICC && !hasAddress:
			return fmt.Errorf("peer %q: a serving node needs a BIWF address", name)
		}
		names[peer.address()] = fmt.Sprintf("peer %q", name)
	}
	for _, number := range slices.Sorted(maps.Keys(c.Subscribers)) {
		subscriber := c.Subscribers[number]
		if err := errors.Join(call.CheckNumber(number), subscriber.Check()); err != nil {
			return fmt.Errorf("subscriber %q: %w", number, err)
		}
		if c.Mediation {
			return fmt.Errorf("subscriber %q: a mediation node has no narrowband subscribers", number)
		}
	}
	for _, prefix := range c.HardToReach {
		if err := call.CheckNumber(prefix); err != nil {
			return fmt.Errorf("hard to reach: %w", err)
		}
	}
	return nil
}

func (p *Peer) address() address {
	if p.Protocol == isup.BICC {
		return address{p.PointCode, mtp.BICC}
	}
	return address{p.PointCode, mtp.ISUP}
}
