package param

import (
	"iter"
	"slices"
)

// Field reads and writes one parameter as a value of type T. A slice inside a
// value that was read is the message's own memory, and must not be changed.
type Field[N Name, T any] struct {
	Name   N
	format *Format[T]
}

// Define enters a parameter in its protocol's table.
func Define[N Name, T any](name N, spec Spec, format Format[T]) Field[N, T] {
	spec.format = &format
	*name.Spec() = spec
	return Field[N, T]{name, &format}
}

// Of returns the value of p, if p is recognised and has this name.
func (f Field[N, T]) Of(p Param[N]) (value T, ok bool) {
	if p.Name == f.Name {
		if decoded, err := f.format.Decode(p.Content); err == nil {
			return decoded, true
		}
	}
	return value, false
}

// Get returns the value of the first recognised parameter of this name.
func (f Field[N, T]) Get(m Holder[N]) (value T, ok bool) {
	for _, p := range m.list().Params {
		if value, ok = f.Of(p); ok {
			break
		}
	}
	return value, ok
}

// All yields the value of each recognised parameter of this name, in order.
func (f Field[N, T]) All(m Holder[N]) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, p := range m.list().Params {
			if value, ok := f.Of(p); ok && !yield(value) {
				return
			}
		}
	}
}

// Set replaces the content of the first parameter of this name, which keeps its
// place and its compatibility information, or else does as Add.
func (f Field[N, T]) Set(m Holder[N], value T) {
	l := m.list()
	if i := l.Index(f.Name); i < 0 {
		f.Add(m, value)
	} else if content, ok := f.write(l, value); ok {
		l.Params[i].Content = content
	}
}

// Add appends a parameter. A value that cannot be written is reported by the
// message's Err and by encoding.
func (f Field[N, T]) Add(m Holder[N], value T) {
	const usualParams = 8
	l := m.list()
	if l.Params == nil {
		l.Params = make([]Param[N], 0, usualParams)
	}
	if content, ok := f.write(l, value); ok {
		l.Add(Param[N]{f.Name, f.Name.Spec().Compat, content})
	}
}

// write encodes into the list's spare room, so that one allocation serves
// several parameters. It reads the result back: we send nothing that we would refuse.
func (f Field[N, T]) write(l *List[N], value T) (content []byte, ok bool) {
	const usualContent, room = 8, 64
	if cap(l.spare) < usualContent {
		l.spare = make([]byte, 0, room)
	}
	content, err := f.format.Encode(l.spare, value)
	if err == nil {
		err = f.format.check(content)
	}
	if err != nil {
		l.Fail(f.Name, err)
		return nil, false
	}
	if len(content) <= cap(l.spare) {
		l.spare = content[len(content):]
	}
	return slices.Clip(content), true
}
