// Package isup codes the messages of the ISDN user part (ITU-T Q.763) and of
// BICC, from the circuit or call instance code on. The two differ only in the
// size of that code, so a Message belongs to neither until a Protocol writes it:
//
//	iam := isup.New(isup.IAM, 18)
//	isup.CalledNumber.Set(iam, bisup.E164(bisup.NationalNumber, "3001"))
//	b, err := isup.BICC.Encode(iam)
//
// A Message is one list of parameters; the table of messages says which travel
// in the fixed, the variable and the optional part. Decode fails on format
// errors and on nothing else: unknown messages and parameters stay whole.
// Numbers, causes and instruction indicators have the types that B-ISUP uses.
package isup

import (
	"errors"
	"fmt"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// CIC is a circuit identification code or, in BICC, a call instance code.
type CIC uint32

// Message is one ISUP or BICC message. Use Clone to copy it.
type Message struct {
	CIC  CIC
	Type Type
	param.List[Name]

	// Body, unless nil, is sent after the type in place of the parameters. A
	// pass-along, a charge information and an unknown message arrive with one.
	Body []byte

	surplus int // octets that arrived after the end of the message
}

// New returns a message without parameters.
func New(t Type, cic CIC) *Message { return &Message{CIC: cic, Type: t} }

// Clone returns a copy that can be changed without changing m.
func (m *Message) Clone() *Message {
	return &Message{CIC: m.CIC, Type: m.Type, List: m.Fork(), Body: m.Body}
}

// Missing returns a mandatory parameter that m lacks or, as a decoded message
// lacks none, whose content we do not recognise.
func (m *Message) Missing() (Name, bool) { return m.Lacks(messages[m.Type].mandatory...) }

var errNestedPassAlong = errors.New("a pass-along message holds another")

// PassAlong returns a PAM that holds inner, on inner's CIC.
func PassAlong(inner *Message) (*Message, error) {
	if inner.Type == PAM {
		return nil, errNestedPassAlong
	}
	body, err := inner.appendFromType(nil)
	if err != nil {
		return nil, err
	}
	return &Message{CIC: inner.CIC, Type: PAM, Body: body}, nil
}

// Embedded returns the message inside a PAM.
func (m *Message) Embedded() (*Message, error) {
	switch {
	case m.Type != PAM || len(m.Body) == 0:
		return nil, param.Malformed("%s holds no message", m.Type)
	case Type(m.Body[0]) == PAM:
		return nil, param.Malformed("%v", errNestedPassAlong)
	}
	return decodeFromType(m.CIC, m.Body)
}

// String is a summary on one line, such as "REL cic=18 cause=16".
func (m *Message) String() string {
	text := m.Summary(m.Type.String(), fmt.Sprintf("cic=%d", m.CIC))
	if m.Type == PAM {
		if inner, err := m.Embedded(); err == nil {
			return text + " (" + inner.Summary(inner.Type.String()) + ")"
		}
	}
	if len(m.Body) > 0 && len(m.Params) == 0 {
		return fmt.Sprintf("%s body=%x", text, m.Body)
	}
	return text
}

// Explain lists every field of m.
func (m *Message) Explain() []explain.Field {
	spec := &messages[m.Type]
	fields := m.Fields(explain.Value("CIC", m.CIC), m.TypeField(uint8(m.Type), spec.title, spec.mandatory))
	if inner, err := m.Embedded(); err == nil {
		fields = append(fields, explain.Field{Name: "embedded message", Fields: inner.Explain()[1:]})
	} else if len(m.Body) > 0 && len(m.Params) == 0 {
		fields = append(fields, explain.Octets("body", m.Body))
	}
	if m.surplus > 0 {
		fields = append(fields, explain.Field{Name: "surplus", Problem: fmt.Sprintf("%d octets after the end of the message are ignored", m.surplus)})
	}
	return fields
}
