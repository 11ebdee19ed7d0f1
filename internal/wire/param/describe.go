package param

import (
	"encoding/hex"
	"fmt"
	"strings"

	"atmswitch/internal/wire/explain"
)

// String is key=value. An unrecognised parameter has a question mark, and its content in hex.
func (p Param[N]) String() string {
	if !p.Recognised() {
		return fmt.Sprintf("%s?=%x", p.Name, p.Content)
	}
	switch value := p.Name.Spec().format.brief(p.Content); {
	case len(p.Content) == 0:
		return p.Name.String()
	case strings.ContainsAny(value, " ="):
		return p.Name.String() + "=(" + value + ")"
	default:
		return p.Name.String() + "=" + value
	}
}

// Explain lists the fields of p.
func (p Param[N]) Explain() explain.Field {
	spec := p.Name.Spec()
	field := explain.Field{Name: spec.Title, Hex: hex.EncodeToString(p.Content)}
	switch err := p.Check(); {
	case spec.format == nil:
		field.Name, field.Problem = "parameter "+p.Name.String(), err.Error()
	case err != nil:
		field.Problem = "unrecognised value: " + err.Error()
	default:
		field.Fields = spec.format.fields(p.Content)
	}
	if len(field.Fields) == 1 && field.Fields[0].Name == "value" {
		if field.Value, field.Fields = field.Fields[0].Value, nil; field.Value == field.Hex {
			field.Hex = ""
		}
	}
	if p.Compat != "" {
		field.Fields = append(field.Fields, p.Compat.Explain())
	}
	return field
}

// Summary is the words of a heading, then each parameter, on one line. It holds
// only printable ASCII, whatever the peer sent.
func (l *List[N]) Summary(heading ...string) string {
	for _, p := range l.Params {
		heading = append(heading, p.String())
	}
	return strings.Join(heading, " ")
}

// Fields is the fields of a heading, then one for each parameter.
func (l *List[N]) Fields(heading ...explain.Field) []explain.Field {
	for _, p := range l.Params {
		heading = append(heading, p.Explain())
	}
	return heading
}

// TypeField explains a message type, whose title is empty if it is unknown, and
// names the first of its mandatory parameters that l lacks.
func (l *List[N]) TypeField(code uint8, title string, mandatory []N) explain.Field {
	field := explain.Field{Name: "message type", Value: title, Hex: fmt.Sprintf("%02x", code)}
	if title == "" {
		field.Problem = "unrecognised: its compatibility information applies"
	} else if name, lacking := l.Lacks(mandatory...); lacking {
		field.Problem = "mandatory parameter missing or unrecognised: " + name.Spec().Title
	}
	return field
}
