package call

import (
	"maps"
	"slices"

	"atmswitch/ctl/internal/timer"
)

// maxDoublings bounds the back-off of a permanent call that keeps failing.
const maxDoublings = 4

// permanentCall is a soft PVC. It always has either a call or a running timer.
type permanentCall struct {
	ctl      *Control
	name     string
	request  Request
	call     *Call
	timer    timer.Timer
	failures int // since it was last answered
}

func (ctl *Control) applyPermanent(requests map[string]Request) {
	for _, p := range inOrder(ctl.permanent) {
		if requests[p.name] == p.request {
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

// hasten cuts the back-off short. The call is placed once the present event is done with.
func (p *permanentCall) hasten() {
	if p.call == nil {
		p.ctl.Timers.StartFor(&p.timer, timer.Unlisted, p, 0)
	}
}

func (p *permanentCall) Expired(timer.ID) {
	p.ctl.originate(p.ctl.subscribers[p.request.From], &p.request, p)
}

func (p *permanentCall) ended(c *Call) {
	if !c.answered.IsZero() {
		p.failures = 0
	}
	timers := p.ctl.Timers
	timers.StartFor(&p.timer, timer.PermanentRetry, p, timers.Value(timer.PermanentRetry)<<min(p.failures, maxDoublings))
	p.call = nil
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
