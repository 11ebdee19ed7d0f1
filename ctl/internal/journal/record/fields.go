package record

import (
	"encoding/binary"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// Fields reads or writes a record, so that one function describes both ways.
//
// Fields have no names, only an order. Past the end of a record or a group
// every field reads as zero, and what a reader does not ask for is passed over.
// So a later release may add fields at the end of either, and nowhere else.
type Fields struct {
	reading, bad bool
	data         []byte // what has been written, or is still to read
}

// Reading reports whether the fields are being filled from a record.
func (f *Fields) Reading() bool { return f.reading }

// OK reports whether all that has been read made sense.
func (f *Fields) OK() bool { return !f.bad }

// Reject marks the record as one that makes no sense.
func (f *Fields) Reject() { f.bad, f.data = true, nil }

func (f *Fields) put(n uint64) {
	for ; n >= 0x80; n >>= 7 {
		f.data = append(f.data, byte(n)|0x80)
	}
	f.data = append(f.data, byte(n))
}

func (f *Fields) get() uint64 {
	if len(f.data) == 0 {
		return 0
	}
	n, size := binary.Uvarint(f.data)
	if size <= 0 {
		f.Reject()
		return 0
	}
	f.data = f.data[size:]
	return n
}

// maxLength bounds a text, a group and a list.
const maxLength = 1 << 16

// take reads a length, and as many octets. Zeros at the end were not stored.
func (f *Fields) take() (stored []byte, length int) {
	n := f.get()
	if n > maxLength {
		f.Reject()
		return nil, 0
	}
	end := min(int(n), len(f.data))
	stored, f.data = f.data[:end], f.data[end:]
	return stored, int(n)
}

// Uint is an unsigned number or an enumeration, whose values must then never change.
func Uint[T ~uint8 | ~uint16 | ~uint32 | ~uint64](f *Fields, v *T) {
	if !f.reading {
		f.put(uint64(*v))
		return
	}
	n := f.get()
	if *v = T(n); uint64(*v) != n {
		f.Reject()
	}
}

// Int is a signed number or a duration.
func Int[T ~int | ~int64](f *Fields, v *T) {
	n := uint64(int64(*v)<<1 ^ int64(*v)>>63)
	if Uint(f, &n); f.reading {
		*v = T(int64(n>>1) ^ -int64(n&1))
	}
}

// Flags is up to 64 truths in one number. More may be added at the end.
func Flags(f *Fields, flags ...*bool) {
	var bits uint64
	for i, flag := range flags {
		if *flag {
			bits |= 1 << i
		}
	}
	if Uint(f, &bits); f.reading {
		for i, flag := range flags {
			*flag = bits>>i&1 != 0
		}
	}
}

// Text is a string of any octets.
func Text[T ~string](f *Fields, v *T) {
	if !f.reading {
		f.put(uint64(len(*v)))
		f.data = append(f.data, *v...)
		return
	}
	stored, length := f.take()
	if *v = T(stored); len(stored) < length {
		*v += T(make([]byte, length-len(stored)))
	}
}

// Octets fills or writes an array, such as an AESA.
func Octets(f *Fields, v []byte) {
	text := string(v)
	if Text(f, &text); f.reading {
		clear(v[copy(v, text):])
	}
}

// Time is an instant, or the zero time.
func Time(f *Fields, v *time.Time) {
	var ns int64
	if !v.IsZero() {
		ns = v.UnixNano()
	}
	if Int(f, &ns); f.reading && ns != 0 {
		*v = time.Unix(0, ns)
	}
}

// Endpoint is a path or a channel.
func Endpoint(f *Fields, v *hal.Endpoint) {
	Text(f, &v.Port)
	Uint(f, &v.VPI)
	Uint(f, &v.VCI)
}

// Group is fields behind their length, so that they can grow, or be passed over unread.
func Group(f *Fields, fields func()) {
	if f.reading {
		inside, _ := f.take()
		rest := f.data
		f.data = inside
		if fields(); !f.bad {
			f.data = rest
		}
		return
	}
	f.data = append(f.data, 0)
	start := len(f.data)
	fields()
	end := len(f.data)
	for end > start && f.data[end-1] == 0 {
		end--
	}
	if f.data = f.data[:end]; end-start < 0x80 {
		f.data[start-1] = byte(end - start)
	} else {
		f.data = slices.Replace(f.data, start-1, start, binary.AppendUvarint(nil, uint64(end-start))...)
	}
}

// Optional is a flag and, if that is set, a value.
func Optional[T any](f *Fields, v *q2931.Opt[T], value func(*Fields, *T)) {
	if Flags(f, &v.Present); v.Present {
		value(f, &v.Value)
	}
}

// Pointer is a flag and, unless the pointer is nil, a group.
func Pointer[T any](f *Fields, v **T, value func(*Fields, *T)) {
	present := *v != nil
	if Flags(f, &present); !present {
		return
	}
	if f.reading {
		*v = new(T)
	}
	Group(f, func() { value(f, *v) })
}

// List is a count, and a group for each element.
func List[S ~[]T, T any](f *Fields, v *S, element func(*Fields, *T)) {
	count := uint64(len(*v))
	if Uint(f, &count); f.reading && count > maxLength {
		f.Reject()
		return
	}
	if f.reading && count > 0 {
		*v = make(S, count)
	}
	for i := range *v {
		Group(f, func() { element(f, &(*v)[i]) })
	}
}
