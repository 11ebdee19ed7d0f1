package bicc

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/isup"
)

var (
	errReconfigured = errors.New("the peer's circuits were configured anew")
	errUnequipped   = errors.New("the peer has no such CIC")
)

// requestKey is what an acknowledgement must match.
type requestKey struct {
	kind  isup.Type
	first isup.CIC
	count int
}

// request is a reset, a blocking, an unblocking or a query, of at most one block of codes.
type request struct {
	adjacent.Request
	requestKey
	peer  *peer
	since time.Time

	states isup.States // where a query's answer goes
}

func (p *peer) requestsInOrder() []*request {
	return slices.SortedFunc(maps.Values(p.requests), func(a, b *request) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.kind, b.kind), cmp.Compare(a.count, b.count))
	})
}

func (p *peer) request(key requestKey, done func(error)) *request {
	r := p.requests[key]
	if r == nil {
		r = &request{requestKey: key, peer: p}
		r.Request = adjacent.Request{Peer: &p.Point, Errand: r, Once: key.kind == isup.CQM}
		p.requests[key] = r
		r.cover(1)
	} else if done == nil {
		done = r.Done
	} else {
		r.Report(adjacent.ErrSuperseded)
	}
	r.Done, r.since = done, p.u.timers.Now()
	r.Transmit()
	return r
}

func (r *request) isReset() bool { return r.kind == isup.RSC || r.kind == isup.GRS }

// cover counts r in or out. Its circuits take no call while it is a reset.
func (r *request) cover(change int) {
	p := r.peer
	if p.u.requests += change; r.isReset() {
		p.resets += change
		for _, c := range p.each(r.first, r.count) {
			c.resets += uint16(change)
		}
	}
}

// message states what is wanted now. It is nil for a blocking or an unblocking that
// has been undone since, and for a query about kept calls that have all ended.
func (r *request) message() *isup.Message {
	m, group := isup.New(r.kind, r.first), isup.Range{Count: r.count}
	switch r.kind {
	case isup.GRS, isup.CQM:
		if r.kind == isup.CQM && r.Done == nil && !r.Once && !r.peer.hasKept(r.first, r.count) {
			return nil
		}
		isup.RangeAndStatus.Add(m, group)
	case isup.BLO, isup.UBL, isup.CGB, isup.CGU:
		for i, c := range r.peer.each(r.first, r.count) {
			if c.blockedHere == (r.kind == isup.BLO || r.kind == isup.CGB) {
				group.Mark(i)
			}
		}
		if !group.HasStatus {
			return nil
		}
		if r.kind == isup.CGB || r.kind == isup.CGU {
			isup.GroupSupervision.Add(m, isup.Maintenance)
			isup.RangeAndStatus.Add(m, group)
		}
	}
	return m
}

func (r *request) String() string { return fmt.Sprintf("%s for CIC %d", r.kind, r.first) }

func (r *request) Send() (wanted bool) {
	m := r.message()
	if m != nil {
		r.peer.send(m)
	}
	return m != nil
}

func (r *request) Wait() timer.ID {
	switch timers := r.peer.u.timers; {
	case timers.Now().Sub(r.since) >= timers.Value(timer.T17b):
		return timer.T17b
	case r.isReset():
		return timer.T16b
	case r.kind == isup.UBL || r.kind == isup.CGU:
		return timer.T14b
	}
	return timer.T12b
}

func (r *request) Forget() {
	delete(r.peer.requests, r.requestKey)
	r.cover(-1)
}

// acknowledged ends a request, and reports whether there was one.
func (p *peer) acknowledged(key requestKey) bool {
	r := p.requests[key]
	if r == nil {
		return false
	}
	if r.Finish(nil); r.isReset() {
		p.remindOfBlocking(r.first, r.count) // the reset unblocked them
		p.offerAll(r.first, r.count)
	} else if r.kind == isup.UBL || r.kind == isup.CGU {
		for _, c := range p.each(r.first, r.count) {
			c.lifting = false
		}
	}
	p.blockingChanged(r.first, r.count)
	return true
}

func (p *peer) offerAll(first isup.CIC, count int) {
	for i := range p.each(first, count) {
		p.offer(first + isup.CIC(i))
	}
	p.u.ctl.Wake()
}

// reset idles circuits of one block at both ends (6.9).
func (p *peer) reset(first isup.CIC, count int, done func(error)) {
	key := requestKey{isup.GRS, first, count}
	if count == 1 {
		key.kind = isup.RSC
	}
	p.request(key, done)
	tell(p.clear(first, count))
}

// clear idles circuits at this end, and forgets what the peer has said of them.
func (p *peer) clear(first isup.CIC, count int) (orphans []orphan) {
	for _, c := range p.each(first, count) {
		c.blockedFar, c.lifting, c.failedFar, c.unequipped = false, false, false, false
		if c.leg != nil {
			orphans = append(orphans, c.leg.drop(first, count))
		}
	}
	p.blockingChanged(first, count)
	return orphans
}

// block asks the peer to keep calls off circuits of one block, or to stop doing so (6.6).
func (p *peer) block(first isup.CIC, count int, blocked bool, done func(error)) {
	kinds := [2]isup.Type{isup.CGU, isup.CGB}
	if count == 1 && p.config.Protocol == isup.ISUP { // BICC has the group messages only
		kinds = [2]isup.Type{isup.UBL, isup.BLO}
	}
	key := requestKey{kinds[0], first, count}
	if blocked {
		key.kind = kinds[1]
	}
	for _, c := range p.each(first, count) {
		c.blockedHere, c.lifting = blocked, !blocked
	}
	p.blockingChanged(first, count)
	if p.request(key, done); !blocked {
		p.offerAll(first, count)
	}
}

// remindOfBlocking tells the peer of the blocking and the unblocking that it may not know of.
func (p *peer) remindOfBlocking(first isup.CIC, count int) {
	for first, count := range p.runs(first, count, func(c *circuit) bool { return c.blockedHere && c.resets == 0 }) {
		p.block(first, count, true, nil)
	}
	for first, count := range p.runs(first, count, func(c *circuit) bool { return c.lifting && c.resets == 0 }) {
		p.block(first, count, false, nil)
	}
}
