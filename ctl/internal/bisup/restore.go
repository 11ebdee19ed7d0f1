package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// From before its first message until its end, the journal says how to reset a leg: in
// the record of its call while that is answered, and otherwise in one of its own.
// After a restart, the legs of the calls that are kept
// go on, and all others are reset: singly on a path that still has calls, and
// otherwise with their path, as when a switch first starts (3.2 c).

// association is the stored form of a leg or a reset.
type association struct {
	peer     mtp.PointCode
	resource wire.ResourceID // that clears it at the peer
	sls      uint8
	onPath   bool
	cei      wire.CEI // its VCI may be 0
}

func (a *association) fields(f *record.Fields) {
	record.Uint(f, &a.peer)
	record.Uint(f, &a.resource.Kind)
	record.Uint(f, &a.resource.SID)
	record.Uint(f, &a.sls)
	record.Flags(f, &a.onPath)
	record.Uint(f, &a.cei.VPCI)
	record.Uint(f, &a.cei.VCI)
	record.Uint(f, &a.resource.VPCI)
	record.Uint(f, &a.resource.VCI)
}

func (a *association) save(f *record.Fields, pa *path, vci hal.VCI) bool {
	if a.onPath = pa != nil; a.onPath {
		a.cei = wire.CEI{VPCI: pa.vpci, VCI: vci}
	}
	a.fields(f)
	return true
}

// storedLeg is a leg as the journal sees it apart from its call.
type storedLeg leg

func (l *leg) changed() {
	l.peer.u.ctl.Ledger.Touch(&l.mark, record.BISUPAssociation.Key(uint64(l.sid)), (*storedLeg)(l))
}

func (l *storedLeg) Save(f *record.Fields) bool {
	if l.state == idle || l.state == answered {
		return false
	}
	a := association{peer: l.peer.config.PointCode, resource: sidOfIAM(l.side, l.sid, l.remote), sls: l.sls}
	return a.save(f, l.path, l.lease.VCI())
}

// sidOfIAM names a leg by the one SID that the peer is sure to know.
func sidOfIAM(side call.Side, ours, theirs wire.SID) wire.ResourceID {
	if side == call.Calling {
		return localSID(theirs)
	}
	return remoteSID(ours)
}

// changed leaves out the reset of a path, which has no calls and so is reset anew.
func (r *request) changed() {
	if r.kind == wire.RSM && r.resource.Kind != wire.Path {
		r.peer.u.ctl.Ledger.Touch(&r.mark, record.BISUPAssociation.Key(uint64(r.firstSID)), r)
	}
}

// Save writes a reset that awaits its acknowledgement.
func (r *request) Save(f *record.Fields) bool {
	a := association{peer: r.peer.config.PointCode, resource: r.resource, sls: r.sls}
	return r.peer.resets[r.resource] == r && a.save(f, r.path, r.lease.VCI())
}

// terms is what a leg adds to the record of its call.
type terms struct {
	sid, remote wire.SID
	own, far    mtp.PointCode
	assigning   bool
}

func (t *terms) fields(f *record.Fields) {
	record.Uint(f, &t.sid)
	record.Uint(f, &t.remote)
	record.Uint(f, &t.own)
	record.Uint(f, &t.far)
	record.Flags(f, &t.assigning)
}

func (*leg) Kind() call.LegKind { return call.BISUPLeg }

func (l *leg) Save(f *record.Fields) {
	t := terms{l.sid, l.remote, l.peer.u.pointCode, l.peer.config.PointCode, l.path.assigning}
	t.fields(f)
}

// restoreLeg keeps a leg on the same conditions as Apply does.
func (u *UserPart) restoreLeg(c *call.Call, side call.Side, was call.Bearer, f *record.Fields) call.Leg {
	var t terms
	t.fields(f)
	p := u.peers[was.Peer]
	if !f.OK() || p == nil || t.own != u.pointCode || t.far != p.config.PointCode || u.legs.get(t.sid) != nil || p.byRemoteSID.get(t.remote) != nil {
		return nil
	}
	pa := p.byVPCI[wire.VPCI(was.VPCI)]
	if pa == nil || pa.assigning != t.assigning {
		return nil
	}
	lease, err := pa.pool.Reclaim(was.At, c.Load(side), pa.manages())
	if err != nil {
		return nil
	}
	l := &leg{peer: p, call: c, side: side, sid: t.sid, lease: lease}
	u.legs.add(l.sid, l)
	l.learn(t.remote)
	l.occupy(pa)
	l.state = answered
	return l
}

func (u *UserPart) abandonLeg(side call.Side, was call.Bearer, f *record.Fields) {
	var t terms
	if t.fields(f); f.OK() {
		cei := wire.CEI{VPCI: wire.VPCI(was.VPCI), VCI: was.At.VCI}
		u.abandoned = append(u.abandoned, association{t.far, sidOfIAM(side, t.sid, t.remote), slsOf(cei.VPCI), true, cei})
	}
}

func (pa *path) key() record.Key {
	return record.BISUPPath.Key(uint64(pa.peer.config.PointCode)<<16 | uint64(pa.vpci))
}

func (pa *path) changed() { pa.peer.u.ctl.Ledger.Touch(&pa.mark, pa.key(), pa) }

// blocking is the stored form of a path.
type blocking struct {
	here, there bool
	lifting     bool // this end's blocking is to end
}

func (b *blocking) fields(f *record.Fields) { record.Flags(f, &b.here, &b.there, &b.lifting) }

// Save writes a path that is blocked. The blocking of a consistency check ends with the check.
func (pa *path) Save(f *record.Fields) bool {
	c := pa.peer.checking
	b := blocking{pa.blockedHere, pa.blockedThere, pa.unblocking() || c != nil && c.path == pa && c.unblock}
	b.fields(f)
	return (b.here || b.there) && pa.peer.byVPCI[pa.vpci] == pa && pa.peer.u.peers[pa.peer.name] == pa.peer
}

// Restore follows that of call control, before any peer can be reached.
func (u *UserPart) Restore(from *call.Inheritance) {
	byEndpoint := map[hal.Endpoint]*path{}
	for _, p := range u.peersInOrder() {
		for _, pa := range p.paths {
			byEndpoint[pa.config.At] = pa
			pa.restore(from.Saved.Find(pa.key()))
		}
	}
	for _, r := range from.Saved.Of(record.BISUPAssociation) {
		var a association
		f := r.Fields()
		if a.fields(f); f.OK() {
			u.abandoned = append(u.abandoned, a)
		}
	}
	for i := range u.abandoned {
		if p := u.byPointCode[u.abandoned[i].peer]; p != nil {
			p.resetForgotten(&u.abandoned[i])
		}
	}
	u.abandoned = nil
	// Flows that are not kept may be those of a call that the journal has lost. Even if a
	// record names the channel, its SID may be that of an earlier call, whose end was lost too.
	for _, at := range from.Dataplane.StrayEndpoints() {
		if pa := byEndpoint[at.Path()]; pa != nil {
			if first, last := pa.pool.Range(); at.VCI >= first && at.VCI <= last {
				cei := wire.CEI{VPCI: pa.vpci, VCI: at.VCI}
				pa.peer.resetForgotten(&association{resource: channel(cei), sls: pa.sls(), onPath: true, cei: cei})
			}
		}
	}
}

// restore calls off the reset of a path that has calls, and brings back its blocking.
func (pa *path) restore(f *record.Fields) {
	var b blocking
	if f != nil {
		b.fields(f)
	}
	if !pa.hasCalls() {
		pa.clear()
		pa.blockedHere = b.here && !b.lifting
		pa.reset.keepBlocked = pa.blockedHere
		pa.changed()
		return
	}
	pa.reset.finish(nil)
	pa.peer.restored = true
	pa.blockedHere, pa.blockedThere = b.here, b.there
	if b.here { // the peer may not have heard, so repeatLost tells it
		kind := wire.BLO
		if b.lifting {
			kind = wire.UBL
		}
		pa.blocking = pa.newRequest(kind)
		pa.blocking.takeSID()
	}
	pa.changed()
}

func (pa *path) hasCalls() bool {
	for _, page := range pa.legs.pages {
		for _, l := range page {
			if l != nil && l.call != nil {
				return true
			}
		}
	}
	return false
}

// resetForgotten clears at the peer an association that this end no longer has.
func (p *peer) resetForgotten(a *association) {
	var pa *path
	if a.onPath {
		pa = p.byVPCI[a.cei.VPCI]
	}
	isChannel := a.resource.Kind == wire.Channel
	switch {
	case pa != nil && pa.reset != nil: // that of the path serves
	case a.resource.Kind == wire.Path, isChannel && (pa == nil || a.resource.VPCI != pa.vpci), p.legOf(a.resource) != nil:
	case pa == nil || a.cei.VCI == 0 || pa.held[a.cei.VCI] != nil && !isChannel:
		p.startReset(a.resource, pa, a.sls)
	default:
		p.startReset(a.resource, pa, a.sls).holdIdle(a.cei.VCI)
	}
}
