package exchange_test

import (
	"strings"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// traffic reads the name of a contract, a constant rate or two (100/200), or
// either after a name, which then has its PCR, SCR or MCR replaced (vbr.1:4000,1000).
func traffic(text string) call.Traffic {
	if pair, ok := contracts[text]; ok {
		return call.Traffic{Forward: pair[0], Backward: pair[1]}
	}
	if name, rates, ok := strings.Cut(text, ":"); ok {
		c := contracts[name][0]
		peak, second, _ := strings.Cut(rates, ",")
		if c.PCR = rate(peak); c.Category == hal.ABR {
			c.MCR = rate(second)
		} else {
			c.SCR = rate(second)
		}
		return call.Traffic{Forward: c, Backward: c}
	}
	forward, backward, differ := strings.Cut(text, "/")
	if !differ {
		backward = forward
	}
	return call.Traffic{Forward: cbr(rate(forward)), Backward: cbr(rate(backward))}
}

func rate(text string) hal.CellRate { return hal.CellRate(number(text)) }

// parseOption sets what a call asks for beyond the basic call. Any other key is an end-to-end parameter.
func parseOption(r *call.Request, s setting) {
	switch s.key {
	case "minimum":
		r.Fallback = call.Fallback{Kind: call.Minimum, Traffic: traffic(s.value)}
	case "alternative":
		r.Fallback = call.Fallback{Kind: call.Alternative, Traffic: traffic(s.value)}
	case "abt-dt":
		r.ABT = call.ABT{Mode: q2931.ABTDelayed, ForwardRM: rate(s.value), BackwardRM: rate(s.value)}
	case "abt-it":
		r.ABT = call.ABT{Mode: q2931.ABTImmediate}
	case "class":
		r.Class = q2931.Some(parseClass(s.value))
	case "max-cdv":
		r.QoS.Forward.AcceptableCDV = tolerance(s.value)
		r.QoS.Backward = r.QoS.Forward
	case "clr":
		r.QoS.Forward.CLR = q2931.Some(small[uint8](s.value))
	case "max-delay":
		r.MaxDelay = duration(s.value)
	case "network":
		r.TransitNetwork = s.value
	case "category":
		r.Category = must(wire.ParseCategory(s.value))
	default:
		r.Access += parseAccess(wire.IAM, s.key+"="+s.value)
	}
}

func parseClass(text string) q2931.QoS {
	return q2931.QoS{Forward: small[q2931.QoSClass](text), Backward: small[q2931.QoSClass](text)}
}

// parseAccess takes n*aa for n octets.
func parseAccess(t wire.Type, words ...string) (access call.Access) {
	for _, s := range settings(words) {
		access += must(call.ParseAccess(t, s.key+"="+repeated(s.value)))
	}
	return access
}

func repeated(text string) string {
	if count, octet, ok := strings.Cut(text, "*"); ok {
		return strings.Repeat(octet, number(count))
	}
	return text
}

func setOf[T ~uint8](text string) (set call.Set[T]) {
	for member := range strings.SplitSeq(text, ",") {
		set = set.With(small[T](member))
	}
	return set
}

func parseCapabilities(text string) (set call.Set[call.Capability]) {
	for c := range call.CapabilityCount {
		if strings.Contains(text, c.String()) {
			set = set.With(c)
		}
	}
	return set
}
