package q2931

import (
	"encoding/hex"
	"fmt"
	"strings"

	"atmswitch/internal/wire/explain"
)

// AESA is an ATM end system address.
type AESA [20]byte

// Authority and format identifiers, and the type and plan octet of an AESA.
const (
	afiDCC, afiICD        = 0x39, 0x47
	afiE164, afiE164Group = 0x45, 0xC3

	planNSAP = 0x02
)

// ParseAESA reads 40 hex digits, with dots wherever the writer likes them.
func ParseAESA(text string) (AESA, error) {
	digits := strings.ReplaceAll(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x"), ".", "")
	for _, r := range digits {
		if !strings.ContainsRune("0123456789abcdef", r) {
			return AESA{}, fmt.Errorf("AESA %q: %q is not a hex digit", text, r)
		}
	}
	var a AESA
	if len(digits) != 2*len(a) {
		return AESA{}, fmt.Errorf("AESA %q has %d hex digits; it needs 40", text, len(digits))
	}
	_, err := hex.Decode(a[:], []byte(digits))
	return a, err
}

// String sets apart the format, the domain, the prefix, the end system and the selector.
func (a AESA) String() string {
	if a.IsE164() {
		return fmt.Sprintf("%x.%x.%x.%x.%x", a[:1], a[1:9], a[9:13], a[13:19], a[19:])
	}
	return fmt.Sprintf("%x.%x.%x.%x.%x", a[:1], a[1:3], a[3:13], a[13:19], a[19:])
}

// IsE164 reports whether a is of the format that embeds a number.
func (a AESA) IsE164() bool { return a[0] == afiE164 || a[0] == afiE164Group }

// E164 returns the international number that an address of the E.164 format
// embeds: 15 digits, padded with zeros in front and an F behind (X.213 A.5).
func (a AESA) E164() (digits string, ok bool) {
	if !a.IsE164() {
		return "", false
	}
	digits, padded := strings.CutSuffix(hex.EncodeToString(a[1:9]), "f")
	digits = strings.TrimLeft(digits, "0")
	if !padded || digits == "" || strings.ContainsAny(digits, "abcdef") {
		return "", false
	}
	return digits, true
}

// DecodeAESA reads a party number that holds an AESA (Q.2931 4.5.11).
func DecodeAESA(b []byte) (AESA, error) {
	party, err := DecodePartyAESA(b)
	return party.Address, err
}

// Append writes a as a called party number.
func (a AESA) Append(b []byte) ([]byte, error) {
	return append(append(b, lastOctet|planNSAP), a[:]...), nil
}

// Explain lists the fields of a.
func (a AESA) Explain() []explain.Field {
	formats := explain.Names{afiDCC: "DCC", afiICD: "ICD", afiE164: "E.164", afiE164Group: "E.164 group"}
	fields := []explain.Field{explain.Value("address", a)}
	if formats.Has(a[0]) {
		fields = append(fields, explain.Value("format", formats.Of(a[0])))
	}
	if digits, ok := a.E164(); ok {
		fields = append(fields, explain.Value("embedded number", digits))
	}
	return fields
}

// PartyAESA is the address of a calling or connected party (Q.2931 4.5.13).
type PartyAESA struct {
	Address                 AESA
	Presentation, Screening uint8
}

// Words for the presentation and screening indicators of a party's number.
var (
	PresentationNames = explain.Names{0: "allowed", 1: "restricted", 2: "not available"}
	ScreeningNames    = explain.Names{0: "not screened", 1: "verified and passed", 2: "verified and failed", 3: "network provided"}
)

// DecodePartyAESA reads a party number that holds an AESA, with or without its indicators.
func DecodePartyAESA(b []byte) (PartyAESA, error) {
	var party PartyAESA
	if err := checkAtLeast(b, 2); err != nil {
		return party, err
	}
	if plan := b[0] & 0x0F; plan != planNSAP {
		return party, fmt.Errorf("numbering plan %d is not that of an AESA", plan)
	}
	address := b[1:]
	if b[0]&lastOctet == 0 {
		party.Presentation, party.Screening, address = b[1]>>5&3, b[1]&3, b[2:]
	}
	if err := CheckLength(address, len(party.Address)); err != nil {
		return PartyAESA{}, fmt.Errorf("address of %w", err)
	}
	party.Address = AESA(address)
	return party, nil
}

// Append writes p.
func (p PartyAESA) Append(b []byte) ([]byte, error) {
	if p.Presentation > 3 || p.Screening > 3 {
		return nil, fmt.Errorf("presentation %d or screening %d is above 3", p.Presentation, p.Screening)
	}
	return append(append(b, planNSAP, lastOctet|p.Presentation<<5|p.Screening), p.Address[:]...), nil
}

func (p PartyAESA) String() string { return p.Address.String() }

// Explain lists the fields of p.
func (p PartyAESA) Explain() []explain.Field {
	return append(p.Address.Explain(),
		PresentationNames.Field("presentation", p.Presentation), ScreeningNames.Field("screening", p.Screening))
}
