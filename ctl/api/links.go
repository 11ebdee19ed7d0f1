package api

import (
	"context"
	"net/http"
	"time"
)

// Link is a signalling link as it is now.
type Link struct {
	Name           string      `json:"name"`
	Transport      string      `json:"transport"`
	Role           string      `json:"role"`
	State          string      `json:"state"` // connecting, listening, down, inactive or active
	Since          time.Time   `json:"since"`
	Local          string      `json:"local,omitempty"` // as configured, while there is no association
	Remote         string      `json:"remote,omitempty"`
	RoutingContext *uint32     `json:"routing_context,omitempty"`
	Reachable      []string    `json:"reachable"` // its peers, by whether it reaches them
	Unreachable    []string    `json:"unreachable"`
	Backlog        int         `json:"backlog"` // octets that wait to be sent
	Congested      bool        `json:"congested"`
	Sent           LinkTraffic `json:"sent"`
	Received       LinkTraffic `json:"received"`
	Dropped        uint64      `json:"dropped"` // DATA that met a full queue or a failure
	Faults         uint64      `json:"faults"`  // messages refused by either end
	Refused        uint64      `json:"refused"` // connections turned away
	Activations    uint64      `json:"activations"`
	LastFault      string      `json:"last_fault,omitempty"`
	LastFaultAt    time.Time   `json:"last_fault_at,omitzero"`
}

// LinkTraffic counts one direction of a link.
type LinkTraffic struct {
	Messages uint64 `json:"messages"`
	Data     uint64 `json:"data"` // the messages that carried a user part's
	Octets   uint64 `json:"octets"`
}

// Links lists the signalling links in order of name.
func (c *Client) Links(ctx context.Context) ([]Link, error) {
	return call[[]Link](ctx, c, http.MethodGet, "links", nil)
}
