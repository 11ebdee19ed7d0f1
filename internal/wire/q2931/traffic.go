package q2931

import (
	"errors"
	"strings"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/explain"
)

// Rates is one direction of a traffic descriptor. Names that end in 0 count
// CLP 0 cells; the others count CLP 0+1.
type Rates struct {
	PCR0, PCR    Opt[hal.CellRate]
	SCR0, SCR    Opt[hal.CellRate]
	MCR          Opt[hal.CellRate] // the minimum rate of ABR
	MBS0, MBS    Opt[uint32]
	RM           Opt[hal.CellRate] // the peak rate of ABT's resource management cells
	Tagging      bool
	FrameDiscard bool
}

// Traffic is an ATM traffic descriptor (Q.2931 4.5.6, Q.2961). Whether its
// subfields make sense together is for call control to judge.
type Traffic struct {
	Forward, Backward Rates
	BestEffort        bool
}

// TrafficLayout lists the subfields of Traffic.
var TrafficLayout = newLayout([]Subfield{
	{Key: "pcr0", ID: 0x82, Size: 3, Unit: "cells/s"},
	{Key: "pcr", ID: 0x84, Size: 3, Unit: "cells/s"},
	{Key: "scr0", ID: 0x88, Size: 3, Unit: "cells/s"},
	{Key: "scr", ID: 0x90, Size: 3, Unit: "cells/s"},
	{Key: "mcr", ID: 0x92, Size: 3, Unit: "cells/s"},
	{Key: "mbs0", ID: 0xA0, Size: 3, Unit: "cells"},
	{Key: "mbs", ID: 0xB0, Size: 3, Unit: "cells"},
	{Key: "rm", ID: 0xC0, Size: 3, Unit: "cells/s", Provisional: true},
},
	Subfield{Key: "best-effort", ID: 0xBE},
	Subfield{Key: "options", ID: 0xBF, Size: 1},
)

// Places in TrafficLayout, and the bits of the options subfield.
const (
	atBestEffort, atOptions = 16, 17

	forwardTagging, backwardTagging           = 0x01, 0x02
	forwardFrameDiscard, backwardFrameDiscard = 0x80, 0x40
)

// DecodeTraffic reads a traffic descriptor.
func DecodeTraffic(b []byte) (Traffic, error) {
	var v values
	if err := TrafficLayout.decode(b, &v); err != nil {
		return Traffic{}, err
	}
	t := Traffic{
		Forward:    ratesOf(v[0:], v[atOptions].Value, forwardTagging, forwardFrameDiscard),
		Backward:   ratesOf(v[1:], v[atOptions].Value, backwardTagging, backwardFrameDiscard),
		BestEffort: v[atBestEffort].Present,
	}
	if t == (Traffic{}) {
		return t, errors.New("no rate or option")
	}
	return t, nil
}

func ratesOf(v []number, options, tagging, frameDiscard int64) Rates {
	return Rates{
		PCR0: convert[hal.CellRate](v[0]), PCR: convert[hal.CellRate](v[2]),
		SCR0: convert[hal.CellRate](v[4]), SCR: convert[hal.CellRate](v[6]),
		MCR:  convert[hal.CellRate](v[8]),
		MBS0: convert[uint32](v[10]), MBS: convert[uint32](v[12]),
		RM:      convert[hal.CellRate](v[14]),
		Tagging: options&tagging != 0, FrameDiscard: options&frameDiscard != 0,
	}
}

func (r *Rates) store(v []number) {
	v[0], v[2] = convert[int64](r.PCR0), convert[int64](r.PCR)
	v[4], v[6] = convert[int64](r.SCR0), convert[int64](r.SCR)
	v[8] = convert[int64](r.MCR)
	v[10], v[12] = convert[int64](r.MBS0), convert[int64](r.MBS)
	v[14] = convert[int64](r.RM)
}

func (t *Traffic) rates() (v values) {
	t.Forward.store(v[0:])
	t.Backward.store(v[1:])
	return v
}

// Append writes t.
func (t Traffic) Append(b []byte) ([]byte, error) {
	v := t.rates()
	options := bit(t.Forward.Tagging, forwardTagging) | bit(t.Backward.Tagging, backwardTagging) |
		bit(t.Forward.FrameDiscard, forwardFrameDiscard) | bit(t.Backward.FrameDiscard, backwardFrameDiscard)
	v[atBestEffort].Present = t.BestEffort
	v[atOptions] = number{int64(options), options != 0}
	return TrafficLayout.append(b, &v)
}

// options names the flags that are set.
func (t *Traffic) options() (names []string) {
	add := func(name string, forward, backward bool) {
		switch {
		case forward && backward:
			names = append(names, name)
		case forward:
			names = append(names, "forward-"+name)
		case backward:
			names = append(names, "backward-"+name)
		}
	}
	add("best-effort", t.BestEffort, t.BestEffort)
	add("tagging", t.Forward.Tagging, t.Backward.Tagging)
	add("frame-discard", t.Forward.FrameDiscard, t.Backward.FrameDiscard)
	return names
}

func (t Traffic) String() string {
	v := t.rates()
	return strings.Join(append(TrafficLayout.words(&v), t.options()...), " ")
}

// Explain lists the fields of t.
func (t Traffic) Explain() []explain.Field {
	v := t.rates()
	fields := TrafficLayout.explain(&v)
	for _, option := range t.options() {
		fields = append(fields, explain.Flag(option, true))
	}
	return fields
}

// Tolerances is one direction of a CDVT descriptor: a cell delay variation
// tolerance for each rate that Rates can hold.
type Tolerances struct {
	PCR0, PCR, SCR0, SCR, RM Opt[time.Duration]
}

// CDVT is a cell delay variation tolerance descriptor (Q.2723.5 5.1.1). Values
// travel as whole microseconds, rounded up.
type CDVT struct {
	Forward, Backward Tolerances
}

// MaxTime is the longest CDVT, delay variation or round trip that can be written.
const MaxTime = (1<<24 - 1) * time.Microsecond

// CDVTLayout lists the subfields of CDVT. Q.2961.5 defines them; these are
// stand-ins that reuse the identifier of the rate that each one qualifies.
var CDVTLayout = newLayout([]Subfield{
	{Key: "pcr0", ID: 0x82, Size: 3, Unit: "us", Provisional: true},
	{Key: "pcr", ID: 0x84, Size: 3, Unit: "us", Provisional: true},
	{Key: "scr0", ID: 0x88, Size: 3, Unit: "us", Provisional: true},
	{Key: "scr", ID: 0x90, Size: 3, Unit: "us", Provisional: true},
	{Key: "rm", ID: 0xC0, Size: 3, Unit: "us", Provisional: true},
})

// DecodeCDVT reads a CDVT descriptor.
func DecodeCDVT(b []byte) (CDVT, error) {
	var v values
	if err := CDVTLayout.decode(b, &v); err != nil {
		return CDVT{}, err
	}
	return CDVT{Forward: tolerancesOf(v[0:]), Backward: tolerancesOf(v[1:])}, nil
}

func tolerancesOf(v []number) Tolerances {
	return Tolerances{
		PCR0: fromMicroseconds(v[0]), PCR: fromMicroseconds(v[2]),
		SCR0: fromMicroseconds(v[4]), SCR: fromMicroseconds(v[6]),
		RM: fromMicroseconds(v[8]),
	}
}

func (c *CDVT) values() (v values) {
	c.Forward.store(v[0:])
	c.Backward.store(v[1:])
	return v
}

func (t *Tolerances) store(v []number) {
	v[0], v[2] = toMicroseconds(t.PCR0), toMicroseconds(t.PCR)
	v[4], v[6] = toMicroseconds(t.SCR0), toMicroseconds(t.SCR)
	v[8] = toMicroseconds(t.RM)
}

// Append writes c.
func (c CDVT) Append(b []byte) ([]byte, error) {
	v := c.values()
	return CDVTLayout.append(b, &v)
}

// String leaves out the key in the usual case, a tolerance for the peak rate alone.
func (c CDVT) String() string {
	v := c.values()
	words := CDVTLayout.words(&v)
	if len(words) == 1 {
		return strings.TrimPrefix(words[0], "pcr=")
	}
	return strings.Join(words, " ")
}

// Explain lists the fields of c.
func (c CDVT) Explain() []explain.Field {
	v := c.values()
	return CDVTLayout.explain(&v)
}
