package bisup

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

var bigEndian = binary.BigEndian

// A message and a parameter are framed alike: a code, a length of two octets,
// and then as many octets of compatibility information and content.
const (
	headerSize = 3
	maxLength  = 0xFFFF
)

// MaxParams bounds the memory that one message from a peer can take.
const MaxParams = 255

// ErrFormat is wrapped by every error of Decode. Such a message is to be
// discarded (Q.2764 5.3.1).
var ErrFormat = errors.New("format error")

// frame is a message or a parameter, taken apart.
type frame struct {
	code            uint8
	compat, content []byte
}

func cutFrame(b []byte) (f frame, rest []byte, err error) {
	if len(b) < headerSize {
		return f, nil, fmt.Errorf("ends after %d of the %d octets of its header", len(b), headerSize)
	}
	length, body := int(bigEndian.Uint16(b[1:])), b[headerSize:]
	if length > len(body) {
		return f, nil, fmt.Errorf("has a length of %d octets, but only %d follow", length, len(body))
	}
	for i, indicators := range body[:length] {
		if indicators&lastOctet != 0 {
			return frame{b[0], body[:i+1], body[i+1 : length : length]}, body[length:], nil
		}
	}
	return f, nil, errors.New("ends before its compatibility information does")
}

// countParams checks the framing of a whole message.
func countParams(b []byte) (count int, err error) {
	message, rest, err := cutFrame(b)
	if err != nil {
		return 0, fmt.Errorf("%w: the message %w", ErrFormat, err)
	}
	if len(rest) > 0 {
		return 0, fmt.Errorf("%w: the message has a length of %d octets, but %d follow",
			ErrFormat, len(b)-len(rest)-headerSize, len(b)-headerSize)
	}
	for params := message.content; len(params) > 0; params = rest {
		if _, rest, err = cutFrame(params); err != nil {
			return 0, fmt.Errorf("%w: parameter %#02x at offset %d %w", ErrFormat, params[0], len(b)-len(params), err)
		}
		if count++; count > MaxParams {
			return 0, fmt.Errorf("%w: more than %d parameters", ErrFormat, MaxParams)
		}
	}
	return count, nil
}

// Decode reads exactly one message, and keeps no reference to b. In a message
// of an Unknown type it recognises the signalling identifiers alone.
func (c *Codes) Decode(b []byte) (*Message, error) {
	c = c.orDefault()
	count, err := countParams(b)
	if err != nil {
		return nil, err
	}
	message, _, _ := cutFrame(slices.Clone(b))
	t := c.TypeOf(message.code)
	var m *Message
	if t == IAM { // which its call keeps, so that it would never come back
		m = &Message{Params: make([]Param, count)}
	} else {
		m = blank(count)
	}
	m.Type, m.Code, m.Params = t, message.code, m.Params[:count]
	if m.Type == Unknown {
		m.foreign = c.types[message.code]
	}
	m.Compat = intern(message.compat, m.Type.Compat())
	rest := message.content
	for i := range m.Params {
		var f frame
		f, rest, _ = cutFrame(rest)
		m.Params[i] = c.recognise(m.Type, f)
	}
	return m, nil
}

// intern avoids an allocation for the usual compatibility octets.
func intern[S ~string](octets []byte, usual S) S {
	if string(octets) == string(usual) {
		return usual
	}
	return S(octets)
}

func (c *Codes) recognise(t Type, f frame) Param {
	name := c.names[f.code]
	p := Param{Name: name, Code: f.code, Compat: intern(f.compat, name.Compat()), Content: f.content}
	switch {
	case name == UnknownParam:
		p.Fault = UnknownName
	case !t.Expects(name):
		p.Fault = Unexpected
	default:
		if content := c.builtInForm(name, f.content); formats[name].check(content) == nil {
			p.Content = content
		} else {
			p.Fault = UnknownValue
		}
	}
	return p
}

func (c *Codes) builtInForm(name Name, content []byte) []byte {
	if c.subfieldsDiffer {
		content = slices.Clone(content)
		recoder{&c.fromWire, true}.recode(name, content)
	}
	return content
}

// Encode returns the octets of m.
func (c *Codes) Encode(m *Message) ([]byte, error) { return c.Append(nil, m) }

// Append adds the octets of m to b.
func (c *Codes) Append(b []byte, m *Message) ([]byte, error) {
	c = c.orDefault()
	size := m.Size()
	if err := m.checkFraming(size); err != nil {
		return b, err
	}
	b = append(slices.Grow(b, size), c.codeOfMessage(m))
	b = append(bigEndian.AppendUint16(b, uint16(size-headerSize)), m.Compat...)
	for i := range m.Params {
		b = c.appendParam(b, &m.Params[i])
	}
	return b, nil
}

func (c *Codes) appendParam(b []byte, p *Param) []byte {
	b = bigEndian.AppendUint16(append(b, c.codeOfParam(p)), uint16(p.Size()-headerSize))
	b = append(append(b, p.Compat...), p.Content...)
	if c.subfieldsDiffer && p.Recognised() {
		recoder{&c.toWire, false}.recode(p.Name, b[len(b)-len(p.Content):])
	}
	return b
}

func (c *Codes) codeOfMessage(m *Message) uint8 {
	if m.Type == Unknown {
		return m.Code
	}
	return c.MessageCode(m.Type)
}

func (c *Codes) codeOfParam(p *Param) uint8 {
	if !p.Recognised() {
		return p.Code
	}
	return c.ParamCode(p.Name)
}

func (m *Message) checkFraming(size int) error {
	switch {
	case m.err != nil:
		return m.err
	case size-headerSize > maxLength:
		return fmt.Errorf("%s: a length of %d octets is above %d", m.Type, size-headerSize, maxLength)
	case len(m.Params) > MaxParams:
		return fmt.Errorf("%s: more than %d parameters", m.Type, MaxParams)
	case !endsOnce(m.Compat):
		return fmt.Errorf("%s: compatibility octets %q must have bit 8 set in the last alone", m.Type, m.Compat)
	}
	for i := range m.Params {
		if p := &m.Params[i]; !endsOnce(p.Compat) {
			return fmt.Errorf("%s: %s: compatibility octets %q must have bit 8 set in the last alone", m.Type, p.Name.Title(), p.Compat)
		}
	}
	return nil
}

func endsOnce[S ~string](compat S) bool {
	for i := range len(compat) {
		if compat[i]&lastOctet != 0 {
			return i == len(compat)-1
		}
	}
	return false
}
