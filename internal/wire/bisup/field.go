package bisup

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// Field reads and writes one parameter as a value of type T. A slice inside a
// value that was read is the message's own memory, and must not be changed.
type Field[T any] struct {
	Name   Name
	format *format[T]
}

// Get returns the value of the first recognised parameter of this name.
func (f Field[T]) Get(m *Message) (value T, ok bool) {
	if i := m.index(f.Name); i >= 0 {
		return f.Of(m.Params[i])
	}
	return value, false
}

// All yields the value of each recognised parameter of this name, in order.
func (f Field[T]) All(m *Message) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, p := range m.Params {
			if value, ok := f.Of(p); ok && !yield(value) {
				return
			}
		}
	}
}

// Of returns the value of p, if p is recognised and has this name.
func (f Field[T]) Of(p Param) (value T, ok bool) {
	if p.Name != f.Name || p.Fault != NoFault {
		return value, false
	}
	value, err := f.format.decode(p.Content)
	return value, err == nil
}

// Set replaces the content of the first recognised parameter of this name, which
// keeps its compatibility octets (Q.2764 4.1), or else does as Add.
func (f Field[T]) Set(m *Message, value T) {
	i := m.index(f.Name)
	if i < 0 {
		f.Add(m, value)
	} else if content, ok := f.write(m, value); ok {
		m.Params[i].Content = content
	}
}

// Add appends a parameter with the compatibility octets of Q.2764 Appendix II.
// A value that cannot be written is reported by m.Err and by encoding.
func (f Field[T]) Add(m *Message, value T) {
	content, ok := f.write(m, value)
	if !ok {
		return
	}
	compat := f.Name.Compat()
	if m.Type == MOD && f.Name == ParamAdditionalCellRate {
		compat = refuseModification
	}
	m.Add(Param{Name: f.Name, Compat: compat, Content: content})
}

// Param returns a parameter that belongs to no message yet.
func (f Field[T]) Param(value T) (Param, error) {
	content, err := f.format.encode(nil, value)
	if err != nil {
		return Param{}, fmt.Errorf("%s: %w", f.Name.Title(), err)
	}
	return NewParam(f.Name, content)
}

// NewParam returns a parameter made from its content, which it checks.
func NewParam(name Name, content []byte) (Param, error) {
	p := Param{Name: name, Compat: name.Compat(), Content: content}
	if name == UnknownParam {
		return Param{}, errors.New("a parameter needs a name")
	}
	if err := formats[name].check(content); err != nil {
		return Param{}, fmt.Errorf("%s: %w", name.Title(), err)
	}
	return p, nil
}

// write encodes into the message's spare room, so that one allocation serves
// several parameters. It reads the result back: we send nothing that we would refuse.
func (f Field[T]) write(m *Message, value T) (content []byte, ok bool) {
	const usualContent, room = 16, 128
	if cap(m.spare) < usualContent {
		m.spare = make([]byte, 0, room)
	}
	content, err := f.format.encode(m.spare, value)
	if err == nil {
		err = f.format.check(content)
	}
	if err != nil {
		if m.err == nil {
			m.err = fmt.Errorf("%s: %s: %w", m.Type, f.Name.Title(), err)
		}
		return nil, false
	}
	m.spare = content[len(content):]
	return slices.Clip(content), true
}
