// Package bisup codes the messages of the broadband ISDN user part (ITU-T
// Q.2764 and Q.2723.5), from the message type octet on.
//
// A Message is a symbolic Type and a list of parameters, each a symbolic Name
// and its content as octets. Passing a parameter on is copying a Param; acting
// on one goes through its Field, which reads and writes a typed value:
//
//	iam := bisup.New(bisup.IAM)
//	bisup.OriginationSID.Set(iam, 7)
//	cei, ok := bisup.ConnectionElement.Get(iam)
//
// Only Codes knows the numbers on the wire, because Q.2763, which fixes them,
// was not available and an operator may have to correct them. Its Decode fails
// on the format errors of Q.2764 5.3.1 and on nothing else. What clause 4 calls
// unrecognised information decodes: such a message has the type Unknown, such a
// parameter has a Fault, and both encode again to the octets that arrived.
package bisup

import (
	"iter"
	"slices"
)

// Message is one B-ISUP message. Use Clone to copy it.
type Message struct {
	Type   Type
	Code   uint8 // as received; sent only when Type is Unknown
	Compat MessageCompat
	Params []Param

	foreign Type   // what an Unknown message is in another Recommendation, for display
	spare   []byte // room for the contents that Set writes
	err     error  // the first value that Set refused
}

// Param is one parameter. Its content is never changed in place, so messages
// may share it.
type Param struct {
	Name    Name
	Code    uint8 // as received; sent only when there is a Fault or no Name
	Fault   Fault
	Compat  ParamCompat
	Content []byte // with the built-in subfield codes, unless there is a Fault
}

// Fault says why a parameter is unrecognised information.
type Fault uint8

// The faults. Q.2764 4.2.2 and 4.2.3 treat them alike.
const (
	NoFault      Fault = iota
	UnknownName        // its code is not in the table
	Unexpected         // it does not belong in this message
	UnknownValue       // its content is malformed, or holds a spare value
)

func (f Fault) String() string {
	return [...]string{"recognised", "unknown parameter", "not expected in this message", "unrecognised value"}[f]
}

// Recognised reports whether procedures may act on p.
func (p Param) Recognised() bool { return p.Fault == NoFault && p.Name != UnknownParam }

// New returns a message with the compatibility octet of Q.2764 Appendix I.
func New(t Type) *Message {
	params := 4
	if t == IAM {
		params = 14
	}
	m := blank(params)
	m.Type, m.Compat = t, t.Compat()
	return m
}

// Clone returns a copy whose parameters can be set and removed without changing m.
func (m *Message) Clone() *Message {
	clone := *m
	clone.Params = append(make([]Param, 0, len(m.Params)+2), m.Params...)
	clone.spare = nil
	return &clone
}

// Err returns the first value that Set or Add refused. Such a message does not encode.
func (m *Message) Err() error { return m.err }

func (m *Message) index(name Name) int {
	for i := range m.Params {
		if p := &m.Params[i]; p.Name == name && p.Fault == NoFault {
			return i
		}
	}
	return -1
}

// Find returns the first recognised parameter of a name.
func (m *Message) Find(name Name) (Param, bool) {
	if i := m.index(name); i >= 0 {
		return m.Params[i], true
	}
	return Param{}, false
}

// Has reports whether m holds a recognised parameter of a name.
func (m *Message) Has(name Name) bool { return m.index(name) >= 0 }

// Add appends parameters as they are.
func (m *Message) Add(params ...Param) { m.Params = append(m.Params, params...) }

// Copy appends the recognised parameters of from that have one of the names,
// keeping their order and their compatibility octets.
func (m *Message) Copy(from *Message, names ...Name) {
	for _, p := range from.Params {
		if p.Recognised() && slices.Contains(names, p.Name) {
			m.Add(p)
		}
	}
}

// Remove drops every parameter that has one of the names, recognised or not.
func (m *Message) Remove(names ...Name) {
	m.Params = slices.DeleteFunc(m.Params, func(p Param) bool { return slices.Contains(names, p.Name) })
}

// SetCompat changes the compatibility octets of the parameters of a name.
func (m *Message) SetCompat(name Name, compat ParamCompat) {
	for i := range m.Params {
		if m.Params[i].Name == name {
			m.Params[i].Compat = compat
		}
	}
}

// Unrecognised yields the parameters that Q.2764 4.2.2 and 4.2.3 apply to.
func (m *Message) Unrecognised() iter.Seq[Param] {
	return func(yield func(Param) bool) {
		for _, p := range m.Params {
			if !p.Recognised() && !yield(p) {
				return
			}
		}
	}
}

// Missing returns a mandatory parameter that m lacks (Q.2764 2.15). Signalling
// identifiers are left to 5.3.2 and 6.4.1.
func (m *Message) Missing() (Name, bool) {
	for _, name := range messages[m.Type].mandatory {
		if !m.Has(name) {
			return name, true
		}
	}
	if m.Type == MOD && !m.Has(ParamCellRate) && !m.Has(ParamAdditionalCellRate) {
		return ParamCellRate, true // Table 2-15, note 1
	}
	return UnknownParam, false
}

// Size returns the length of m once encoded.
func (m *Message) Size() int {
	size := headerSize + len(m.Compat)
	for i := range m.Params {
		size += m.Params[i].Size()
	}
	return size
}

// Size returns the length of p once encoded.
func (p Param) Size() int { return headerSize + len(p.Compat) + len(p.Content) }
