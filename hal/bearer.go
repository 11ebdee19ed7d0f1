package hal

import (
	"fmt"
	"time"
)

// BearerInspector is a switch that carries AAL1 and AAL2 bearers. They are
// programmed through Flow.AAL1, Flow.AAL2, and a Change's channels and
// terminations. No visit function may call the switch.
type BearerInspector interface {
	Channels(visit func(Channel)) error
	Terminations(visit func(Termination)) error

	// These fill counters[i] for what is at the i-th place.
	ReadAAL1Counters(ingress []Endpoint, counters []AAL1Counters) error
	ReadAAL2Counters(paths []Endpoint, counters []AAL2Counters) error
	ReadChannelCounters(ingress []BearerEnd, counters []ChannelCounters) error
	ReadTerminationCounters(at []BearerEnd, counters []TerminationCounters) error
}

// CID identifies a channel of an AAL2 path.
type CID uint8

// BitRate is a rate in bits per second.
type BitRate uint32

// Limits of bearers.
const (
	MinCID          CID = 8 // lower ones are reserved (I.363.2 Table 4)
	MaxTimerCU          = 100 * time.Millisecond
	MaxTimeslots        = 32
	MaxPacketOctets     = 1024 // of a Termination
)

// BearerEnd is a channel of an AAL2 path or, with CID 0, an AAL1 VCC.
type BearerEnd struct {
	Endpoint
	CID CID
}

// String returns port/VPI/VCI/CID, or port/VPI/VCI.
func (e BearerEnd) String() string {
	if e.CID == 0 {
		return e.Endpoint.String()
	}
	return fmt.Sprintf("%s/%d", e.Endpoint, e.CID)
}

// AAL1 makes a flow's cells those of a circuit (I.363.1), whose sequence numbers
// and structure pointers are checked.
//
// If the flow's Out is its In, the circuit ends here, in both directions: at its
// Termination, or nowhere while it has none.
type AAL1 struct {
	Enabled bool

	// Timeslots is N of a structured N x 64 kbit/s circuit, and 0 for an
	// unstructured one.
	Timeslots uint8

	// Fill is the user octets in each cell of a structured circuit, from
	// Timeslots to 46. 0 fills cells whole.
	Fill uint8

	// DummyCells replaces lost cells and drops misinserted ones. To tell them
	// apart, a cell that is out of sequence waits for the next.
	DummyCells bool
}

// AAL2 makes a flow an AAL2 path (I.363.2), which ends here in both directions:
// the flow's Out must be its In. The contract polices the cells that arrive,
// and its category is also that of the cells that are sent.
type AAL2 struct {
	// MaxPacket is the longest packet payload, 45 or 64 octets. 0 is no path.
	MaxPacket uint8

	// TimerCU is the longest that a part-filled cell waits. 0 sends it at once.
	TimerCU time.Duration
}

// Channel is one direction of an AAL2 connection between two paths.
type Channel struct {
	In, Out BearerEnd

	// Rate, unless 0, polices the packets' payload, which may run ahead of it
	// by Tolerance.
	Rate      BitRate
	Tolerance time.Duration
}

// Format is how a Termination frames its octets.
type Format uint8

// The formats.
const (
	RTPALaw  Format = iota // RFC 3551 PCMA, for an AAL2 channel or one AAL1 timeslot
	RTPMuLaw               // RFC 3551 PCMU, likewise
	CESoPSN                // RFC 5086, for structured AAL1
	SAToP                  // RFC 4553, for unstructured AAL1
)

var formatNames = []string{"rtp-pcma", "rtp-pcmu", "cesopsn", "satop"}

// String returns a name such as rtp-pcma.
func (f Format) String() string { return nameOf(formatNames, f) }

// IsRTP reports whether f is one of the RTP formats.
func (f Format) IsRTP() bool { return f == RTPALaw || f == RTPMuLaw }

// Termination ends a bearer, in both directions, on a stream of UDP datagrams.
// Octets are re-framed as they arrive: the far end does the playout.
type Termination struct {
	// At is an AAL1 flow that ends here, or an AAL2 channel of I.366.2 profile 1.
	At BearerEnd

	// Port is of kind Media, and has the addresses.
	Port                  string
	LocalPort, RemotePort uint16

	Format Format

	// PacketOctets is the payload of the datagrams that are sent, and for the
	// pseudowires also of those received. It is a multiple of the timeslots, and
	// 40 for an AAL2 channel.
	PacketOctets uint16

	SSRC uint32 // of RTP
}

// AAL1Counters have the names of the ATM Forum's CES MIB (af-vtoa-0078).
type AAL1Counters struct {
	HdrErrors           uint64 // corrected or not
	SeqErrors           uint64
	LostCells           uint64
	MisinsertedCells    uint64
	PointerReframes     uint64
	PointerParityErrors uint64
}

// AAL2Error is a fault in what an AAL2 path receives (I.363.2 Table 6).
type AAL2Error uint8

// The errors. AAL2ErrorCount grows as kinds are added.
const (
	AAL2Parity     AAL2Error = iota // of the start field
	AAL2Sequence                    // a cell was lost or repeated
	AAL2Mismatch                    // the offset disagrees with the packet in progress
	AAL2BadOffset                   // above 47
	AAL2HEC                         // of a packet header
	AAL2TooLong                     // above MaxPacket
	AAL2Reassembly                  // a packet in progress was given up
	AAL2UnknownCID
	AAL2ErrorCount
)

var aal2ErrorNames = []string{"parity", "sequence", "offset_mismatch", "offset", "hec", "too_long", "reassembly", "unknown_cid"}

// String returns the name that metrics use, such as unknown_cid.
func (e AAL2Error) String() string { return nameOf(aal2ErrorNames, e) }

// AAL2Counters are a path's. The cells that arrive are in its flow's Counters.
type AAL2Counters struct {
	Errors [AAL2ErrorCount]uint64

	// The fill of what is sent is SentOctets over 47 times SentCells.
	SentCells    uint64
	SentOctets   uint64 // of packets, with their headers
	DroppedCells uint64 // the port was down or full
}

// ChannelCounters count the packets that arrive on a channel, whether it is
// switched or terminated.
type ChannelCounters struct {
	Packets   uint64 // forwarded
	Octets    uint64 // their payload
	Discarded uint64 // above the rate, too long for the way out, or not of the profile
}

// TerminationCounters count datagrams.
type TerminationCounters struct {
	Sent      uint64
	Received  uint64 // and used
	Lost      uint64 // gaps in the sequence numbers
	Late      uint64 // out of order, or repeated
	Malformed uint64
}
