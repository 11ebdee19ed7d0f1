package api

import (
	"context"
	"net/http"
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
