package hal

import (
	"fmt"
	"math"
)

// Payload is what a card hands to the switch.
type Payload uint8

// The payloads. The zero value is no card at all.
const (
	RawCells   Payload = iota + 1
	AAL5Frames         // the card segments and reassembles
)

var payloadNames = []string{"none", "cells", "aal5"}

func (p Payload) String() string { return nameOf(payloadNames, p) }

// MaxDevice is the largest number of an ATM device.
const MaxDevice = math.MaxInt16

// ATM is a line of an ATM card. A device may have one port for each payload.
type ATM struct {
	Device  uint16
	Payload Payload
}

// IsATM reports whether p is of kind ATM.
func (p Port) IsATM() bool { return p.ATM != ATM{} }

// PortCapabilities states what a back end does for the flows of one port.
type PortCapabilities struct {
	Capabilities

	Missing  bool     // its device is not there, so it takes no new flow
	LineRate CellRate // 0 if unknown
	MaxVPI   VPI
	MaxVCI   VCI

	// Frames says that the port switches whole AAL5 frames. Its channels are
	// joined in pairs, to channels of such ports alone. Their contracts have no
	// rate but the peak, and their Counters are Absent.
	Frames bool
}

// Mixed is a switch whose ports differ in what they can do.
type Mixed interface {
	// PortCapabilities answers for a port whether or not it has been set.
	PortCapabilities(Port) PortCapabilities
}

// CapabilitiesOf returns what any switch can do on a port.
func CapabilitiesOf(s Programmer, port Port) PortCapabilities {
	if mixed, ok := s.(Mixed); ok {
		return mixed.PortCapabilities(port)
	}
	return s.Capabilities().OnEveryPort()
}

// OnEveryPort returns the capabilities of a port that has no limits of its own.
func (c Capabilities) OnEveryPort() PortCapabilities {
	return PortCapabilities{Capabilities: c, MaxVPI: MaxVPI, MaxVCI: math.MaxUint16}
}

// CardCounters are what a driver counts for a port's payload: cells or frames.
// They include the VCCs of other programs.
type CardCounters struct {
	Received, Sent            uint64
	ReceiveErrors, SendErrors uint64
	Dropped                   uint64 // on receipt, for want of memory
}

// FlowError is a refusal that one flow caused.
type FlowError struct {
	In  Endpoint
	Err error
}

func (e *FlowError) Error() string { return fmt.Sprintf("flow from %s: %v", e.In, e.Err) }
func (e *FlowError) Unwrap() error { return e.Err }
