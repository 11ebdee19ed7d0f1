// Package q2931 codes the information elements of DSS2 (ITU-T Q.2931 and its
// amendments) that B-ISUP carries as parameters.
//
// Every element here starts at its octet 5, after the identifier, instruction
// and length. DecodeX reads one and refuses what it does not recognise, Append
// writes one, String is a short form for a line of trace, and Explain lists the
// fields. Decoding allocates nothing, so a result may share its input's memory.
package q2931

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"atmswitch/internal/wire/explain"
)

// Opt is a value that may be absent, which is not the same as zero.
type Opt[T any] struct {
	Value   T
	Present bool
}

// Some is a value that is present.
func Some[T any](value T) Opt[T] { return Opt[T]{Value: value, Present: true} }

// Or returns the value, or fallback when it is absent.
func (o Opt[T]) Or(fallback T) T {
	if o.Present {
		return o.Value
	}
	return fallback
}

type integer interface {
	~uint8 | ~uint32 | ~int64
}

func convert[To, From integer](o Opt[From]) Opt[To] { return Opt[To]{To(o.Value), o.Present} }

func fromMicroseconds(o number) Opt[time.Duration] {
	return Opt[time.Duration]{time.Duration(o.Value) * time.Microsecond, o.Present}
}

// toMicroseconds rounds up, so that a tolerance is never understated.
func toMicroseconds(o Opt[time.Duration]) number {
	whole := o.Value / time.Microsecond
	if o.Value%time.Microsecond > 0 {
		whole++
	}
	return number{int64(whole), o.Present}
}

// Subfield is an identifier octet and the big-endian value that follows it.
type Subfield struct {
	Key  string
	ID   byte
	Size int    // octets of value
	Unit string // "us" marks a time

	// Provisional marks an identifier that was not read in a standard or in
	// another implementation.
	Provisional bool
}

// Layout lists the subfields of an element, in the order they are written.
// Those that have a direction come first, in pairs: forward, then backward.
type Layout struct {
	Subfields []Subfield
	position  [256]uint8 // by identifier, counted from 1
}

// number is a subfield's value, and values holds them in the order of a layout.
type (
	number = Opt[int64]
	values [18]number
)

func newLayout(pairs []Subfield, singles ...Subfield) *Layout {
	l := new(Layout)
	for _, forward := range pairs {
		backward := forward
		backward.ID++
		forward.Key, backward.Key = "forward-"+forward.Key, "backward-"+backward.Key
		l.Subfields = append(l.Subfields, forward, backward)
	}
	l.Subfields = append(l.Subfields, singles...)
	for i, subfield := range l.Subfields {
		l.position[subfield.ID] = uint8(i + 1)
	}
	return l
}

// Size returns how many octets follow the identifier id.
func (l *Layout) Size(id byte) (size int, known bool) {
	if l.position[id] == 0 {
		return 0, false
	}
	return l.Subfields[l.position[id]-1].Size, true
}

func (l *Layout) decode(b []byte, into *values) error {
	for len(b) > 0 {
		i := int(l.position[b[0]]) - 1
		if i < 0 {
			return fmt.Errorf("unknown subfield %#02x", b[0])
		}
		subfield := &l.Subfields[i]
		if len(b) <= subfield.Size {
			return fmt.Errorf("%s has %d of its %d octets", subfield.Key, len(b)-1, subfield.Size)
		}
		if into[i].Present {
			return fmt.Errorf("%s appears twice", subfield.Key)
		}
		var value int64
		for _, octet := range b[1 : 1+subfield.Size] {
			value = value<<8 | int64(octet)
		}
		into[i], b = Some(value), b[1+subfield.Size:]
	}
	return nil
}

func (l *Layout) append(b []byte, from *values) ([]byte, error) {
	for i := range l.Subfields {
		if !from[i].Present {
			continue
		}
		subfield, value := &l.Subfields[i], from[i].Value
		if limit := int64(1)<<(8*subfield.Size) - 1; value < 0 || value > limit {
			return nil, fmt.Errorf("%s %d is outside 0 to %s", subfield.Key, value, subfield.withUnit(limit))
		}
		b = append(b, subfield.ID)
		for octet := subfield.Size - 1; octet >= 0; octet-- {
			b = append(b, byte(value>>(8*octet)))
		}
	}
	return b, nil
}

func (s *Subfield) withUnit(value int64) string {
	return strings.TrimSpace(strconv.FormatInt(value, 10) + " " + s.Unit)
}

func (s *Subfield) brief(value number) string {
	switch {
	case !value.Present:
		return "-"
	case s.Unit == "us":
		return strconv.FormatInt(value.Value, 10) + "us"
	}
	return strconv.FormatInt(value.Value, 10)
}

// words gives key=value for each subfield, and key=forward/backward for a pair
// that differs.
func (l *Layout) words(from *values) (words []string) {
	for i := 0; i < len(l.Subfields); i++ {
		subfield, first, second := &l.Subfields[i], from[i], from[i]
		key, paired := strings.CutPrefix(subfield.Key, "forward-")
		if paired {
			i++
			second = from[i]
		}
		switch {
		case first != second:
			words = append(words, key+"="+subfield.brief(first)+"/"+subfield.brief(second))
		case first.Present:
			words = append(words, key+"="+subfield.brief(first))
		}
	}
	return words
}

func (l *Layout) explain(from *values) (fields []explain.Field) {
	for i, subfield := range l.Subfields {
		if from[i].Present {
			fields = append(fields, explain.Value(subfield.Key, subfield.withUnit(from[i].Value)))
		}
	}
	return fields
}

// lastOctet is the extension bit, which is set where a group of octets ends.
const lastOctet = 0x80

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// CheckLength refuses content that is not exactly want octets long.
func CheckLength(b []byte, want int) error {
	if len(b) != want {
		return fmt.Errorf("%d octets where %d are expected", len(b), want)
	}
	return nil
}

func checkAtLeast(b []byte, want int) error {
	if len(b) < want {
		return fmt.Errorf("%d octets where at least %d are expected", len(b), want)
	}
	return nil
}
