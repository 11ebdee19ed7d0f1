package call

import (
	"fmt"
	"strings"

	"atmswitch/internal/wire/q2931"
)

// An address is a number or an AESA. An AESA, or a prefix of one, is kept as
// the text that q2931.AESA prints, so it has a dot in third place and a number never does.

const aesaDigits = 2 * len(q2931.AESA{})

// IsAESA reports whether text is meant as an AESA, or as a prefix of one.
func IsAESA(text string) bool {
	return strings.Contains(text, ".") || strings.HasPrefix(text, "0x") || len(text) == aesaDigits
}

// CheckNumber says why text is no number. B and C are the operator codes 11 and 12 (2.2.1.7).
func CheckNumber(text string) error {
	if text == "" || len(text) > MaxDigits || strings.Trim(text, "0123456789BC") != "" {
		return fmt.Errorf("number %q is not 1 to %d decimal digits", text, MaxDigits)
	}
	return nil
}

// ParseAddress returns a number or an AESA in the form that views show.
func ParseAddress(text string) (string, error) {
	if !IsAESA(text) {
		return text, CheckNumber(text)
	}
	aesa, err := q2931.ParseAESA(text)
	if err != nil {
		return "", err
	}
	if _, ok := aesa.E164(); aesa.IsE164() && !ok {
		return "", fmt.Errorf("AESA %q is of the E.164 format, so its first octet must be followed by 15 decimal digits and an f", text)
	}
	return aesa.String(), nil
}

// ParsePrefix is ParseAddress for the start of an address, which may be empty.
func ParsePrefix(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	if !IsAESA(text) {
		return text, CheckNumber(text)
	}
	digits := strings.ReplaceAll(strings.TrimPrefix(text, "0x"), ".", "")
	if len(digits) < 2 || len(digits) > aesaDigits || strings.Trim(digits, "0123456789abcdefABCDEF") != "" {
		return "", fmt.Errorf("AESA prefix %q is not 2 to %d hex digits", text, aesaDigits)
	}
	aesa, err := q2931.ParseAESA(digits + strings.Repeat("0", aesaDigits-len(digits)))
	prefix := aesa.String()
	for range aesaDigits - len(digits) {
		prefix = strings.TrimSuffix(prefix[:len(prefix)-1], ".")
	}
	if len(digits) == 2 {
		prefix += "."
	}
	return prefix, err
}

// canonical is ParsePrefix for text that has been checked.
func canonical(text string) string {
	if IsAESA(text) {
		text, _ = ParsePrefix(text)
	}
	return text
}

// EmbeddedNumber returns the international number inside an AESA of the E.164 format, or "".
func EmbeddedNumber(address string) string {
	aesa, _ := q2931.ParseAESA(address)
	number, _ := aesa.E164()
	return number
}

// address fills in whom s is for: an AESA (2.2.2.1), or a number, which a plus makes international.
func (s *Setup) address(to string) {
	if !IsAESA(to) {
		s.To, s.International = strings.CutPrefix(to, "+")
		return
	}
	s.AESA, s.To, s.Complete = canonical(to), EmbeddedNumber(to), true
	s.International = s.To != "" // 2.2.1.1 d
}

// called is the address that views and notices show.
func (s *Setup) called() string {
	switch {
	case s.AESA != "":
		return s.AESA
	case s.International:
		return "+" + s.To
	}
	return s.To
}

// subscriberFor finds the called party (2.2.1.6, 2.2.2.6). One whose AESA has
// the selector 00 takes the calls for any other selector too.
func (ctl *Control) subscriberFor(s *Setup) *subscriber {
	if s.AESA != "" {
		for _, address := range [...]string{s.AESA, s.AESA[:len(s.AESA)-2] + "00"} {
			if found := ctl.subscribers[address]; found != nil {
				return found
			}
		}
	}
	if found := ctl.subscribers[s.To]; found != nil {
		return found
	}
	if national, ours := ctl.config.International.national(s); ours && ctl.subscribers[national] != nil {
		return ctl.subscribers[national]
	}
	if s.AESA != "" {
		return nil
	}
	if found := ctl.embedding[s.To]; found != nil || s.International {
		return found
	}
	return ctl.embedding[ctl.CountryCode()+s.To]
}

// Translation is the number that stands for the called AESA towards an exchange
// that routes by numbers alone (2.2.2.9), or "".
func (c *Call) Translation() string { return c.ctl.plan.translations.longest(c.setup.AESA) }
