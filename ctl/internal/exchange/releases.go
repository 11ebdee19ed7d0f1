package exchange

import (
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
)

// Releases reports whether applying c in place of running takes from a call one
// of its bearers or its soft PVC. The fabric must know that beforehand, to hand
// what the call has to others in one change.
func (c *Config) Releases(running *Config, v *call.View) bool {
	if next, kept := c.Calls.PermanentCalls[v.Permanent]; v.Permanent != "" && (!kept || !running.Calls.PermanentCalls[v.Permanent].CanBecome(next)) {
		return true
	}
	return c.takes(running, v.A) || c.takes(running, v.B)
}

func (c *Config) takes(running *Config, b call.Bearer) bool {
	if b.Peer != "" && !b.Narrowband {
		return !c.BISUP.Keeps(&running.BISUP, b.Peer, wire.VPCI(b.VPCI), b.At.Port != "")
	}
	return b.At.Port != "" && c.Calls.Subscribers[b.Subscriber].At != running.Calls.Subscribers[b.Subscriber].At
}
