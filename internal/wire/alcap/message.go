// Package alcap codes the messages of AAL type 2 signalling (ITU-T Q.2630),
// from the destination signalling association identifier on.
//
//	erq := alcap.New(alcap.ERQ, 0)
//	alcap.OriginatingSAID.Set(erq, 7)
//	element, ok := alcap.ConnectionElement.Get(erq)
//
// Decode fails only if the header or a parameter is cut short. Unknown messages
// and parameters decode, and encode again to the octets that arrived.
package alcap

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// Type is a message identifier.
type Type uint8

// The messages.
const (
	BLC Type = iota + 1
	BLO
	CFN
	ECF
	ERQ
	RLC
	REL
	RSC
	RES
	UBC
	UBL
	MOA
	MOR
	MOD
)

var messages = [256]struct {
	acronym, title string
	compat         param.Compat
	mandatory      []Name
}{
	BLC: {"BLC", "block confirm", ignorable, nil},
	BLO: {"BLO", "block request", refusable, []Name{ConnectionElement.Name, OriginatingSAID.Name}},
	CFN: {"CFN", "confusion", ignorable, []Name{Cause.Name}},
	ECF: {"ECF", "establish confirm", essential, []Name{OriginatingSAID.Name}},
	ERQ: {"ERQ", "establish request", essential, []Name{ConnectionElement.Name, OriginatingSAID.Name}},
	RLC: {"RLC", "release confirm", ignorable, nil},
	REL: {"REL", "release request", essential, []Name{Cause.Name}},
	RSC: {"RSC", "reset confirm", ignorable, nil},
	RES: {"RES", "reset request", refusable, []Name{ConnectionElement.Name, OriginatingSAID.Name}},
	UBC: {"UBC", "unblock confirm", ignorable, nil},
	UBL: {"UBL", "unblock request", refusable, []Name{ConnectionElement.Name, OriginatingSAID.Name}},
	MOA: {"MOA", "modify acknowledge", ignorable, nil},
	MOR: {"MOR", "modify reject", ignorable, []Name{Cause.Name}},
	MOD: {"MOD", "modify request", refusable, nil},
}

// Known reports whether t is one of the messages above.
func (t Type) Known() bool { return messages[t].acronym != "" }

func (t Type) String() string {
	if !t.Known() {
		return fmt.Sprintf("%#02x", uint8(t))
	}
	return messages[t].acronym
}

// SAID is a signalling association identifier. As a destination, 0 means unknown.
type SAID uint32

// Message is one ALCAP message. Use Clone to copy it.
type Message struct {
	Destination SAID
	Type        Type
	Compat      param.Compat // one octet
	param.List[Name]
}

// New returns a message without parameters.
func New(t Type, destination SAID) *Message {
	return &Message{Destination: destination, Type: t, Compat: messages[t].compat}
}

// Clone returns a copy that can be changed without changing m.
func (m *Message) Clone() *Message { return &Message{m.Destination, m.Type, m.Compat, m.Fork()} }

// Missing returns a mandatory parameter that m lacks, or has in a form that we
// do not recognise. The address of an ERQ, which has two forms, is left to routing.
func (m *Message) Missing() (Name, bool) { return m.Lacks(messages[m.Type].mandatory...) }

// The causes that report unrecognised information.
const (
	unknownMessage   q2931.CauseValue = 97
	unknownParameter q2931.CauseValue = 99
	messageDiscarded q2931.CauseValue = 110
)

// Screen obeys the compatibility information of an unknown message, or else of
// its unrecognised parameters, and removes those that are not to be passed on.
// It returns the prevailing action, and the cause that the sender is owed, if any.
func (m *Message) Screen(canPassOn bool) (action param.Action, cause q2931.Cause, owed bool) {
	const maxReported = 32
	if !m.Type.Known() {
		if action, owed = m.Compat.Instruction(canPassOn); action == param.DiscardParameter {
			action = param.DiscardMessage // a message has no lesser discard
		}
		return action, q2931.Cause{Value: unknownMessage, Diagnostic: []byte{byte(m.Type)}}, owed || action == param.Release
	}
	action, params := param.Screen(&m.List, canPassOn)
	if len(params) == 0 {
		return action, cause, false
	}
	cause = q2931.Cause{Value: unknownParameter, Diagnostic: []byte{byte(m.Type)}}
	if action == param.DiscardMessage {
		cause.Value = messageDiscarded
	}
	for _, p := range params[:min(len(params), maxReported)] {
		cause.Diagnostic = append(cause.Diagnostic, byte(p.Name), 0) // field 0 is the whole parameter
	}
	return action, cause, true
}

const headerSize, paramHeaderSize = 6, 3

// Decode reads one whole message, and does not keep b. Its errors are param.ErrFormat.
func Decode(b []byte) (*Message, error) {
	if len(b) < headerSize {
		return nil, param.Malformed("%d octets are fewer than the %d of a header", len(b), headerSize)
	}
	count := 0
	for rest := b[headerSize:]; len(rest) > 0; count++ {
		if len(rest) < paramHeaderSize {
			return nil, param.Malformed("parameter %s ends inside its header", Name(rest[0]))
		}
		length, left := int(rest[2]), len(rest)-paramHeaderSize
		if length > left {
			return nil, param.Malformed("parameter %s has a length of %d octets, but only %d follow", Name(rest[0]), length, left)
		}
		rest = rest[paramHeaderSize+length:]
	}
	m := &Message{Destination: SAID(binary.BigEndian.Uint32(b)), Type: Type(b[4]), Compat: param.Compat(b[5:6])}
	m.Params, b = make([]Param, count), slices.Clone(b[headerSize:])
	for i := range m.Params {
		end := paramHeaderSize + int(b[2])
		m.Params[i], b = Param{Name: Name(b[0]), Compat: param.Compat(b[1:2]), Content: b[paramHeaderSize:end:end]}, b[end:]
	}
	return m, nil
}

// Size returns the length of m once encoded.
func (m *Message) Size() int {
	size := headerSize
	for i := range m.Params {
		size += paramHeaderSize + len(m.Params[i].Content)
	}
	return size
}

// Encode returns the octets of m.
func (m *Message) Encode() ([]byte, error) { return m.Append(make([]byte, 0, m.Size())) }

// Append writes m.
func (m *Message) Append(b []byte) ([]byte, error) {
	if err := m.Err(); err != nil {
		return nil, fmt.Errorf("%s: %w", m.Type, err)
	}
	if len(m.Compat) != 1 {
		return nil, fmt.Errorf("%s needs one compatibility octet", m.Type)
	}
	b = append(binary.BigEndian.AppendUint32(b, uint32(m.Destination)), byte(m.Type), m.Compat[0])
	for _, p := range m.Params {
		if len(p.Compat) != 1 || len(p.Content) > math.MaxUint8 {
			return nil, fmt.Errorf("%s: parameter %s needs one compatibility octet and at most 255 of content", m.Type, p.Name)
		}
		b = append(append(b, byte(p.Name), p.Compat[0], byte(len(p.Content))), p.Content...)
	}
	return b, nil
}

// String is a summary on one line, such as "ERQ dsaid=0 ceid=1/8 osaid=7".
func (m *Message) String() string {
	return m.Summary(m.Type.String(), fmt.Sprintf("dsaid=%d", m.Destination))
}

// Explain lists every field of m.
func (m *Message) Explain() []explain.Field {
	spec := &messages[m.Type]
	return m.Fields(explain.Value("destination signalling association", m.Destination),
		m.TypeField(uint8(m.Type), spec.title, spec.mandatory), m.Compat.Explain())
}
