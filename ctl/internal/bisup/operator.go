package bisup

import (
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// PathView is a path as it is now.
type PathView struct {
	Peer      string
	VPCI      wire.VPCI
	At        hal.Endpoint
	Assigning bool // this end assigns its VCIs
	Option2   bool
	Bandwidth hal.CellRate // 0 for no limit
	Usage     paths.Usage

	// State is the first that holds of "unavailable" (the peer or its user
	// part), "failed" (a transmission alarm), "resetting", "blocked" and "available".
	State                           string
	BlockedLocally, BlockedRemotely bool
	OutOfService                    int // channels that await a reset's acknowledgement
	Reduction                       int // the percentage of calls refused because of the peer's congestion
}

// Paths lists every path, by the peer's point code and then by VPCI.
func (u *UserPart) Paths() (views []PathView) {
	for _, p := range u.peersInOrder() {
		for _, pa := range p.paths {
			views = append(views, PathView{
				Peer: p.name, VPCI: pa.vpci, At: pa.config.At, Assigning: pa.assigning, Option2: p.config.Option2,
				Bandwidth: pa.config.Limits.Bandwidth, Usage: pa.pool.Usage(), State: pa.state(),
				BlockedLocally: pa.blockedHere, BlockedRemotely: pa.blockedThere,
				OutOfService: len(pa.held), Reduction: p.Reduction(),
			})
		}
	}
	return views
}

func (pa *path) state() string {
	switch {
	case !pa.peer.reachable() || pa.peer.userPartDown:
		return "unavailable"
	case pa.failed():
		return "failed"
	case pa.reset != nil:
		return "resetting"
	case pa.blockedHere || pa.blockedThere:
		return "blocked"
	}
	return "available"
}

func (u *UserPart) find(name string, resource wire.ResourceID) (*peer, error) {
	p := u.peers[name]
	switch {
	case p == nil:
		return nil, fmt.Errorf("peer %q: %w", name, call.ErrNotFound)
	case (resource.Kind == wire.Path || resource.Kind == wire.Channel) && p.byVPCI[resource.VPCI] == nil:
		return nil, fmt.Errorf("path %d of peer %q: %w", resource.VPCI, name, call.ErrNotFound)
	}
	return p, nil
}

// SetBlocked blocks or unblocks a path.
func (u *UserPart) SetBlocked(peer string, vpci wire.VPCI, blocked bool, done func(error)) error {
	p, err := u.find(peer, wire.ResourceID{Kind: wire.Path, VPCI: vpci})
	if err != nil {
		return err
	}
	kind := wire.UBL
	if blocked {
		kind = wire.BLO
	}
	if c := p.checking; c != nil && c.path.vpci == vpci {
		c.unblock = false // the operator's word stands after the check
	}
	p.byVPCI[vpci].request(kind, done)
	return nil
}

// Reset resets a path, a channel or a SID.
func (u *UserPart) Reset(peer string, resource wire.ResourceID, done func(error)) error {
	p, err := u.find(peer, resource)
	if err != nil {
		return err
	}
	if !p.reachable() {
		return fmt.Errorf("peer %q cannot be reached", peer)
	}
	p.reset(resource, done)
	return nil
}
