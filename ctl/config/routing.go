package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bisup"
)

// ABRLimits bound what the switch grants an ABR call. Zero is no limit.
type ABRLimits struct {
	ICR   hal.CellRate  `json:"icr,omitempty"`
	TBE   uint32        `json:"tbe,omitempty"`
	RIF   Factor        `json:"rif,omitempty"`
	Delay time.Duration `json:"delay_ns,omitempty"` // of an RM cell through the switch
}

// International is the switch as an international exchange.
type International struct {
	CountryCode string        `json:"country_code,omitempty"`
	Prefix      string        `json:"prefix,omitempty"`
	CDVTMax     time.Duration `json:"cdvt_max_ns,omitempty"`
}

// readRoutingSettings reads the settings that once lets through.
func (l *loader) readRoutingSettings(once func(key string) value) {
	s := &l.config.Signalling
	read(once("transit_network"), &s.TransitNetwork, parseNumber)
	read(once("max_reroutes"), &s.MaxReroutes, whole[uint8](0, bisup.MaxReroutes))
	read(once("cdv"), &s.CDV, duration(0, hal.MaxCDVT))

	abr, _ := once("abr").record("icr", "tbe", "rif", "delay")
	read(abr.get("icr"), &s.ABR.ICR, parseContractRate)
	read(abr.get("tbe"), &s.ABR.TBE, whole[uint32](1, hal.MaxBurstSize))
	read(abr.get("rif"), &s.ABR.RIF, ParseFactor)
	read(abr.get("delay"), &s.ABR.Delay, duration(0, time.Second))

	border, _ := once("international").record("country_code", "prefix", "cdvt_max")
	read(border.get("country_code"), &s.International.CountryCode, parseCountryCode)
	read(border.get("prefix"), &s.International.Prefix, parseNumber)
	read(border.get("cdvt_max"), &s.International.CDVTMax, parseTolerance)
}

func parseCountryCode(text string) (string, error) {
	code, err := whole(1, 999)(text)
	if err != nil || strings.TrimPrefix(text, "+") != fmt.Sprint(code) {
		return "", errors.New("is not a country code of 1 to 3 digits, such as 44")
	}
	return fmt.Sprint(code), nil
}

// readBorder reads whether a peer is abroad, which a country code implies.
func readBorder(r record, peer *Peer) {
	code := r.get("country_code")
	peer.International = read(code, &peer.CountryCode, parseCountryCode)
	if read(r.get("international"), &peer.International, parseBool) && !peer.International && code.given() {
		code.errorf("country_code is for a peer abroad, and international is false; leave one of them out")
	}
}

// checkBorder makes sure that numbers can be put in international form.
func (l *loader) checkBorder() {
	s := &l.config.Signalling
	if s.International.CountryCode != "" || l.problems.Count() > 0 {
		return
	}
	for _, name := range asWritten(s.Peers, func(p Peer) Position { return p.At }) {
		if peer := s.Peers[name]; peer.International {
			l.problems.Addf(peer.At, `peer %q is abroad, so the switch needs its own country; add, for example, "international: {country_code: 44}" under signalling`, name)
			return
		}
	}
}

// declareAs is declare for the usual spelling of a name that eachNamed has declared as written.
func (l *loader) declareAs(usual string, at Position, v value) bool {
	return usual == v.subject.name || l.declare(subject{v.subject.kind, usual}, at)
}

// routesInto returns the reader of a section that maps prefixes to peers.
func (l *loader) routesInto(routes map[string]Route) func(string, Position, value) {
	return func(written string, at Position, v value) {
		prefix, err := call.ParsePrefix(written)
		switch {
		case written == DefaultRoute:
			prefix = written
		case err != nil && call.IsAESA(written):
			l.problems.Addf(at, "%sa prefix of an AESA is 2 to 40 hex digits with a dot, such as 47.0005", v.subject.prefix())
		case err != nil:
			l.problems.Addf(at, "%sa prefix is 1 to %d decimal digits, or %s for every number", v.subject.prefix(), call.MaxDigits, DefaultRoute)
		default:
			l.declareAs(prefix, at, v)
		}
		v.key = "peer"
		routes[prefix] = readReferences(v, "peer")
	}
}

func (l *loader) readTransitNetwork(network string, at Position, v value) {
	if _, err := parseNumber(network); err != nil {
		l.problems.Addf(at, "transit network %q %v", network, err)
	}
	v.key = "peer"
	l.config.Signalling.TransitNetworks[network] = readReferences(v, "peer")
}

func (l *loader) readTranslation(written string, at Position, v value) {
	prefix, err := call.ParsePrefix(written)
	if err != nil || !call.IsAESA(written) {
		l.problems.Addf(at, "%sa prefix of an AESA is 2 to 40 hex digits with a dot, such as 47.0005", v.subject.prefix())
		return
	}
	var number string
	if v.key = "number"; l.declareAs(prefix, at, v) && read(v, &number, parseNumber) {
		l.config.Signalling.Translations[prefix] = number
	}
}

// Factor is a rate increase or decrease factor of ABR, by its reciprocal: 16 is 1/16.
type Factor uint16

// ParseFactor reads 1, or a fraction such as 1/16.
func ParseFactor(text string) (Factor, error) {
	const smallest = 1 << 15
	divisor, isFraction := strings.CutPrefix(text, "1/")
	n, err := whole[Factor](1, math.MaxUint16)(divisor)
	if err != nil || n&(n-1) != 0 || !isFraction && n != 1 {
		return 0, fmt.Errorf("is not one of 1, 1/2, 1/4 and so on to 1/%d", smallest)
	}
	return n, nil
}

// DefaultRoute is the prefix that matches every number.
const DefaultRoute = "default"

// Route is the peers to try, in order, for the numbers with a prefix.
type Route []string

func (s *Signalling) hasRoute(number string) bool {
	for _, address := range []string{strings.TrimPrefix(number, "+"), call.EmbeddedNumber(number)} {
		for ; address != ""; address = address[:len(address)-1] {
			if s.Routes[address] != nil || s.TemporaryRoutes[address] != nil {
				return true
			}
		}
	}
	return s.Routes[DefaultRoute] != nil || s.TemporaryRoutes[DefaultRoute] != nil
}
