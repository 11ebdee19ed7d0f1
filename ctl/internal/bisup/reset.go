package bisup

import (
	"maps"
	"slices"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// maxStrays bounds the resets that a peer can cause with messages for no association.
const maxStrays = 1024

// A resource names a SID as its receiver sees it (3.2): ours is its remote SID.
func remoteSID(ours wire.SID) wire.ResourceID {
	return wire.ResourceID{Kind: wire.RemoteSID, SID: ours}
}

func localSID(theirs wire.SID) wire.ResourceID {
	return wire.ResourceID{Kind: wire.LocalSID, SID: theirs}
}

func channel(cei wire.CEI) wire.ResourceID {
	return wire.ResourceID{Kind: wire.Channel, VPCI: cei.VPCI, VCI: cei.VCI}
}

// startReset is 3.2.1. A reset that is in progress already goes on as it is.
func (p *peer) startReset(resource wire.ResourceID, pa *path, sls uint8) *request {
	r := p.resets[resource]
	if r == nil {
		r = &request{peer: p, kind: wire.RSM, resource: resource, path: pa, sls: sls}
		p.resets[resource] = r
		if resource.Kind == wire.Path {
			pa.reset = r
		}
		r.transmit()
		r.firstSID = r.sid
		r.changed()
	}
	return r
}

// resetStray resets the SID of a message that fits no association.
func (p *peer) resetStray(resource wire.ResourceID, m received) {
	if l := p.legOf(resource); l != nil {
		l.abort(resource, "malformed "+m.Acronym())
		return
	}
	if p.resets[resource] != nil || p.strays >= maxStrays {
		return
	}
	p.alarm("protocol", "%s fits no call: resetting %s", m.Acronym(), resource)
	p.strays++
	p.startReset(resource, nil, m.sls).stray = true
}

// legOf returns the leg that a reset sent by this end would clear at the peer.
func (p *peer) legOf(resource wire.ResourceID) *leg {
	switch resource.Kind {
	case wire.LocalSID:
		return p.byRemoteSID.get(resource.SID)
	case wire.RemoteSID:
		if l := p.u.legs.get(resource.SID); l != nil && l.peer == p {
			return l
		}
	case wire.Channel:
		return p.byVPCI[resource.VPCI].legs.get(resource.VCI)
	}
	return nil
}

// becomeReset ends a detached leg. Its VCI and bandwidth stay out of service
// until the peer acknowledges (2.10 d).
func (l *leg) becomeReset(resource wire.ResourceID) *request {
	lease := l.lease
	if lease.VCI() != 0 {
		l.path.legs.remove(lease.VCI(), l)
		l.lease = paths.Lease{}
	}
	l.finish()
	r := l.peer.startReset(resource, nil, l.sls)
	if lease.VCI() != 0 {
		r.hold(l.path, lease)
	}
	return r
}

func (r *request) hold(pa *path, lease paths.Lease) {
	earlier := r.takeLease()
	earlier.End()
	r.path, r.lease = pa, lease
	pa.held[lease.VCI()] = r
	r.changed()
}

func (r *request) takeLease() paths.Lease {
	lease := r.lease
	if lease.VCI() != 0 {
		delete(r.path.held, lease.VCI())
	}
	r.lease = paths.Lease{}
	return lease
}

// reset resets a resource at the operator's wish (3.2 b).
func (p *peer) reset(resource wire.ResourceID, done func(error)) {
	pa := p.byVPCI[resource.VPCI]
	l := p.legOf(resource)
	var orphans []orphan
	var r *request
	switch repeated := p.resets[resource]; {
	case repeated != nil && l == nil:
		r = repeated
		r.overdue = false
		r.transmit()
	case l != nil:
		orphans = append(orphans, l.detach())
		r = l.becomeReset(resource)
	case resource.Kind == wire.Path:
		orphans = pa.clear()
		r = p.startReset(resource, pa, pa.sls())
	case resource.Kind == wire.Channel:
		r = p.startReset(resource, pa, pa.sls())
		r.holdIdle(resource.VCI)
	default:
		r = p.startReset(resource, nil, 0)
	}
	r.await(done)
	tell(orphans)
}

// holdIdle keeps new calls off a channel that carries none, lest the reset clear them.
func (r *request) holdIdle(vci hal.VCI) {
	pa := r.path
	if other := pa.held[vci]; other != nil {
		r.hold(pa, other.takeLease())
		return
	}
	lease, _ := pa.pool.Record(paths.Load{})
	if lease.Claim(vci) == nil {
		r.hold(pa, lease)
	} else {
		lease.End() // no call can have it anyway
	}
}

// clear idles every VCI and SID of the path.
func (pa *path) clear() (orphans []orphan) {
	for _, l := range append(pa.legs.inOrder(), pa.asking.inOrder()...) {
		orphans = append(orphans, l.clear())
	}
	for _, vci := range slices.Sorted(maps.Keys(pa.held)) {
		pa.held[vci].finish(nil)
	}
	return orphans
}

func (l *leg) clear() orphan {
	if l == nil {
		return orphan{}
	}
	o := l.detach()
	l.finish()
	return o
}

// resetAcknowledged is the end of 3.2.1.
func (r *request) resetAcknowledged() {
	r.complete()
	if pa := r.path; r.resource.Kind == wire.Path {
		pa.blockedThere = r.stayBlocked
		pa.changed()
		pa.repeatBlocking()
		r.peer.u.ctl.Wake()
	}
}

func (r *request) complete() {
	if pa := r.path; r.resource.Kind == wire.Path && !r.keepBlocked {
		pa.forgetBlocking() // 3.2.1 a
	}
	r.finish(nil)
	r.peer.inform("reset", "%s is reset", r.resource)
}

// The three kinds of 3.2.2 follow. Calls hear of a reset only after its
// acknowledgement has left, so that a repeat attempt finds the peer ready.

func (p *peer) receiveSIDReset(resource wire.ResourceID, acknowledge func()) {
	// What is local to this end was remote to the sender.
	if resource.Kind == wire.LocalSID {
		resource.Kind = wire.RemoteSID
	} else {
		resource.Kind = wire.LocalSID
	}
	o := p.legOf(resource).clear()
	acknowledge()
	o.tell()
}

func (pa *path) receiveChannelReset(resource wire.ResourceID, acknowledge func()) {
	if r := pa.peer.resets[resource]; r != nil {
		r.complete() // 3.2.2 d
	}
	o := pa.legs.get(resource.VCI).clear()
	acknowledge()
	o.tell()
}

func (pa *path) receiveReset(acknowledge func()) {
	// 3.2.2 d: to repeat our own RSM later would clear the calls placed from now on.
	// But a peer that cannot be reached yet may miss the RAM, and then needs that RSM.
	if pa.reset != nil && pa.peer.reachable() {
		pa.reset.complete()
	}
	orphans := pa.clear()
	pa.blockedThere = false // 3.2.2 f
	pa.repeatBlocking()     // 3.2.2 e
	pa.changed()
	acknowledge()
	tell(orphans)
	pa.peer.u.ctl.Wake()
}
