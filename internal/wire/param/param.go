// Package param is what ISUP, BAT and ALCAP have in common: a list of
// parameters, each a one-octet name and its content as octets.
//
// Passing a parameter on is copying a Param, so it stays whole whether or not
// we know it. Acting on one goes through its Field, which reads and writes a
// typed value. A protocol is a Table, which Define fills a row at a time, and
// the framing around the list.
package param

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// ErrFormat marks octets that are not a whole message, and must be discarded.
var ErrFormat = errors.New("format error")

// Malformed returns an ErrFormat that says what is wrong.
func Malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrFormat, fmt.Sprintf(format, args...))
}

// Name is a protocol's type for the code of a parameter.
type Name interface {
	~uint8
	fmt.Stringer
	Spec() *Spec
}

// Spec is what a protocol knows of a name. The zero value is an unknown name.
type Spec struct {
	Key    string // in summaries
	Title  string
	Compat Compat // what we send with it

	format anyFormat
}

// Table holds the specs of a protocol by code.
type Table [256]Spec

// Key returns the short name of a code or, failing that, its number.
func (t *Table) Key(code uint8) string {
	if key := t[code].Key; key != "" {
		return key
	}
	return fmt.Sprintf("%#02x", code)
}

// Param is one parameter. Its content is never changed in place, so lists may share it.
type Param[N Name] struct {
	Name    N
	Compat  Compat // empty in ISUP, which sends it in a parameter of its own
	Content []byte
}

var errUnknownName = errors.New("unknown parameter")

// Check says why p is unrecognised information: its name, or its content.
func (p Param[N]) Check() error {
	format := p.Name.Spec().format
	if format == nil {
		return errUnknownName
	}
	return format.check(p.Content)
}

// Recognised reports whether procedures may act on p.
func (p Param[N]) Recognised() bool { return p.Check() == nil }

// List is the parameters of a message, in order.
type List[N Name] struct {
	Params []Param[N]

	spare []byte // room for the contents that Set writes
	err   error  // the first value that Set refused
}

// Holder is a message, which embeds a List.
type Holder[N Name] interface{ list() *List[N] }

func (l *List[N]) list() *List[N] { return l }

// Fork returns a list that can be changed without changing l.
func (l *List[N]) Fork() List[N] {
	return List[N]{Params: append(make([]Param[N], 0, len(l.Params)+2), l.Params...), err: l.err}
}

// Err returns the first value that a Field refused. Such a list does not encode.
func (l *List[N]) Err() error { return l.err }

// Fail records a value that could not be written.
func (l *List[N]) Fail(name N, err error) {
	if l.err == nil {
		l.err = fmt.Errorf("%s: %w", name.Spec().Title, err)
	}
}

// Index returns the place of the first parameter of a name, or -1.
func (l *List[N]) Index(name N) int {
	for i := range l.Params {
		if l.Params[i].Name == name {
			return i
		}
	}
	return -1
}

// Find returns the first recognised parameter of a name.
func (l *List[N]) Find(name N) (Param[N], bool) {
	for _, p := range l.Params {
		if p.Name == name && p.Recognised() {
			return p, true
		}
	}
	return Param[N]{}, false
}

// Has reports whether there is a recognised parameter of a name.
func (l *List[N]) Has(name N) bool {
	_, ok := l.Find(name)
	return ok
}

// Lacks returns the first of the names that has no recognised parameter.
func (l *List[N]) Lacks(names ...N) (N, bool) {
	for _, name := range names {
		if !l.Has(name) {
			return name, true
		}
	}
	return 0, false
}

// Add appends parameters as they are.
func (l *List[N]) Add(params ...Param[N]) { l.Params = append(l.Params, params...) }

// Copy appends the parameters of from that have one of the names, in their order.
func (l *List[N]) Copy(from Holder[N], names ...N) {
	for _, p := range from.list().Params {
		if slices.Contains(names, p.Name) {
			l.Add(p)
		}
	}
}

// Remove drops every parameter that has one of the names.
func (l *List[N]) Remove(names ...N) {
	l.Params = slices.DeleteFunc(l.Params, func(p Param[N]) bool { return slices.Contains(names, p.Name) })
}

// Unrecognised yields the parameters whose name or content we do not know.
func (l *List[N]) Unrecognised() iter.Seq[Param[N]] {
	return func(yield func(Param[N]) bool) {
		for _, p := range l.Params {
			if !p.Recognised() && !yield(p) {
				return
			}
		}
	}
}
