package isup

import (
	"fmt"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Words of indicators hold their first octet in the high bits. A constant whose
// name ends in Mask covers the values listed after it.

// Connection is the nature of connection indicators (Q.763 3.35).
type Connection uint8

// The indicators. In BICC, ContinuityOnPrevious means that a COT is to be expected.
const (
	SatellitesMask       Connection = 0x03 // a count
	ContinuityMask       Connection = 0x0C
	ContinuityRequired   Connection = 0x04
	ContinuityOnPrevious Connection = 0x08
	OutgoingEchoControl  Connection = 0x10
)

var connectionFormat = param.Indicators([]param.Indicator[Connection]{
	{Mask: SatellitesMask, Name: "satellites"},
	{Mask: ContinuityMask, Name: "continuity", Values: explain.Names{0: "none", 1: "continuity-check", 2: "cot-expected"}},
	{Mask: OutgoingEchoControl, Name: "echo-control"},
}...)

// Forward is the forward call indicators (Q.763 3.23).
type Forward uint16

// The indicators. In BICC, read BICC for ISUP.
const (
	InternationalCall   Forward = 0x0100
	ForwardMethodMask   Forward = 0x0600
	ForwardPassAlong    Forward = 0x0200
	ForwardInterworking Forward = 0x0800
	ForwardEndToEnd     Forward = 0x1000
	ForwardAllTheWay    Forward = 0x2000
	PreferenceMask      Forward = 0xC000 // 0 is ISUP preferred
	ISUPNotRequired     Forward = 0x4000
	ISUPRequired        Forward = 0x8000
	OriginatingISDN     Forward = 0x0001
	ForwardSCCPMask     Forward = 0x0006
)

var (
	methodNames = explain.Names{0: "none", 1: "pass-along", 2: "sccp", 3: "pass-along-and-sccp"}

	forwardFormat = param.Indicators([]param.Indicator[Forward]{
		{Mask: InternationalCall, Name: "international"},
		{Mask: ForwardMethodMask, Name: "end-to-end-method", Values: methodNames},
		{Mask: ForwardInterworking, Name: "interworking"},
		{Mask: ForwardEndToEnd, Name: "end-to-end-information"},
		{Mask: ForwardAllTheWay, Name: "all-the-way"},
		{Mask: PreferenceMask, Name: "preference", Values: explain.Names{0: "preferred", 1: "not-required", 2: "required"}},
		{Mask: OriginatingISDN, Name: "isdn"},
		{Mask: ForwardSCCPMask, Name: "sccp-method"},
	}...)
)

// ForwardOptions is the optional forward call indicators (Q.763 3.38).
type ForwardOptions uint8

// The indicators.
const (
	ClosedUserGroupMask  ForwardOptions = 0x03
	ForwardSegmented     ForwardOptions = 0x04
	ConnectedLineRequest ForwardOptions = 0x80
)

var forwardOptionsFormat = param.Indicators([]param.Indicator[ForwardOptions]{
	{Mask: ClosedUserGroupMask, Name: "closed-user-group", Values: explain.Names{0: "none", 2: "cug-outgoing-access", 3: "cug"}},
	{Mask: ForwardSegmented, Name: "segmented"},
	{Mask: ConnectedLineRequest, Name: "connected-line-request"},
}...)

// Backward is the backward call indicators (Q.763 3.5).
type Backward uint16

// The indicators.
const (
	ChargeMask           Backward = 0x0300
	NoCharge             Backward = 0x0100
	Charge               Backward = 0x0200
	StatusMask           Backward = 0x0C00
	SubscriberFree       Backward = 0x0400
	ConnectWhenFree      Backward = 0x0800
	CalledCategoryMask   Backward = 0x3000
	OrdinarySubscriber   Backward = 0x1000
	Payphone             Backward = 0x2000
	BackwardMethodMask   Backward = 0xC000
	BackwardPassAlong    Backward = 0x4000
	BackwardInterworking Backward = 0x0001
	BackwardEndToEnd     Backward = 0x0002
	BackwardAllTheWay    Backward = 0x0004
	HoldingRequested     Backward = 0x0008
	TerminatingISDN      Backward = 0x0010
	IncomingEchoControl  Backward = 0x0020
	BackwardSCCPMask     Backward = 0x00C0
)

var backwardFormat = param.Indicators([]param.Indicator[Backward]{
	{Mask: ChargeMask, Name: "charge", Values: explain.Names{0: "none", 1: "no-charge", 2: "charge"}},
	{Mask: StatusMask, Name: "status", Values: explain.Names{0: "none", 1: "free", 2: "connect-when-free"}},
	{Mask: CalledCategoryMask, Name: "category", Values: explain.Names{0: "none", 1: "ordinary", 2: "payphone"}},
	{Mask: BackwardMethodMask, Name: "end-to-end-method", Values: methodNames},
	{Mask: BackwardInterworking, Name: "interworking"},
	{Mask: BackwardEndToEnd, Name: "end-to-end-information"},
	{Mask: BackwardAllTheWay, Name: "all-the-way"},
	{Mask: HoldingRequested, Name: "holding"},
	{Mask: TerminatingISDN, Name: "isdn"},
	{Mask: IncomingEchoControl, Name: "echo-control"},
	{Mask: BackwardSCCPMask, Name: "sccp-method"},
}...)

// BackwardOptions is the optional backward call indicators (Q.763 3.37).
type BackwardOptions uint8

// The indicators.
const (
	InBand BackwardOptions = 1 << iota
	DiversionMayOccur
	BackwardSegmented
	MLPPUser
)

var backwardOptionsFormat = param.Indicators([]param.Indicator[BackwardOptions]{
	{Mask: InBand, Name: "in-band"}, {Mask: DiversionMayOccur, Name: "diversion-may-occur"},
	{Mask: BackwardSegmented, Name: "segmented"}, {Mask: MLPPUser, Name: "mlpp-user"},
}...)

// Event is event information (Q.763 3.21).
type Event uint8

// The events, and the flag that may go with one.
const (
	EventMask              Event = 0x7F
	Alerting               Event = 1
	Progress               Event = 2
	InBandEvent            Event = 3
	ForwardedOnBusy        Event = 4
	ForwardedOnNoReply     Event = 5
	ForwardedUnconditional Event = 6
	EventRestricted        Event = 0x80
)

var eventFormat = param.Indicators([]param.Indicator[Event]{
	{Mask: EventMask, Name: "event", Values: explain.Names{
		1: "alerting", 2: "progress", 3: "in-band", 4: "forwarded-busy", 5: "forwarded-no-reply", 6: "forwarded-unconditional",
	}},
	{Mask: EventRestricted, Name: "restricted"},
}...)

// Medium is a transmission medium (Q.763 3.54).
type Medium uint8

// The media that are not a multiple of 64 kbit/s. Multirate has the rest.
const (
	Speech         Medium = 0
	Unrestricted64 Medium = 2
	Audio3k1       Medium = 3
	Preferred64    Medium = 6 // with fallback to the medium requirement prime
)

// multirate is the medium for each number of channels. 6, 24 and 30 keep the
// codes of 384, 1536 and 1920 kbit/s, and leave gaps in the run of the others.
var multirate = [...]Medium{
	2: 7, 16, 17, 18, 8, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 9, 38, 39, 40, 41, 42, 10,
}

var mediumNames = func() explain.Names {
	names := explain.Names{0: "speech", 2: "64k", 3: "3.1khz", 6: "64k-preferred"}
	for channels := 2; channels < len(multirate); channels++ {
		names[uint8(multirate[channels])] = fmt.Sprintf("%dx64k", channels)
	}
	return names
}()

// Multirate returns the unrestricted medium of 1 to 30 channels of 64 kbit/s.
func Multirate(channels int) (Medium, bool) {
	switch {
	case channels == 1:
		return Unrestricted64, true
	case channels < 1 || channels >= len(multirate):
		return 0, false
	}
	return multirate[channels], true
}

// Channels returns how many channels of 64 kbit/s m takes, or 0 if it is a spare code.
func (m Medium) Channels() int {
	if m == Speech || m == Unrestricted64 || m == Audio3k1 || m == Preferred64 {
		return 1
	}
	for channels, medium := range multirate {
		if medium == m {
			return channels
		}
	}
	return 0
}

func (m Medium) String() string { return mediumNames.Of(uint8(m)) }
