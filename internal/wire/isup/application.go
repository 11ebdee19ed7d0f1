package isup

import (
	"errors"
	"fmt"
	"math"

	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Context identifies the application that a transport parameter is for.
type Context uint16

// The contexts that the switch meets.
const (
	ContextUCEH Context = 0 // unidentified context and error handling
	ContextPSS1 Context = 1 // virtual private networks
	ContextBAT  Context = 5

	firstAddressed Context = 4 // the applications of 1998 have no address fields
	maxContext     Context = 1<<14 - 1
)

func (c Context) String() string {
	if c > math.MaxUint8 {
		return fmt.Sprint(uint16(c))
	}
	return contextNames.Of(uint8(c))
}

var contextNames = explain.Names{0: "uceh", 1: "pss1", 3: "charging", 4: "gat", 5: "bat", 6: "euceh"}

// Application is an application transport parameter (Q.763 3.82). With the
// fields of segmentation at zero, it is a whole transfer.
type Application struct {
	Context         Context
	Release, Notify bool // what a node that cannot deliver it is to do

	Subsequent   bool  // it is not the first segment
	Remaining    uint8 // segments that follow
	HasReference bool
	Reference    uint8 // the segmentation local reference, 7 bits

	Origin, Destination []byte // empty for the implicit addressing that BAT uses
	Data                []byte
}

const (
	releaseBit    = 0x01
	notifyBit     = 0x02
	newSequence   = 0x40
	remainingBits = 0x3F
	maxAddress    = 20
)

// BearerData returns the transfer of data to the peer's BAT application, which the call cannot do without.
func BearerData(data *bat.Data) (Application, error) {
	b, err := data.Encode()
	return Application{Context: ContextBAT, Release: true, Data: b}, err
}

// Whole reports whether a is a transfer that needs no reassembly.
func (a Application) Whole() bool { return !a.Subsequent && a.Remaining == 0 }

var errShortApplication = errors.New("it ends inside its header")

func decodeApplication(b []byte) (a Application, err error) {
	var groups [3][]byte // context, instructions, segmentation
	for i, most := range [...]int{2, math.MaxUint8, 2} {
		size := extended(b)
		if size == 0 {
			return a, errShortApplication
		} else if size > most {
			return a, fmt.Errorf("field %d of its header has %d octets, more than %d", i+1, size, most)
		}
		groups[i], b = b[:size], b[size:]
	}
	for i, octet := range groups[0] {
		a.Context |= Context(octet&^lastOctet) << (7 * i)
	}
	a.Release, a.Notify = groups[1][0]&releaseBit != 0, groups[1][0]&notifyBit != 0
	a.Subsequent, a.Remaining = groups[2][0]&newSequence == 0, groups[2][0]&remainingBits
	if a.HasReference = len(groups[2]) == 2; a.HasReference {
		a.Reference = groups[2][1] &^ lastOctet
	}
	if a.Context >= firstAddressed {
		if a.Origin, b, err = cutAddress(b); err == nil {
			a.Destination, b, err = cutAddress(b)
		}
	}
	a.Data = b
	return a, err
}

func cutAddress(b []byte) (address, rest []byte, err error) {
	switch {
	case len(b) == 0 || int(b[0]) >= len(b):
		return nil, nil, errShortApplication
	case b[0] > maxAddress:
		return nil, nil, fmt.Errorf("an address of %d octets is longer than %d", b[0], maxAddress)
	case b[0] == 0:
		return nil, b[1:], nil
	}
	return b[1 : 1+b[0]], b[1+b[0]:], nil
}

// Append writes a.
func (a Application) Append(b []byte) ([]byte, error) {
	switch longest := max(len(a.Origin), len(a.Destination)); {
	case a.Context > maxContext || a.Remaining > remainingBits || a.Reference >= lastOctet:
		return nil, errors.New("context, segments remaining or reference is out of range")
	case longest > maxAddress || longest > 0 && a.Context < firstAddressed:
		return nil, fmt.Errorf("context %s has no room for an address of %d octets", a.Context, longest)
	}
	if a.Context < lastOctet {
		b = append(b, lastOctet|byte(a.Context))
	} else {
		b = append(b, byte(a.Context)&^lastOctet, lastOctet|byte(a.Context>>7))
	}
	b = append(b, lastOctet|param.Bit(a.Release, releaseBit)|param.Bit(a.Notify, notifyBit),
		param.Bit(!a.HasReference, lastOctet)|param.Bit(!a.Subsequent, newSequence)|a.Remaining)
	if a.HasReference {
		b = append(b, lastOctet|a.Reference)
	}
	if a.Context >= firstAddressed {
		b = append(append(b, byte(len(a.Origin))), a.Origin...)
		b = append(append(b, byte(len(a.Destination))), a.Destination...)
	}
	return append(b, a.Data...), nil
}

// HoldsBearerData reports whether a's data is for bat.Decode as it stands.
func (a Application) HoldsBearerData() bool { return a.Context == ContextBAT && a.Whole() }

// String is the context, and then the bearer data or else the octets.
func (a Application) String() string {
	switch {
	case a.Subsequent:
		return fmt.Sprintf("%s segment ref=%d remaining=%d octets=%d", a.Context, a.Reference, a.Remaining, len(a.Data))
	case !a.Whole():
		return fmt.Sprintf("%s first-segment ref=%d remaining=%d octets=%d", a.Context, a.Reference, a.Remaining, len(a.Data))
	case a.HoldsBearerData():
		if data, err := bat.Decode(a.Data); err == nil {
			return data.Summary(a.Context.String())
		}
	}
	return fmt.Sprintf("%s:%x", a.Context, a.Data)
}

// Explain lists the fields of a, and of the bearer data in it.
func (a Application) Explain() []explain.Field {
	fields := []explain.Field{
		explain.Value("context", a.Context), explain.Flag("release if undelivered", a.Release), explain.Flag("notify if undelivered", a.Notify),
	}
	if !a.Whole() {
		fields = append(fields, explain.Flag("first segment", !a.Subsequent), explain.Value("segments remaining", a.Remaining))
	}
	if a.HasReference {
		fields = append(fields, explain.Value("segmentation reference", a.Reference))
	}
	if len(a.Origin)+len(a.Destination) > 0 {
		fields = append(fields, explain.Octets("origin", a.Origin), explain.Octets("destination", a.Destination))
	}
	octets := explain.Octets("data", a.Data)
	if a.HoldsBearerData() {
		data, err := bat.Decode(a.Data)
		if err == nil {
			return append(fields, data.Explain()...)
		}
		octets.Problem = err.Error()
	}
	return append(fields, octets)
}
