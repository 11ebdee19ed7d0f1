package api

import (
	"context"
	"net/http"
	"time"
)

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

// Top watches the connections that match for an interval, and returns their rates.
func (c *Client) Top(ctx context.Context, query Query, interval time.Duration) (Top, error) {
	values := query.values()
	values.Set("interval", interval.String())
	return call[Top](ctx, c, http.MethodGet, "top", values)
}
