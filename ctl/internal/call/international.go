package call

import (
	"slices"
	"strings"
	"time"
)

// International makes the switch an international exchange. Which type it is
// for a call follows from which of the call's peers are abroad.
type International struct {
	CountryCode string        // of this switch
	Prefix      string        // that national numbers put before a country code, such as 00
	MaxCDVT     time.Duration // that network parameter control allows; 0 for no further limit

	// Peers names those across the border. Each has the code of the country
	// whose incoming exchange it is, or "" if it only gives transit.
	Peers map[string]string
}

// Gateway is one of the international types of exchange (1.1), or none.
type Gateway uint8

// The types. Intermediate is the other two together.
const (
	National Gateway = iota
	Outgoing
	Incoming
	Intermediate
)

func (g Gateway) String() string { return [...]string{"", "outgoing", "incoming", "intermediate"}[g] }

// minInternationalDigits is the least that an IAM takes abroad (2.2.3.3.2 b).
const minInternationalDigits = 4

func (i *International) isAbroad(peer string) bool {
	_, abroad := i.Peers[peer]
	return abroad
}

// Gateway is the type of exchange that the switch is for c.
func (c *Call) Gateway() (g Gateway) {
	config := &c.ctl.config.International
	if config.isAbroad(c.bearers[Called].Peer) {
		g |= Outgoing
	}
	if config.isAbroad(c.bearers[Calling].Peer) {
		g |= Incoming
	}
	return g
}

// GatewayFor is the type of exchange that the switch is for a set-up from a
// peer, if the call takes its first route.
func (ctl *Control) GatewayFor(peer string, s Setup) (g Gateway) {
	config := &ctl.config.International
	if config.isAbroad(peer) {
		g = Incoming
		config.arrive(&s)
	}
	if routes, _ := ctl.findRoutes(&s); len(routes) > 0 && config.isAbroad(routes[0]) && ctl.subscriberFor(&s) == nil {
		g |= Outgoing
	}
	return g
}

// ExpectedGateway is Gateway, also for a call that has no called leg yet.
func (c *Call) ExpectedGateway() Gateway {
	if c.legs[Called] == nil {
		return c.ctl.GatewayFor(c.bearers[Calling].Peer, c.setup)
	}
	return c.Gateway()
}

// CountryCode is that of the switch, or "".
func (ctl *Control) CountryCode() string { return ctl.config.International.CountryCode }

// national returns the called number without the country code, if that is ours.
func (i *International) national(s *Setup) (number string, ours bool) {
	if !s.International || i.CountryCode == "" {
		return "", false
	}
	return strings.CutPrefix(s.To, i.CountryCode)
}

// arrive drops our country code, if the exchange before has not.
func (i *International) arrive(s *Setup) {
	if national, ours := i.national(s); ours {
		s.To, s.International = national, false
	}
}

// leave puts the called number in the form that a peer abroad expects (2.2.1.3.2 b, 2.2.1.4.2 b).
func (i *International) leave(s *Setup, peer string) {
	if rest, dialled := strings.CutPrefix(s.To, i.Prefix); dialled && i.Prefix != "" && !s.International {
		s.To, s.International = rest, true
	}
	if rest, last := strings.CutPrefix(s.To, i.Peers[peer]); last && i.Peers[peer] != "" && s.International {
		s.To, s.International = rest, false
	}
}

// needsDigits reports whether an overlap call that may go abroad must wait.
func (i *International) needsDigits(s *Setup, routes []string) bool {
	return !s.Complete && slices.ContainsFunc(routes, i.isAbroad) && len(strings.TrimPrefix(s.To, i.Prefix)) < minInternationalDigits
}

// limit lowers a CDVT to what may cross the border.
func (i *International) limit(cdvt time.Duration) time.Duration {
	if i.MaxCDVT == 0 {
		return cdvt
	}
	return min(cdvt, i.MaxCDVT)
}
