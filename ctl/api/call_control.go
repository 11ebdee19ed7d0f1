package api

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"atmswitch/ctl/config"
)

// CallOrder asks for a call from a local subscriber. Contracts are named as in
// the configuration; a direction without one is unpoliced UBR.
type CallOrder struct {
	From            string        `json:"from"`
	To              string        `json:"to"`
	Contract        string        `json:"contract,omitempty"`
	AToB            string        `json:"a_to_b,omitempty"` // replaces Contract from the caller
	BToA            string        `json:"b_to_a,omitempty"` // replaces Contract to the caller
	MaxBackwardCDVT time.Duration `json:"max_backward_cdvt_ns,omitempty"`
	Overlap         bool          `json:"overlap,omitempty"`  // more digits follow; implies NoWait
	Test            bool          `json:"test,omitempty"`     // may use blocked paths
	Clipping        bool          `json:"clipping,omitempty"` // connect before the answer
	NoWait          bool          `json:"no_wait,omitempty"`  // return before the outcome
	Fallback
	NarrowbandOrder
	config.CallOptions
}

// Fallback names the contracts that will do if those asked for cannot be had:
// one for both directions, or one for each. A request has at most one kind.
type Fallback struct {
	Minimum     []string `json:"minimum,omitempty"`     // any rates down to these
	Alternative []string `json:"alternative,omitempty"` // exactly these
}

// Place originates a call, and waits until it is answered or released; neither
// is an error. If ctx ends first, the call is released.
func (c *Client) Place(ctx context.Context, order CallOrder) (Call, error) {
	return post[Call](ctx, c, "calls", order)
}

// Answer answers a call that is alerting a local subscriber.
func (c *Client) Answer(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "answer", nil)
}

// Modification asks for other rates. A direction that it does not name keeps its own.
type Modification struct {
	Contract string `json:"contract,omitempty"`
	AToB     string `json:"a_to_b,omitempty"`
	BToA     string `json:"b_to_a,omitempty"`
	Fallback
}

// Modify changes the rates of a call that this switch placed, and waits for the
// network's answer. A refusal is an error, and leaves the old rates in force.
func (c *Client) Modify(ctx context.Context, id CallID, order Modification) (Call, error) {
	return post[Call](ctx, c, fmt.Sprintf("calls/%d/modify", id), order)
}

// Release ends a call with a cause of Q.850, such as 16 for normal clearing.
// Any parameters, each name=value, go just ahead as pre-release information.
func (c *Client) Release(ctx context.Context, id CallID, cause int, parameters ...string) (Call, error) {
	return c.changeCall(ctx, id, "release", url.Values{"cause": {strconv.Itoa(cause)}, "parameter": parameters})
}

// Suspend suspends an answered call as the network, towards the caller.
func (c *Client) Suspend(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "suspend", nil)
}

// Resume undoes Suspend.
func (c *Client) Resume(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "resume", nil)
}

// Dial adds digits to a call placed in overlap. With complete they are the last, and may be none.
func (c *Client) Dial(ctx context.Context, id CallID, digits string, complete bool) (Call, error) {
	return c.changeCall(ctx, id, "dial", url.Values{"digits": {digits}, "complete": {strconv.FormatBool(complete)}})
}

// ForwardTransfer asks for an operator's assistance with a call that this switch placed.
func (c *Client) ForwardTransfer(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "assist", nil)
}

// ControlEcho sends echo control information, such as 2/0/0/1, along a call.
func (c *Client) ControlEcho(ctx context.Context, id CallID, indicators string) (Call, error) {
	return c.changeCall(ctx, id, "echo", url.Values{"indicators": {indicators}})
}

func (c *Client) changeCall(ctx context.Context, id CallID, verb string, values url.Values) (Call, error) {
	return call[Call](ctx, c, http.MethodPost, fmt.Sprintf("calls/%d/%s", id, verb), values)
}
