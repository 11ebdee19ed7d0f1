package q2931

import (
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"strings"

	"atmswitch/internal/wire/explain"
)

// AALType names an ATM adaptation layer.
type AALType uint8

// The adaptation layers.
const (
	AALVoice AALType = 0x00
	AAL1     AALType = 0x01
	AAL2     AALType = 0x02
	AAL34    AALType = 0x03
	AAL5     AALType = 0x05
	AALUser  AALType = 0x10
)

var aalNames = explain.Names{0x00: "voice", 0x01: "1", 0x02: "2", 0x03: "3/4", 0x05: "5", 0x10: "user"}

func (t AALType) String() string { return aalNames.Of(uint8(t)) }

// ParseAALType is the inverse of AALType.String.
func ParseAALType(text string) (AALType, error) {
	for value, name := range aalNames {
		if name == text {
			return AALType(value), nil
		}
	}
	return 0, fmt.Errorf("AAL type %q is not 1, 2, 3/4, 5, voice or user", text)
}

// AAL holds ATM adaptation layer parameters (Q.2931 4.5.5). They are the end
// users' business, so any type and any subfields are carried.
type AAL struct {
	Type      AALType
	Subfields []byte
}

var aalLayout = newLayout(nil,
	Subfield{Key: "forward maximum SDU", ID: 0x8C, Size: 2, Unit: "octets"},
	Subfield{Key: "backward maximum SDU", ID: 0x81, Size: 2, Unit: "octets"},
	Subfield{Key: "SSCS type", ID: 0x84, Size: 1},
	Subfield{Key: "subtype", ID: 0x85, Size: 1},
	Subfield{Key: "CBR rate", ID: 0x86, Size: 1},
	Subfield{Key: "multiplier", ID: 0x87, Size: 2},
	Subfield{Key: "clock recovery", ID: 0x88, Size: 1},
	Subfield{Key: "error correction", ID: 0x89, Size: 1},
	Subfield{Key: "structured block size", ID: 0x8A, Size: 2, Unit: "octets"},
	Subfield{Key: "partial fill", ID: 0x8B, Size: 1, Unit: "octets"},
)

// DecodeAAL reads adaptation layer parameters.
func DecodeAAL(b []byte) (AAL, error) {
	if err := checkAtLeast(b, 1); err != nil {
		return AAL{}, err
	}
	aal := AAL{Type: AALType(b[0])}
	if len(b) > 1 {
		aal.Subfields = b[1:]
	}
	return aal, nil
}

// Append writes a.
func (a AAL) Append(b []byte) ([]byte, error) {
	return append(append(b, byte(a.Type)), a.Subfields...), nil
}

func (a AAL) String() string {
	if len(a.Subfields) > 0 {
		return fmt.Sprintf("%s:%x", a.Type, a.Subfields)
	}
	return a.Type.String()
}

// Explain lists the fields of a.
func (a AAL) Explain() []explain.Field {
	fields := []explain.Field{explain.Value("AAL type", a.Type)}
	var v values
	if (a.Type == AAL1 || a.Type == AAL5) && aalLayout.decode(a.Subfields, &v) == nil {
		return append(fields, aalLayout.explain(&v)...)
	}
	if len(a.Subfields) > 0 {
		fields = append(fields, explain.Octets("subfields", a.Subfields))
	}
	return fields
}

// OAM is an OAM traffic descriptor (Q.2931 4.5.24).
type OAM struct {
	Shaping         uint8 // 1 forbids shaping user and OAM cells together
	Mandatory       bool  // the end-to-end F5 flow must be supported
	FaultManagement uint8 // 1 asks for user-originated fault management, at 1 cell/s

	// The end-to-end F5 flow's share of the cell rate: 0 none, 1 for 0.1 %, 4 for 1 %.
	Forward, Backward uint8
}

// F5Shares has a word for each share of the cell rate that the F5 flow may take.
var F5Shares = explain.Names{0: "0%", 1: "0.1%", 4: "1%"}

// DecodeOAM reads an OAM traffic descriptor.
func DecodeOAM(b []byte) (OAM, error) {
	if err := CheckLength(b, 2); err != nil {
		return OAM{}, err
	}
	return OAM{b[0] >> 5 & 3, b[0]&0x10 != 0, b[0] & 7, b[1] >> 4 & 7, b[1] & 7}, nil
}

// Append writes o.
func (o OAM) Append(b []byte) ([]byte, error) {
	if o.Shaping > 3 || max(o.FaultManagement, o.Forward, o.Backward) > 7 {
		return nil, errors.New("an indicator is out of range")
	}
	return append(b, lastOctet|o.Shaping<<5|bit(o.Mandatory, 0x10)|o.FaultManagement, lastOctet|o.Forward<<4|o.Backward), nil
}

func (o OAM) String() string { return F5Shares.Of(o.Forward) + "/" + F5Shares.Of(o.Backward) }

// Explain lists the fields of o.
func (o OAM) Explain() []explain.Field {
	return []explain.Field{
		explain.Value("shaping", o.Shaping), explain.Flag("end-to-end F5 flow mandatory", o.Mandatory),
		explain.Value("fault management", o.FaultManagement),
		F5Shares.Field("forward F5 flow", o.Forward), F5Shares.Field("backward F5 flow", o.Backward),
	}
}

// The application and the identifier type under which a bearer names the BICC
// call that it serves. Q.2941.2 defines them; these values are stand-ins.
const (
	ApplicationBICC = 0x09
	IdentifierBNCID = 0x0A
)

// GenericID is a generic identifier transport element (Q.2941.1): identifiers
// that the network carries for an application.
type GenericID struct {
	Application uint8
	Identifiers []byte // each a type, a length and a value
}

// NewGenericID holds one identifier, of at most 255 octets.
func NewGenericID(application, kind uint8, value []byte) (GenericID, error) {
	if len(value) > 0xFF {
		return GenericID{}, fmt.Errorf("identifier of %d octets is above 255", len(value))
	}
	return GenericID{application, append([]byte{kind, byte(len(value))}, value...)}, nil
}

// DecodeGenericID reads a generic identifier transport element.
func DecodeGenericID(b []byte) (GenericID, error) {
	if err := checkAtLeast(b, 1); err != nil {
		return GenericID{}, err
	}
	g, rest := GenericID{b[0], b[1:]}, len(b)-1
	for _, value := range g.All() {
		rest -= 2 + len(value)
	}
	if rest != 0 {
		return GenericID{}, errors.New("the last identifier is cut short")
	}
	return g, nil
}

// All yields the type and value of each whole identifier.
func (g GenericID) All() iter.Seq2[uint8, []byte] {
	return func(yield func(uint8, []byte) bool) {
		for b := g.Identifiers; len(b) >= 2 && len(b) >= 2+int(b[1]); b = b[2+int(b[1]):] {
			if !yield(b[0], b[2:2+int(b[1])]) {
				return
			}
		}
	}
}

// Find returns the first identifier of a type.
func (g GenericID) Find(kind uint8) (value []byte, ok bool) {
	for k, value := range g.All() {
		if k == kind {
			return value, true
		}
	}
	return nil, false
}

// Append writes g.
func (g GenericID) Append(b []byte) ([]byte, error) {
	return append(append(b, g.Application), g.Identifiers...), nil
}

func (g GenericID) String() string {
	parts := []string{fmt.Sprint(g.Application)}
	for kind, value := range g.All() {
		parts = append(parts, fmt.Sprintf("%d:%s", kind, hex.EncodeToString(value)))
	}
	return strings.Join(parts, "/")
}

// Explain lists the fields of g.
func (g GenericID) Explain() []explain.Field {
	fields := []explain.Field{explain.Names{ApplicationBICC: "BICC"}.Field("application", g.Application)}
	for kind, value := range g.All() {
		fields = append(fields, explain.Octets(fmt.Sprintf("identifier of type %d", kind), value))
	}
	return fields
}
