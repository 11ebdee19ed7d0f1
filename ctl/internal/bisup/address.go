package bisup

import (
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// networkProvided is the screening indicator of a number that the exchange vouches for (Q.763 3.10).
const networkProvided = 3

// nationalNetwork is the type of a transit network's identification (Q.763 3.53).
const nationalNetwork = 2

func natureOf(international bool) wire.Nature {
	if international {
		return wire.InternationalNumber
	}
	return wire.NationalNumber
}

// readAddresses reads whom an IAM is from and for, and by which way.
func readAddresses(m *wire.Message, s *call.Setup) {
	called, _ := wire.CalledNumber.Get(m)
	calling, _ := wire.CallingNumber.Get(m)
	s.From, s.To, s.Complete, s.International = calling.Digits, called.Digits, called.Complete, called.Nature == wire.InternationalNumber
	if aesa, ok := wire.CalledAESA.Get(m); ok {
		s.AESA, s.Complete = aesa.String(), true
	}
	if party, ok := wire.CallingAESA.Get(m); ok {
		s.From = party.Address.String()
	}
	network, _ := wire.TransitNetwork.Get(m)
	rerouting, _ := wire.AutomaticRerouting.Get(m)
	s.Network, s.Reroutes = network.Digits, rerouting.Count
	s.TAR, _ = wire.TemporaryAlternativeRouting.Get(m)
}

// writeParties writes the addresses that the originating exchange alone gives.
func writeParties(m *wire.Message, s *call.Setup) {
	wire.CalledNumber.Add(m, calledNumber(wire.E164(wire.NationalNumber, ""), s, s.To))
	if s.AESA != "" {
		aesa, _ := q2931.ParseAESA(s.AESA)
		wire.CalledAESA.Add(m, aesa)
	}
	calling := wire.E164(wire.NationalNumber, s.From)
	if call.IsAESA(s.From) {
		aesa, _ := q2931.ParseAESA(s.From)
		wire.CallingAESA.Add(m, q2931.PartyAESA{Address: aesa, Screening: networkProvided})
		calling = wire.E164(wire.InternationalNumber, call.EmbeddedNumber(s.From))
	}
	if calling.Screening = networkProvided; calling.Digits != "" {
		wire.CallingNumber.Add(m, calling)
	}
}

// calledNumber brings n up to date. Beside an AESA it may have no digits, and then has no end of pulsing (2.2.2.1).
func calledNumber(n wire.Number, s *call.Setup, digits string) wire.Number {
	n.Digits, n.Complete = digits, s.Complete && digits != ""
	if s.International != (n.Nature == wire.InternationalNumber) {
		n.Nature = natureOf(s.International)
	}
	return n
}

// needsNumber reports whether the peer could not route a call as it is (2.2.2.9).
func (p *peer) needsNumber(s *call.Setup) bool {
	return p.config.NoAESA && s.AESA != "" && s.To == ""
}

// writeRouting writes what any exchange may change about the way of a call.
func (l *leg) writeRouting(m *wire.Message, s *call.Setup) {
	digits := s.To
	if l.peer.needsNumber(s) {
		digits = l.call.Translation()
	}
	was, _ := wire.CalledNumber.Get(m)
	if now := calledNumber(was, s, digits); now != was {
		wire.CalledNumber.Set(m, now)
	}
	switch {
	case s.Network == "" || s.Network == l.peer.config.TransitNetwork: // Appendix IV.2.2
		m.Remove(wire.ParamTransitNetwork)
	case !m.Has(wire.ParamTransitNetwork):
		wire.TransitNetwork.Add(m, wire.Network{Digits: s.Network, Type: nationalNetwork})
	}
	if s.TAR {
		wire.TemporaryAlternativeRouting.Set(m, true)
	}
	if s.Reroutes > 0 { // 2.13.1.2
		wire.AutomaticRerouting.Set(m, wire.Rerouting{Count: s.Reroutes})
	}
	switch l.call.Gateway() {
	case call.Outgoing: // 2.2.1.3.2 b
		wire.OriginationISC.Set(m, wire.ISCPointCode(l.peer.u.pointCode))
		internationalise(m, wire.LocationNumber, l.peer.u.ctl.CountryCode())
		internationalise(m, wire.CallingNumber, l.peer.u.ctl.CountryCode())
	case call.Incoming: // 2.2.1.5.2 b
		m.Remove(wire.ParamOriginationISC)
		wire.International.Set(m, true)
	}
}

// internationalise drops a number that has no international form.
func internationalise(m *wire.Message, field wire.Field[wire.Number], countryCode string) {
	n, ok := field.Get(m)
	switch {
	case !ok || n.Nature == wire.InternationalNumber || n.Digits == "":
	case countryCode == "" || len(countryCode+n.Digits) > wire.MaxDigits:
		m.Remove(field.Name)
	default:
		n.Digits, n.Nature = countryCode+n.Digits, wire.InternationalNumber
		field.Set(m, n)
	}
}
