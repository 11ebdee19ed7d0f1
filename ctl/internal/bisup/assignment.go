package bisup

import (
	"cmp"
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// path is a virtual path connection to a peer.
type path struct {
	peer      *peer
	vpci      wire.VPCI
	config    Path
	pool      *paths.Pool
	assigning bool

	legs   index[hal.VCI]
	asking index[wire.SID]      // legs that named it under Option 2, and have no VCI yet
	held   map[hal.VCI]*request // out of service until a reset is acknowledged

	reset                     *request // of the whole path
	blocking                  *request // a BLO or UBL that awaits its acknowledgement
	blockedHere, blockedThere bool
	reportedFailed            bool
	mark                      record.Mark
}

func slsOf(vpci wire.VPCI) uint8 { return uint8(vpci % 16) }

func (pa *path) sls() uint8 { return slsOf(pa.vpci) }

func (pa *path) resource() wire.ResourceID { return wire.ResourceID{Kind: wire.Path, VPCI: pa.vpci} }

// refusal says why the path cannot take a call, or is 0.
func (pa *path) refusal(test bool) q2931.CauseValue {
	switch {
	case pa.failed(): // 3.5
		return call.VCIUnavailable
	case pa.reset != nil:
		return call.TemporaryFailure
	case (pa.blockedHere || pa.blockedThere) && !test: // 3.3
		return call.VCIUnavailable
	}
	return 0
}

// search gathers why paths were passed over.
type search struct {
	resetting, failed bool
	shortage          q2931.CauseValue
}

func (s *search) usable(pa *path, l *leg) bool {
	s.resetting, s.failed = s.resetting || pa.reset != nil, s.failed || pa.failed()
	if pa.refusal(l.call.Setup().Test) != 0 {
		return false
	}
	unsuitable := l.call.Suits(l.bearerOn(pa))
	s.shortage = cmp.Or(s.shortage, unsuitable)
	return unsuitable == 0
}

// negotiate lowers the call's rates to what one of the paths that an end assigns has left.
func (l *leg) negotiate(s *search, assigning bool) bool {
	return l.call.Negotiate(l.side, func(load paths.Load) bool {
		return slices.ContainsFunc(l.peer.paths, func(pa *path) bool {
			return pa.assigning == assigning && s.usable(pa, l) && pa.fits(load)
		})
	})
}

// manages reports whether this end keeps the path within its bandwidth.
func (pa *path) manages() bool { return pa.assigning || pa.peer.config.Option2 }

func (pa *path) fits(load paths.Load) bool {
	if pa.manages() {
		return pa.pool.Admits(load)
	}
	return pa.pool.Records(load)
}

func (s *search) got(err error) bool {
	if err != nil && s.shortage != call.CellRateUnavailable {
		s.shortage = call.CauseOf(err)
	}
	return err == nil
}

func (s *search) cause(whileResetting q2931.CauseValue) q2931.CauseValue {
	if s.resetting {
		return whileResetting
	}
	if s.failed {
		return cmp.Or(s.shortage, call.NetworkOutOfOrder)
	}
	return cmp.Or(s.shortage, call.NoVCI)
}

// Seize chooses the path of an outgoing call (2.1.2.2).
func (p *peer) Seize(c *call.Call) (call.Leg, q2931.CauseValue) {
	switch {
	case !p.reachable() && (p.restored || len(p.paths) > 0 && p.paths[0].reset != nil):
		return nil, call.NotYet // the link may be about to come up for the first time
	case !p.reachable() || p.userPartDown:
		return nil, call.NetworkOutOfOrder
	case p.Throttles():
		return nil, call.Congestion
	case p.u.outOfSIDs():
		return nil, call.ResourceUnavailable
	case p.needsNumber(c.Setup()) && c.Setup().Network == "" && c.Translation() == "": // 2.2.2.9
		return nil, call.NoRoute
	}
	l := &leg{peer: p, call: c, side: call.Called}
	var s search
	askPeer := c.RefusedFor() != call.CellRateUnavailable
	switch {
	case l.assignOwn(&s), askPeer && l.chooseFar(&s):
		return l, 0
	case l.negotiate(&s, true) && l.assignOwn(&s), askPeer && l.negotiate(&s, false) && l.chooseFar(&s):
		return l, 0
	case !askPeer:
		return nil, call.CellRateUnavailable
	}
	return nil, s.cause(call.NotYet)
}

// assignOwn takes bandwidth and a VCI from the lowest path that this end assigns and that has them.
func (l *leg) assignOwn(s *search) bool {
	for _, pa := range l.peer.paths {
		if pa.assigning && s.usable(pa, l) && s.got(l.assign(pa)) {
			return true
		}
	}
	return false
}

func (l *leg) assign(pa *path) (err error) {
	if l.lease, err = pa.pool.Assign(l.load()); err == nil {
		l.occupy(pa)
	}
	return err
}

// chooseFar leaves the VCI to the peer, and under Option 1 the path too.
func (l *leg) chooseFar(s *search) bool {
	for _, pa := range slices.Backward(l.peer.paths) {
		if pa.assigning || !s.usable(pa, l) {
			continue
		}
		// IAA will not say if the peer took less, so offer no more than the port has.
		if l.call.Terms(l.side).Fallback != nil && !pa.fits(l.load()) {
			s.got(paths.ErrBandwidth)
			continue
		}
		l.sls = pa.sls()
		if !l.peer.config.Option2 || s.got(l.admit(pa)) {
			return true
		}
	}
	return false
}

// admit takes bandwidth from a path that the peer assigns.
func (l *leg) admit(pa *path) (err error) {
	if l.peer.config.Option2 {
		l.lease, err = pa.pool.Admit(l.load())
	} else {
		l.lease, err = pa.pool.Record(l.load())
	}
	if err == nil {
		l.path = pa
	}
	return err
}

func (l *leg) load() paths.Load { return l.call.Load(l.side) }

func (l *leg) occupy(pa *path) {
	l.path, l.sls = pa, pa.sls()
	pa.legs.add(l.lease.VCI(), l)
	if l.state != idle {
		l.changed()
	}
}

// assignIncoming finds the bearer of an IAM (2.1.2.2 to 2.1.2.4).
func (l *leg) assignIncoming(m received) q2931.CauseValue {
	p := l.peer
	cei, assigned := wire.ConnectionElement.Get(m.Message)
	exclusive, chosen := wire.ExclusiveConnectionElement.Get(m.Message)
	switch {
	case assigned && chosen:
		return l.mismatch("IAM has both kinds of connection element identifier")
	case assigned:
		return l.accept(cei)
	case chosen && p.config.Option2:
		pa := p.byVPCI[exclusive.VPCI]
		if pa != nil && !pa.assigning {
			return l.mismatch("IAM asks this end to assign a VCI of a path that the peer assigns")
		}
		if cause := l.checkNamed(pa); cause != 0 {
			return cause
		}
		l.call.Negotiate(l.side, pa.fits)
		return call.CauseOf(l.assign(pa))
	case !slices.ContainsFunc(p.paths, func(pa *path) bool { return pa.assigning }):
		return l.mismatch("IAM leaves the assignment to this end, which assigns no path")
	}
	var s search
	if l.assignOwn(&s) || l.negotiate(&s, true) && l.assignOwn(&s) {
		return 0
	}
	return s.cause(call.TemporaryFailure)
}

// accept takes the channel that the peer assigned.
func (l *leg) accept(cei wire.CEI) q2931.CauseValue {
	pa := l.peer.byVPCI[cei.VPCI]
	if pa != nil && pa.assigning {
		return l.mismatch("the peer assigned a VCI of a path that this end assigns")
	}
	if cause := l.checkNamed(pa); cause != 0 {
		return cause
	}
	l.stopAsking()
	if pa != l.path { // a peer of Option 1 ignores our choice (2.1.2.4 a)
		l.lease.End()
		l.path = nil
		if l.side == call.Calling {
			l.call.Negotiate(l.side, pa.fits)
		}
		if err := l.admit(pa); err != nil {
			return call.CauseOf(err)
		}
	}
	if err := l.lease.Claim(cei.VCI); err != nil {
		if holder := pa.legs.get(cei.VCI); pa.held[cei.VCI] != nil || holder != nil && holder.call == nil {
			return call.TemporaryFailure // the peer finished a release that this end has not
		}
		l.peer.alarm("assignment", "channel %s: %v", cei, err)
		return call.CauseOf(err)
	}
	l.occupy(pa)
	return 0
}

func (l *leg) stopAsking() {
	if l.path != nil {
		l.path.asking.remove(l.sid, l)
	}
}

// checkNamed says why a path that the peer named cannot take the call.
func (l *leg) checkNamed(pa *path) q2931.CauseValue {
	if pa == nil {
		l.peer.alarm("assignment", "the peer named a VPCI that is not configured")
		return call.VCIUnavailable
	}
	return pa.refusal(l.call.Setup().Test)
}

// acceptIAA completes the bearer of an outgoing call (2.1.2.3).
func (l *leg) acceptIAA(m received) q2931.CauseValue {
	cei, assigned := wire.ConnectionElement.Get(m.Message)
	switch ours := l.lease.VCI() != 0; {
	case ours && assigned:
		return l.mismatch("IAA assigns a channel although this end had")
	case ours:
		return 0
	case !assigned:
		return l.mismatch("IAA assigns no channel although this end had not")
	}
	return l.accept(cei)
}

func (l *leg) mismatch(what string) q2931.CauseValue {
	l.peer.alarm("assignment", "%s", what)
	return call.AssignmentFailure
}

func (l *leg) Bearer() call.Bearer {
	b := call.Bearer{Peer: l.peer.name}
	if l.path != nil {
		b = l.bearerOn(l.path)
	}
	b.At = l.lease.At()
	return b
}

// bearerOn gives what a path adds at the one end that counts it (2.6.1, 2.1.3, 2.14.1).
func (l *leg) bearerOn(pa *path) call.Bearer {
	config := &pa.config
	b := call.Bearer{At: config.At, Peer: l.peer.name, VPCI: uint16(pa.vpci), Grade: config.Grade}
	if pa.assigning {
		b.Delay = config.Delay
	}
	if pa.manages() {
		b.Capacity = config.Limits.Bandwidth
	}
	switch option2 := l.peer.config.Option2; {
	case option2 && l.side == call.Called: // each end counts the cells that it sends
		b.CDV[0] = config.CDV
	case option2:
		b.CDV[1] = config.CDV
	case pa.assigning:
		b.DeltaCDVT, b.CDV[0], b.CDV[1] = config.DeltaCDVT, config.CDV, config.CDV
	}
	return b
}

func (l *leg) cei() wire.CEI { return wire.CEI{VPCI: l.path.vpci, VCI: l.lease.VCI()} }
