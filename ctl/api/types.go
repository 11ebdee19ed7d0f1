// Package api is the daemon's HTTP/JSON interface on its Unix socket, and a
// client for it. Rates are in cells a second. The daemon describes its routes
// at /v1/openapi.yaml.
package api

import (
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Error is the daemon's answer to a request that failed.
type Error struct {
	Message  string          `json:"error"`
	Problems config.Problems `json:"problems,omitzero"` // of a refused configuration
}

func (e *Error) Error() string {
	if e.Problems.Count() == 0 {
		return e.Message
	}
	return e.Problems.Error() + "\n" + e.Message
}

// Node is the state of the daemon.
type Node struct {
	Name        string    `json:"name"`
	Backend     string    `json:"backend"`
	File        string    `json:"file"`
	Ports       int       `json:"ports"`
	Connections int       `json:"connections"` // each VCC of a range counts
	AppliedAt   time.Time `json:"applied_at"`  // when the running configuration came into force
	LastApplyOK bool      `json:"last_apply_ok"`
}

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

// PortCounters counts a port's cells.
type PortCounters struct {
	Received  uint64            `json:"received"`
	Sent      uint64            `json:"sent"`
	Tagged    uint64            `json:"tagged"`
	Discarded uint64            `json:"discarded"`
	Errors    map[string]uint64 `json:"errors,omitempty"` // by reason
}

// Contract is the traffic contract of one direction.
type Contract struct {
	Name        string        `json:"name,omitempty"`
	Category    string        `json:"category"`
	Conformance string        `json:"conformance"`
	PCR         hal.CellRate  `json:"pcr,omitempty"`
	PCR0        hal.CellRate  `json:"pcr0,omitempty"`
	SCR         hal.CellRate  `json:"scr,omitempty"`
	MCR         hal.CellRate  `json:"mcr,omitempty"`
	MBS         uint32        `json:"mbs,omitempty"`
	CDVT        time.Duration `json:"cdvt_ns"`
}

// Connection is a VPC, a VCC, or a range of VCCs.
type Connection struct {
	Name  string `json:"name"`
	A     string `json:"a"`
	B     string `json:"b,omitempty"` // empty for a point-to-multipoint connection
	Count int    `json:"count"`       // how many VPCs or VCCs it stands for
	UPC   string `json:"upc"`
	AToB  Flow   `json:"a_to_b"`
	BToA  Flow   `json:"b_to_a"`

	Leaves       []string `json:"leaves,omitempty"`
	OneWay       bool     `json:"one_way,omitempty"`
	FrameDiscard bool     `json:"frame_discard,omitempty"`
	Shutdown     bool     `json:"shutdown,omitempty"`
	OAM          OAM      `json:"oam,omitzero"`
	AAL1         AAL1     `json:"aal1,omitzero"`
}

// OAM is what each side of a connection does with the OAM cells of its line.
type OAM struct {
	A OAMPoint `json:"a,omitzero"`
	B OAMPoint `json:"b,omitzero"` // or every leaf
}

// OAMPoint is one side's settings. The zero value is a connecting point.
type OAMPoint struct {
	EndPoint  bool   `json:"end_point,omitempty"`
	Segment   string `json:"segment,omitempty"` // end or inside
	SendCC    bool   `json:"send_cc,omitempty"`
	MonitorCC bool   `json:"monitor_cc,omitempty"`
	CCLevel   string `json:"cc_level,omitempty"` // end-to-end or segment
}

// Flow is one direction of a connection.
type Flow struct {
	Contract Contract  `json:"contract"`
	Counters *Counters `json:"counters,omitempty"`
}

// Counters counts a flow's cells. Received is Forwarded plus Discarded.
type Counters struct {
	Received       Cells             `json:"received"`
	Forwarded      Cells             `json:"forwarded"`
	Tagged         uint64            `json:"tagged"`
	Discarded      Cells             `json:"discarded"`
	DiscardedBy    map[string]Cells  `json:"discarded_by,omitempty"` // by reason
	Noncompliant   uint64            `json:"noncompliant"`
	NoncompliantBy map[string]uint64 `json:"noncompliant_by,omitempty"`

	// OAM cells that end or start here, which the counts above leave out.
	OAMReceived uint64 `json:"oam_received,omitempty"`
	OAMSent     uint64 `json:"oam_sent,omitempty"`
}

// Cells counts cells by the CLP bit that they arrived with.
type Cells struct {
	Total uint64 `json:"total"`
	CLP0  uint64 `json:"clp0"`
	CLP1  uint64 `json:"clp1"`
}

// ConnectionPage is some of the connections that match a Query, in the order
// of the configuration.
type ConnectionPage struct {
	Connections []Connection `json:"connections"`
	Offset      int          `json:"offset"`
	Total       int          `json:"total"` // how many match
}

// Top is the traffic of one interval.
type Top struct {
	Seconds float64    `json:"seconds"` // how long the interval really was
	Total   Rates      `json:"total"`   // of all that match
	Active  int        `json:"active"`  // how many directions had cells
	Flows   []FlowRate `json:"flows"`   // the worst violators, then the busiest
}

// FlowRate is the traffic of one direction of a connection.
type FlowRate struct {
	Name      string   `json:"name"`
	Direction string   `json:"direction"`
	From      string   `json:"from"`
	To        string   `json:"to"`
	Contract  Contract `json:"contract"`
	Rates
}

// Rates are cells a second.
type Rates struct {
	Received     float64 `json:"received"`
	Forwarded    float64 `json:"forwarded"`
	Tagged       float64 `json:"tagged"`
	Discarded    float64 `json:"discarded"`
	Noncompliant float64 `json:"noncompliant"`
}

// Difference is what an apply changed, or would change.
type Difference struct {
	DryRun   bool            `json:"dry_run"`
	Changes  []Change        `json:"changes"`
	Omitted  int             `json:"omitted,omitempty"` // changes beyond those listed
	Warnings config.Problems `json:"warnings,omitzero"`

	// What that means for the dataplane, where a VPC or VCC is two flows.
	FlowsKept    int `json:"flows_kept"`
	FlowsSet     int `json:"flows_set"`
	FlowsRemoved int `json:"flows_removed"`

	CallsReleased int `json:"calls_released"`
}

// Change is one entry of the configuration that differs.
type Change struct {
	Action string `json:"action"` // add, remove, change or rename
	Kind   string `json:"kind"`   // such as node, port, contract, connection, link or subscriber
	Name   string `json:"name"`
	Detail string `json:"detail,omitempty"`
}
