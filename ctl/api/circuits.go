package api

import (
	"context"
	"net/http"

	"atmswitch/ctl/config"
)

// Circuits is the CICs of an ISUP or BICC peer as they are now. One may count under several heads.
type Circuits struct {
	Peer            string          `json:"peer"`
	Protocol        string          `json:"protocol"`
	State           string          `json:"state"` // unreachable, resetting or available
	CICs            config.CICRange `json:"cics"`
	Available       int             `json:"available"`
	Busy            int             `json:"busy"`
	Resetting       int             `json:"resetting"`
	BlockedLocally  int             `json:"blocked_locally"`
	BlockedRemotely int             `json:"blocked_remotely"`
	Unequipped      int             `json:"unequipped"`        // at the peer
	Reduction       int             `json:"reduction_percent"` // of calls refused because the peer is congested
}

// Circuits lists the ISUP and BICC peers in order of name.
func (c *Client) Circuits(ctx context.Context) ([]Circuits, error) {
	return call[[]Circuits](ctx, c, http.MethodGet, "circuits", nil)
}

// CircuitGroup is some of a peer's CICs, or without CICs all of them.
type CircuitGroup struct {
	Peer string           `json:"peer"`
	CICs *config.CICRange `json:"cics,omitempty"`
}

// MaintainCircuits is Maintain for CICs.
func (c *Client) MaintainCircuits(ctx context.Context, action Maintenance, group CircuitGroup) ([]Circuits, error) {
	return post[[]Circuits](ctx, c, "circuits/"+string(action), group)
}

// CircuitState is what a peer says of some neighbouring CICs.
type CircuitState struct {
	CICs    config.CICRange `json:"cics"`
	State   string          `json:"state"`             // idle, incoming-busy, outgoing-busy, transient or unequipped
	Blocked []string        `json:"blocked,omitempty"` // locally, remotely, locally-hardware or remotely-hardware
}

// QueryCircuits asks a peer for the state of some CICs, and mends any that the two ends disagree about.
func (c *Client) QueryCircuits(ctx context.Context, group CircuitGroup) ([]CircuitState, error) {
	return post[[]CircuitState](ctx, c, "circuits/query", group)
}
