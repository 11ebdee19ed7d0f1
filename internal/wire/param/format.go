package param

import (
	"encoding/hex"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// Format is how a content of type T is coded and shown.
type Format[T any] struct {
	Decode  func([]byte) (T, error)
	Encode  func([]byte, T) ([]byte, error)
	Brief   func(T) string
	Explain func(T) []explain.Field
}

// anyFormat is a Format for callers that have only a name.
type anyFormat interface {
	check(content []byte) error
	brief(content []byte) string
	fields(content []byte) []explain.Field
}

func (f *Format[T]) check(content []byte) error {
	_, err := f.Decode(content)
	return err
}

func (f *Format[T]) brief(checked []byte) string {
	value, _ := f.Decode(checked)
	return f.Brief(value)
}

func (f *Format[T]) fields(checked []byte) []explain.Field {
	value, _ := f.Decode(checked)
	return f.Explain(value)
}

// Content is a value that can write and show itself.
type Content interface {
	fmt.Stringer
	Append([]byte) ([]byte, error)
	Explain() []explain.Field
}

// Structured is the format of a Content.
func Structured[T Content](decode func([]byte) (T, error)) Format[T] {
	return Format[T]{decode, func(b []byte, value T) ([]byte, error) { return value.Append(b) }, T.String, T.Explain}
}

// Simple is the format of a value that one string shows in full.
func Simple[T any](decode func([]byte) (T, error), encode func([]byte, T) ([]byte, error), show func(T) string) Format[T] {
	return Format[T]{decode, encode, show, func(value T) []explain.Field { return []explain.Field{explain.Value("value", show(value))} }}
}

// CheckRange fails unless b has from least to most octets.
func CheckRange(b []byte, least, most int) error {
	if least == most {
		return q2931.CheckLength(b, least)
	}
	if len(b) < least || len(b) > most {
		return fmt.Errorf("%d octets where %d to %d are expected", len(b), least, most)
	}
	return nil
}

// Octets is a content that is carried and not read.
func Octets(least, most int) Format[[]byte] {
	return Simple(
		func(b []byte) ([]byte, error) { return b, CheckRange(b, least, most) },
		func(b, value []byte) ([]byte, error) { return append(b, value...), nil },
		hex.EncodeToString)
}

// NSAP is an address of least to 20 octets. A short one is filled with zeros.
func NSAP(least int) Format[q2931.AESA] {
	return Simple(
		func(b []byte) (address q2931.AESA, err error) {
			copy(address[:], b)
			return address, CheckRange(b, least, len(address))
		},
		func(b []byte, address q2931.AESA) ([]byte, error) { return append(b, address[:]...), nil },
		q2931.AESA.String)
}

type unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

// Integer is a number that fills its type, most significant octet first.
func Integer[T unsigned]() Format[T] {
	size := bits.Len32(uint32(^T(0))) / 8
	return Simple(
		func(b []byte) (T, error) {
			var value uint32
			for _, octet := range b {
				value = value<<8 | uint32(octet)
			}
			return T(value), q2931.CheckLength(b, size)
		},
		func(b []byte, value T) ([]byte, error) {
			for i := size - 1; i >= 0; i-- {
				b = append(b, byte(uint32(value)>>(8*i)))
			}
			return b, nil
		},
		func(value T) string { return strconv.FormatUint(uint64(value), 10) })
}

// Code is an octet of which every value is recognised, and some have names.
func Code[T ~uint8](names explain.Names) Format[T] {
	f := Integer[T]()
	f.Brief = func(value T) string { return names.Of(uint8(value)) }
	f.Explain = func(value T) []explain.Field { return []explain.Field{names.Field("value", uint8(value))} }
	return f
}

// Enumeration is a Code whose only recognised values are those with names.
func Enumeration[T ~uint8](names explain.Names) Format[T] {
	f := Code[T](names)
	decode := f.Decode
	f.Decode = func(b []byte) (T, error) {
		value, err := decode(b)
		if err == nil && !names.Has(uint8(value)) {
			err = fmt.Errorf("unknown value %d", value)
		}
		return value, err
	}
	return f
}

// Flag is an octet whose bit 1 alone has a meaning.
func Flag() Format[bool] {
	return Simple(
		func(b []byte) (bool, error) { return len(b) == 1 && b[0]&1 != 0, q2931.CheckLength(b, 1) },
		func(b []byte, set bool) ([]byte, error) { return append(b, Bit(set, 1)), nil },
		func(set bool) string { return explain.Flag("", set).Value })
}

// Bit returns mask if set, and otherwise 0.
func Bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// Indicator is some neighbouring bits of a word.
type Indicator[T unsigned] struct {
	Mask   T
	Name   string
	Values explain.Names // nil for a single bit or a count
}

// Indicators is a word of indicators. It stays a word, so that changing one
// leaves the spare and national bits as they came. Its summary names those that are not 0.
func Indicators[T unsigned](indicators ...Indicator[T]) Format[T] {
	f := Integer[T]()
	f.Brief = func(word T) string {
		var set []string
		for _, in := range indicators {
			switch value := in.of(word); {
			case value == 0:
			case in.single():
				set = append(set, in.Name)
			case in.Values.Has(value):
				set = append(set, in.Values[value])
			default:
				set = append(set, fmt.Sprintf("%s:%d", in.Name, value))
			}
		}
		if set == nil {
			return "none"
		}
		return strings.Join(set, ",")
	}
	f.Explain = func(word T) (fields []explain.Field) {
		for _, in := range indicators {
			if in.single() {
				fields = append(fields, explain.Flag(in.Name, in.of(word) != 0))
			} else {
				fields = append(fields, in.Values.Field(in.Name, in.of(word)))
			}
		}
		return fields
	}
	return f
}

func (in Indicator[T]) single() bool { return in.Mask&(in.Mask-1) == 0 }

func (in Indicator[T]) of(word T) uint8 {
	return uint8(word & in.Mask >> bits.TrailingZeros32(uint32(in.Mask)))
}
