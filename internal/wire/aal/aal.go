// Package aal encodes the adaptation layers of voice and circuits, AAL1
// (I.363.1) and AAL2 (I.363.2), and the datagrams that they end on: RTP
// (RFC 3550), CESoPSN (RFC 5086) and SAToP (RFC 4553).
package aal

import (
	"math/bits"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Payload is the payload of a cell.
type Payload = [cell.PayloadSize]byte

// Room is what both layers have left of a cell after their first octet.
const Room = cell.PayloadSize - 1

// Cells returns user cells of a channel.
func Cells(on hal.Endpoint, payloads ...Payload) []cell.Cell {
	cells := make([]cell.Cell, len(payloads))
	for i, payload := range payloads {
		cells[i] = cell.Cell{VPI: on.VPI, VCI: on.VCI, Payload: payload}
	}
	return cells
}

// checkBits is the remainder of message, shifted up by the generator's degree.
func checkBits(message, generator uint32) uint32 {
	remainder := message << (bits.Len32(generator) - 1)
	for bits.Len32(remainder) >= bits.Len32(generator) {
		remainder ^= generator << (bits.Len32(remainder) - bits.Len32(generator))
	}
	return remainder
}

// parity is 1 for an odd number of ones.
func parity(octet byte) byte { return byte(bits.OnesCount8(octet) & 1) }
