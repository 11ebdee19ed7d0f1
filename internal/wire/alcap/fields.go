package alcap

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// Name is a parameter identifier.
type Name uint8

var table param.Table

// Spec returns what is known of the name.
func (n Name) Spec() *param.Spec { return &table[n] }

func (n Name) String() string { return table.Key(uint8(n)) }

// Param is one parameter.
type Param = param.Param[Name]

// What a node that does not recognise something of ours is to do.
const (
	essential param.Compat = "\x33" // release the connection
	refusable param.Compat = "\x66" // discard the message and notify
	ignorable param.Compat = "\x22" // discard the message
	endToEnd  param.Compat = "\x10" // pass the parameter on, or else discard it
	hopByHop  param.Compat = "\x11" // discard the parameter
)

// The parameters. Those without content are set with nil.
var (
	Cause                = define(1, "cause", "cause", endToEnd, cause())
	ConnectionElement    = define(2, "ceid", "connection element identifier", essential, param.Structured(decodeCEID))
	DestinationE164      = define(3, "e164", "destination E.164 service endpoint address", essential, param.Structured(decodeE164))
	DestinationNSAP      = define(4, "nsap", "destination NSAP service endpoint address", essential, param.NSAP(len(q2931.AESA{})))
	LinkCharacteristics  = define(5, "link", "link characteristics", essential, param.Structured(decodeLink))
	OriginatingSAID      = define(6, "osaid", "originating signalling association identifier", essential, param.Integer[SAID]())
	ServedUserReference  = define(7, "sugr", "served user generated reference", endToEnd, param.Integer[uint32]())
	ServedUserTransport  = define(8, "sut", "served user transport", endToEnd, param.Simple(decodeCounted, appendCounted, hex.EncodeToString))
	AudioService         = define(9, "audio", "service specific information (audio)", endToEnd, param.Structured(decodeAudio))
	MultirateService     = define(10, "multirate", "service specific information (multirate)", endToEnd, param.Structured(decodeMultirate))
	AssuredService       = define(11, "sar-assured", "service specific information (SAR-assured)", endToEnd, param.Octets(14, 14))
	UnassuredService     = define(12, "sar-unassured", "service specific information (SAR-unassured)", endToEnd, param.Octets(7, 7))
	TestConnection       = define(13, "test", "test connection indicator", endToEnd, param.Octets(0, 0))
	ModifyLinkSupport    = define(14, "can-modify-link", "modify support for link characteristics", hopByHop, param.Octets(0, 0))
	ModifyServiceSupport = define(15, "can-modify-service", "modify support for service specific information", hopByHop, param.Octets(0, 0))
	PathType             = define(16, "path-type", "path type", endToEnd, param.Integer[uint8]())
	PreferredLink        = define(17, "preferred-link", "preferred link characteristics", hopByHop, param.Structured(decodeLink))
	HopCounter           = define(26, "hops", "hop counter", endToEnd, param.Integer[uint8]())
)

func define[T any](name Name, key, title string, compat param.Compat, format param.Format[T]) param.Field[Name, T] {
	return param.Define(name, param.Spec{Key: key, Title: title, Compat: compat}, format)
}

// decodeCounted reads a field of variable size: a length octet, and that many more.
func decodeCounted(b []byte) ([]byte, error) {
	if len(b) == 0 || int(b[0]) != len(b)-1 {
		return nil, errors.New("a field's length is not that of what follows")
	}
	return b[1:], nil
}

func appendCounted(b, field []byte) ([]byte, error) {
	if len(field) >= math.MaxUint8 {
		return nil, fmt.Errorf("%d octets are more than %d", len(field), math.MaxUint8-1)
	}
	return append(append(b, byte(len(field))), field...), nil
}

// cause is Q.850's without the location. A diagnostic that cannot be read is
// left out, as a release must never fail for its reason.
func cause() param.Format[q2931.Cause] {
	f := param.Structured(func(b []byte) (q2931.Cause, error) {
		if err := param.CheckRange(b, 2, math.MaxUint8); err != nil {
			return q2931.Cause{}, err
		}
		c := q2931.Cause{Standard: b[0] & 3, Value: q2931.CauseValue(b[1] & 0x7F)}
		if diagnostic, _ := decodeCounted(b[2:]); len(diagnostic) > 0 {
			c.Diagnostic = diagnostic
		}
		return c, nil
	})
	f.Encode = func(b []byte, c q2931.Cause) ([]byte, error) {
		if c.Value > 127 || c.Standard > 3 {
			return nil, fmt.Errorf("cause %d or coding standard %d is out of range", c.Value, c.Standard)
		}
		return appendCounted(append(b, c.Standard, byte(c.Value)), c.Diagnostic)
	}
	f.Explain = func(c q2931.Cause) []explain.Field {
		fields := c.Explain()
		return append(fields[:1], fields[2:]...)
	}
	return f
}

// PathID names an AAL2 path between two nodes.
type PathID uint32

// CEID is a connection element: a channel, every channel of a path (CID 0), or
// every path to the peer (both 0).
type CEID struct {
	Path PathID
	CID  uint8
}

func decodeCEID(b []byte) (CEID, error) {
	if err := q2931.CheckLength(b, 5); err != nil {
		return CEID{}, err
	}
	return CEID{PathID(binary.BigEndian.Uint32(b)), b[4]}, nil
}

// Append writes c.
func (c CEID) Append(b []byte) ([]byte, error) {
	return append(binary.BigEndian.AppendUint32(b, uint32(c.Path)), c.CID), nil
}

func (c CEID) String() string { return fmt.Sprintf("%d/%d", c.Path, c.CID) }

// Explain lists the fields of c.
func (c CEID) Explain() []explain.Field {
	return []explain.Field{explain.Value("path", c.Path), explain.Value("channel", c.CID)}
}

// E164 is a service endpoint's number, one digit to an octet.
type E164 struct {
	Nature uint8 // of address, as in ISUP
	Digits string
}

func decodeE164(b []byte) (E164, error) {
	const maxDigits = 15
	if err := param.CheckRange(b, 3, 2+maxDigits); err != nil {
		return E164{}, err
	}
	signals, err := decodeCounted(b[1:])
	var digits [maxDigits]byte
	for i, signal := range signals {
		if digits[i] = '0' + signal&0x0F; digits[i] > '9' {
			return E164{}, fmt.Errorf("address signal %d is %X, which is no digit", i+1, signal&0x0F)
		}
	}
	return E164{b[0] & 0x7F, string(digits[:len(signals)])}, err
}

// Append writes e.
func (e E164) Append(b []byte) ([]byte, error) {
	if e.Nature > 127 || strings.Trim(e.Digits, "0123456789") != "" {
		return nil, fmt.Errorf("%q of nature %d is not digits of a nature up to 127", e.Digits, e.Nature)
	}
	b = append(b, e.Nature, byte(len(e.Digits)))
	for i := range len(e.Digits) {
		b = append(b, e.Digits[i]-'0')
	}
	return b, nil
}

func (e E164) String() string { return e.Digits }

// Explain lists the fields of e.
func (e E164) Explain() []explain.Field {
	return []explain.Field{explain.Value("digits", e.Digits), explain.Value("nature of address", e.Nature)}
}
