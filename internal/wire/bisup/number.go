package bisup

import (
	"errors"
	"fmt"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// Nature is the nature of an address (Q.763 3.9).
type Nature uint8

// The natures of address that call control tells apart.
const (
	SubscriberNumber    Nature = 1
	UnknownNature       Nature = 2
	NationalNumber      Nature = 3
	InternationalNumber Nature = 4

	lastNature Nature = 8 // 5 to 8 are network-specific and routing numbers
)

// PlanE164 is the ISDN numbering plan.
const PlanE164 = 1

// MaxDigits bounds the address signals of one parameter.
const MaxDigits = 32

var (
	natureNames = explain.Names{1: "subscriber", 2: "unknown", 3: "national", 4: "international", 5: "network-specific"}
	planNames   = explain.Names{PlanE164: "E.164", 3: "X.121", 4: "F.69", 5: "private"}
)

// Number is a called, calling or other party's number (Q.763 3.9, 3.10).
type Number struct {
	Digits   string // 0 to 9, and B and C for codes 11 and 12; empty beside an AESA
	Complete bool   // the end of pulsing signal follows the digits
	Nature   Nature
	Plan     uint8

	// Indicator is bit 8 of the second octet. It forbids routing to an internal
	// network number, or marks a calling number as incomplete.
	Indicator bool

	Presentation, Screening uint8 // spare in a called number
}

// E164 returns a number of the ISDN plan.
func E164(nature Nature, digits string) Number {
	return Number{Digits: digits, Nature: nature, Plan: PlanE164}
}

func number() format[Number] {
	f := plain(decodeNumber)
	f.validate = checkNumber
	return f
}

func checkNumber(b []byte) error {
	if _, _, err := countDigits(b, 2); err != nil {
		return err
	}
	if nature := Nature(b[0] &^ oddDigits); nature > lastNature {
		return fmt.Errorf("unknown nature of address %d", nature)
	}
	return nil
}

func decodeNumber(b []byte) (Number, error) {
	if err := checkNumber(b); err != nil {
		return Number{}, err
	}
	digits, complete, err := decodeDigits(b, 2)
	return Number{digits, complete, Nature(b[0] &^ oddDigits), b[1] >> 4 & 7, b[1]&0x80 != 0, b[1] >> 2 & 3, b[1] & 3}, err
}

// Append writes n.
func (n Number) Append(b []byte) ([]byte, error) {
	if n.Nature > lastNature || n.Plan > 7 || n.Presentation > 3 || n.Screening > 3 {
		return nil, errors.New("nature, plan, presentation or screening is out of range")
	}
	return appendDigits(b, n.Digits, n.Complete, byte(n.Nature), bit(n.Indicator, 0x80)|n.Plan<<4|n.Presentation<<2|n.Screening)
}

// String marks an international number with +, and the end of pulsing with F.
func (n Number) String() string {
	digits := Subsequent{n.Digits, n.Complete}.String()
	if n.Nature == InternationalNumber {
		return "+" + digits
	}
	return digits
}

// Explain lists the fields of n, leaving out indicators that are 0.
func (n Number) Explain() []explain.Field {
	fields := append(Subsequent{n.Digits, n.Complete}.Explain(),
		natureNames.Field("nature of address", uint8(n.Nature)), planNames.Field("numbering plan", n.Plan))
	if n.Indicator {
		fields = append(fields, explain.Flag("incomplete, or internal network number not allowed", true))
	}
	if n.Presentation != 0 || n.Screening != 0 {
		fields = append(fields,
			q2931.PresentationNames.Field("presentation", n.Presentation), q2931.ScreeningNames.Field("screening", n.Screening))
	}
	return fields
}

// Subsequent holds more digits of the called number (Q.763 3.51).
type Subsequent struct {
	Digits   string
	Complete bool
}

func decodeSubsequent(b []byte) (Subsequent, error) {
	digits, complete, err := decodeDigits(b, 1)
	return Subsequent{digits, complete}, err
}

// Append writes s.
func (s Subsequent) Append(b []byte) ([]byte, error) { return appendDigits(b, s.Digits, s.Complete, 0) }

func (s Subsequent) String() string {
	if s.Complete {
		return s.Digits + "F"
	}
	return s.Digits
}

// Explain lists the fields of s.
func (s Subsequent) Explain() []explain.Field {
	fields := []explain.Field{explain.Value("digits", s.Digits)}
	if s.Complete {
		fields = append(fields, explain.Flag("end of pulsing", true))
	}
	return fields
}

// Network names a transit network (Q.763 3.53).
type Network struct {
	Digits string
	Type   uint8 // of identification: 0 ITU-T's, 2 national
	Plan   uint8
}

func decodeNetwork(b []byte) (Network, error) {
	digits, _, err := decodeDigits(b, 1)
	if err != nil {
		return Network{}, err
	}
	return Network{digits, b[0] >> 4 & 7, b[0] & 0x0F}, nil
}

// Append writes n.
func (n Network) Append(b []byte) ([]byte, error) {
	if n.Type > 7 || n.Plan > 15 {
		return nil, fmt.Errorf("type %d or plan %d is out of range", n.Type, n.Plan)
	}
	return appendDigits(b, n.Digits, false, n.Type<<4|n.Plan)
}

func (n Network) String() string { return n.Digits }

// Explain lists the fields of n.
func (n Network) Explain() []explain.Field {
	return []explain.Field{explain.Value("network", n.Digits), explain.Value("type of identification", n.Type), explain.Value("plan", n.Plan)}
}

// Address signals go two to an octet, the first in the low half, after a header
// whose first bit says that their count is odd.
const (
	signals      = "0123456789-BC--" // by code; a dash is spare
	endOfPulsing = 0x0F
	oddDigits    = 0x80
)

func signalAt(b []byte, i int) byte { return b[i/2] >> (i % 2 * 4) & 0x0F }

func countDigits(b []byte, header int) (count int, complete bool, err error) {
	if len(b) < header {
		return 0, false, fmt.Errorf("%d octets where at least %d are expected", len(b), header)
	}
	packed := b[header:]
	count = 2*len(packed) - int(b[0]>>7)
	if count < 0 {
		return 0, false, errors.New("an odd number of digits is announced, and there are none")
	}
	if complete = count > 0 && signalAt(packed, count-1) == endOfPulsing; complete {
		count--
	}
	if count > MaxDigits {
		return 0, false, fmt.Errorf("%d digits are more than %d", count, MaxDigits)
	}
	for i := range count {
		if signal := signalAt(packed, i); signal == endOfPulsing || signals[signal] == '-' {
			return 0, false, fmt.Errorf("address signal %d is %X, which is no digit", i+1, signal)
		}
	}
	return count, complete, nil
}

func decodeDigits(b []byte, header int) (digits string, complete bool, err error) {
	count, complete, err := countDigits(b, header)
	var text [MaxDigits]byte
	for i := range count {
		text[i] = signals[signalAt(b[header:], i)]
	}
	return string(text[:count]), complete, err
}

func appendDigits(b []byte, digits string, complete bool, header ...byte) ([]byte, error) {
	count := len(digits) + int(bit(complete, 1))
	header[0] |= bit(count%2 == 1, oddDigits)
	b = append(b, header...)
	for i := range count {
		signal := endOfPulsing
		if i < len(digits) {
			if signal = strings.IndexByte(signals, digits[i]); signal < 0 || digits[i] == '-' {
				return nil, fmt.Errorf("%q may hold only 0 to 9, B and C", digits)
			}
		}
		if i%2 == 0 {
			b = append(b, byte(signal))
		} else {
			b[len(b)-1] |= byte(signal) << 4
		}
	}
	return b, nil
}
