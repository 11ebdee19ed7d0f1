package q2931

import (
	"fmt"
	"strings"
	"time"

	"atmswitch/internal/wire/explain"
)

// QoSClass is a class of I.356, from 1 to 4, or 0 for unspecified.
type QoSClass uint8

// MaxQoSClass is the last class.
const MaxQoSClass QoSClass = 4

// QoS is the quality of service parameter (Q.2931 4.5.18).
type QoS struct {
	Forward, Backward QoSClass
}

// DecodeQoS reads a quality of service parameter.
func DecodeQoS(b []byte) (QoS, error) {
	if err := CheckLength(b, 2); err != nil {
		return QoS{}, err
	}
	q := QoS{QoSClass(b[0]), QoSClass(b[1])}
	if class := max(q.Forward, q.Backward); class > MaxQoSClass {
		return QoS{}, fmt.Errorf("unknown QoS class %d", class)
	}
	return q, nil
}

// Append writes q.
func (q QoS) Append(b []byte) ([]byte, error) {
	return append(b, byte(q.Forward), byte(q.Backward)), nil
}

func (q QoS) String() string { return fmt.Sprintf("%d/%d", q.Forward, q.Backward) }

// Explain lists the fields of q.
func (q QoS) Explain() []explain.Field {
	return []explain.Field{explain.Value("forward class", q.Forward), explain.Value("backward class", q.Backward)}
}

// The values by which a caller accepts anything.
const (
	AnyCDV = MaxTime
	AnyCLR = 0xFF
)

// QoSDirection is one direction of ExtendedQoS.
type QoSDirection struct {
	AcceptableCDV, CumulativeCDV Opt[time.Duration] // peak to peak
	CLR                          Opt[uint8]         // the acceptable cell loss ratio is 10^-CLR, from 1 to 15
}

// ExtendedQoS holds the individual quality of service parameters (Q.2965.2).
type ExtendedQoS struct {
	FromNetwork       bool // a network added the element, not the calling user
	Forward, Backward QoSDirection
}

// ExtendedQoSLayout lists the subfields that follow the origin octet of ExtendedQoS.
var ExtendedQoSLayout = newLayout([]Subfield{
	{Key: "acceptable-cdv", ID: 0x94, Size: 3, Unit: "us"},
	{Key: "cumulative-cdv", ID: 0x96, Size: 3, Unit: "us"},
	{Key: "clr", ID: 0xA2, Size: 1},
})

// DecodeExtendedQoS reads extended quality of service parameters.
func DecodeExtendedQoS(b []byte) (ExtendedQoS, error) {
	if err := checkAtLeast(b, 1); err != nil {
		return ExtendedQoS{}, err
	}
	if b[0] > 1 {
		return ExtendedQoS{}, fmt.Errorf("unknown origin %d", b[0])
	}
	var v values
	if err := ExtendedQoSLayout.decode(b[1:], &v); err != nil {
		return ExtendedQoS{}, err
	}
	for _, clr := range v[4:6] {
		if clr.Present && clr.Value != AnyCLR && (clr.Value < 1 || clr.Value > 15) {
			return ExtendedQoS{}, fmt.Errorf("cell loss ratio exponent %d is outside 1 to 15", clr.Value)
		}
	}
	direction := func(v []number) QoSDirection {
		return QoSDirection{fromMicroseconds(v[0]), fromMicroseconds(v[2]), convert[uint8](v[4])}
	}
	return ExtendedQoS{b[0] == 1, direction(v[0:]), direction(v[1:])}, nil
}

func (q *ExtendedQoS) values() (v values) {
	for i, d := range [...]QoSDirection{q.Forward, q.Backward} {
		v[i], v[i+2], v[i+4] = toMicroseconds(d.AcceptableCDV), toMicroseconds(d.CumulativeCDV), convert[int64](d.CLR)
	}
	return v
}

// Append writes q.
func (q ExtendedQoS) Append(b []byte) ([]byte, error) {
	v := q.values()
	return ExtendedQoSLayout.append(append(b, bit(q.FromNetwork, 1)), &v)
}

func (q ExtendedQoS) String() string {
	v := q.values()
	words := ExtendedQoSLayout.words(&v)
	if q.FromNetwork {
		words = append(words, "from-network")
	}
	return strings.Join(words, " ")
}

// Explain lists the fields of q.
func (q ExtendedQoS) Explain() []explain.Field {
	v := q.values()
	return append(ExtendedQoSLayout.explain(&v), explain.Flag("added by a network", q.FromNetwork))
}
