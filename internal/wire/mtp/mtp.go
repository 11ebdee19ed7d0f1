// Package mtp is the service that the message transfer part gives its users (Q.701 8, RFC 4666 1.6.1): messages
// between point codes, and news of whether a point code can be reached.
package mtp

import (
	"fmt"
	"strconv"
	"strings"
)

// PointCode is the address of a signalling point.
type PointCode uint32

// MaxPointCode is the highest point code of the ITU-T's 14 bits, and so the highest that can be configured.
const MaxPointCode PointCode = 1<<14 - 1

// ParsePointCode reads a point code in decimal or in the 3-8-3 form of Q.708, such as 2-100-5.
func ParsePointCode(text string) (PointCode, error) {
	fields, widths := strings.Split(text, "-"), []int{14}
	if len(fields) == 3 {
		widths = []int{3, 8, 3}
	} else {
		fields = []string{text}
	}
	var pc PointCode
	for i, field := range fields {
		n, err := strconv.ParseUint(field, 10, widths[i])
		if err != nil {
			return 0, fmt.Errorf("point code %q is neither a number from 0 to %d nor in the 3-8-3 form, from 0-0-0 to 7-255-7",
				text, MaxPointCode)
		}
		pc = pc<<widths[i] | PointCode(n)
	}
	return pc, nil
}

func (pc PointCode) String() string { return strconv.FormatUint(uint64(pc), 10) }

// ServiceIndicator names the user part that a message is for (Q.704 14.2.1).
type ServiceIndicator uint8

// The user parts that the switch speaks or meets.
const (
	SCCP  ServiceIndicator = 3
	ISUP  ServiceIndicator = 5
	BISUP ServiceIndicator = 9
	ALCAP ServiceIndicator = 12
	BICC  ServiceIndicator = 13
	GCP   ServiceIndicator = 14
)

var userParts = map[ServiceIndicator]string{
	SCCP: "sccp", ISUP: "isup", BISUP: "bisup", ALCAP: "alcap", BICC: "bicc", GCP: "gcp",
}

func (si ServiceIndicator) String() string { return name(userParts, si, "user part") }

// NetworkIndicator tells apart networks whose point codes may coincide (Q.704 14.2.2).
type NetworkIndicator uint8

// The four networks.
const (
	International NetworkIndicator = iota
	InternationalSpare
	National
	NationalSpare
)

var networks = map[NetworkIndicator]string{
	International: "international", InternationalSpare: "international-spare",
	National: "national", NationalSpare: "national-spare",
}

func (ni NetworkIndicator) String() string { return name(networks, ni, "network") }

// ParseNetworkIndicator reads a network's name or its number.
func ParseNetworkIndicator(text string) (NetworkIndicator, error) {
	for ni, name := range networks {
		if text == name || text == strconv.Itoa(int(ni)) {
			return ni, nil
		}
	}
	return 0, fmt.Errorf("network indicator %q is not international, international-spare, national, national-spare or 0 to 3", text)
}

// Transfer is one message of a user part: the MTP-TRANSFER primitive.
type Transfer struct {
	OPC, DPC PointCode
	SI       ServiceIndicator
	NI       NetworkIndicator
	Priority uint8  // a national option
	SLS      uint8  // messages with the same link selection keep their order
	Data     []byte // starts after the routing label
}

// IndicationKind is what has become of a destination.
type IndicationKind uint8

// MTP-PAUSE, MTP-RESUME, and MTP-STATUS by its cause.
const (
	Pause            IndicationKind = iota + 1 // the destination cannot be reached
	Resume                                     // the destination can be reached
	Congested                                  // the way to the destination is congested; no indication ends this
	UserUnavailable                            // the remote user part is unavailable for an unknown reason
	UserUnequipped                             // the destination has no such user part
	UserInaccessible                           // the remote user part is there but out of service
)

var kinds = map[IndicationKind]string{
	Pause: "pause", Resume: "resume", Congested: "congested", UserUnavailable: "user part unavailable",
	UserUnequipped: "user part unequipped", UserInaccessible: "user part inaccessible",
}

func (k IndicationKind) String() string { return name(kinds, k, "indication") }

// Indication is news of a destination.
type Indication struct {
	Kind     IndicationKind
	Affected PointCode
	User     ServiceIndicator // of the three User kinds
	Level    uint8            // of Congested: 1 to 3, or 0 in a network without levels
}

func name[T ~uint8](names map[T]string, value T, noun string) string {
	if s, ok := names[value]; ok {
		return s
	}
	return fmt.Sprintf("%s %d", noun, uint8(value))
}
