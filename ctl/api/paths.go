package api

import (
	"context"
	"net/http"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Path is a virtual path to a peer as it is now.
type Path struct {
	Peer            string       `json:"peer"`
	VPCI            config.VPCI  `json:"vpci"`
	At              string       `json:"at"`
	State           string       `json:"state"`    // unavailable, failed, resetting, blocked or available
	Assigner        string       `json:"assigner"` // local or remote
	Calls           int          `json:"calls"`    // VCIs in use
	Bandwidth       hal.CellRate `json:"bandwidth,omitempty"`
	ReservedIn      uint64       `json:"reserved_in"`
	ReservedOut     uint64       `json:"reserved_out"`
	BlockedLocally  bool         `json:"blocked_locally"`
	BlockedRemotely bool         `json:"blocked_remotely"`
	OutOfService    int          `json:"out_of_service"`    // VCIs that await the acknowledgement of a reset
	Reduction       int          `json:"reduction_percent"` // of calls refused because the peer is congested
}

// Paths lists the paths to peers, by point code and VPCI.
func (c *Client) Paths(ctx context.Context) ([]Path, error) {
	return call[[]Path](ctx, c, http.MethodGet, "paths", nil)
}

// Maintenance is something that a peer is asked to acknowledge.
type Maintenance string

// The kinds of maintenance.
const (
	Block   Maintenance = "block"
	Unblock Maintenance = "unblock"
	Reset   Maintenance = "reset"
)

// Target is what maintenance is for: all of a peer's paths, or one. A reset may
// also be for one VCI of a path, or for one signalling identifier.
type Target struct {
	Peer      string       `json:"peer"`
	VPCI      *config.VPCI `json:"vpci,omitempty"`
	VCI       hal.VCI      `json:"vci,omitempty"`
	LocalSID  *uint32      `json:"local_sid,omitempty"`
	RemoteSID *uint32      `json:"remote_sid,omitempty"`
}

// Maintain blocks, unblocks or resets, waits for the peer's acknowledgement, and returns the paths concerned.
func (c *Client) Maintain(ctx context.Context, action Maintenance, target Target) ([]Path, error) {
	return post[[]Path](ctx, c, "paths/"+string(action), target)
}

// PathCheck is the outcome of a VPCI consistency check.
type PathCheck struct {
	Peer   string      `json:"peer"`
	VPCI   config.VPCI `json:"vpci"`
	Result string      `json:"result"` // passed, failed or not-performed
	Detail string      `json:"detail,omitempty"`
}

// Verify checks with test cells that each VPCI names the same path at both ends. A failed check is no error.
func (c *Client) Verify(ctx context.Context, target Target) ([]PathCheck, error) {
	return post[[]PathCheck](ctx, c, "paths/verify", target)
}
