package api

import (
	"context"
	"net/http"
	"time"

	"atmswitch/hal"
)

// The kinds of bearer.
const (
	KindAAL2Path    = "aal2_path"
	KindAAL2Channel = "aal2_channel"
	KindAAL1Circuit = "aal1_circuit"
)

// BearerSettings is a bearer as configured.
type BearerSettings struct {
	Name  string `json:"name"`
	Kind  string `json:"kind"`
	A     string `json:"a,omitempty"` // empty at a termination
	B     string `json:"b,omitempty"` // likewise, and for a path
	Count int    `json:"count"`       // how many channels or VCCs it stands for

	// Of a path or a circuit.
	Contract Contract `json:"contract,omitzero"`
	UPC      string   `json:"upc,omitempty"`

	AAL1        AAL1        `json:"aal1,omitzero"`
	Path        AAL2Path    `json:"path,omitzero"`
	Channel     AAL2Channel `json:"channel,omitzero"`
	Termination Termination `json:"termination,omitzero"`
}

// AAL1 is a circuit's service: a whole line, or timeslots.
type AAL1 struct {
	Service     string `json:"service,omitempty"`
	Timeslots   uint8  `json:"timeslots,omitempty"`
	PartialFill uint8  `json:"partial_fill,omitempty"`
	DummyCells  bool   `json:"dummy_cells,omitempty"`
}

// AAL2Path is a path's own settings.
type AAL2Path struct {
	TimerCU   time.Duration `json:"timer_cu_ns"`
	MaxPacket uint8         `json:"max_packet"`
}

// AAL2Channel is the traffic of a channel that has a rate.
type AAL2Channel struct {
	BitRate      hal.BitRate   `json:"bit_rate"`
	PacketOctets uint8         `json:"packet_octets"`
	Tolerance    time.Duration `json:"tolerance_ns,omitempty"`
}

// Termination is the end of a bearer that is a stream of UDP datagrams.
type Termination struct {
	Format       string `json:"format"` // rtp-pcma, rtp-pcmu, cesopsn or satop
	Local        string `json:"local"`
	Remote       string `json:"remote"`
	PacketOctets uint16 `json:"packet_octets"`
	SSRC         uint32 `json:"ssrc,omitempty"`
}

// Bearer is a bearer as it is now. AToB and BToA count what enters as cells at a
// and at b.
type Bearer struct {
	BearerSettings
	AToB      *BearerCounters `json:"a_to_b,omitempty"`
	BToA      *BearerCounters `json:"b_to_a,omitempty"`
	Use       *PathUse        `json:"use,omitempty"`
	Datagrams *Datagrams      `json:"datagrams,omitempty"`
}

// BearerCounters count one direction: a channel's packets, or else cells.
type BearerCounters struct {
	Cells   *Counters         `json:"cells,omitempty"`
	Packets *Packets          `json:"packets,omitempty"`
	Errors  map[string]uint64 `json:"errors,omitempty"` // of AAL1 or AAL2, by kind
}

// Packets counts the packets that arrive on an AAL2 channel.
type Packets struct {
	Forwarded uint64 `json:"forwarded"`
	Octets    uint64 `json:"octets"` // their payload
	Discarded uint64 `json:"discarded"`
}

// PathUse is what an AAL2 path holds, and what it has sent.
type PathUse struct {
	Channels     int     `json:"channels"`
	Reserved     uint64  `json:"reserved_bit_rate"` // with packet headers
	Capacity     uint64  `json:"capacity_bit_rate,omitempty"`
	SentCells    uint64  `json:"sent_cells"`
	SentOctets   uint64  `json:"sent_octets"`
	DroppedCells uint64  `json:"dropped_cells"`
	Fill         float64 `json:"fill"` // of the cells sent, from 0 to 1
}

// Datagrams is the state of a termination.
type Datagrams struct {
	Up        bool   `json:"up"`
	Detail    string `json:"detail,omitempty"` // why it is down, or a caution
	Sent      uint64 `json:"sent"`
	Received  uint64 `json:"received"`
	Lost      uint64 `json:"lost"`
	Late      uint64 `json:"late"`
	Malformed uint64 `json:"malformed"`

	// WrongSender is shared by the terminations between the same two addresses.
	WrongSender uint64 `json:"wrong_sender"`
}

// BearerPage is some of the bearers that match a Query.
type BearerPage struct {
	Bearers []Bearer `json:"bearers"`
	Offset  int      `json:"offset"`
	Total   int      `json:"total"` // how many match
}

// Bearers returns a page of bearers with their counters.
func (c *Client) Bearers(ctx context.Context, query Query) (BearerPage, error) {
	return call[BearerPage](ctx, c, http.MethodGet, "bearers", query.values())
}
