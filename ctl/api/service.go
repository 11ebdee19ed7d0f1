package api

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Fallback names the contracts that will do if those asked for cannot be had:
// one for both directions, or one for each. A request has at most one kind.
type Fallback struct {
	Minimum     []string `json:"minimum,omitempty"`     // any rates down to these
	Alternative []string `json:"alternative,omitempty"` // exactly these
}

// Modification asks for other rates. A direction that it does not name keeps its own.
type Modification struct {
	Contract string `json:"contract,omitempty"`
	AToB     string `json:"a_to_b,omitempty"`
	BToA     string `json:"b_to_a,omitempty"`
	Fallback
}

// CallDetails is what only some calls have.
type CallDetails struct {
	Gateway     string `json:"gateway,omitempty"` // outgoing, intermediate or incoming, at an international exchange
	Reroutes    int    `json:"reroutes,omitempty"`
	Modifying   bool   `json:"modifying,omitempty"`
	Unconfirmed bool   `json:"unconfirmed,omitempty"` // the called subscriber awaits Connection Available
	Announced   int    `json:"announced,omitempty"`   // the cause of a failure that is told in band

	QoSClass *int          `json:"qos_class,omitempty"`
	CDVAToB  time.Duration `json:"cdv_a_to_b_ns,omitempty"` // gathered so far; once answered, end to end
	CDVBToA  time.Duration `json:"cdv_b_to_a_ns,omitempty"`
	ABT      string        `json:"abt,omitempty"`
	RMRate   hal.CellRate  `json:"rm_rate,omitempty"`
	ABR      *ABR          `json:"abr,omitempty"`

	// The end-to-end parameters from the calling and the called side, each name=value.
	Parameters []string `json:"parameters,omitempty"`
	Returned   []string `json:"returned,omitempty"`

	Narrowband *NarrowbandCall `json:"narrowband,omitempty"`
}

// ABR is the parameters of an ABR call, as the network has adjusted them.
type ABR struct {
	AToB      ABRDirection  `json:"a_to_b"`
	BToA      ABRDirection  `json:"b_to_a"`
	RoundTrip time.Duration `json:"round_trip_ns"`
}

// ABRDirection is one direction of ABR.
type ABRDirection struct {
	ICR hal.CellRate  `json:"icr"`
	TBE uint32        `json:"tbe"`
	RIF config.Factor `json:"rif"`
	RDF config.Factor `json:"rdf"`
}

// PathCheck is the outcome of a VPCI consistency check.
type PathCheck struct {
	Peer   string      `json:"peer"`
	VPCI   config.VPCI `json:"vpci"`
	Result string      `json:"result"` // passed, failed or not-performed
	Detail string      `json:"detail,omitempty"`
}

// Modify changes the rates of a call that this switch placed, and waits for the
// network's answer. A refusal is an error, and leaves the old rates in force.
func (c *Client) Modify(ctx context.Context, id CallID, order Modification) (Call, error) {
	return post[Call](ctx, c, fmt.Sprintf("calls/%d/modify", id), order)
}

// ForwardTransfer asks for an operator's assistance with a call that this switch placed.
func (c *Client) ForwardTransfer(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "assist", nil)
}

// ControlEcho sends echo control information, such as 2/0/0/1, along a call.
func (c *Client) ControlEcho(ctx context.Context, id CallID, indicators string) (Call, error) {
	return c.changeCall(ctx, id, "echo", url.Values{"indicators": {indicators}})
}

// Verify checks with test cells that each VPCI names the same path at both ends. A failed check is no error.
func (c *Client) Verify(ctx context.Context, target Target) ([]PathCheck, error) {
	return post[[]PathCheck](ctx, c, "paths/verify", target)
}
