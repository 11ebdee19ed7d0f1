package bisup

import (
	"errors"
	"fmt"
	"strconv"

	"atmswitch/hal"
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// SID is a signalling identifier: one exchange's name for an association.
type SID uint32

func decodeSID(b []byte) (SID, error) {
	if err := q2931.CheckLength(b, 4); err != nil {
		return 0, err
	}
	return SID(bigEndian.Uint32(b)), nil
}

// Append writes s.
func (s SID) Append(b []byte) ([]byte, error) { return bigEndian.AppendUint32(b, uint32(s)), nil }

func (s SID) String() string { return strconv.FormatUint(uint64(s), 10) }

// Explain lists the fields of s.
func (s SID) Explain() []explain.Field { return []explain.Field{explain.Value("identifier", s)} }

// VPCI is the name that two exchanges share for a virtual path between them.
type VPCI uint16

// CEI is a connection element identifier: a virtual channel between two exchanges.
type CEI struct {
	VPCI VPCI
	VCI  hal.VCI
}

func decodeCEI(b []byte) (CEI, error) {
	if err := q2931.CheckLength(b, 4); err != nil {
		return CEI{}, err
	}
	return CEI{VPCI(bigEndian.Uint16(b)), hal.VCI(bigEndian.Uint16(b[2:]))}, nil
}

// Append writes c.
func (c CEI) Append(b []byte) ([]byte, error) {
	return bigEndian.AppendUint16(bigEndian.AppendUint16(b, uint16(c.VPCI)), uint16(c.VCI)), nil
}

func (c CEI) String() string { return fmt.Sprintf("%d/%d", c.VPCI, c.VCI) }

// Explain lists the fields of c.
func (c CEI) Explain() []explain.Field {
	return []explain.Field{explain.Value("VPCI", c.VPCI), explain.Value("VCI", c.VCI)}
}

// ResourceKind says what a ResourceID names.
type ResourceKind uint8

// The kinds of resource (Q.2764 3.2).
const (
	LocalSID ResourceKind = iota
	RemoteSID
	Channel // a VPCI and a VCI
	Path    // a VPCI
)

var resourceNames = explain.Names{0: "local-sid", 1: "remote-sid", 2: "channel", 3: "path"}

func (k ResourceKind) String() string { return resourceNames.Of(uint8(k)) }

// ResourceID is what a maintenance message is about. Kind says which of the
// other fields count.
type ResourceID struct {
	Kind ResourceKind
	SID  SID
	VPCI VPCI
	VCI  hal.VCI
}

const resourceKindMask = 0x07

func decodeResourceID(b []byte) (ResourceID, error) {
	if len(b) == 0 {
		return ResourceID{}, errors.New("no content")
	}
	r, value := ResourceID{Kind: ResourceKind(b[0] & resourceKindMask)}, b[1:]
	var err error
	switch r.Kind {
	case LocalSID, RemoteSID:
		r.SID, err = decodeSID(value)
	case Channel:
		var cei CEI
		cei, err = decodeCEI(value)
		r.VPCI, r.VCI = cei.VPCI, cei.VCI
	case Path:
		if err = q2931.CheckLength(value, 2); err == nil {
			r.VPCI = VPCI(bigEndian.Uint16(value))
		}
	default:
		return ResourceID{}, fmt.Errorf("unknown kind of resource %d", r.Kind)
	}
	if err != nil {
		return ResourceID{}, fmt.Errorf("%s of %w", r.Kind, err)
	}
	return r, nil
}

// Append writes r.
func (r ResourceID) Append(b []byte) ([]byte, error) {
	b = append(b, byte(r.Kind))
	switch r.Kind {
	case LocalSID, RemoteSID:
		return r.SID.Append(b)
	case Channel:
		return CEI{r.VPCI, r.VCI}.Append(b)
	case Path:
		return bigEndian.AppendUint16(b, uint16(r.VPCI)), nil
	}
	return nil, fmt.Errorf("unknown kind of resource %d", r.Kind)
}

func (r ResourceID) String() string {
	switch r.Kind {
	case Channel:
		return fmt.Sprintf("%s:%d/%d", r.Kind, r.VPCI, r.VCI)
	case Path:
		return fmt.Sprintf("%s:%d", r.Kind, r.VPCI)
	}
	return fmt.Sprintf("%s:%d", r.Kind, r.SID)
}

// Explain lists the fields of r.
func (r ResourceID) Explain() []explain.Field {
	kind := []explain.Field{explain.Value("kind", r.Kind)}
	switch r.Kind {
	case Channel:
		return append(kind, CEI{r.VPCI, r.VCI}.Explain()...)
	case Path:
		return append(kind, explain.Value("VPCI", r.VPCI))
	}
	return append(kind, r.SID.Explain()...)
}

// ISCPointCode is the 14-bit point code of an international switching centre (Q.763 3.40).
type ISCPointCode uint16

const maxISCPointCode = 1<<14 - 1

func decodeISCPointCode(b []byte) (ISCPointCode, error) {
	if err := q2931.CheckLength(b, 2); err != nil {
		return 0, err
	}
	return (ISCPointCode(b[1])<<8 | ISCPointCode(b[0])) & maxISCPointCode, nil
}

// Append writes c.
func (c ISCPointCode) Append(b []byte) ([]byte, error) {
	if c > maxISCPointCode {
		return nil, fmt.Errorf("%d is above %d", c, maxISCPointCode)
	}
	return append(b, byte(c), byte(c>>8)), nil
}

func (c ISCPointCode) String() string { return strconv.Itoa(int(c)) }

// Explain lists the fields of c.
func (c ISCPointCode) Explain() []explain.Field {
	return []explain.Field{explain.Value("point code", c)}
}
