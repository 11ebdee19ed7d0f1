package bisup

import (
	"encoding/hex"
	"fmt"
	"strings"

	"atmswitch/internal/wire/explain"
)

// String is a summary on one line, such as "IAM osid=1 cei=2/32 pcr=5000". It
// holds only printable ASCII, whatever the peer sent.
func (m *Message) String() string {
	words := []string{m.Acronym()}
	for _, p := range m.Params {
		words = append(words, p.String())
	}
	return strings.Join(words, " ")
}

// Acronym names the type of m, even an Unknown one.
func (m *Message) Acronym() string {
	switch {
	case m.Type != Unknown:
		return m.Type.String()
	case m.foreign != Unknown:
		return m.foreign.String()
	}
	return fmt.Sprintf("%#02x", m.Code)
}

// String is key=value. An unrecognised parameter has a question mark, and its content in hex.
func (p Param) String() string {
	if p.Name == UnknownParam {
		return fmt.Sprintf("%#02x?=%x", p.Code, p.Content)
	}
	value, ok := p.Value()
	switch {
	case !ok:
		return p.Name.String() + "?=" + value
	case value != "" && (p.Name == ParamCellRate || p.Name == ParamAdditionalCellRate):
		return value // its subfields name themselves
	case strings.ContainsAny(value, " ="):
		return p.Name.String() + "=(" + value + ")"
	}
	return p.Name.String() + "=" + value
}

// Value is the content in short, or in hex when it is not recognised.
func (p Param) Value() (value string, recognised bool) {
	if p.Recognised() {
		if value, err := formats[p.Name].summary(p.Content); err == nil {
			return value, true
		}
	}
	return hex.EncodeToString(p.Content), false
}

// Explain lists every field of m, with the codes and octets that it has on the wire.
func (c *Codes) Explain(m *Message) []explain.Field {
	c = c.orDefault()
	kind := explain.Field{Name: "message type", Value: max(m.Type, m.foreign).Title(), Hex: fmt.Sprintf("%02x", c.codeOfMessage(m))}
	if m.Type == Unknown {
		kind.Problem = "unrecognised: its compatibility information applies"
	} else if name, missing := m.Missing(); missing {
		kind.Problem = "mandatory parameter missing or unrecognised: " + name.Title()
	}
	fields := []explain.Field{kind, explainCompat(m.Compat)}
	for i := range m.Params {
		fields = append(fields, c.explainParam(m.Type, &m.Params[i]))
	}
	return fields
}

func (c *Codes) explainParam(in Type, p *Param) explain.Field {
	field := explain.Field{Name: p.Name.Title(), Hex: hex.EncodeToString(c.appendParam(nil, p))}
	if p.Name == UnknownParam {
		field.Name = fmt.Sprintf("parameter %#02x", p.Code)
		field.Problem = UnknownName.String()
		field.Fields = []explain.Field{explain.Octets("content", p.Content), explainCompat(p.Compat)}
		return field
	}
	content := p.Content
	if p.Fault != NoFault {
		content = c.builtInForm(p.Name, content)
	}
	fields, err := formats[p.Name].fields(content)
	switch {
	case err != nil:
		field.Problem = fmt.Sprintf("%s: %v", UnknownValue, err)
		fields = []explain.Field{explain.Octets("content", p.Content)}
	case p.Fault != NoFault && in != Unknown:
		field.Problem = p.Fault.String()
	}
	field.Fields = append(fields, explainCompat(p.Compat))
	return field
}

func explainCompat[C interface {
	~string
	EndNode() bool
	Notify() bool
	Action() Action
	IfPassOnImpossible() Action
	Interworking() Action
}](compat C) explain.Field {
	action := compat.Action().String()
	if compat.Action() == PassOn {
		action += " or else " + compat.IfPassOnImpossible().String()
	}
	if compat.Notify() {
		action += " and notify"
	}
	if !compat.EndNode() && compat.Action() != PassOn {
		action += "; in transit pass on"
	}
	return explain.Field{
		Name:  "if unrecognised",
		Value: fmt.Sprintf("%s; towards ISUP %s", action, compat.Interworking()),
		Hex:   hex.EncodeToString([]byte(compat)),
	}
}
