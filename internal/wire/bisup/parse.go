package bisup

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// ParseParam is the inverse of Param.Value, for the parameters that a party
// may set: adaptation layers, reports, progress, echo control, the OAM
// descriptor, generic identifiers, numbers, flags, and those that are opaque.
func ParseParam(name Name, text string) (Param, error) {
	var content []byte
	var err error
	switch f := formats[name].(type) {
	case *format[[]byte]:
		content, err = encodeText(f, text, parseOctets)
	case *format[bool]:
		content, err = encodeText(f, text, parseFlag)
	case *format[Report]:
		content, err = encodeText(f, text, func(text string) (Report, error) { return named[Report](reportNames, text) })
	case *format[Number]:
		content, err = encodeText(f, text, parseNumber)
	case *format[Echo]:
		content, err = encodeText(f, text, parseEcho)
	case *format[q2931.AAL]:
		content, err = encodeText(f, text, parseAAL)
	case *format[q2931.Progress]:
		content, err = encodeText(f, text, parseProgress)
	case *format[q2931.OAM]:
		content, err = encodeText(f, text, parseOAM)
	case *format[q2931.GenericID]:
		content, err = encodeText(f, text, parseGenericID)
	default:
		err = errors.New("it cannot be given as text")
	}
	if err != nil {
		return Param{}, fmt.Errorf("%s: %w", name, err)
	}
	return NewParam(name, content)
}

// ParseCategory is the inverse of Category.String.
func ParseCategory(text string) (Category, error) { return named[Category](categoryNames, text) }

func encodeText[T any](f *format[T], text string, parse func(string) (T, error)) ([]byte, error) {
	value, err := parse(text)
	if err != nil {
		return nil, err
	}
	return f.encode(nil, value)
}

func named[T ~uint8](names explain.Names, text string) (T, error) {
	for value, name := range names {
		if name == text {
			return T(value), nil
		}
	}
	return 0, fmt.Errorf("%q is not one of %s", text, strings.Join(slices.Sorted(maps.Values(names)), ", "))
}

func parseOctets(text string) ([]byte, error) {
	octets, err := hex.DecodeString(strings.TrimPrefix(text, "0x"))
	if err != nil {
		return nil, fmt.Errorf("%q is not whole octets in hex", text)
	}
	return octets, nil
}

func parseOctet(text string) (uint8, error) {
	value, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number from 0 to 255", text)
	}
	return uint8(value), nil
}

func parseFlag(text string) (bool, error) {
	value, err := named[uint8](explain.Names{0: "no", 1: "yes"}, text)
	return value == 1, err
}

func parseNumber(text string) (Number, error) {
	if digits, international := strings.CutPrefix(text, "+"); international {
		return E164(InternationalNumber, digits), nil
	}
	return E164(NationalNumber, text), nil
}

func parseEcho(text string) (e Echo, err error) {
	if _, err := fmt.Sscanf(text, "%d/%d/%d/%d", &e.Outgoing, &e.Incoming, &e.OutgoingRequest, &e.IncomingRequest); err != nil || e.String() != text {
		return e, fmt.Errorf("%q is not four indicators, such as 2/1/0/0", text)
	}
	return e, nil
}

func parseAAL(text string) (aal q2931.AAL, err error) {
	kind, subfields, _ := strings.Cut(text, ":")
	if aal.Type, err = q2931.ParseAALType(kind); err == nil {
		aal.Subfields, err = parseOctets(subfields)
	}
	return aal, err
}

func parseProgress(text string) (q2931.Progress, error) {
	description, err := parseOctet(text)
	return q2931.Progress{Location: q2931.User, Description: description}, err
}

func parseOAM(text string) (oam q2931.OAM, err error) {
	forward, backward, _ := strings.Cut(text, "/")
	if oam.Forward, err = named[uint8](q2931.F5Shares, forward); err == nil {
		oam.Backward, err = named[uint8](q2931.F5Shares, backward)
	}
	return oam, err
}

func parseGenericID(text string) (g q2931.GenericID, err error) {
	parts := strings.Split(text, "/")
	if g.Application, err = parseOctet(parts[0]); err != nil {
		return g, err
	}
	for _, part := range parts[1:] {
		kindText, valueText, _ := strings.Cut(part, ":")
		kind, kindErr := parseOctet(kindText)
		value, valueErr := parseOctets(valueText)
		one, err := q2931.NewGenericID(g.Application, kind, value)
		if err = cmp.Or(kindErr, valueErr, err); err != nil {
			return g, err
		}
		g.Identifiers = append(g.Identifiers, one.Identifiers...)
	}
	return g, nil
}
