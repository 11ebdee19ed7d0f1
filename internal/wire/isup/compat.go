package isup

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

const lastOctet = 0x80

// extended returns how many octets of b make up a field whose last has bit 8 set, or 0 if none has.
func extended(b []byte) int {
	return 1 + slices.IndexFunc(b, func(octet byte) bool { return octet&lastOctet != 0 })
}

func messageCompatFormat() param.Format[bisup.MessageCompat] {
	f := param.Simple(
		func(b []byte) (bisup.MessageCompat, error) {
			if len(b) == 0 {
				return "", errors.New("no instruction indicators")
			}
			return bisup.MessageCompat(b), nil
		},
		func(b []byte, c bisup.MessageCompat) ([]byte, error) { return append(b, c...), nil },
		func(c bisup.MessageCompat) string { return fmt.Sprintf("%x", string(c)) })
	f.Explain = func(c bisup.MessageCompat) []explain.Field { return explainIndicators(c) }
	return f
}

func explainIndicators(c interface {
	EndNode() bool
	Notify() bool
	Action() bisup.Action
	IfPassOnImpossible() bisup.Action
}) []explain.Field {
	return []explain.Field{
		explain.Value("if unrecognised", c.Action()), explain.Value("if it cannot be passed on", c.IfPassOnImpossible()),
		explain.Flag("notify", c.Notify()), explain.Flag("also in transit", c.EndNode()),
	}
}

// Instruction tells an exchange that does not recognise a parameter what to do.
type Instruction struct {
	Name   Name
	Compat bisup.ParamCompat
}

// Instructions is parameter compatibility information (Q.763 3.41).
type Instructions []Instruction

func decodeInstructions(b []byte) (list Instructions, err error) {
	if len(b) == 0 {
		return nil, errors.New("no instructions")
	}
	for len(b) > 0 {
		end := 1 + extended(b[1:])
		if end == 1 {
			return nil, fmt.Errorf("the instruction for %s has no last octet", Name(b[0]))
		}
		list, b = append(list, Instruction{Name(b[0]), bisup.ParamCompat(b[1:end])}), b[end:]
	}
	return list, nil
}

// Append writes the list.
func (list Instructions) Append(b []byte) ([]byte, error) {
	for _, in := range list {
		if in.Compat == "" || extended([]byte(in.Compat)) != len(in.Compat) {
			return nil, fmt.Errorf("the instruction for %s must have bit 8 set in its last octet alone", in.Name)
		}
		b = append(append(b, byte(in.Name)), in.Compat...)
	}
	return b, nil
}

func (list Instructions) String() string {
	words := make([]string, len(list))
	for i, in := range list {
		words[i] = fmt.Sprintf("%s:%x", in.Name, string(in.Compat))
	}
	return strings.Join(words, ",")
}

// Explain lists the instructions.
func (list Instructions) Explain() (fields []explain.Field) {
	for _, in := range list {
		fields = append(fields, explain.Field{Name: "parameter", Value: in.Name.String(), Fields: explainIndicators(in.Compat)})
	}
	return fields
}

// CompatOf returns the instruction that m carries for a parameter.
func (m *Message) CompatOf(name Name) (bisup.ParamCompat, bool) {
	for list := range ParameterCompatibility.All(m) {
		for _, in := range list {
			if in.Name == name {
				return in.Compat, true
			}
		}
	}
	return "", false
}

// SetCompat enters the instruction for a parameter in m's parameter
// compatibility information. An empty one takes it out.
func (m *Message) SetCompat(name Name, compat bisup.ParamCompat) {
	list := slices.Concat(slices.Collect(ParameterCompatibility.All(m))...)
	list = slices.DeleteFunc(list, func(in Instruction) bool { return in.Name == name })
	if compat != "" {
		list = append(list, Instruction{name, compat})
	}
	if m.Remove(ParameterCompatibility.Name); len(list) > 0 {
		ParameterCompatibility.Add(m, list)
	}
}
