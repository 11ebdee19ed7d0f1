package isup

import (
	"errors"
	"fmt"
	"math"
	"time"

	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// Name is a parameter name code.
type Name uint8

var table param.Table

// Spec returns what is known of the name.
func (n Name) Spec() *param.Spec { return &table[n] }

func (n Name) String() string { return table.Key(uint8(n)) }

// Param is one parameter.
type Param = param.Param[Name]

// The parameters of Q.763 Table 5 that procedures act on.
var (
	MediumRequirement           = define(0x02, "medium", "transmission medium requirement", param.Code[Medium](mediumNames))
	CalledNumber                = define(0x04, "called", "called party number", number)
	SubsequentNumber            = define(0x05, "digits", "subsequent number", asInBISUP(bisup.SubsequentNumber))
	NatureOfConnection          = define(0x06, "connection", "nature of connection indicators", connectionFormat)
	ForwardCall                 = define(0x07, "forward", "forward call indicators", forwardFormat)
	OptionalForwardCall         = define(0x08, "forward-options", "optional forward call indicators", forwardOptionsFormat)
	CallingCategory             = define(0x09, "category", "calling party's category", named[bisup.Category](math.MaxUint8))
	CallingNumber               = define(0x0A, "calling", "calling party number", number)
	RedirectingNumber           = define(0x0B, "redirecting", "redirecting number", number)
	RedirectionNumber           = define(0x0C, "redirection", "redirection number", number)
	Continuity                  = define(0x10, "continuity", "continuity indicators", param.Flag())
	BackwardCall                = define(0x11, "backward", "backward call indicators", backwardFormat)
	Cause                       = define(0x12, "cause", "cause indicators", param.Structured(q2931.DecodeCause))
	RedirectionInformation      = define(0x13, "diverted", "redirection information", param.Structured(decodeRedirection))
	GroupSupervision            = define(0x15, "type", "circuit group supervision message type", named[Supervision](0x03))
	RangeAndStatus              = define(0x16, "range", "range and status", param.Structured(decodeRange))
	ConnectedNumber             = define(0x21, "connected", "connected number", number)
	SuspendResume               = define(0x22, "by", "suspend/resume indicators", named[bisup.Initiator](0x01))
	TransitNetwork              = define(0x23, "transit-network", "transit network selection", asInBISUP(bisup.TransitNetwork))
	EventInformation            = define(0x24, "event", "event information", eventFormat)
	CircuitStates               = define(0x26, "states", "circuit state indicator", param.Structured(decodeStates))
	CongestionLevel             = define(0x27, "congestion", "automatic congestion level", param.Enumeration[bisup.Congestion](explain.Names{1: "1", 2: "2"}))
	OriginalCalledNumber        = define(0x28, "original-called", "original called number", number)
	OptionalBackwardCall        = define(0x29, "backward-options", "optional backward call indicators", backwardOptionsFormat)
	CallHistory                 = define(0x2D, "history", "call history information", delay)
	AccessDelivery              = define(0x2E, "not-delivered", "access delivery information", param.Flag())
	PropagationDelay            = define(0x31, "delay", "propagation delay counter", delay)
	MediumUsed                  = define(0x35, "medium-used", "transmission medium used", param.Code[Medium](mediumNames))
	CallDiversion               = define(0x36, "diversion", "call diversion information", diversionFormat)
	EchoControl                 = define(0x37, "echo", "echo control information", asInBISUP(bisup.EchoControl))
	MessageCompatibility        = define(0x38, "compat", "message compatibility information", messageCompatFormat())
	ParameterCompatibility      = define(0x39, "param-compat", "parameter compatibility information", param.Structured(decodeInstructions))
	HopCounter                  = define(0x3D, "hops", "hop counter", masked[uint8](bisup.MaxHops))
	MediumRequirementPrime      = define(0x3E, "medium-prime", "transmission medium requirement prime", param.Code[Medium](mediumNames))
	LocationNumber              = define(0x3F, "location", "location number", number)
	TemporaryAlternativeRouting = define(0x5B, "tar", "network management controls", lastOctetFlag())
	ApplicationTransport        = define(0x78, "app", "application transport", param.Structured(decodeApplication))
	HardToReach                 = define(0x82, "hard-to-reach", "HTR information", number)
)

// The parameters that are carried as octets.
var (
	CallReference          = carry(0x01, "call-reference", "call reference")
	AccessTransport        = carry(0x03, "access-transport", "access transport")
	ConnectionRequest      = carry(0x0D, "connection-request", "connection request")
	InformationRequest     = carry(0x0E, "information-request", "information request indicators")
	Information            = carry(0x0F, "information", "information indicators")
	Facility               = carry(0x18, "facility", "facility indicator")
	InterlockCode          = carry(0x1A, "cug", "closed user group interlock code")
	UserService            = carry(0x1D, "usi", "user service information")
	SignallingPointCode    = carry(0x1E, "point-code", "signalling point code")
	UserToUser             = carry(0x20, "uui", "user-to-user information")
	CircuitAssignmentMap   = carry(0x25, "circuit-map", "circuit assignment map")
	UserToUserIndicators   = carry(0x2A, "uu-indicators", "user-to-user indicators")
	OriginationISC         = carry(0x2B, "isc", "origination ISC point code")
	GenericNotification    = carry(0x2C, "notification", "generic notification indicator")
	NetworkFacility        = carry(0x2F, "network-facility", "network specific facility")
	UserServicePrime       = carry(0x30, "usi-prime", "user service information prime")
	RemoteOperations       = carry(0x32, "remote-operations", "remote operations")
	ServiceActivation      = carry(0x33, "service-activation", "service activation")
	UserTeleservice        = carry(0x34, "teleservice", "user teleservice information")
	MLPPPrecedence         = carry(0x3A, "mlpp", "MLPP precedence")
	MCIDRequest            = carry(0x3B, "mcid-request", "MCID request indicators")
	MCIDResponse           = carry(0x3C, "mcid-response", "MCID response indicators")
	RedirectionRestriction = carry(0x40, "redirection-restriction", "redirection number restriction")
	CallTransferReference  = carry(0x43, "transfer-reference", "call transfer reference")
	LoopPrevention         = carry(0x44, "loop-prevention", "loop prevention indicators")
	CallTransferNumber     = carry(0x45, "transfer-number", "call transfer number")
	CCSS                   = carry(0x4B, "ccss", "call completion service set-up")
	ForwardGVNS            = carry(0x4C, "forward-gvns", "forward GVNS")
	BackwardGVNS           = carry(0x4D, "backward-gvns", "backward GVNS")
	RedirectCapability     = carry(0x4E, "redirect-capability", "redirect capability")
	CorrelationID          = carry(0x65, "correlation", "correlation id")
	SCFID                  = carry(0x66, "scf", "SCF id")
	DiversionTreatment     = carry(0x6E, "diversion-treatment", "call diversion treatment indicators")
	CalledINNumber         = carry(0x6F, "called-in", "called IN number")
	OfferingTreatment      = carry(0x70, "offering-treatment", "call offering treatment indicators")
	ChargedParty           = carry(0x71, "charged-party", "charged party identification")
	ConferenceTreatment    = carry(0x72, "conference-treatment", "conference treatment indicators")
	Display                = carry(0x73, "display", "display information")
	UIDAction              = carry(0x74, "uid-action", "UID action indicators")
	UIDCapability          = carry(0x75, "uid-capability", "UID capability indicators")
	RedirectCounter        = carry(0x77, "redirect-counter", "redirect counter")
	CollectCall            = carry(0x79, "collect", "collect call request")
	CCNRPossible           = carry(0x7A, "ccnr", "CCNR possible indicator")
	PivotCapability        = carry(0x7B, "pivot-capability", "pivot capability")
	PivotRouting           = carry(0x7C, "pivot-routing", "pivot routing indicators")
	CalledDirectoryNumber  = carry(0x7D, "called-directory", "called directory number")
	OriginalCalledINNumber = carry(0x7F, "original-called-in", "original called IN number")
	GeodeticLocation       = carry(0x81, "geodetic", "calling geodetic location")
	NetworkRoutingNumber   = carry(0x84, "routing-number", "network routing number")
	QueryOnRelease         = carry(0x85, "query-on-release", "query on release capability")
	PivotStatus            = carry(0x86, "pivot-status", "pivot status")
	PivotCounter           = carry(0x87, "pivot-counter", "pivot counter")
	PivotForward           = carry(0x88, "pivot-forward", "pivot routing forward information")
	PivotBackward          = carry(0x89, "pivot-backward", "pivot routing backward information")
	RedirectStatus         = carry(0x8A, "redirect-status", "redirect status")
	RedirectForward        = carry(0x8B, "redirect-forward", "redirect forward information")
	RedirectBackward       = carry(0x8C, "redirect-backward", "redirect backward information")
	NumberPortability      = carry(0x8D, "portability", "number portability forward information")
	GenericNumber          = carry(0xC0, "generic-number", "generic number")
	GenericDigits          = carry(0xC1, "generic-digits", "generic digits")
)

func define[T any](name Name, key, title string, format param.Format[T]) param.Field[Name, T] {
	return param.Define(name, param.Spec{Key: key, Title: title}, format)
}

func carry(name Name, key, title string) param.Field[Name, []byte] {
	return define(name, key, title, param.Octets(1, math.MaxUint8))
}

var (
	number = asInBISUP(bisup.CalledNumber)
	delay  = param.Simple(readAs(bisup.PropagationDelay), func(b []byte, d time.Duration) ([]byte, error) {
		p, err := bisup.PropagationDelay.Param(d)
		return append(b, p.Content...), err
	}, func(d time.Duration) string { return fmt.Sprintf("%dms", d.Milliseconds()) })
)

// asInBISUP is the format of a parameter that B-ISUP took from ISUP unchanged.
func asInBISUP[T param.Content](field bisup.Field[T]) param.Format[T] {
	return param.Structured(readAs(field))
}

func readAs[T any](field bisup.Field[T]) func([]byte) (T, error) {
	return func(b []byte) (T, error) {
		value, ok := field.Of(bisup.Param{Name: field.Name, Content: b})
		if ok {
			return value, nil
		}
		_, err := bisup.NewParam(field.Name, b)
		return value, errors.Unwrap(err) // the reason, without B-ISUP's name for the parameter
	}
}

// masked is an octet whose bits outside mask are spare.
func masked[T ~uint8](mask T) param.Format[T] {
	f := param.Integer[T]()
	decode := f.Decode
	f.Decode = func(b []byte) (T, error) {
		value, err := decode(b)
		return value & mask, err
	}
	f.Encode = func(b []byte, value T) ([]byte, error) {
		if value > mask {
			return nil, fmt.Errorf("%d is above %d", value, mask)
		}
		return append(b, byte(value)), nil
	}
	return f
}

// named is a masked octet that can say its own value.
func named[T interface {
	~uint8
	fmt.Stringer
}](mask T) param.Format[T] {
	f := masked(mask)
	return param.Simple(f.Decode, f.Encode, T.String)
}

// lastOctetFlag is a flag in an octet that later editions may extend.
func lastOctetFlag() param.Format[bool] {
	f := param.Flag()
	decode := f.Decode
	f.Decode = func(b []byte) (bool, error) { return decode(b[:min(len(b), 1)]) }
	f.Encode = func(b []byte, set bool) ([]byte, error) { return append(b, lastOctet|param.Bit(set, 1)), nil }
	return f
}
