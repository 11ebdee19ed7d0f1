// Package call is call control: it routes calls, joins their two legs, and has
// the fabric connect them.
//
// A call has a calling and a called leg. A leg is a local subscriber or an
// association of some signalling protocol, and the exchange's role follows: it
// originates a call whose calling leg is local, is the destination of one whose
// called leg is, and otherwise is in transit. A leg owns its VCI and bandwidth,
// and may outlive its call while its protocol finishes the release.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent
// use. Clauses are those of Q.2764.
package call

import (
	"errors"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Side is one of a call's two legs.
type Side uint8

// The sides. Forward cells enter at the calling side.
const (
	Calling Side = iota
	Called
)

func (s Side) other() Side { return s ^ 1 }

// Leg is what call control asks of either side.
type Leg interface {
	Bearer() Bearer

	// Send passes an event to the party beyond the leg.
	Send(Event)

	// Release ends the leg, which must make no further use of its call.
	Release(cause q2931.Cause, carried Carried)
}

// Resizable is a leg whose bandwidth can change. A call with any other cannot be modified.
type Resizable interface {
	// Resize changes nothing if it fails, and never fails to give bandwidth back.
	Resize(paths.Load) bool

	// Reachable reports whether a request would get to the far end of the leg.
	Reachable() bool
}

// Trunk is a peer that routes can name.
type Trunk interface {
	// Seize makes the called leg of c, or says why it cannot. The leg does
	// nothing until it is sent SetUp.
	Seize(c *Call) (Leg, q2931.CauseValue)
}

// Bearer is a leg's connection element.
type Bearer struct {
	Peer       string       // empty for a local subscriber
	Subscriber string       // its key in Config.Subscribers
	At         hal.Endpoint // no VCI until one is assigned

	// Delay and DeltaCDVT are what the path adds, if this end is the one to
	// count it (2.6, 2.1.3).
	Delay, DeltaCDVT time.Duration

	CDV      [2]time.Duration // likewise: forward and backward (2.14.1)
	Capacity hal.CellRate     // the highest peak rate that it can carry, if known
	Grade    Grade
	VPCI     uint16 // the peer's name for the path

	// Either leaves it to the legs to connect the call.
	Narrowband bool // it is an ISUP or BICC leg, or a subscriber of theirs
	Attended   bool // it is a local party with a leg of its own kind
}

// Carried is what a protocol passes end to end. Call control hands it from one
// leg to the other unread, and a leg ignores that of another protocol.
type Carried any

// Setup is a request for a call, as it stands at one interface.
type Setup struct {
	From, To string // To is digits alone, and may be empty beside an AESA
	AESA     string // of the called party, if given

	International bool // To starts with a country code

	Complete bool // no more digits will follow
	Test     bool // may use blocked paths (3.3)
	Clipping bool // connect before the answer (2.2.1.1 f)

	// The CDVT of Backward is the most that the caller accepts (Q.2723.5
	// 5.1.1). Either may be UnstatedCDVT.
	Terms
	Negotiated bool // the answer is to state the rates; set by Open
	ABT        ABT

	Class    q2931.Opt[q2931.QoS]
	MaxDelay q2931.Opt[time.Duration]

	Network  string // the transit network selected (2.2.8)
	TAR      bool   // some exchange has used a temporary route (2.11)
	Reroutes uint8  // so far (2.13)
	Category wire.Category
	Access   Access

	Delay time.Duration // the propagation delay so far
	Hops  q2931.Opt[uint8]

	Carried Carried
	Service any // what the legs of a narrowband call share; it lasts as long as the call
}

// Kind says what an Event is.
type Kind uint8

// The kinds of event, named after the primitives of Table 2-1.
const (
	SetUp Kind = iota
	SubsequentAddress
	AddressComplete
	Progress
	Answer
	Suspend // by the network
	Resume  // by the network
	Modify
	Modified
	ModifyRejected
	Available // Connection_Available
	ForwardTransfer
	ResourceManagement
	PreRelease
	Opaque // means nothing to call control: all of it is in Carried
)

// Event is what one leg tells the other through call control.
type Event struct {
	Kind Kind

	Setup *Setup // of SetUp; valid only until Send returns

	Digits   string // of SubsequentAddress
	Complete bool   // of SubsequentAddress

	Alerting bool // of AddressComplete and Progress

	CDVT  time.Duration // of Answer: the backward value, or UnstatedCDVT
	Delay time.Duration // of Answer: the call history (2.6)

	// Terms are those asked for by Modify, or those agreed in Answer and
	// Modified, where a leg may give nil for those offered. Valid only until Send returns.
	Terms      *Terms
	Negotiated bool // the leg is to state the rates agreed

	Cause  q2931.Cause // of ModifyRejected; of AddressComplete and Progress if the call has failed (2.3.6)
	Access Access

	Carried Carried
}

// The causes of Q.850 and Q.2610 that procedures give or act on.
const (
	UnallocatedNumber   q2931.CauseValue = 1
	NoTransitRoute      q2931.CauseValue = 2
	NoRoute             q2931.CauseValue = 3
	NormalClearing      q2931.CauseValue = 16
	UserBusy            q2931.CauseValue = 17
	NoAnswer            q2931.CauseValue = 19
	RoutingError        q2931.CauseValue = 25
	AddressIncomplete   q2931.CauseValue = 28
	NormalUnspecified   q2931.CauseValue = 31
	NoCircuit           q2931.CauseValue = 34
	VCIUnavailable      q2931.CauseValue = 35
	AssignmentFailure   q2931.CauseValue = 36
	CellRateUnavailable q2931.CauseValue = 37
	NetworkOutOfOrder   q2931.CauseValue = 38
	TemporaryFailure    q2931.CauseValue = 41
	Congestion          q2931.CauseValue = 42
	NoVCI               q2931.CauseValue = 45
	ResourceUnavailable q2931.CauseValue = 47
	QoSUnavailable      q2931.CauseValue = 49
	ServiceUnavailable  q2931.CauseValue = 63
	BearerUnimplemented q2931.CauseValue = 65
	UnsupportedTraffic  q2931.CauseValue = 73
	UnsupportedAAL      q2931.CauseValue = 93
	UnknownMessage      q2931.CauseValue = 97
	UnknownParameter    q2931.CauseValue = 99
	WrongState          q2931.CauseValue = 101
	TimerExpiry         q2931.CauseValue = 102
	MessageDiscarded    q2931.CauseValue = 110
	ProtocolError       q2931.CauseValue = 111

	// NotYet is no cause, but a trunk's word that it expects to be ready soon,
	// and will then call Control.Wake.
	NotYet q2931.CauseValue = 255
)

// Network returns a cause that arose in this exchange.
func Network(value q2931.CauseValue) q2931.Cause {
	return q2931.Cause{Value: value, Location: q2931.PublicLocal}
}

// CauseOf is the cause for an error of package paths (2.3.1), or 0 for nil.
func CauseOf(err error) q2931.CauseValue {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, paths.ErrBandwidth):
		return CellRateUnavailable
	case errors.Is(err, paths.ErrVCITaken):
		return VCIUnavailable
	}
	return NoVCI
}
