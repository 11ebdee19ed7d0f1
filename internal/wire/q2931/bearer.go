package q2931

import (
	"errors"
	"fmt"

	"atmswitch/internal/wire/explain"
)

// BearerClass is the class of a broadband bearer.
type BearerClass uint8

// The bearer classes.
const (
	ClassA          BearerClass = 0x01
	ClassC          BearerClass = 0x03
	ClassFrameRelay BearerClass = 0x05
	ClassX          BearerClass = 0x10
	ClassVP         BearerClass = 0x18 // a transparent virtual path
)

// BearerClassNames has a word for every recognised class.
var BearerClassNames = explain.Names{0x01: "a", 0x03: "c", 0x05: "frame-relay", 0x10: "x", 0x18: "vp"}

func (c BearerClass) String() string { return BearerClassNames.Of(uint8(c)) }

// ATC is an ATM transfer capability (Q.2961.2). Those that end in CLR commit
// to a cell loss ratio on CLP 0+1, which makes them I.371's DBR and SBR1.
type ATC uint8

// The transfer capabilities.
const (
	CBR          ATC = 0x05
	CBRCLR       ATC = 0x07
	RTVBR        ATC = 0x09
	NRTVBR       ATC = 0x0A
	NRTVBRCLR    ATC = 0x0B
	ABR          ATC = 0x0C
	ABTDelayed   ATC = 0x10
	ABTImmediate ATC = 0x11
	RTVBRCLR     ATC = 0x13
	SBR2         ATC = 0x14
	SBR3         ATC = 0x15
)

// ATCNames has a word for every recognised capability.
var ATCNames = explain.Names{
	0x05: "cbr", 0x07: "cbr-clr", 0x09: "rt-vbr", 0x13: "rt-vbr-clr", 0x0A: "nrt-vbr", 0x0B: "nrt-vbr-clr",
	0x0C: "abr", 0x10: "abt-dt", 0x11: "abt-it", 0x14: "sbr2", 0x15: "sbr3",
	0x00: "old-nrt-vbr-0", 0x02: "old-nrt-vbr-2", 0x08: "old-nrt-vbr-8",
	0x01: "old-rt-vbr-1", 0x04: "old-cbr-4", 0x06: "old-cbr-6",
}

func (a ATC) String() string { return ATCNames.Of(uint8(a)) }

// Current maps the values of the first edition of Q.2931 to their equivalents.
func (a ATC) Current() ATC {
	switch a {
	case 0x04, 0x06:
		return CBR
	case 0x01:
		return RTVBR
	case 0x00, 0x02, 0x08:
		return NRTVBR
	}
	return a
}

// Bearer is a broadband bearer capability (Q.2931 4.5.7).
type Bearer struct {
	Class      BearerClass
	ATC        Opt[ATC]
	Clipping   bool // susceptible to clipping
	Multipoint bool
}

// DecodeBearer reads a broadband bearer capability.
func DecodeBearer(b []byte) (Bearer, error) {
	if err := checkAtLeast(b, 2); err != nil {
		return Bearer{}, err
	}
	bearer, length := Bearer{Class: BearerClass(b[0] & 0x1F)}, 2
	if b[0]&lastOctet == 0 {
		bearer.ATC, length = Some(ATC(b[1]&^lastOctet)), 3
	}
	if err := CheckLength(b, length); err != nil {
		return Bearer{}, err
	}
	clipping, configuration := b[length-1]>>5&3, b[length-1]&3
	switch {
	case !BearerClassNames.Has(uint8(bearer.Class)):
		return Bearer{}, fmt.Errorf("unknown bearer class %d", bearer.Class)
	case bearer.ATC.Present && !ATCNames.Has(uint8(bearer.ATC.Value)):
		return Bearer{}, fmt.Errorf("unknown transfer capability %d", bearer.ATC.Value)
	case clipping > 1 || configuration > 1:
		return Bearer{}, errors.New("reserved value of clipping or connection configuration")
	}
	bearer.Clipping, bearer.Multipoint = clipping == 1, configuration == 1
	return bearer, nil
}

// Append writes c.
func (c Bearer) Append(b []byte) ([]byte, error) {
	if c.Class > 0x1F || c.ATC.Value > 0x7F {
		return nil, fmt.Errorf("unknown bearer %s", c)
	}
	b = append(b, byte(c.Class)|bit(!c.ATC.Present, lastOctet))
	if c.ATC.Present {
		b = append(b, lastOctet|byte(c.ATC.Value))
	}
	return append(b, lastOctet|bit(c.Clipping, 0x20)|bit(c.Multipoint, 1)), nil
}

func (c Bearer) String() string {
	s := c.Class.String()
	if c.ATC.Present {
		s += "/" + c.ATC.Value.String()
	}
	if c.Clipping {
		s += ",clipping"
	}
	if c.Multipoint {
		s += ",multipoint"
	}
	return s
}

// Explain lists the fields of c.
func (c Bearer) Explain() []explain.Field {
	fields := []explain.Field{explain.Value("class", c.Class)}
	if c.ATC.Present {
		fields = append(fields, explain.Value("transfer capability", c.ATC.Value))
	}
	return append(fields, explain.Flag("susceptible to clipping", c.Clipping), explain.Flag("multipoint", c.Multipoint))
}
