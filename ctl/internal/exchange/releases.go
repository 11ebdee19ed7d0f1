package exchange

import (
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
)

// Releases reports whether applying c in place of running takes from a call one
// of its bearers or its soft PVC. The fabric must know that beforehand, to hand
// what the call has to others in one change.
func (c *Config) Releases(running *Config, v *call.View) bool {
	return c.Calls.PermanentCalls[v.Permanent] != running.Calls.PermanentCalls[v.Permanent] ||
		c.takes(running, v.A, v.From) || c.takes(running, v.B, v.To)
}

func (c *Config) takes(running *Config, b call.Bearer, number string) bool {
	if b.Peer != "" {
		return !c.BISUP.Keeps(&running.BISUP, b.Peer, wire.VPCI(b.VPCI), b.At.Port != "")
	}
	return b.At.Port != "" && c.Calls.Subscribers[number].At != running.Calls.Subscribers[number].At
}
