package call

import (
	"cmp"

	"atmswitch/internal/wire/q2931"
)

// Limited is a Fabric whose ports cannot all carry every call.
type Limited interface {
	// Refusal is why a call cannot pass between two ports, or 0.
	Refusal(calling, called string, t Traffic) q2931.CauseValue
}

// carriage asks whether a bearer's port can carry the call, to the caller's
// port if that is known yet.
func (c *Call) carriage(b Bearer) q2931.CauseValue {
	limited, ok := c.ctl.fabric.(Limited)
	if !ok {
		return 0
	}
	return limited.Refusal(cmp.Or(c.bearers[Calling].At.Port, b.At.Port), b.At.Port, c.setup.ABT.enforced(c.setup.Traffic))
}
