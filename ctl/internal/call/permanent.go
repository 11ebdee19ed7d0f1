package call

import (
	"fmt"
	"maps"
	"slices"

	"atmswitch/ctl/internal/timer"
)

// maxDoublings bounds the back-off of a permanent call that keeps failing.
const maxDoublings = 4

// permanentCall is a soft PVC. It always has either a call or a running timer,
// and both while the call is yet to be modified.
type permanentCall struct {
	ctl      *Control
	name     string
	request  Request
	granted  Request // what the call was placed for, or last modified to
	call     *Call
	timer    timer.Timer
	failures int  // since the last success
	fled     bool // it left a channel that had AIS, and has not been free of AIS since
}

func (ctl *Control) applyPermanent(requests map[string]Request) {
	for _, p := range inOrder(ctl.permanent) {
		if next, kept := requests[p.name]; kept && p.request.CanBecome(next) {
			p.request = next
			continue
		}
		if p.call != nil {
			p.call.fail(NormalClearing)
		}
		ctl.Timers.Stop(&p.timer)
		delete(ctl.permanent, p.name)
	}
	for _, name := range slices.Sorted(maps.Keys(requests)) {
		if ctl.permanent[name] == nil {
			ctl.permanent[name] = &permanentCall{ctl: ctl, name: name, request: requests[name]}
		}
		ctl.permanent[name].hasten()
	}
}

// CanBecome reports whether a modification is all that sets next apart from r.
func (r Request) CanBecome(next Request) bool {
	if r.traffic().checkKind(next.traffic()) != nil {
		return false
	}
	r.Forward, r.Backward, r.Fallback = next.Forward, next.Backward, next.Fallback
	return r == next
}

// isOutdated reports whether the call is up with other rates than are now asked for.
func (p *permanentCall) isOutdated() bool {
	have, want := &p.granted, &p.request
	return p.call.state >= Answered &&
		(!have.traffic().sameRates(want.traffic()) || have.Fallback.Kind != want.Fallback.Kind || !have.Fallback.sameRates(want.Fallback.Traffic))
}

// hasten cuts the back-off short. The call is placed or modified once the present event is done with.
func (p *permanentCall) hasten() {
	if p.call == nil || p.isOutdated() {
		p.ctl.Timers.StartFor(&p.timer, timer.Unlisted, p, 0)
	}
}

func (p *permanentCall) Expired(timer.ID) {
	request := p.request
	switch {
	case p.call == nil:
		p.granted = request
		p.ctl.originate(p.ctl.subscribers[canonical(request.From)], &request, p)
	case !p.isOutdated():
	case p.call.isCutOff(): // the request would be lost, and T43b release the call; Wake tries again
	case p.call.Modify(request.traffic(), request.Fallback, func(v View, err error) { p.modified(request, v, err) }) != nil:
		p.backOff() // another modification is pending
	}
}

// isCutOff reports whether the called leg knows that its peer cannot be reached.
func (c *Call) isCutOff() bool {
	leg, ok := c.legs[Called].(interface{ Reachable() bool })
	return ok && !leg.Reachable()
}

func (p *permanentCall) modified(request Request, v View, err error) {
	switch {
	case err == nil:
		p.granted, p.failures = request, 0
		p.hasten()
	case v.State != Released:
		p.ctl.Observer.Notice(Notice{Topic: "modification", Peer: v.B.Peer, Alarm: true,
			Text: fmt.Sprintf("permanent call %q keeps its old contract for now: %v", p.name, err)})
		p.backOff()
	}
}

func (p *permanentCall) ended(c *Call) {
	if !c.answered.IsZero() {
		p.failures = 0
	}
	p.call = nil
	p.backOff()
}

func (p *permanentCall) backOff() {
	timers := p.ctl.Timers
	timers.StartFor(&p.timer, timer.PermanentRetry, p, timers.Value(timer.PermanentRetry)<<min(p.failures, maxDoublings))
	p.failures++
}

// PermanentUp counts the soft PVCs that have been answered.
func (ctl *Control) PermanentUp() (up int) {
	for _, p := range ctl.permanent {
		if p.call != nil && !p.call.answered.IsZero() {
			up++
		}
	}
	return up
}
