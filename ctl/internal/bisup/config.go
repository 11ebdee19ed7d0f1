package bisup

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// Config is what the user part is told.
type Config struct {
	PointCode mtp.PointCode
	Peers     map[string]Peer
	Codes     *wire.Codes // nil for the built-in table
}

// Peer is an adjacent exchange.
type Peer struct {
	PointCode mtp.PointCode
	Network   mtp.NetworkIndicator // of the messages sent to it
	Paths     map[wire.VPCI]Path

	// Option2 has both ends admit bandwidth, and the caller choose the path. By
	// default, under Option 1, the assigning end does both (2.1.2).
	Option2 bool

	NoHopCounter bool // leave the hop counter out of calls to it (2.12)
	NoAESA       bool // it routes by the called number alone (2.2.2.9)
	Segmentation bool // the way to it takes 272 octets at most (2.2.10)

	TransitNetwork string // that it belongs to, so that the selection is dropped (2.2.8)
}

// Assigner says which end of a path assigns its VCIs.
type Assigner uint8

// The assigners.
const (
	ByPointCode Assigner = iota // the higher point code assigns even VPCIs (2.1.2.1)
	ThisEnd
	FarEnd
)

// Path is a virtual path to a peer.
type Path struct {
	At        hal.Endpoint
	Limits    paths.Limits
	Assigner  Assigner
	Delay     time.Duration // of propagation (2.6)
	DeltaCDVT time.Duration // counts under Option 1 only (2.1.3)
	CDV       time.Duration // peak to peak, in each direction (2.14.1)
	Grade     call.Grade
}

// Check says what is wrong with c.
func (c *Config) Check() error {
	names := map[mtp.PointCode]string{c.PointCode: "this switch"}
	users := map[hal.Endpoint]string{}
	for _, name := range slices.Sorted(maps.Keys(c.Peers)) {
		peer := c.Peers[name]
		if name == "" {
			return fmt.Errorf("the peer with point code %s has no name", peer.PointCode)
		}
		if other, taken := names[peer.PointCode]; taken {
			return fmt.Errorf("peer %q has point code %s, as %s does", name, peer.PointCode, other)
		}
		names[peer.PointCode] = fmt.Sprintf("peer %q", name)
		for _, vpci := range slices.Sorted(maps.Keys(peer.Paths)) {
			at, user := peer.Paths[vpci].At, fmt.Sprintf("path %d of peer %q", vpci, name)
			if !at.IsPath() {
				return fmt.Errorf("%s: %s is a channel; give port/VPI", user, at)
			}
			if other, taken := users[at]; taken {
				return fmt.Errorf("%s is at %s, as %s is", user, at, other)
			}
			users[at] = user
		}
	}
	return nil
}

// Apply puts a checked configuration in force. A path that has gone, moved or
// changed its assigner loses its calls, and a new one is reset (3.2 c).
func (u *UserPart) Apply(config Config) {
	u.codes = config.Codes
	var orphans []orphan
	for _, p := range u.peersInOrder() {
		next, kept := config.Peers[p.name]
		kept = kept && next.PointCode == p.config.PointCode && config.PointCode == u.pointCode
		orphans = append(orphans, p.prune(next, kept)...)
	}
	u.pointCode = config.PointCode
	for _, name := range slices.Sorted(maps.Keys(config.Peers)) {
		p := u.peers[name]
		if p == nil {
			p = u.addPeer(name, config.Peers[name].PointCode)
		}
		p.configure(config.Peers[name])
	}
	tell(orphans)
	u.FaultsChanged()
}

// Keeps reports whether applying c in place of running spares a call to a peer, which may have no path yet.
func (c *Config) Keeps(running *Config, peer string, vpci wire.VPCI, hasPath bool) bool {
	was := running.Peers[peer]
	is, kept := c.Peers[peer]
	if !kept || is.PointCode != was.PointCode || c.PointCode != running.PointCode {
		return false
	}
	before, after := was.Paths[vpci], is.Paths[vpci]
	return !hasPath || after.At == before.At && after.isAssignedBy(c.PointCode, is.PointCode, vpci) == before.isAssignedBy(c.PointCode, is.PointCode, vpci)
}

func (u *UserPart) addPeer(name string, pc mtp.PointCode) *peer {
	p := &peer{
		u: u, name: name, byVPCI: map[wire.VPCI]*path{},
		resets: map[wire.ResourceID]*request{},
	}
	u.peers[name], u.byPointCode[pc] = p, p
	u.ctl.AddTrunk(name, p)
	return p
}

func (p *peer) assigns(vpci wire.VPCI, config Path) bool {
	return config.isAssignedBy(p.u.pointCode, p.config.PointCode, vpci)
}

func (pa Path) isAssignedBy(own, far mtp.PointCode, vpci wire.VPCI) bool {
	if pa.Assigner == ByPointCode {
		return (own > far) == (vpci%2 == 0)
	}
	return pa.Assigner == ThisEnd
}

// prune removes the paths that next does not keep, or all of p. The peer is
// sent REL, but nothing waits for its reply, as the link may be going too.
func (p *peer) prune(next Peer, kept bool) (orphans []orphan) {
	u, before := p.u, len(p.paths)
	p.paths = slices.DeleteFunc(p.paths, func(pa *path) bool {
		config, ok := next.Paths[pa.vpci]
		if kept && ok && config.At == pa.config.At && p.assigns(pa.vpci, config) == pa.assigning {
			return false
		}
		delete(p.byVPCI, pa.vpci)
		pa.changed()
		return true
	})
	if kept && len(p.paths) == before {
		return nil
	}
	gone := func(owner *peer, pa *path) bool { return owner == p && (!kept || pa != nil && p.byVPCI[pa.vpci] != pa) }
	for _, l := range u.legs.inOrder() {
		if gone(l.peer, l.path) {
			orphans = append(orphans, l.detach())
			if l.state != awaitingIAA && l.state != awaitingRLC {
				l.sendRelease(call.Network(call.TemporaryFailure), nil)
			}
			l.finish()
		}
	}
	for _, r := range p.requestsInOrder() {
		if gone(p, r.path) {
			r.finish(errRemoved)
		}
	}
	for _, c := range [...]*check{p.checking, p.monitoring} {
		if c != nil && gone(p, c.path) {
			c.finish(errRemoved)
		}
	}
	if !kept {
		p.Stop()
		delete(u.peers, p.name)
		delete(u.byPointCode, p.config.PointCode)
		u.ctl.RemoveTrunk(p.name)
	}
	return orphans
}

func (p *peer) configure(config Peer) {
	p.config = config
	p.paths = p.paths[:0]
	for _, vpci := range slices.Sorted(maps.Keys(config.Paths)) {
		pc := config.Paths[vpci]
		pa, known := p.byVPCI[vpci]
		if !known {
			pa = &path{
				peer: p, vpci: vpci, pool: p.u.ctl.Paths.Pool(pc.At), assigning: p.assigns(vpci, pc),
				held: map[hal.VCI]*request{},
			}
			p.byVPCI[vpci] = pa
			p.startReset(pa.resource(), pa, pa.sls())
		}
		pa.config, pa.pool.Limits = pc, pc.Limits
		p.paths = append(p.paths, pa)
	}
}
