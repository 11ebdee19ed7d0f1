package alcap

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/mtp"
)

// Config is what AAL2 signalling is told. Its routes are those of call control whose prefix is an AESA's.
type Config struct{ Peers map[string]Peer }

// Peer is an adjacent AAL2 node.
type Peer struct {
	PointCode mtp.PointCode
	Network   mtp.NetworkIndicator
	Paths     map[wire.PathID]Path
}

// Owner says which end of a path takes CIDs from the lowest up. The other takes them from the highest down.
type Owner uint8

// The owners.
const (
	HigherPointCode Owner = iota
	ThisEnd
	FarEnd
)

// Path is an AAL2 path to a peer. Its flow is the fabric's to program.
type Path struct {
	At             hal.Endpoint
	Bandwidth      hal.CellRate // in each direction; 0 for no limit
	MinCID, MaxCID hal.CID      // 8 and 255 by default
	MaxPacket      uint8        // 45 by default
	Owner          Owner
}

func (p Path) withDefaults() Path {
	const usualPacket = 45
	p.MinCID, p.MaxCID, p.MaxPacket = cmp.Or(p.MinCID, hal.MinCID), cmp.Or(p.MaxCID, math.MaxUint8), cmp.Or(p.MaxPacket, usualPacket)
	return p
}

// Check says what is wrong with c, at a node with a point code.
func (c *Config) Check(own mtp.PointCode) error {
	names := map[mtp.PointCode]string{own: "this switch"}
	users := map[hal.Endpoint]string{}
	for _, name := range slices.Sorted(maps.Keys(c.Peers)) {
		peer := c.Peers[name]
		if other, taken := names[peer.PointCode]; taken {
			return fmt.Errorf("ALCAP peer %q has point code %s, as %s does", name, peer.PointCode, other)
		}
		names[peer.PointCode] = fmt.Sprintf("peer %q", name)
		for _, id := range slices.Sorted(maps.Keys(peer.Paths)) {
			path, user := peer.Paths[id].withDefaults(), fmt.Sprintf("AAL2 path %d of peer %q", id, name)
			switch {
			case id == 0:
				return fmt.Errorf("%s: path identifiers start at 1", user)
			case path.At.IsPath():
				return fmt.Errorf("%s: %s is a virtual path; give port/VPI/VCI", user, path.At)
			case users[path.At] != "":
				return fmt.Errorf("%s is at %s, as %s is", user, path.At, users[path.At])
			case path.MinCID < hal.MinCID || path.MinCID > path.MaxCID:
				return fmt.Errorf("%s: CIDs %d to %d are no range within %d to 255", user, path.MinCID, path.MaxCID, hal.MinCID)
			}
			users[path.At] = user
		}
	}
	return nil
}

// Apply puts a checked configuration in force. A path that has gone or moved
// loses its channels, and a new one is reset. Channels outside new limits go on.
func (s *Signalling) Apply(config Config) {
	var gone []*path
	for _, p := range s.peersInOrder() {
		next, kept := config.Peers[p.Name]
		kept = kept && next.PointCode == p.PointCode
		p.paths = slices.DeleteFunc(p.paths, func(pa *path) bool {
			if kept && next.Paths[pa.id].At == pa.config.At {
				return false
			}
			gone = append(gone, pa)
			delete(p.byID, pa.id)
			return true
		})
		if !kept {
			p.Stop()
			delete(s.peers, p.Name)
			delete(s.byPointCode, p.PointCode)
		}
	}
	clear(s.routes)
	for _, pa := range gone {
		pa.remove()
	}
	for _, name := range slices.Sorted(maps.Keys(config.Peers)) {
		s.configure(name, config.Peers[name])
	}
	clear(s.routes)
}

// remove sends REL, but waits for no reply, as the link may be going too.
func (pa *path) remove() {
	pa.changed()
	for cid := range pa.channels {
		if ch := pa.channels[cid]; ch != nil {
			ch.abandon(call.TemporaryFailure)
		}
		if ch := pa.channels[cid]; ch != nil {
			ch.finish()
		}
	}
	for _, r := range pa.peer.s.requestsWhere(func(r *request) bool { return r.path == pa }) {
		r.Finish(errRemoved)
	}
}

func (s *Signalling) configure(name string, config Peer) {
	p := s.peers[name]
	if p == nil {
		p = &peer{s: s, byID: map[wire.PathID]*path{}, Point: adjacent.Point{Network: s.network, Name: name, PointCode: config.PointCode, SI: mtp.ALCAP}}
		s.peers[name], s.byPointCode[config.PointCode] = p, p
	}
	p.NI, p.paths, p.cursor = config.Network, nil, 0
	for _, id := range slices.Sorted(maps.Keys(config.Paths)) {
		pa, known := p.byID[id]
		if !known {
			pa = &path{peer: p, id: id}
			p.byID[id] = pa
		}
		pa.config = config.Paths[id].withDefaults()
		p.paths = append(p.paths, pa)
		if !known {
			pa.reset(0, nil)
		}
	}
}
