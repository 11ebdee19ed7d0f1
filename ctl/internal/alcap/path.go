package alcap

import (
	"cmp"
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/q2931"
)

type path struct {
	peer   *peer
	id     wire.PathID
	config Path

	channels [256]*channel
	count    int
	used     load

	resets      map[hal.CID]*request // CID 0 is the whole path
	blocking    *request
	blockedHere bool
	blockedFar  bool
	mark        record.Mark
}

// load is bandwidth in bit/s, with the headers of the packets.
type load struct{ in, out int64 }

func (l load) max(other load) load { return load{max(l.in, other.in), max(l.out, other.out)} }

const (
	packetHeader = 3      // octets
	cellBits     = 47 * 8 // what follows the start field
)

// loadOf admits a channel by its peak rate.
func loadOf(link wire.Link, outgoing bool) load {
	bits := func(f wire.Flow) int64 {
		size := int64(cmp.Or(f.AverageSize, f.MaxSize, 1))
		return (int64(f.MaxRate)*(size+packetHeader) + size - 1) / size
	}
	if outgoing {
		return load{bits(link.Backward), bits(link.Forward)}
	}
	return load{bits(link.Forward), bits(link.Backward)}
}

// admits reports whether the path has room for want in place of have.
func (pa *path) admits(have, want load) bool {
	limit := int64(pa.config.Bandwidth) * cellBits
	fits := func(used, have, want int64) bool { return want <= have || used-have+want <= limit }
	return limit == 0 || fits(pa.used.in, have.in, want.in) && fits(pa.used.out, have.out, want.out)
}

func (pa *path) carries(link wire.Link) bool {
	return max(link.Forward.MaxSize, link.Backward.MaxSize) <= pa.config.MaxPacket
}

func (pa *path) sls() uint8 { return uint8(pa.id % 16) }

func (pa *path) send(m *wire.Message) { pa.peer.send(m, pa.sls()) }

func (pa *path) failed() bool { return pa.peer.Network.Control.Failed(pa.config.At) }

func (pa *path) owned() bool {
	if pa.config.Owner == HigherPointCode {
		return pa.peer.Network.PointCode > pa.peer.PointCode
	}
	return pa.config.Owner == ThisEnd
}

// freeCID searches from this node's end of the range, so that the two nodes meet only on the last.
func (pa *path) freeCID() (hal.CID, bool) {
	cid, step := int(pa.config.MaxCID), -1
	if pa.owned() {
		cid, step = int(pa.config.MinCID), 1
	}
	for range int(pa.config.MaxCID-pa.config.MinCID) + 1 {
		if pa.channels[cid] == nil && pa.resets[hal.CID(cid)] == nil {
			return hal.CID(cid), true
		}
		cid += step
	}
	return 0, false
}

// seize finds a path and a CID for an outgoing channel, or says why there is none.
func (p *peer) seize(link wire.Link) (*path, hal.CID, q2931.CauseValue) {
	refusal := call.NetworkOutOfOrder
	if !p.Reachable() {
		return nil, 0, refusal
	}
	if p.Throttles() {
		return nil, 0, call.Congestion
	}
	for i := range p.paths {
		at := (p.cursor + i) % len(p.paths)
		switch pa := p.paths[at]; {
		case pa.blockedHere || pa.blockedFar || pa.resets[0] != nil || pa.failed():
		case !pa.carries(link):
			refusal = call.UnsupportedAAL
		case !pa.admits(load{}, loadOf(link, true)):
			refusal = call.ResourceUnavailable
		default:
			if cid, ok := pa.freeCID(); ok {
				p.cursor = at
				return pa, cid, 0
			}
			refusal = call.NoCircuit
		}
	}
	return nil, 0, refusal
}

// refusal says why the peer may not have a CID, or returns 0.
func (pa *path) refusal(cid hal.CID, link wire.Link, test bool) q2931.CauseValue {
	switch {
	case cid < pa.config.MinCID || cid > pa.config.MaxCID || pa.channels[cid] != nil:
		return channelUnavailable
	case pa.blockedHere && !test || pa.failed():
		return call.TemporaryFailure
	case !pa.carries(link):
		return call.UnsupportedAAL
	case !pa.admits(load{}, loadOf(link, false)):
		return call.ResourceUnavailable
	}
	return 0
}

// PathView is an AAL2 path as it is now.
type PathView struct {
	Peer  string
	ID    wire.PathID
	Path         // with its defaults
	State string // unreachable, resetting, failed, blocked or available
	Owned bool

	BlockedLocally, BlockedRemotely bool

	Channels     int          // relayed or not
	Relayed      int          // of those, how many are
	OutOfService int          // CIDs that await a reset's confirmation
	In, Out      hal.CellRate // admitted
}

// Paths lists the paths, by peer and identifier.
func (s *Signalling) Paths() (views []PathView) {
	for _, p := range s.peersInOrder() {
		for _, pa := range p.paths {
			views = append(views, pa.view())
		}
	}
	return views
}

func (pa *path) view() PathView {
	cells := func(bits int64) hal.CellRate { return hal.CellRate((bits + cellBits - 1) / cellBits) }
	v := PathView{
		Peer: pa.peer.Name, ID: pa.id, Path: pa.config, State: "available", Owned: pa.owned(),
		BlockedLocally: pa.blockedHere, BlockedRemotely: pa.blockedFar,
		Channels: pa.count, OutOfService: len(pa.resets), In: cells(pa.used.in), Out: cells(pa.used.out),
	}
	for _, ch := range &pa.channels {
		if ch != nil && ch.other != nil {
			v.Relayed++
		}
	}
	if pa.resets[0] != nil {
		v.OutOfService--
	}
	switch {
	case !pa.peer.Reachable():
		v.State = "unreachable"
	case pa.resets[0] != nil:
		v.State = "resetting"
	case pa.failed():
		v.State = "failed"
	case pa.blockedHere || pa.blockedFar:
		v.State = "blocked"
	}
	return v
}

func (s *Signalling) findPath(peer string, id wire.PathID) (*path, error) {
	p := s.peers[peer]
	if p == nil {
		return nil, fmt.Errorf("ALCAP peer %q: %w", peer, call.ErrNotFound)
	}
	if pa := p.byID[id]; pa != nil {
		return pa, nil
	}
	return nil, fmt.Errorf("AAL2 path %d of peer %q: %w", id, peer, call.ErrNotFound)
}
