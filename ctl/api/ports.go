package api

import (
	"context"
	"net/http"
	"time"

	"atmswitch/hal"
)

// PortSettings is a port as configured.
type PortSettings struct {
	Name        string       `json:"name"`
	Pseudowire  Pseudowire   `json:"pseudowire,omitzero"`
	UDP         UDP          `json:"udp,omitzero"`
	ATM         ATM          `json:"atm,omitzero"`
	CallUPC     string       `json:"call_upc,omitempty"` // unless it is on
	Rate        hal.CellRate `json:"rate,omitempty"`
	Buffer      uint32       `json:"buffer,omitempty"` // cells
	Overbooking float64      `json:"overbooking"`
	InPacking   uint8        `json:"in_packing"`
	Shutdown    bool         `json:"shutdown,omitempty"`
}

// UDP is the addresses of a port that carries a cell in each datagram.
type UDP struct {
	Local  string `json:"local"`
	Remote string `json:"remote"`
}

// ATM is the line of an ATM card that a port is.
type ATM struct {
	Device  uint16 `json:"device"`
	Payload string `json:"payload"` // cells or aal5
}

// Pseudowire is the encapsulation of a port on Ethernet.
type Pseudowire struct {
	Interface   string    `json:"interface"`
	VLAN        uint16    `json:"vlan,omitempty"`
	InLabel     hal.Label `json:"in_label"`
	OutLabel    hal.Label `json:"out_label"`
	PeerMAC     string    `json:"peer_mac,omitempty"`
	NextHop     string    `json:"next_hop,omitempty"`
	ControlWord bool      `json:"control_word"`

	SequenceNumbers bool          `json:"sequence_numbers,omitempty"`
	OutPacking      uint8         `json:"out_packing,omitempty"`
	PackingWait     time.Duration `json:"packing_wait_ns,omitempty"`
	TrafficClass    Marks         `json:"traffic_class,omitzero"`
	VLANPriority    Marks         `json:"vlan_priority,omitzero"`
}

// Marks is a number from 0 to 7 for each service category.
type Marks struct {
	CBR    uint8 `json:"cbr"`
	RTVBR  uint8 `json:"rt-vbr"`
	NRTVBR uint8 `json:"nrt-vbr"`
	ABR    uint8 `json:"abr"`
	UBR    uint8 `json:"ubr"`
}

// Port is a port as it is now.
type Port struct {
	PortSettings
	Up           bool             `json:"up"`
	Detail       string           `json:"detail,omitempty"` // why it is down, or a caution
	Mode         string           `json:"mode,omitempty"`
	Capacity     uint64           `json:"capacity,omitempty"` // rate × overbooking
	ReservedIn   uint64           `json:"reserved_in"`
	ReservedOut  uint64           `json:"reserved_out"`
	Capabilities PortCapabilities `json:"capabilities"`
	Counters     *PortCounters    `json:"counters,omitempty"` // absent if the port does not see cells
	Card         *CardCounters    `json:"card_counters,omitempty"`
}

// PortCapabilities is what a port can do.
type PortCapabilities struct {
	Backend  string       `json:"backend"`
	Can      []string     `json:"can"` // of vp, upc, oam, multipoint, aal and counters
	MaxVPI   hal.VPI      `json:"max_vpi"`
	MaxVCI   hal.VCI      `json:"max_vci"`
	LineRate hal.CellRate `json:"line_rate,omitempty"`
}

// PortCounters counts a port's cells.
type PortCounters struct {
	Received  uint64            `json:"received"`
	Sent      uint64            `json:"sent"`
	Tagged    uint64            `json:"tagged"`
	Discarded uint64            `json:"discarded"`
	Errors    map[string]uint64 `json:"errors,omitempty"` // by reason
}

// CardCounters are a driver's counts of cells or frames, as the port's payload is.
type CardCounters struct {
	Received      uint64 `json:"received"`
	Sent          uint64 `json:"sent"`
	ReceiveErrors uint64 `json:"receive_errors"`
	SendErrors    uint64 `json:"send_errors"`
	Dropped       uint64 `json:"dropped"`
}

// Ports lists the ports in order of name.
func (c *Client) Ports(ctx context.Context) ([]Port, error) {
	return call[[]Port](ctx, c, http.MethodGet, "ports", nil)
}
