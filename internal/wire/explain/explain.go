// Package explain is the form in which every codec describes a message to a
// person: a tree of named values that prints as indented text or as JSON.
package explain

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Field is one named value, and the fields that it is made of.
type Field struct {
	Name    string  `json:"name"`
	Value   string  `json:"value,omitempty"`
	Hex     string  `json:"hex,omitempty"`
	Problem string  `json:"problem,omitempty"`
	Fields  []Field `json:"fields,omitempty"`
}

// Value is a field that holds value as fmt prints it.
func Value(name string, value any) Field { return Field{Name: name, Value: fmt.Sprint(value)} }

// Flag is a field that reads yes or no.
func Flag(name string, set bool) Field {
	if set {
		return Field{Name: name, Value: "yes"}
	}
	return Field{Name: name, Value: "no"}
}

// Octets is a field that is shown in hex.
func Octets(name string, octets []byte) Field {
	return Field{Name: name, Value: hex.EncodeToString(octets)}
}

// Names gives the words for the values of a coded field.
type Names map[uint8]string

// Of returns the word for code or, failing that, its number.
func (n Names) Of(code uint8) string {
	if name, ok := n[code]; ok {
		return name
	}
	return strconv.Itoa(int(code))
}

// Has reports whether code has a word.
func (n Names) Has(code uint8) bool { return n[code] != "" }

// Field shows both the word and the number.
func (n Names) Field(name string, code uint8) Field {
	if !n.Has(code) {
		return Value(name, code)
	}
	return Field{Name: name, Value: fmt.Sprintf("%s (%d)", n[code], code)}
}

// Text prints fields one a line, starting at the given depth of indentation.
func Text(fields []Field, depth int) string {
	var text strings.Builder
	writeFields(&text, fields, depth)
	return text.String()
}

func writeFields(text *strings.Builder, fields []Field, depth int) {
	for _, field := range fields {
		line := field.Name
		if field.Value != "" {
			line += ": " + field.Value
		}
		if field.Hex != "" {
			line += "  [" + field.Hex + "]"
		}
		if field.Problem != "" {
			line += "  ! " + field.Problem
		}
		text.WriteString(strings.Repeat("  ", depth) + Printable(line) + "\n")
		writeFields(text, field.Fields, depth+1)
	}
}

// Printable escapes whatever a terminal would act on instead of showing, so
// that text from a peer stays text.
func Printable(s string) string {
	var safe strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return safe.String()
}
