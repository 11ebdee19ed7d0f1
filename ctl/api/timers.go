package api

import (
	"context"
	"net/http"
	"time"
)

// Timer is one of the signalling timers.
type Timer struct {
	Name     string        `json:"name"`
	Purpose  string        `json:"purpose"`
	Value    time.Duration `json:"value_ns"`
	Default  time.Duration `json:"default_ns"`
	Min      time.Duration `json:"min_ns"`
	Max      time.Duration `json:"max_ns"`
	Running  int           `json:"running"`
	Expiries uint64        `json:"expiries"`
}

// Timers lists the signalling timers.
func (c *Client) Timers(ctx context.Context) ([]Timer, error) {
	return call[[]Timer](ctx, c, http.MethodGet, "timers", nil)
}
