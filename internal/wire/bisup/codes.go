package bisup

import (
	"slices"

	"atmswitch/internal/wire/q2931"
)

// Codes is the code table in force: the built-in one, with an operator's
// overrides. It never changes, and is safe for concurrent use. A nil *Codes is
// the built-in table.
type Codes struct {
	entries [sectionCount][]entry

	// Each pair is a permutation between built-in codes and those on the wire,
	// so a code that has no entry also comes back as it went.
	toWire, fromWire [sectionCount][256]uint8
	subfieldsDiffer  bool

	types [256]Type
	names [256]Name
}

var defaultCodes = newCodes(builtInEntries())

// DefaultCodes returns the built-in table.
func DefaultCodes() *Codes { return defaultCodes }

func (c *Codes) orDefault() *Codes {
	if c == nil {
		return defaultCodes
	}
	return c
}

func builtInEntries() (entries [sectionCount][]entry) {
	for s := range sectionCount {
		entries[s] = slices.Clone(builtIn[s].entries)
	}
	return entries
}

// newCodes takes entries that are in the order of builtIn and do not collide.
func newCodes(entries [sectionCount][]entry) *Codes {
	c := &Codes{entries: entries}
	for s := range sectionCount {
		to, from := &c.toWire[s], &c.fromWire[s]
		for i := range to {
			to[i], from[i] = uint8(i), uint8(i)
		}
		for i, e := range entries[s] {
			own, wire := builtIn[s].entries[i].value, e.value
			displaced, freed := from[wire], to[own]
			to[displaced], from[freed] = freed, displaced
			to[own], from[wire] = wire, own
			c.subfieldsDiffer = c.subfieldsDiffer || s > parameterSection && own != wire
		}
	}
	for t := Unknown + 1; t < typeCount; t++ {
		c.types[entries[messageSection][t-1].value] = t
	}
	for n := UnknownParam + 1; n < nameCount; n++ {
		c.names[entries[parameterSection][n-1].value] = n
	}
	return c
}

// Equal reports whether two tables put the same octets on the wire.
func (c *Codes) Equal(other *Codes) bool { return c.orDefault().toWire == other.orDefault().toWire }

// MessageCode returns the code of a message type, as a cause's diagnostic holds it.
func (c *Codes) MessageCode(t Type) uint8 {
	return c.orDefault().toWire[messageSection][messageCodes[t].value]
}

// ParamCode returns the code of a parameter, as a cause's diagnostic holds it.
func (c *Codes) ParamCode(n Name) uint8 {
	return c.orDefault().toWire[parameterSection][parameterCodes[n].value]
}

// TypeOf returns the message type that has a code, or Unknown.
func (c *Codes) TypeOf(code uint8) Type {
	if t := c.orDefault().types[code]; t <= CCEA {
		return t
	}
	return Unknown
}

// NameOf returns the parameter that has a code, or UnknownParam.
func (c *Codes) NameOf(code uint8) Name { return c.orDefault().names[code] }

// recoder rewrites the subfield codes of a content in place, in one direction.
// Thanks to it, nothing else needs to know which table is in force.
type recoder struct {
	mapping *[sectionCount][256]uint8
	inbound bool
}

func (r recoder) recode(name Name, b []byte) {
	switch name {
	case ParamCellRate, ParamAdditionalCellRate, ParamAlternativeCellRate, ParamMinimumCellRate:
		r.subfields(cellRateSection, q2931.TrafficLayout, b, 0)
	case ParamCDVT:
		r.subfields(cdvtSection, q2931.CDVTLayout, b, 1)
	case ParamATCSetup:
		r.subfields(atcSetupSection, q2931.ABRLayout, b, 1)
	case ParamExtendedQoS:
		r.subfields(extendedQoSSection, q2931.ExtendedQoSLayout, b, 2)
	case ParamBearerCapability:
		r.octet(bearerClassSection, b, 1)
		if len(b) > 1 && b[1]&lastOctet == 0 {
			r.octet(transferCapabilitySection, b, 2)
		}
	case ParamResource:
		r.octet(resourceSection, b, 0)
	case ParamConsistencyResult:
		r.octet(checkResultSection, b, 0)
	case ParamReportType, ParamReportTypePrime:
		r.octet(reportSection, b, 1)
	case ParamGenericIdentifier:
		r.octet(applicationSection, b, 1)
		for at := 2; at+1 < len(b); at += 2 + int(b[at+1]) {
			r.octet(identifierSection, b, at)
		}
	}
}

func (r recoder) octet(s section, b []byte, at int) {
	if mask := builtIn[s].limit; at < len(b) {
		b[at] = b[at]&^mask | r.mapping[s][b[at]&mask]
	}
}

func (r recoder) subfields(s section, layout *q2931.Layout, b []byte, at int) {
	for at < len(b) {
		id := b[at]
		r.octet(s, b, at)
		if r.inbound {
			id = b[at]
		}
		size, known := layout.Size(id)
		if !known {
			return
		}
		at += 1 + size
	}
}
