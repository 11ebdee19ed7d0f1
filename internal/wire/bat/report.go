package bat

import (
	"encoding/binary"
	"errors"
	"fmt"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Reason says what became of unrecognised information (11.1.8).
type Reason uint8

// The reasons.
const (
	NoReason Reason = iota
	ElementNotImplemented
	DataDiscarded
)

var reasonNames = numbered(0, "none not-implemented data-discarded")

func (r Reason) String() string { return reasonNames.Of(uint8(r)) }

// Report is a compatibility report. Every reason is recognised, so that no
// report is answered with another.
type Report struct {
	Reason      Reason
	Diagnostics []Diagnostic
}

// Diagnostic names an element that was not recognised.
type Diagnostic struct {
	Identifier Identifier
	Index      uint16 // octets from a constructor's identifier to that of the member at fault, or 0
}

const (
	diagnosticSize = 3
	maxDiagnostics = 32 // keeps our reports inside one message
)

// Screen obeys the compatibility information of the unrecognised elements, and
// removes those that are not to be passed on. It returns the prevailing action,
// and the report that the sender is owed, if any.
func (d *Data) Screen(canPassOn bool) (action param.Action, report Report, owed bool) {
	action, elements := param.Screen(&d.List, canPassOn)
	if len(elements) == 0 {
		return action, Report{}, false
	}
	report.Reason = ElementNotImplemented
	if action == param.DiscardMessage {
		report.Reason = DataDiscarded
	}
	for _, e := range elements[:min(len(elements), maxDiagnostics)] {
		report.Diagnostics = append(report.Diagnostics, diagnose(e))
	}
	return action, report, true
}

func diagnose(e Element) Diagnostic {
	fault, inside := errors.AsType[*memberError](e.Check())
	if !inside {
		return Diagnostic{Identifier: e.Name}
	}
	whole, _ := appendElement(nil, e) // it was decoded, so it encodes
	return Diagnostic{e.Name, uint16(len(whole) - len(e.Content) + fault.offset)}
}

// memberError is the fault of an element inside a constructor.
type memberError struct {
	offset int // in the constructor's content
	member Identifier
	err    error
}

func (e *memberError) Error() string { return fmt.Sprintf("member %s: %v", e.member, e.err) }

var errMisplaced = errors.New("it does not belong here")

// eachMember visits the elements in the content of a constructor.
func eachMember(content []byte, visit func(Element) error) error {
	for b := content; len(b) > 0; {
		e, rest, err := cut(b)
		if err == nil {
			err = visit(e)
		}
		if err != nil {
			return &memberError{len(content) - len(b), e.Name, err}
		}
		b = rest
	}
	return nil
}

func decodeReport(b []byte) (Report, error) {
	if len(b)%diagnosticSize != 1 {
		return Report{}, fmt.Errorf("%d octets are not a reason and whole diagnostics", len(b))
	}
	r := Report{Reason: Reason(b[0])}
	for b = b[1:]; len(b) > 0; b = b[diagnosticSize:] {
		r.Diagnostics = append(r.Diagnostics, Diagnostic{Identifier(b[0]), binary.LittleEndian.Uint16(b[1:])})
	}
	return r, nil
}

// Append writes r.
func (r Report) Append(b []byte) ([]byte, error) {
	b = append(b, byte(r.Reason))
	for _, d := range r.Diagnostics {
		b = binary.LittleEndian.AppendUint16(append(b, byte(d.Identifier)), d.Index)
	}
	return b, nil
}

func (d Diagnostic) String() string {
	if d.Index == 0 {
		return d.Identifier.String()
	}
	return fmt.Sprintf("%s+%d", d.Identifier, d.Index)
}

func (r Report) String() string {
	if len(r.Diagnostics) == 0 {
		return r.Reason.String()
	}
	return r.Reason.String() + ":" + joined(r.Diagnostics)
}

// Explain lists the fields of r.
func (r Report) Explain() []explain.Field {
	fields := []explain.Field{reasonNames.Field("reason", uint8(r.Reason))}
	for _, d := range r.Diagnostics {
		fields = append(fields, explain.Value("element", d))
	}
	return fields
}
