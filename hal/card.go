package hal

import "math"

// Payload is what a card hands to the switch.
type Payload uint8

// The payloads. The zero value is no card at all.
const (
	RawCells   Payload = iota + 1
	AAL5Frames         // the card segments and reassembles
)

var payloadNames = []string{"none", "cells", "aal5"}

// String returns cells, aal5 or none.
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

// CardCounters are what a driver counts for a port's payload: cells or frames.
// They include the VCCs of other programs.
type CardCounters struct {
	Received, Sent            uint64
	ReceiveErrors, SendErrors uint64
	Dropped                   uint64 // on receipt, for want of memory
}
