package bisup

import wire "atmswitch/internal/wire/bisup"

// request sends BLO or UBL (3.3.1, 3.3.2).
func (pa *path) request(kind wire.Type, done func(error)) {
	if pa.blocking != nil && pa.blocking.kind != kind {
		pa.blocking.finish(errSuperseded)
	}
	if pa.blocking == nil {
		pa.blocking = pa.newRequest(kind)
	}
	if kind == wire.BLO {
		pa.blockedHere = true
	}
	if pa.reset != nil {
		pa.reset.keepBlocked = kind == wire.BLO
	}
	pa.changed()
	pa.blocking.await(done)
	pa.blocking.transmit()
}

func (pa *path) newRequest(kind wire.Type) *request {
	return &request{peer: pa.peer, kind: kind, resource: pa.resource(), path: pa, sls: pa.sls()}
}

func (pa *path) unblocking() bool { return pa.blocking != nil && pa.blocking.kind == wire.UBL }

// repeatBlocking tells a peer that has lost sight of it that the path is blocked.
func (pa *path) repeatBlocking() {
	if pa.blockedHere && !pa.unblocking() {
		pa.request(wire.BLO, nil)
	}
}

func (pa *path) forgetBlocking() {
	pa.blockedHere = false
	pa.changed()
	if pa.blocking != nil && !pa.unblocking() {
		pa.blocking.finish(errSuperseded)
	}
}

// remindOfBlocking repeats the blocking of the path that a refused message named (3.3.5 e).
func (p *peer) remindOfBlocking(m received) {
	cei, named := wire.ConnectionElement.Get(m.Message)
	if !named {
		cei, named = wire.ExclusiveConnectionElement.Get(m.Message)
	}
	if pa := p.byVPCI[cei.VPCI]; named && pa != nil {
		pa.repeatBlocking()
	}
}

// receiveBlocking is 3.3.3, 3.3.4, and 3.3.5 a and b.
func (pa *path) receiveBlocking(blocked bool, acknowledge func()) {
	changed := pa.blockedThere != blocked
	pa.blockedThere = blocked
	pa.changed()
	if pa.reset != nil {
		pa.reset.stayBlocked = blocked
	}
	acknowledge()
	switch {
	case changed && blocked:
		pa.peer.inform("blocking", "path %d is blocked by the peer", pa.vpci)
	case changed:
		pa.peer.inform("blocking", "path %d is unblocked by the peer", pa.vpci)
		pa.peer.u.ctl.Wake()
	}
}
