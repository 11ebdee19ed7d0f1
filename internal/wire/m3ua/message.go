// Package m3ua encodes and decodes the messages of the MTP3 user adaptation layer (RFC 4666 3).
package m3ua

import (
	"fmt"
	"strings"

	"atmswitch/internal/wire/mtp"
)

// Constants of the standard.
const (
	Port       = 2905
	PPID       = 3 // SCTP's payload protocol identifier
	HeaderSize = 8

	version       = 1
	parameterSize = 4  // of the tag and the length
	labelSize     = 12 // of protocol data, before the user's part
)

// Our own limits. The longest message of a broadband MTP (Q.2210) has 4,091 octets.
const (
	MaxSize     = 1 << 14
	MaxUserData = MaxSize - 64 // leaves room for every other field of a DATA
)

// RoutingContext names an application server, and so a range of traffic.
type RoutingContext uint32

// Optional is a parameter for which zero is a value like any other.
type Optional[T any] struct {
	Value   T
	Present bool
}

// Some returns a parameter that is present.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Affected is a point code, or a range of them, that a network management message is about.
type Affected struct {
	Mask      uint8 // how many low bits are wild
	PointCode mtp.PointCode
}

// Covers reports whether pc lies in the range.
func (a Affected) Covers(pc mtp.PointCode) bool { return pc>>a.Mask == a.PointCode>>a.Mask }

func (a Affected) String() string {
	if a.Mask == 0 {
		return a.PointCode.String()
	}
	return fmt.Sprintf("%v/mask %d", a.PointCode, a.Mask)
}

// Key is a routing key that asks for all traffic to a point code, or the result of asking.
type Key struct {
	ID uint32 // pairs a result with its request

	DPC               mtp.PointCode // REG_REQ
	TrafficMode       TrafficMode
	NetworkAppearance Optional[uint32]

	Status  RegistrationStatus // REG_RSP
	Context RoutingContext
}

// Message is any message. Parameters that it lacks are zero.
type Message struct {
	Type              Type
	NetworkAppearance Optional[uint32]
	RoutingContexts   []RoutingContext
	Info              string

	Transfer    mtp.Transfer // DATA
	Correlation Optional[uint32]

	Affected   []Affected              // DUNA, DAVA, DAUD, SCON, DUPU, DRST, ERR
	Concerned  Optional[mtp.PointCode] // SCON
	Congestion Optional[uint8]         // SCON
	User       mtp.ServiceIndicator    // DUPU
	Cause      Cause                   // DUPU

	ASPIdentifier Optional[uint32] // ASPUP, NTFY
	TrafficMode   TrafficMode      // ASPAC and its acknowledgement
	Heartbeat     []byte           // BEAT and its acknowledgement
	Status        Status           // NTFY
	Error         ErrorCode        // ERR
	Diagnostic    []byte           // ERR
	Keys          []Key            // REG_REQ, REG_RSP
}

// String describes the message on one line, with the peer's text quoted.
func (m *Message) String() string {
	words := []string{m.Type.String()}
	add := func(present bool, format string, values ...any) {
		if present {
			words = append(words, fmt.Sprintf(format, values...))
		}
	}
	t := &m.Transfer
	add(m.Type == ERR, "error=%q", m.Error.Error())
	add(m.Type == NTFY, "status=%q", m.Status)
	add(m.ASPIdentifier.Present, "asp=%d", m.ASPIdentifier.Value)
	add(m.TrafficMode != 0, "mode=%v", m.TrafficMode)
	add(m.NetworkAppearance.Present, "na=%d", m.NetworkAppearance.Value)
	add(len(m.RoutingContexts) > 0, "rc=%s", list(m.RoutingContexts))
	add(m.Type == DATA, "opc=%v dpc=%v si=%d ni=%d sls=%d octets=%d", t.OPC, t.DPC, t.SI, t.NI, t.SLS, len(t.Data))
	add(m.Correlation.Present, "correlation=%d", m.Correlation.Value)
	add(len(m.Affected) > 0, "pc=%s", list(m.Affected))
	add(m.Concerned.Present, "concerned=%v", m.Concerned.Value)
	add(m.Congestion.Present, "level=%d", m.Congestion.Value)
	add(m.Type == DUPU, "user=%d cause=%v", m.User, m.Cause)
	add(len(m.Heartbeat) > 0, "data=%x", m.Heartbeat)
	add(len(m.Diagnostic) > 0, "diagnostic=%x", m.Diagnostic)
	for _, k := range m.Keys {
		add(m.Type == RegisterRequest, "key=%d dpc=%v", k.ID, k.DPC)
		add(m.Type == RegisterResponse, "key=%d status=%q rc=%d", k.ID, k.Status, k.Context)
	}
	add(m.Info != "", "info=%q", m.Info)
	return strings.Join(words, " ")
}

func list[T any](values []T) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = fmt.Sprint(v)
	}
	return strings.Join(words, ",")
}
