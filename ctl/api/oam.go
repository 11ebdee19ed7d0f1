package api

import (
	"context"
	"net/http"
	"time"
)

// Alarm is a fault that stands at a port, at a path that ends here, or at one
// end of a connection. Neighbouring VCCs of a range share one.
type Alarm struct {
	Alarm      string `json:"alarm"`           // line_down, shutdown, ais, rdi, loc or journal
	Level      string `json:"level,omitempty"` // end-to-end or segment
	At         string `json:"at"`              // a port or an endpoint; empty for the journal
	Connection string `json:"connection,omitempty"`
	Side       string `json:"side,omitempty"` // a or b; a leaf is b
	Count      int    `json:"count"`          // how many VPCs and VCCs are affected there
	Detail     string `json:"detail,omitempty"`
}

// AlarmPage is some of the alarms that match: causes first, then their effects.
type AlarmPage struct {
	Alarms []Alarm `json:"alarms"`
	Offset int     `json:"offset"`
	Total  int     `json:"total"` // how many match

	// Counts sums all that match by Alarm. Each port, path and VCC counts once.
	Counts map[string]int `json:"counts"`
}

// Alarms returns a page of alarms, of one kind or with "" of all. query.Members is not used.
func (c *Client) Alarms(ctx context.Context, query Query, kind string) (AlarmPage, error) {
	values := query.values()
	values.Del("members")
	values.Set("alarm", kind)
	return call[AlarmPage](ctx, c, http.MethodGet, "alarms", values)
}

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
