package bat

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// What a node that does not recognise one of our elements is to do.
const (
	essential param.Compat = "\x83" // release the call
	optional  param.Compat = "\x85" // discard the element and notify
	silent    param.Compat = "\x81" // discard the element
)

const (
	codecListID Identifier = 4
	codecID     Identifier = 5
	signalID    Identifier = 11
	typeID      Identifier = 14
	durationID  Identifier = 15
)

// The elements of Table 12.
var (
	ActionIndicator       = define(1, "action", "action indicator", essential, param.Enumeration[Action](actionNames))
	ConnectionID          = define(2, "bnc-id", "backbone network connection identifier", essential, param.Simple(decodeBNCID, appendBNCID, BNCID.String))
	BIWFAddress           = define(3, "biwf", "interworking function address", essential, param.NSAP(1))
	CodecList             = define(codecListID, "codecs", "codec list", optional, param.Structured(decodeCodecs))
	SingleCodec           = define(codecID, "codec", "single codec", optional, param.Structured(decodeCodec))
	CompatibilityReport   = define(6, "report", "compatibility report", silent, param.Structured(decodeReport))
	Characteristics       = define(7, "bearer", "bearer network connection characteristics", essential, param.Code[Bearer](bearerNames))
	BearerControl         = define(8, "tunnelled", "bearer control information", essential, param.Octets(1, maxLength-1))
	Tunnelling            = define(9, "tunnelling", "bearer control tunnelling", essential, param.Flag())
	ControlUnit           = define(10, "bcu", "bearer control unit identifier", silent, param.Structured(decodeUnit))
	Signal                = define(signalID, "signal", "signal", optional, param.Structured(decodeTone))
	RedirectionCapability = define(12, "can-redirect", "bearer redirection capability", silent, capabilities())
	RedirectionIndicators = define(13, "redirect", "bearer redirection indicators", optional, param.Simple(decodeRedirections, appendRedirections, showRedirections))
	SignalType            = define(typeID, "signal-type", "signal type", optional, param.Enumeration[SignalCode](signalNames))
	Duration              = define(durationID, "duration", "duration", optional, param.Simple(decodeDuration, appendDuration, showDuration))
)

func define[T any](id Identifier, key, title string, compat param.Compat, format param.Format[T]) param.Field[Identifier, T] {
	return param.Define(id, param.Spec{Key: key, Title: title, Compat: compat}, format)
}

// Action is what the sender asks for or reports (11.1.3).
type Action uint8

// The actions.
const (
	NoAction Action = iota
	ConnectBackward
	ConnectForward
	ConnectForwardNoNotification
	ConnectForwardNotify
	ConnectForwardNoNotificationCodec
	ConnectForwardNotifyCodec
	UseIdle
	Connected
	Switched
	SelectedCodec
	ModifyCodec
	CodecModified
	CodecModificationFailed
	MidCallNegotiation
	ModifyToSelectedCodec
	MidCallNegotiationFailed
	StartSignalNotify
	StartSignal
	StopSignalNotify
	StopSignal
	StartSignalAcknowledge
	StartSignalReject
	StopSignalAcknowledge
	BearerRedirect
)

var actionNames = numbered(0, `none connect-backward connect-forward connect-forward-no-notification connect-forward-notify
	connect-forward-no-notification-codec connect-forward-notify-codec use-idle connected switched selected-codec
	modify-codec codec-modified codec-modification-failed mid-call-negotiation modify-to-selected-codec
	mid-call-negotiation-failed start-signal-notify start-signal stop-signal-notify stop-signal
	start-signal-acknowledge start-signal-reject stop-signal-acknowledge bearer-redirect`)

func (a Action) String() string { return actionNames.Of(uint8(a)) }

// numbered gives consecutive codes to words.
func numbered(first uint8, words string) explain.Names {
	names := make(explain.Names)
	for i, word := range strings.Fields(words) {
		names[first+uint8(i)] = word
	}
	return names
}

// Bearer is a bearer technology (11.1.9). Every value is recognised, so that
// call control refuses one that it lacks with the same cause, named or not.
type Bearer uint8

// The technologies.
const (
	NoBearer Bearer = iota
	AAL1
	AAL2
	StructuredAAL1
	IP
	TDM
)

var bearerNames = numbered(0, "none aal1 aal2 structured-aal1 ip tdm")

func (b Bearer) String() string { return bearerNames.Of(uint8(b)) }

// BNCID is the one to four octets that identify a backbone network connection (11.1.4).
type BNCID string

// NewBNCID returns an identifier of four octets.
func NewBNCID(n uint32) BNCID { return BNCID(binary.BigEndian.AppendUint32(nil, n)) }

// Uint32 is id as a number, which is how ALCAP carries it.
func (id BNCID) Uint32() (n uint32) {
	for i := range len(id) {
		n = n<<8 | uint32(id[i])
	}
	return n
}

func (id BNCID) String() string { return hex.EncodeToString([]byte(id)) }

func decodeBNCID(b []byte) (BNCID, error) { return BNCID(b), param.CheckRange(b, 1, 4) }

func appendBNCID(b []byte, id BNCID) ([]byte, error) { return append(b, id...), nil }

// Unit identifies a bearer control unit (11.1.12).
type Unit struct {
	Network []byte // may be empty inside one network
	Local   uint32
}

func decodeUnit(b []byte) (Unit, error) {
	if len(b) == 0 || len(b) != 1+int(b[0])+4 {
		return Unit{}, fmt.Errorf("%d octets are not a network identifier and 4 more", len(b))
	}
	return Unit{b[1 : len(b)-4], binary.LittleEndian.Uint32(b[len(b)-4:])}, nil
}

// Append writes u.
func (u Unit) Append(b []byte) ([]byte, error) {
	return binary.LittleEndian.AppendUint32(append(append(b, byte(len(u.Network))), u.Network...), u.Local), nil
}

func (u Unit) String() string {
	return strings.TrimPrefix(fmt.Sprintf("%x/%d", u.Network, u.Local), "/")
}

// Explain lists the fields of u.
func (u Unit) Explain() []explain.Field {
	return []explain.Field{explain.Octets("network", u.Network), explain.Value("local unit", u.Local)}
}

// Capability is the options of bearer redirection that a node supports (11.1.14).
type Capability uint8

// The options.
const (
	LateCutThrough Capability = 1 << iota
	Conference
	AutomaticCutThrough
	BiCasting
)

// capabilities passes over the octets that a later edition may add.
func capabilities() param.Format[Capability] {
	f := param.Indicators([]param.Indicator[Capability]{
		{Mask: LateCutThrough, Name: "late-cut-through"}, {Mask: Conference, Name: "conference"},
		{Mask: AutomaticCutThrough, Name: "automatic-cut-through"}, {Mask: BiCasting, Name: "bi-casting"},
	}...)
	f.Decode = func(b []byte) (Capability, error) {
		if len(b) == 0 || b[len(b)-1]&lastOctet == 0 {
			return 0, errors.New("no last octet")
		}
		return Capability(b[0] &^ lastOctet), nil
	}
	f.Encode = func(b []byte, c Capability) ([]byte, error) { return append(b, lastOctet|byte(c)), nil }
	return f
}

// Redirection is one step of bearer redirection (11.1.15).
type Redirection uint8

// The steps.
const (
	NoRedirection Redirection = iota
	LateCutThroughRequest
	RedirectTemporaryReject
	RedirectBackwardsRequest
	RedirectForwardsRequest
	RedirectReleaseRequest
	RedirectReleaseProceed
	RedirectReleaseComplete
	RedirectCutThroughRequest
	RedirectConnected
	RedirectFailure
	NewConnectionIdentifier
	ConferenceRequest
	ConferenceUnavailable
	BiCastingRequest
	AutomaticCutThroughRequest
)

var redirectionNames = numbered(0, `none late-cut-through temporary-reject backwards forwards release-request release-proceed
	release-complete cut-through connected failure new-identifier conference conference-unavailable bi-casting automatic-cut-through`)

func (r Redirection) String() string { return redirectionNames.Of(uint8(r)) }

func decodeRedirections(b []byte) ([]Redirection, error) {
	steps := make([]Redirection, len(b))
	for i, code := range b {
		if !redirectionNames.Has(code) {
			return nil, fmt.Errorf("unknown indicator %d", code)
		}
		steps[i] = Redirection(code)
	}
	return steps, param.CheckRange(b, 1, maxLength-1)
}

func appendRedirections(b []byte, steps []Redirection) ([]byte, error) {
	b = slices.Grow(b, len(steps))
	for _, step := range steps {
		b = append(b, byte(step))
	}
	return b, nil
}

func showRedirections(steps []Redirection) string { return joined(steps) }

func joined[T fmt.Stringer](values []T) string {
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = value.String()
	}
	return strings.Join(words, ",")
}
