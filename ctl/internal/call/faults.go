package call

import (
	"time"

	"atmswitch/hal"
)

// Faults is what the transmission system reports as failed (3.5).
type Faults struct {
	Ports map[string]bool       // without carrier
	Lines map[hal.Endpoint]bool // paths and channels with a defect
}

// Failed reports whether no cell can be expected to pass on a path.
func (ctl *Control) Failed(path hal.Endpoint) bool {
	return ctl.faults.Ports[path.Port] || ctl.faults.Lines[path]
}

// soundAfter is long enough for AIS to reach a new call.
const soundAfter = 3 * time.Second

// SetFaults replaces the faults. Calls stay up (3.5), but a soft PVC is placed
// again, so that it can find another way. AIS on its channel tells of a fault
// further on; if that follows it, it is beyond the network, and the call stays.
func (ctl *Control) SetFaults(faults Faults) {
	ctl.faults = faults
	for _, p := range inOrder(ctl.permanent) {
		c := p.call
		if c == nil || c.state < Answered || c.isLocal(Called) {
			continue
		}
		switch at := c.bearers[Called].At; {
		case ctl.Failed(at.Path()):
			c.fail(NetworkOutOfOrder)
		case faults.Lines[at] && !p.fled:
			p.fled = true
			c.fail(NetworkOutOfOrder)
		case !faults.Lines[at] && ctl.Timers.Now().Sub(c.answered) > soundAfter:
			p.fled = false
		}
	}
}
