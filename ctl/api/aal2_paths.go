package api

import (
	"context"
	"net/http"

	"atmswitch/hal"
)

// ALCAPPath is an AAL2 path to an ALCAP peer as it is now.
type ALCAPPath struct {
	Peer            string       `json:"peer"`
	ID              uint32       `json:"id"`
	At              string       `json:"at"`
	State           string       `json:"state"` // unreachable, resetting, failed, blocked or available
	Owner           string       `json:"owner"` // local or remote
	Channels        int          `json:"channels"`
	Relayed         int          `json:"relayed"` // the channels that go on to another path
	Bandwidth       hal.CellRate `json:"bandwidth,omitempty"`
	ReservedIn      hal.CellRate `json:"reserved_in"`
	ReservedOut     hal.CellRate `json:"reserved_out"`
	BlockedLocally  bool         `json:"blocked_locally"`
	BlockedRemotely bool         `json:"blocked_remotely"`
	OutOfService    int          `json:"out_of_service"` // CIDs that await the confirmation of a reset
}

// AAL2Paths lists the paths to ALCAP peers, by peer and identifier.
func (c *Client) AAL2Paths(ctx context.Context) ([]ALCAPPath, error) {
	return call[[]ALCAPPath](ctx, c, http.MethodGet, "aal2-paths", nil)
}

// AAL2Target is all the paths of an ALCAP peer, or one. A reset may also be for one CID.
type AAL2Target struct {
	Peer string  `json:"peer"`
	ID   uint32  `json:"id,omitempty"`
	CID  hal.CID `json:"cid,omitempty"`
}

// MaintainAAL2 is Maintain for AAL2 paths.
func (c *Client) MaintainAAL2(ctx context.Context, action Maintenance, target AAL2Target) ([]ALCAPPath, error) {
	return post[[]ALCAPPath](ctx, c, "aal2-paths/"+string(action), target)
}
