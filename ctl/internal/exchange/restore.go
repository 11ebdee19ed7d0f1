package exchange

import "atmswitch/ctl/internal/call"

// Restore takes up what an earlier exchange left. It must come straight after
// the first Apply. What it keeps it marks in from.Dataplane, and touches in the
// Ledger; the rest it clears at the peers once they can be reached.
func (x *Exchange) Restore(from *call.Inheritance) {
	x.narrowband.bearers.Restore(from)
	x.calls.Restore(from)
	x.narrowband.restore(from)
	x.bisup.Restore(from)
}
