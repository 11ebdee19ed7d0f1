package bisup

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// The VPCI consistency check (3.9, 9.6). That a loopback cell returns shows only
// that some path of the peer is at the other end. It is the right one if the
// peer heard the cell on the path that the VPCI names there.

// Tester sends and counts the F4 cells of a check. Its methods must not block or call back.
type Tester interface {
	// Probe starts to send loopback cells along a path. The outcome is to be
	// given to Probed, with the same ticket, within probeLimit.
	Probe(path hal.Endpoint, ticket wire.SID)

	// Watch starts to look out for F4 cells on a path, if it can.
	Watch(path hal.Endpoint) bool

	// Unwatch ends that, and says whether any came, if it can tell.
	Unwatch(path hal.Endpoint) (heard, ok bool)
}

// Bounds on the waits for which clause 11 has no timer.
const (
	probeLimit   = 10 * time.Second
	monitorLimit = 2 * time.Minute // outlasts the peer's test flow and its T42b
)

// Consistency is the outcome of a check.
type Consistency struct {
	Returned bool             // a loopback cell came back
	Far      wire.CheckResult // what the peer heard on its path of that VPCI
}

// Result is passed only if both ends say so.
func (c Consistency) Result() wire.CheckResult {
	if !c.Returned {
		return wire.CheckFailed
	}
	return c.Far
}

// Detail says why a check did not pass.
func (c Consistency) Detail() string {
	switch {
	case c.Result() == wire.CheckPassed:
		return ""
	case c.Result() == wire.CheckNotPerformed:
		return "the test cells came back, but the peer could not watch its path"
	case c.Returned:
		return "the test cells came back, but not from the peer's path of this VPCI, so the path is miswired"
	case c.Far == wire.CheckPassed:
		return "the peer heard the test cells, but none came back"
	}
	return "no test cell reached the peer's path of this VPCI, and none came back"
}

func (c Consistency) String() string {
	return strings.TrimSuffix(c.Result().String()+": "+c.Detail(), ": ")
}

// check is one end's association for a consistency check.
type check struct {
	path        *path
	sid, remote wire.SID
	awaiting    wire.Type // Unknown while the test cells flow
	timer       timer.Timer

	// At the end that began it.
	done    func(Consistency, error)
	unblock bool // the path was blocked for the check alone
	outcome Consistency

	watching bool // at the other end
}

func (pa *path) newCheck(awaiting wire.Type) *check {
	c := &check{path: pa, sid: pa.peer.newSID(), awaiting: awaiting}
	pa.peer.u.checks[c.sid] = c
	return c
}

// Check is 3.9.1. A path that is not blocked is blocked while it lasts.
func (u *UserPart) Check(peer string, vpci wire.VPCI, done func(Consistency, error)) error {
	p, err := u.find(peer, wire.ResourceID{Kind: wire.Path, VPCI: vpci})
	if err != nil {
		return err
	}
	pa := p.byVPCI[vpci]
	switch {
	case u.Tester == nil:
		return errors.New("this dataplane cannot send test cells")
	case !p.reachable():
		return fmt.Errorf("peer %q cannot be reached", peer)
	case p.checking != nil:
		return fmt.Errorf("path %d of peer %q is being checked; one path is checked at a time", p.checking.path.vpci, peer)
	case p.monitoring != nil && p.monitoring.path == pa:
		return fmt.Errorf("peer %q is checking path %d itself", peer, vpci)
	}
	unblock := !pa.blockedHere || pa.unblocking()
	if unblock {
		pa.request(wire.BLO, nil) // on the same link selection, so it arrives first
	}
	c := pa.newCheck(wire.CSRA)
	p.checking, c.done, c.unblock = c, done, unblock
	m := wire.New(wire.CSR)
	wire.OriginationSID.Add(m, c.sid)
	wire.Resource.Add(m, pa.resource())
	p.send(m, pa.sls())
	u.timers.Start(&c.timer, timer.T41b, c)
	return nil
}

// receiveCheck is 3.9.2.
func (pa *path) receiveCheck(m received) {
	p := pa.peer
	if p.checking != nil && p.checking.path == pa { // 3.9.5 f
		return
	}
	if p.monitoring != nil {
		p.monitoring.finish(nil) // the peer has given that one up
	}
	c := pa.newCheck(wire.CCE)
	p.monitoring, c.remote = c, m.osid
	c.watching = p.u.Tester != nil && !pa.failed() && p.u.Tester.Watch(pa.config.At)
	p.u.timers.StartFor(&c.timer, timer.Unlisted, c, monitorLimit)
	p.inform("consistency", "the peer checks path %d", pa.vpci)
	ack := to(c.remote, wire.CSRA)
	wire.OriginationSID.Add(ack, c.sid)
	p.send(ack, pa.sls())
}

// stopWatching gives no result while the path has a defect, as its alarm cells would pass for test cells.
func (c *check) stopWatching() wire.CheckResult {
	if !c.watching {
		return wire.CheckNotPerformed
	}
	c.watching = false
	switch heard, ok := c.path.peer.u.Tester.Unwatch(c.path.config.At); {
	case !ok || c.path.failed():
		return wire.CheckNotPerformed
	case heard:
		return wire.CheckPassed
	}
	return wire.CheckFailed
}

// receive ignores any but the message that is due (3.9.5 a and b, 3.10).
func (c *check) receive(m received) {
	pa, p := c.path, c.path.peer
	if m.Type != c.awaiting || m.Type == wire.CSRA && !m.hasOSID || p.judge(m, nil).action != wire.PassOn {
		return
	}
	switch m.Type {
	case wire.CSRA: // 3.9.1
		c.remote, c.awaiting = m.osid, wire.Unknown
		p.u.timers.StartFor(&c.timer, timer.Unlisted, c, probeLimit)
		p.inform("consistency", "checking path %d", pa.vpci)
		p.u.Tester.Probe(pa.config.At, c.sid)
	case wire.CCE: // 3.9.4
		result := c.stopWatching()
		p.inform("consistency", "the peer's check of path %d: %s", pa.vpci, result)
		ack := to(c.remote, wire.CCEA)
		wire.ConsistencyResult.Add(ack, result)
		p.send(ack, pa.sls())
		c.finish(nil)
	case wire.CCEA: // 3.9.3
		var ok bool
		if c.outcome.Far, ok = wire.ConsistencyResult.Get(m.Message); !ok {
			return
		}
		report := p.alarm
		if c.outcome.Result() == wire.CheckPassed {
			report = p.inform
		}
		report("consistency", "check of path %d %s", pa.vpci, c.outcome)
		p.u.ctl.Totals.Checks[c.outcome.Result()]++
		c.finish(nil)
	}
}

// Probed takes the outcome of Tester.Probe, and ends the check (3.9.3).
func (u *UserPart) Probed(ticket wire.SID, returned bool) {
	if c := u.checks[ticket]; c != nil && c.awaiting == wire.Unknown {
		c.outcome.Returned, c.awaiting = returned, wire.CCEA
		c.path.peer.send(to(c.remote, wire.CCE), c.path.sls())
		u.timers.Start(&c.timer, timer.T42b, c)
	}
}

// Expired is 3.9.5 d and e.
func (c *check) Expired(id timer.ID) {
	switch p := c.path.peer; c.awaiting {
	case wire.Unknown:
		p.u.Probed(c.sid, false)
	case wire.CCE:
		p.alarm("consistency", "the peer never ended its check of path %d", c.path.vpci)
		c.finish(nil)
	default:
		err := fmt.Errorf("the check of path %d had no %s within %s", c.path.vpci, c.awaiting, id)
		p.alarm("timer", "%v", err)
		p.u.ctl.Totals.Checks[wire.CheckNotPerformed]++
		c.finish(err)
	}
}

func (c *check) finish(err error) {
	p := c.path.peer
	p.u.timers.Stop(&c.timer)
	delete(p.u.checks, c.sid)
	if p.monitoring == c {
		p.monitoring = nil
		c.stopWatching()
		return
	}
	p.checking = nil
	report := func(error) {
		if c.done != nil {
			c.done(c.outcome, err)
		}
	}
	if c.unblock && !errors.Is(err, errRemoved) {
		c.path.request(wire.UBL, report) // so that a call can follow at once
	} else {
		report(nil)
	}
}
