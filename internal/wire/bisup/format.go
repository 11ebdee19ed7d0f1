package bisup

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"time"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// format is how a content of type T is coded and shown.
type format[T any] struct {
	decode   func([]byte) (T, error)
	encode   func([]byte, T) ([]byte, error)
	brief    func(T) string
	explain  func(T) []explain.Field
	validate func([]byte) error // optional: cheaper than decode
}

// anyFormat is a format for callers that have only a Name.
type anyFormat interface {
	check(content []byte) error
	summary(content []byte) (string, error)
	fields(content []byte) ([]explain.Field, error)
}

var formats [nameCount]anyFormat

func define[T any](name Name, f format[T]) Field[T] {
	formats[name] = &f
	return Field[T]{name, &f}
}

func (f *format[T]) check(content []byte) error {
	if f.validate != nil {
		return f.validate(content)
	}
	_, err := f.decode(content)
	return err
}

func (f *format[T]) summary(content []byte) (string, error) {
	value, err := f.decode(content)
	if err != nil {
		return "", err
	}
	return f.brief(value), nil
}

func (f *format[T]) fields(content []byte) ([]explain.Field, error) {
	value, err := f.decode(content)
	if err != nil {
		return nil, err
	}
	return f.explain(value), nil
}

// structured is a content that can write and show itself.
type structured interface {
	fmt.Stringer
	Append([]byte) ([]byte, error)
	Explain() []explain.Field
}

func plain[T structured](decode func([]byte) (T, error)) format[T] {
	return format[T]{
		decode:  decode,
		encode:  func(b []byte, value T) ([]byte, error) { return value.Append(b) },
		brief:   T.String,
		explain: T.Explain,
	}
}

func element[T structured](decode func([]byte) (T, error)) format[T] {
	return plain(decode).inElement()
}

// inElement puts the coding standard octet in front, as every parameter that
// carries a DSS2 information element has it (Q.2723.5 Figure 1).
func (f format[T]) inElement() format[T] {
	inner := f
	f.decode = func(b []byte) (value T, err error) {
		if len(b) == 0 || b[0]&lastOctet == 0 {
			return value, errors.New("no coding standard octet")
		}
		return inner.decode(b[1:])
	}
	f.encode = func(b []byte, value T) ([]byte, error) { return inner.encode(append(b, lastOctet), value) }
	return f
}

func opaque() format[[]byte] {
	return format[[]byte]{
		decode: func(b []byte) ([]byte, error) {
			if len(b) == 0 {
				return nil, errors.New("no content")
			}
			return b, nil
		},
		encode:  func(b, value []byte) ([]byte, error) { return append(b, value...), nil },
		brief:   hex.EncodeToString,
		explain: func(value []byte) []explain.Field { return []explain.Field{explain.Octets("content", value)} },
	}
}

// flag is an octet whose bit 1 alone has a meaning.
func flag(meaning string) format[bool] {
	return format[bool]{
		decode: func(b []byte) (bool, error) {
			return len(b) == 1 && b[0]&1 != 0, q2931.CheckLength(b, 1)
		},
		encode:  func(b []byte, set bool) ([]byte, error) { return append(b, bit(set, 1)), nil },
		brief:   func(set bool) string { return explain.Flag(meaning, set).Value },
		explain: func(set bool) []explain.Field { return []explain.Field{explain.Flag(meaning, set)} },
	}
}

// counter is an octet whose bits outside mask are spare.
func counter(mask uint8) format[uint8] {
	return format[uint8]{
		decode: func(b []byte) (uint8, error) {
			if err := q2931.CheckLength(b, 1); err != nil {
				return 0, err
			}
			return b[0] & mask, nil
		},
		encode: func(b []byte, count uint8) ([]byte, error) {
			if count > mask {
				return nil, fmt.Errorf("%d is above %d", count, mask)
			}
			return append(b, count), nil
		},
		brief:   func(count uint8) string { return strconv.Itoa(int(count)) },
		explain: func(count uint8) []explain.Field { return []explain.Field{explain.Value("count", count)} },
	}
}

// enumeration is a counter whose only recognised values are those with names.
func enumeration[T ~uint8](mask uint8, names explain.Names) format[T] {
	masked := counter(mask)
	return format[T]{
		decode: func(b []byte) (T, error) {
			value, err := masked.decode(b)
			if err == nil && !names.Has(value) {
				err = fmt.Errorf("unknown value %d", value)
			}
			return T(value), err
		},
		encode:  func(b []byte, value T) ([]byte, error) { return masked.encode(b, uint8(value)) },
		brief:   func(value T) string { return names.Of(uint8(value)) },
		explain: func(value T) []explain.Field { return []explain.Field{explain.Value("value", names.Of(uint8(value)))} },
	}
}

// MaxDelay is where a delay counter stops. As a limit, it accepts any delay.
const MaxDelay = 0xFFFF * time.Millisecond

// milliseconds is a delay in two octets, rounded up.
func milliseconds() format[time.Duration] {
	brief := func(delay time.Duration) string { return fmt.Sprintf("%dms", delay.Milliseconds()) }
	return format[time.Duration]{
		decode: func(b []byte) (time.Duration, error) {
			if err := q2931.CheckLength(b, 2); err != nil {
				return 0, err
			}
			return time.Duration(bigEndian.Uint16(b)) * time.Millisecond, nil
		},
		encode: func(b []byte, delay time.Duration) ([]byte, error) {
			if delay < 0 {
				return nil, fmt.Errorf("delay %v is negative", delay)
			}
			return bigEndian.AppendUint16(b, uint16((min(delay, MaxDelay)+time.Millisecond-1)/time.Millisecond)), nil
		},
		brief: brief,
		explain: func(delay time.Duration) []explain.Field {
			return []explain.Field{explain.Value("delay", brief(delay))}
		},
	}
}

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}
