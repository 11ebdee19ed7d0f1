package q2931

import (
	"fmt"
	"strings"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/explain"
)

// ABRDirection is one direction of ABRSetup.
type ABRDirection struct {
	ICR Opt[hal.CellRate] // initial cell rate
	TBE Opt[uint32]       // transient buffer exposure, in cells

	// The rate increase and decrease factors are 2^(n-15), for n from 0 to 15.
	RIF, RDF Opt[uint8]
}

// ABRSetup holds the set-up parameters of ABR (Q.2961.3).
type ABRSetup struct {
	Forward, Backward ABRDirection
	RoundTrip         Opt[time.Duration] // the fixed part, which each exchange adds to
}

// ABRLayout lists the subfields of ABRSetup.
var ABRLayout = newLayout([]Subfield{
	{Key: "icr", ID: 0xC2, Size: 3, Unit: "cells/s"},
	{Key: "tbe", ID: 0xC4, Size: 3, Unit: "cells"},
	{Key: "rif", ID: 0xC8, Size: 1},
	{Key: "rdf", ID: 0xCA, Size: 1},
}, Subfield{Key: "round-trip", ID: 0xC6, Size: 3, Unit: "us"})

const (
	atRoundTrip = 8
	maxFactor   = 15
)

// DecodeABRSetup reads ABR set-up parameters.
func DecodeABRSetup(b []byte) (ABRSetup, error) {
	var v values
	if err := ABRLayout.decode(b, &v); err != nil {
		return ABRSetup{}, err
	}
	for i := 4; i < atRoundTrip; i++ {
		if v[i].Value > maxFactor {
			return ABRSetup{}, fmt.Errorf("%s %d is above %d", ABRLayout.Subfields[i].Key, v[i].Value, maxFactor)
		}
	}
	direction := func(v []number) ABRDirection {
		return ABRDirection{convert[hal.CellRate](v[0]), convert[uint32](v[2]), convert[uint8](v[4]), convert[uint8](v[6])}
	}
	return ABRSetup{direction(v[0:]), direction(v[1:]), fromMicroseconds(v[atRoundTrip])}, nil
}

func (a *ABRSetup) values() (v values) {
	for i, d := range [...]ABRDirection{a.Forward, a.Backward} {
		v[i], v[i+2] = convert[int64](d.ICR), convert[int64](d.TBE)
		v[i+4], v[i+6] = convert[int64](d.RIF), convert[int64](d.RDF)
	}
	v[atRoundTrip] = toMicroseconds(a.RoundTrip)
	return v
}

// Append writes a.
func (a ABRSetup) Append(b []byte) ([]byte, error) {
	v := a.values()
	return ABRLayout.append(b, &v)
}

func (a ABRSetup) String() string {
	v := a.values()
	return strings.Join(ABRLayout.words(&v), " ")
}

// Explain lists the fields of a.
func (a ABRSetup) Explain() []explain.Field {
	v := a.values()
	return ABRLayout.explain(&v)
}
