package api

import (
	"context"
	"net/http"
	"time"

	"atmswitch/hal"
)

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

// Connections returns a page of connections with their counters.
func (c *Client) Connections(ctx context.Context, query Query) (ConnectionPage, error) {
	return call[ConnectionPage](ctx, c, http.MethodGet, "connections", query.values())
}
