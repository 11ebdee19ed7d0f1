package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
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

	userPartDown bool     // 3.4
	test         *request // the user part test in progress

	checking, monitoring *check // begun by this end, and by the peer (3.9)

	overload         wire.Congestion // as the peer reported it (3.6)
	overloadRecovery timer.Timer
	steps            int // of reduction for signalling congestion (3.7)
	t29b, t30b       timer.Timer
	credit           int // in percent of a call
}

// How much of the traffic to a peer is refused, in percent. 3.6 and 3.7 leave the amounts open.
const (
	congestionSteps = 4
	stepReduction   = 100 / congestionSteps
)

var overloadReduction = [...]int{0, 50, 75}

func (p *peer) reachable() bool { return p.u.reachable[p.config.PointCode] }

func (p *peer) reduction() int { return max(p.steps*stepReduction, overloadReduction[p.overload]) }

// throttles reports whether to refuse a call. Refusals are spread evenly.
func (p *peer) throttles() bool {
	if p.credit += 100 - p.reduction(); p.credit < 100 {
		return true
	}
	p.credit -= 100
	return false
}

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
	p.revive()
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
	if p.t29b.Running() {
		return
	}
	p.steps = min(p.steps+1, congestionSteps)
	p.u.timers.Start(&p.t29b, timer.T29b, p)
	p.u.timers.Start(&p.t30b, timer.T30b, p)
	p.alarm("congestion", "signalling congestion: %d%% of calls are refused", p.reduction())
}

// readOverload is 3.6.1.
func (p *peer) readOverload(m received) {
	level, ok := wire.CongestionLevel.Get(m.Message)
	if !ok {
		return
	}
	p.u.timers.Start(&p.overloadRecovery, timer.OverloadRecovery, p)
	if level != p.overload {
		p.overload = level
		p.alarm("congestion", "overload at level %d: %d%% of calls are refused", level, p.reduction())
	}
}

// writeOverload is 3.6.2.
func (p *peer) writeOverload(m *wire.Message) {
	if level := p.u.ctl.Overload; level != call.NoOverload {
		wire.CongestionLevel.Add(m, wire.Congestion(level))
	}
}

func (p *peer) Expired(id timer.ID) {
	switch id {
	case timer.OverloadRecovery:
		p.overload = 0
	case timer.T30b:
		if p.steps--; p.steps > 0 {
			p.u.timers.Start(&p.t30b, timer.T30b, p)
		}
	}
}

func (p *peer) stopTimers() {
	for _, t := range []*timer.Timer{&p.overloadRecovery, &p.t29b, &p.t30b} {
		p.u.timers.Stop(t)
	}
}
