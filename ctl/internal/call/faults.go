package call

import "atmswitch/hal"

// Faults is what the transmission system reports as failed (3.5).
type Faults struct {
	Ports map[string]bool       // without carrier
	Lines map[hal.Endpoint]bool // paths and channels with a defect
}

// Failed reports whether no cell can be expected to pass at a path or a channel.
func (ctl *Control) Failed(at hal.Endpoint) bool {
	f := &ctl.faults
	return f.Ports[at.Port] || f.Lines[at.Path()] || f.Lines[at]
}

// SetFaults replaces the faults. Calls stay up (3.5), but a soft PVC is placed
// again, so that it can find another way. AIS on its channel tells of a fault further on.
func (ctl *Control) SetFaults(faults Faults) {
	ctl.faults = faults
	for _, p := range inOrder(ctl.permanent) {
		if c := p.call; c != nil && c.state >= Answered && !c.isLocal(Called) && ctl.Failed(c.bearers[Called].At) {
			p.broken = true
			c.fail(NetworkOutOfOrder)
		}
	}
}
