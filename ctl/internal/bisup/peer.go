package bisup

import (
	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

type peer struct {
	u      *UserPart
	name   string
	config Peer

	paths       []*path // by rising VPCI
	byVPCI      map[wire.VPCI]*path
	byRemoteSID index[wire.SID]
	resets      map[wire.ResourceID]*request
	strays      int // resets for which no resource of ours is held

	restored     bool     // it has calls from before a restart, and has not been reached since
	userPartDown bool     // 3.4
	test         *request // the user part test in progress

	checking, monitoring *check // begun by this end, and by the peer (3.9)

	adjacent.Throttle
}

func (p *peer) reachable() bool { return p.u.reachable[p.config.PointCode] }

// Indicate takes news of a destination from the message transfer part.
func (u *UserPart) Indicate(i mtp.Indication) {
	was := u.reachable[i.Affected]
	switch {
	case i.Kind == mtp.Pause:
		delete(u.reachable, i.Affected)
	case i.Kind == mtp.Resume && i.Affected <= mtp.MaxPointCode:
		u.reachable[i.Affected] = true
	}
	p := u.byPointCode[i.Affected]
	if p == nil {
		return
	}
	switch i.Kind {
	case mtp.Pause: // 3.8
		if was {
			p.alarm("availability", "destination unavailable")
			p.releaseCutOff()
		}
	case mtp.Resume:
		if !was {
			p.inform("availability", "destination available")
			p.resume()
		}
	case mtp.Congested:
		p.congested()
	default:
		if i.User == mtp.BISUP {
			p.userPartUnavailable(i.Kind)
		}
	}
}

func (p *peer) resume() {
	if p.test != nil {
		p.test.transmit()
	} else {
		p.userPartDown = false // whoever is there now may be equipped
	}
	p.repeatLost()
	p.restored = false
	p.revive()
}

// repeatLost sends again what a peer that was away may have missed, where
// the timers would take long to mend it or would give up.
func (p *peer) repeatLost() {
	for _, l := range p.u.legs.matching(func(l *leg) bool { return l.peer == p && l.state == awaitingRLC }) {
		l.sendRelease(q2931.Cause{Value: l.cause, Location: l.location}, nil)
	}
	for _, pa := range p.paths {
		if pa.blocking != nil {
			pa.blocking.transmit()
		}
	}
}

// revive repeats the resets that the peer may have missed, and lets calls try it.
func (p *peer) revive() {
	for _, r := range p.requestsInOrder() {
		if r.kind == wire.RSM {
			r.transmit()
		}
	}
	p.u.ctl.Wake()
}

// userPartUnavailable is 3.4.1 to 3.4.3.
func (p *peer) userPartUnavailable(kind mtp.IndicationKind) {
	p.alarm("availability", "%s", kind)
	if kind != mtp.UserUnavailable {
		p.userPartDown = true
	}
	if kind == mtp.UserInaccessible && p.test == nil {
		p.test = &request{peer: p, kind: wire.UPT}
		p.test.transmit()
	}
}

// heardFrom takes any message as proof of the peer's user part (3.4.1), and
// reports whether that is news.
func (p *peer) heardFrom() bool {
	if !p.userPartDown {
		return false
	}
	p.userPartDown = false
	if p.test != nil {
		p.test.finish(nil)
	}
	p.inform("availability", "user part available")
	return true
}

// congested is 3.7.2.
func (p *peer) congested() {
	if p.Congested(p.u.timers) {
		p.alarm("congestion", "signalling congestion: %d%% of calls are refused", p.Reduction())
	}
}

// readOverload is 3.6.1.
func (p *peer) readOverload(m received) {
	if level, ok := wire.CongestionLevel.Get(m.Message); ok && p.Overloaded(p.u.timers, level) {
		p.alarm("congestion", "overload at level %d: %d%% of calls are refused", level, p.Reduction())
	}
}

// writeOverload is 3.6.2.
func (p *peer) writeOverload(m *wire.Message) {
	if level := p.u.ctl.Overload; level != call.NoOverload {
		wire.CongestionLevel.Add(m, wire.Congestion(level))
	}
}
