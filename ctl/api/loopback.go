package api

import (
	"context"
	"time"
)

// LoopbackOrder describes one OAM loopback cell.
type LoopbackOrder struct {
	From    string        `json:"from"`           // a connection, or the endpoint to send from
	Side    string        `json:"side,omitempty"` // of a connection: a, or by default b
	Segment bool          `json:"segment,omitempty"`
	Target  string        `json:"target,omitempty"`     // the node that should answer; by default the end point
	Timeout time.Duration `json:"timeout_ns,omitempty"` // up to a minute; by default 5 s
	DryRun  bool          `json:"dry_run,omitempty"`    // only find the endpoint
}

// Loopback is what became of a loopback cell.
type Loopback struct {
	From      string        `json:"from"` // the endpoint
	Flow      string        `json:"flow"` // F4 or F5
	Level     string        `json:"level"`
	Answered  bool          `json:"answered"`
	RoundTrip time.Duration `json:"round_trip_ns,omitempty"`
	Failure   string        `json:"failure,omitempty"` // why it could not be sent
}

// Loopback sends a loopback cell and waits for it. That none returns is no error.
func (c *Client) Loopback(ctx context.Context, order LoopbackOrder) (Loopback, error) {
	return post[Loopback](ctx, c, "loopback", order)
}
