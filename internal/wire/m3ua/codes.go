package m3ua

import "fmt"

// Type is a message's class in the high octet, and its type within the class in the low (RFC 4666 3.1.2).
type Type uint16

// The messages, by class. Deregistration is left out: a routing key ends with its association.
const (
	ERR  Type = 0x0000
	NTFY Type = 0x0001

	DATA Type = 0x0101

	DUNA Type = 0x0201
	DAVA Type = 0x0202
	DAUD Type = 0x0203
	SCON Type = 0x0204
	DUPU Type = 0x0205
	DRST Type = 0x0206

	ASPUp      Type = 0x0301
	ASPDown    Type = 0x0302
	BEAT       Type = 0x0303
	ASPUpAck   Type = 0x0304
	ASPDownAck Type = 0x0305
	BEATAck    Type = 0x0306

	ASPActive      Type = 0x0401
	ASPInactive    Type = 0x0402
	ASPActiveAck   Type = 0x0403
	ASPInactiveAck Type = 0x0404

	RegisterRequest  Type = 0x0901
	RegisterResponse Type = 0x0902
)

// messages gives each type's name and the parameters that it cannot do without.
var messages = map[Type]struct {
	name      string
	mandatory []tag
}{
	ERR:  {"ERR", []tag{tagErrorCode}},
	NTFY: {"NTFY", []tag{tagStatus}},
	DATA: {"DATA", []tag{tagProtocolData}},
	DUNA: {"DUNA", []tag{tagAffected}},
	DAVA: {"DAVA", []tag{tagAffected}},
	DAUD: {"DAUD", []tag{tagAffected}},
	SCON: {"SCON", []tag{tagAffected}},
	DUPU: {"DUPU", []tag{tagAffected, tagUserCause}},
	DRST: {"DRST", []tag{tagAffected}},

	ASPUp:          {name: "ASPUP"},
	ASPDown:        {name: "ASPDN"},
	BEAT:           {name: "BEAT"},
	ASPUpAck:       {name: "ASPUP_ACK"},
	ASPDownAck:     {name: "ASPDN_ACK"},
	BEATAck:        {name: "BEAT_ACK"},
	ASPActive:      {name: "ASPAC"},
	ASPInactive:    {name: "ASPIA"},
	ASPActiveAck:   {name: "ASPAC_ACK"},
	ASPInactiveAck: {name: "ASPIA_ACK"},

	RegisterRequest:  {"REG_REQ", []tag{tagRoutingKey}},
	RegisterResponse: {"REG_RSP", []tag{tagRegistration}},
}

func (t Type) class() uint8 { return uint8(t >> 8) }

func (t Type) String() string {
	if m, ok := messages[t]; ok {
		return m.name
	}
	return fmt.Sprintf("class %d type %d", t.class(), uint8(t))
}

// tag names a parameter (RFC 4666 3.2).
type tag uint16

const (
	tagInfo               tag = 0x0004
	tagRoutingContext     tag = 0x0006
	tagDiagnostic         tag = 0x0007
	tagHeartbeat          tag = 0x0009
	tagTrafficMode        tag = 0x000b
	tagErrorCode          tag = 0x000c
	tagStatus             tag = 0x000d
	tagASPIdentifier      tag = 0x0011
	tagAffected           tag = 0x0012
	tagCorrelation        tag = 0x0013
	tagNetworkAppearance  tag = 0x0200
	tagUserCause          tag = 0x0204
	tagCongestion         tag = 0x0205
	tagConcerned          tag = 0x0206
	tagRoutingKey         tag = 0x0207
	tagRegistration       tag = 0x0208
	tagKeyIdentifier      tag = 0x020a
	tagDestination        tag = 0x020b
	tagProtocolData       tag = 0x0210
	tagRegistrationStatus tag = 0x0212
)

// ErrorCode is what an ERR message complains of (RFC 4666 3.8.1). Every error of this package wraps one.
type ErrorCode uint32

// The error codes that M3UA uses.
const (
	InvalidVersion           ErrorCode = 0x01
	UnsupportedClass         ErrorCode = 0x03
	UnsupportedType          ErrorCode = 0x04
	UnsupportedTrafficMode   ErrorCode = 0x05
	UnexpectedMessage        ErrorCode = 0x06
	ProtocolError            ErrorCode = 0x07
	InvalidStream            ErrorCode = 0x09
	ManagementBlocking       ErrorCode = 0x0d
	ASPIdentifierRequired    ErrorCode = 0x0e
	InvalidASPIdentifier     ErrorCode = 0x0f
	InvalidParameterValue    ErrorCode = 0x11
	ParameterFieldError      ErrorCode = 0x12
	UnexpectedParameter      ErrorCode = 0x13
	DestinationStatusUnknown ErrorCode = 0x14
	InvalidNetworkAppearance ErrorCode = 0x15
	MissingParameter         ErrorCode = 0x16
	InvalidRoutingContext    ErrorCode = 0x19
	NoConfiguredAS           ErrorCode = 0x1a
)

var errorNames = map[ErrorCode]string{
	InvalidVersion:           "invalid version",
	UnsupportedClass:         "unsupported message class",
	UnsupportedType:          "unsupported message type",
	UnsupportedTrafficMode:   "unsupported traffic mode type",
	UnexpectedMessage:        "unexpected message",
	ProtocolError:            "protocol error",
	InvalidStream:            "invalid stream identifier",
	ManagementBlocking:       "refused by management blocking",
	ASPIdentifierRequired:    "ASP identifier required",
	InvalidASPIdentifier:     "invalid ASP identifier",
	InvalidParameterValue:    "invalid parameter value",
	ParameterFieldError:      "parameter field error",
	UnexpectedParameter:      "unexpected parameter",
	DestinationStatusUnknown: "destination status unknown",
	InvalidNetworkAppearance: "invalid network appearance",
	MissingParameter:         "missing parameter",
	InvalidRoutingContext:    "invalid routing context",
	NoConfiguredAS:           "no configured AS for ASP",
}

func (c ErrorCode) Error() string { return name(errorNames, c, "error code") }

// TrafficMode is how an application server's traffic is shared among its processes (RFC 4666 3.7.1).
type TrafficMode uint32

// The traffic modes. Zero stands for an absent parameter.
const (
	Override TrafficMode = iota + 1
	Loadshare
	Broadcast
)

var modeNames = map[TrafficMode]string{Override: "override", Loadshare: "loadshare", Broadcast: "broadcast"}

func (m TrafficMode) String() string { return name(modeNames, m, "traffic mode") }

// Status is the news in a NTFY: its type in the high half and its information in the low (RFC 4666 3.8.2).
type Status uint32

// The statuses.
const (
	ASInactive         Status = 0x0001_0002
	ASActive           Status = 0x0001_0003
	ASPending          Status = 0x0001_0004
	InsufficientASPs   Status = 0x0002_0001
	AlternateASPActive Status = 0x0002_0002
	ASPFailure         Status = 0x0002_0003
)

var statusNames = map[Status]string{
	ASInactive: "AS-INACTIVE", ASActive: "AS-ACTIVE", ASPending: "AS-PENDING",
	InsufficientASPs: "insufficient ASP resources", AlternateASPActive: "alternate ASP active", ASPFailure: "ASP failure",
}

func (s Status) String() string { return name(statusNames, s, "status") }

// Cause is why a DUPU's user part is unavailable (RFC 4666 3.4.5).
type Cause uint16

// The causes.
const (
	Unknown Cause = iota
	Unequipped
	Inaccessible
)

var causeNames = map[Cause]string{Unknown: "unknown", Unequipped: "unequipped", Inaccessible: "inaccessible"}

func (c Cause) String() string { return name(causeNames, c, "cause") }

// RegistrationStatus is the answer to a request for a routing key (RFC 4666 3.6.2).
type RegistrationStatus uint32

// The statuses that leave a key registered.
const (
	Registered        RegistrationStatus = 0
	AlreadyRegistered RegistrationStatus = 12
)

var registrationNames = map[RegistrationStatus]string{
	Registered: "registered", 1: "unknown error", 2: "invalid DPC", 3: "invalid network appearance", 4: "invalid routing key",
	5: "permission denied", 6: "cannot support unique routing", 7: "routing key not provisioned", 8: "insufficient resources",
	9: "unsupported routing key field", 10: "unsupported traffic mode", 11: "routing key change refused",
	AlreadyRegistered: "already registered",
}

func (s RegistrationStatus) String() string { return name(registrationNames, s, "status") }

func name[T ~uint16 | ~uint32](names map[T]string, value T, noun string) string {
	if s, ok := names[value]; ok {
		return s
	}
	return fmt.Sprintf("%s %#x", noun, uint32(value))
}
