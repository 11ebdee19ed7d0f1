package isup

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"atmswitch/internal/wire/param"
)

// Protocol is ISUP or BICC.
type Protocol uint8

// The protocols.
const (
	ISUP Protocol = iota
	BICC
)

// MaxMTPSize is the longest message that a narrowband signalling link carries:
// 272 octets less the routing label.
const MaxMTPSize = 268

func (p Protocol) String() string {
	if p == BICC {
		return "bicc"
	}
	return "isup"
}

// MaxCIC returns the highest code.
func (p Protocol) MaxCIC() CIC {
	if p == BICC {
		return math.MaxUint32
	}
	return 1<<12 - 1
}

func (p Protocol) cicSize() int {
	if p == BICC {
		return 4
	}
	return 2
}

const endOfOptional = 0

// Decode reads one whole message, and does not keep b. Its errors are param.ErrFormat.
func (p Protocol) Decode(b []byte) (*Message, error) {
	size := p.cicSize()
	if len(b) <= size {
		return nil, param.Malformed("%d octets are fewer than the %d of a CIC and a message type", len(b), size+1)
	}
	var cic [4]byte
	copy(cic[:], b[:size])
	return decodeFromType(CIC(binary.LittleEndian.Uint32(cic[:]))&p.MaxCIC(), slices.Clone(b[size:]))
}

func decodeFromType(cic CIC, b []byte) (*Message, error) {
	m, body := New(Type(b[0]), cic), slices.Clip(b[1:])
	var err error
	switch {
	case m.Type == PAM:
		m.Body = body
		_, err = m.Embedded()
	case m.Type == CRG:
		m.Body = body
	case !m.Type.Known():
		// Messages of later editions have only an optional part, which holds
		// their compatibility information. Any other layout has none.
		if m.Body = body; m.readParts(body) != nil {
			m.Params = nil
		}
	default:
		err = m.readParts(body)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// readParts reads the fixed, the variable and the optional part (Q.763 1.4 to 1.8).
func (m *Message) readParts(b []byte) error {
	spec := &messages[m.Type]
	var room [24]Param
	params, at := room[:0], 0
	for _, name := range spec.fixed() {
		end := at + fixedSize[name]
		if end > len(b) {
			return param.Malformed("%s ends before the end of its %s", m.Type, name.Spec().Title)
		}
		params, at = append(params, Param{Name: name, Content: b[at:end:end]}), end
	}
	parts := at + spec.pointers()
	if parts > len(b) {
		return param.Malformed("%s ends before the end of its pointers", m.Type)
	}
	last := parts
	for _, name := range spec.variable() {
		start := at + int(b[at])
		if start < parts {
			return param.Malformed("%s: the pointer to %s points at the pointers", m.Type, name)
		}
		p, end, err := m.readCounted(name, b, start)
		if err != nil {
			return err
		}
		params, at, last = append(params, p), at+1, max(last, end)
	}
	if !spec.closed && b[at] != 0 {
		for at += int(b[at]); at < len(b) && b[at] != endOfOptional; {
			p, end, err := m.readCounted(Name(b[at]), b, at+1)
			if err != nil {
				return err
			}
			params, at = append(params, p), end
		}
		if at >= len(b) {
			return param.Malformed("%s ends before the end of its optional part", m.Type)
		}
		last = max(last, at+1)
	}
	m.Params, m.surplus = append([]Param(nil), params...), len(b)-last
	return nil
}

// readCounted reads the length octet at b[at], and the content after it.
func (m *Message) readCounted(name Name, b []byte, at int) (p Param, end int, err error) {
	if at >= len(b) {
		return p, 0, param.Malformed("%s ends before the length of parameter %s", m.Type, name)
	}
	if end = at + 1 + int(b[at]); end > len(b) {
		return p, 0, param.Malformed("%s: parameter %s has a length of %d octets, but only %d follow", m.Type, name, b[at], len(b)-at-1)
	}
	return Param{Name: name, Content: b[at+1 : end : end]}, end, nil
}

// Size returns the length of m once encoded.
func (p Protocol) Size(m *Message) int {
	size, spec := p.cicSize()+1, &messages[m.Type]
	if m.Body != nil {
		return size + len(m.Body)
	}
	for i := range m.Params {
		size += len(m.Params[i].Content)
	}
	if optional := len(m.Params) - len(spec.mandatory); optional > 0 {
		size += 2*optional + 1
	}
	return size + spec.pointers() + len(spec.variable())
}

// Encode returns the octets of m.
func (p Protocol) Encode(m *Message) ([]byte, error) { return p.Append(make([]byte, 0, p.Size(m)), m) }

// Append writes m. Mandatory parameters may stand anywhere in its list; the
// others keep their order.
func (p Protocol) Append(b []byte, m *Message) ([]byte, error) {
	if m.CIC > p.MaxCIC() {
		return nil, fmt.Errorf("%s: CIC %d is above %d", m.Type, m.CIC, p.MaxCIC())
	}
	for i := range p.cicSize() {
		b = append(b, byte(m.CIC>>(8*i)))
	}
	return m.appendFromType(b)
}

func (m *Message) appendFromType(b []byte) ([]byte, error) {
	b, err := append(b, byte(m.Type)), m.Err()
	switch {
	case err != nil:
	case m.Body != nil:
		b = append(b, m.Body...)
	case m.Type == PAM || m.Type == CRG:
		err = errors.New("it needs a body")
	default:
		b, err = m.appendParts(b)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Type, err)
	}
	return b, nil
}

func (m *Message) appendParts(b []byte) ([]byte, error) {
	spec := &messages[m.Type]
	if err := m.checkParts(spec); err != nil {
		return nil, err
	}
	for _, name := range spec.fixed() {
		b = append(b, m.Params[m.Index(name)].Content...)
	}
	pointer, reach := len(b), 0
	b = append(b, make([]byte, spec.pointers())...)
	point := func() {
		reach = len(b) - pointer
		b[pointer] = byte(reach)
		pointer++
	}
	for _, name := range spec.variable() {
		point()
		content := m.Params[m.Index(name)].Content
		b = append(append(b, byte(len(content))), content...)
	}
	if len(m.Params) > len(spec.mandatory) {
		point()
		for i, p := range m.Params {
			if !m.mandatoryAt(i) {
				b = append(append(b, byte(p.Name), byte(len(p.Content))), p.Content...)
			}
		}
		b = append(b, endOfOptional)
	}
	if reach > math.MaxUint8 {
		return nil, errors.New("the variable part is too long for a pointer to pass")
	}
	return b, nil
}

func (m *Message) mandatoryAt(i int) bool {
	name := m.Params[i].Name
	return slices.Contains(messages[m.Type].mandatory, name) && m.Index(name) == i
}

func (m *Message) checkParts(spec *messageSpec) error {
	for place, name := range spec.mandatory {
		i := m.Index(name)
		if i < 0 {
			return fmt.Errorf("mandatory parameter missing: %s", name.Spec().Title)
		}
		if size := len(m.Params[i].Content); place < spec.fixedCount && size != fixedSize[name] {
			return fmt.Errorf("%s has %d octets where %d are expected", name.Spec().Title, size, fixedSize[name])
		}
	}
	for i, p := range m.Params {
		switch {
		case p.Name == endOfOptional:
			return errors.New("a parameter needs a name")
		case len(p.Content) > math.MaxUint8:
			return fmt.Errorf("parameter %s has %d octets, more than %d", p.Name, len(p.Content), math.MaxUint8)
		case spec.closed && !m.mandatoryAt(i):
			return fmt.Errorf("there is no optional part for parameter %s", p.Name)
		}
	}
	return nil
}
