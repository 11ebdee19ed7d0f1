package q2931

import (
	"fmt"
	"strconv"

	"atmswitch/internal/wire/explain"
)

// Location says where a cause or a progress indication arose (Q.850 2.2.3).
type Location uint8

// The locations.
const (
	User               Location = 0
	PrivateLocal       Location = 1
	PublicLocal        Location = 2
	Transit            Location = 3
	PublicRemote       Location = 4
	PrivateRemote      Location = 5
	International      Location = 7
	BeyondInterworking Location = 10
)

var locationNames = explain.Names{
	0: "user", 1: "private local", 2: "public local", 3: "transit", 4: "public remote",
	5: "private remote", 7: "international", 10: "beyond interworking",
}

func (l Location) String() string { return locationNames.Of(uint8(l)) }

// CauseValue is a cause number of Q.850 or Q.2610.
type CauseValue uint8

var causeNames = explain.Names{
	1: "unallocated number", 2: "no route to transit network", 3: "no route to destination",
	4: "send special information tone", 5: "misdialled trunk prefix", 8: "preemption",
	16: "normal call clearing", 17: "user busy", 18: "no user responding", 19: "no answer from user",
	20: "subscriber absent", 21: "call rejected", 22: "number changed", 25: "exchange routing error",
	27: "destination out of order", 28: "invalid number format", 29: "facility rejected",
	30: "response to status enquiry", 31: "normal, unspecified", 34: "no circuit or channel available",
	35: "requested VPCI/VCI not available", 36: "VPCI/VCI assignment failure",
	37: "user cell rate not available", 38: "network out of order", 41: "temporary failure",
	42: "switching equipment congestion", 43: "access information discarded",
	44: "requested circuit or channel not available", 45: "no VPCI/VCI available",
	47: "resource unavailable, unspecified", 49: "quality of service unavailable",
	50: "requested facility not subscribed", 57: "bearer capability not authorized",
	58: "bearer capability not presently available", 63: "service or option not available",
	65: "bearer capability not implemented", 69: "requested facility not implemented",
	73: "unsupported combination of traffic parameters", 79: "service or option not implemented",
	81: "invalid call reference", 82: "identified channel does not exist", 88: "incompatible destination",
	91: "invalid transit network selection", 93: "AAL parameters cannot be supported",
	95: "invalid message, unspecified", 96: "mandatory information element missing",
	97: "message type non-existent or not implemented", 99: "parameter non-existent or not implemented",
	100: "invalid information element contents", 101: "message not compatible with call state",
	102: "recovery on timer expiry", 103: "parameter non-existent or not implemented, passed on",
	110: "message with unrecognised parameter discarded", 111: "protocol error, unspecified",
	127: "interworking, unspecified",
}

// Text says what the cause means, or gives its number when it has no name.
func (v CauseValue) Text() string { return causeNames.Of(uint8(v)) }

// Cause says why a call or a request failed or ended (Q.850 2.1). Every value
// is recognised, as a release must never fail for its reason.
type Cause struct {
	Value      CauseValue
	Location   Location
	Standard   uint8 // the coding standard: 0 is ITU-T's
	Diagnostic []byte
}

// DecodeCause reads a cause.
func DecodeCause(b []byte) (Cause, error) {
	at := 1
	if len(b) > 0 && b[0]&lastOctet == 0 {
		at++ // the Recommendation octet of Q.850
	}
	if err := checkAtLeast(b, at+1); err != nil {
		return Cause{}, err
	}
	c := Cause{Value: CauseValue(b[at] &^ lastOctet), Location: Location(b[0] & 0x0F), Standard: b[0] >> 5 & 3}
	if len(b) > at+1 {
		c.Diagnostic = b[at+1:]
	}
	return c, nil
}

// Append writes c.
func (c Cause) Append(b []byte) ([]byte, error) {
	if c.Value > 127 || c.Location > 15 || c.Standard > 3 {
		return nil, fmt.Errorf("cause %d, location %d or coding standard %d is out of range", c.Value, c.Location, c.Standard)
	}
	return append(append(b, lastOctet|c.Standard<<5|byte(c.Location), lastOctet|byte(c.Value)), c.Diagnostic...), nil
}

func (c Cause) String() string {
	if len(c.Diagnostic) > 0 {
		return fmt.Sprintf("%d:%x", c.Value, c.Diagnostic)
	}
	return strconv.Itoa(int(c.Value))
}

// Explain lists the fields of c.
func (c Cause) Explain() []explain.Field {
	fields := []explain.Field{causeNames.Field("cause", uint8(c.Value)), locationNames.Field("location", uint8(c.Location))}
	if c.Standard != 0 {
		fields = append(fields, explain.Value("coding standard", c.Standard))
	}
	if len(c.Diagnostic) > 0 {
		fields = append(fields, explain.Octets("diagnostic", c.Diagnostic))
	}
	return fields
}

// Progress is a progress indicator (Q.931 4.5.23).
type Progress struct {
	Location    Location
	Description uint8
}

// InBandAvailable is the description that announces tones or a recording.
const InBandAvailable = 8

var progressNames = explain.Names{
	1: "not end-to-end ISDN", 2: "destination is not ISDN", 3: "origin is not ISDN",
	4: "returned to the ISDN", 5: "interworking changed the service", InBandAvailable: "in-band information available",
}

// DecodeProgress reads a progress indicator.
func DecodeProgress(b []byte) (Progress, error) {
	if err := CheckLength(b, 2); err != nil {
		return Progress{}, err
	}
	return Progress{Location(b[0] & 0x0F), b[1] &^ lastOctet}, nil
}

// Append writes p.
func (p Progress) Append(b []byte) ([]byte, error) {
	if p.Location > 15 || p.Description > 127 {
		return nil, fmt.Errorf("location %d or description %d is out of range", p.Location, p.Description)
	}
	return append(b, lastOctet|byte(p.Location), lastOctet|p.Description), nil
}

func (p Progress) String() string { return strconv.Itoa(int(p.Description)) }

// Explain lists the fields of p.
func (p Progress) Explain() []explain.Field {
	return []explain.Field{progressNames.Field("description", p.Description), locationNames.Field("location", uint8(p.Location))}
}
