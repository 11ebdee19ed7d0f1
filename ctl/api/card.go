package api

import "atmswitch/hal"

// ATM is the line of an ATM card that a port is.
type ATM struct {
	Device  uint16 `json:"device"`
	Payload string `json:"payload"` // cells or aal5
}

// PortCapabilities is what a port can do.
type PortCapabilities struct {
	Backend  string       `json:"backend"`
	Can      []string     `json:"can"` // of vp, upc, oam, multipoint, aal and counters
	MaxVPI   hal.VPI      `json:"max_vpi"`
	MaxVCI   hal.VCI      `json:"max_vci"`
	LineRate hal.CellRate `json:"line_rate,omitempty"`
}

// CardCounters are a driver's counts of cells or frames, as the port's payload is.
type CardCounters struct {
	Received      uint64 `json:"received"`
	Sent          uint64 `json:"sent"`
	ReceiveErrors uint64 `json:"receive_errors"`
	SendErrors    uint64 `json:"send_errors"`
	Dropped       uint64 `json:"dropped"`
}
