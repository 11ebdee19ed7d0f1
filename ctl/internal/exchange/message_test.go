package exchange_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// What a scripted message holds unless it says otherwise: its mandatory parameters.
var usual = map[wire.Type][]string{
	wire.IAM: {"category=10", "bearer=cbr-clr", "pcr=5000", "delay=0s"},
	wire.ACM: {"called-status=alerting"},
	wire.REL: {"cause=16"},
}

// compose encodes a message written as exchanges print theirs. !key leaves out
// a usual parameter, and 0xf0:9083=aa is a parameter by its code, compatibility
// octets and content. The type may be 0x77:90 likewise, or raw before the octets.
func compose(t testing.TB, kind string, words []string) []byte {
	if kind == "raw" {
		return octets(strings.Join(words, ""))
	}
	m := &wire.Message{}
	if known, ok := wire.ParseType(kind); ok {
		m = wire.New(known)
	} else {
		code, compat := parseCode(kind)
		m.Code, m.Compat = code, wire.MessageCompat(compat)
	}
	for _, s := range settings(slices.Concat(usual[m.Type], words)) {
		key, absent := strings.CutPrefix(s.key, "!")
		switch {
		case absent:
			name, _ := wire.ParseName(key)
			m.Remove(name)
		case strings.HasPrefix(key, "0x"):
			code, compat := parseCode(key)
			m.Add(wire.Param{Code: code, Compat: wire.ParamCompat(compat), Content: octets(s.value)})
		case parameters[key] != nil:
			parameters[key](m, s.value)
		default:
			name, known := wire.ParseName(key)
			if !known {
				t.Fatalf("unknown parameter %q", key)
			}
			m.Add(must(wire.ParseParam(name, repeated(s.value))))
		}
	}
	return must(builtIn.Encode(m))
}

func octets(text string) []byte { return must(hex.DecodeString(text)) }

func parseCode(text string) (code uint8, compat []byte) {
	all := octets(strings.Replace(text[2:], ":", "", 1))
	return all[0], all[1:]
}

func parseCEI(text string) wire.CEI {
	at := parseEndpoint("/" + text)
	return wire.CEI{VPCI: wire.VPCI(at.VPI), VCI: at.VCI}
}

func parseResource(text string) wire.ResourceID {
	switch kind, value, _ := strings.Cut(text, ":"); kind {
	case "local-sid":
		return wire.ResourceID{Kind: wire.LocalSID, SID: parseSID(value)}
	case "remote-sid":
		return wire.ResourceID{Kind: wire.RemoteSID, SID: parseSID(value)}
	case "path":
		return wire.ResourceID{Kind: wire.Path, VPCI: parseCEI(value).VPCI}
	default:
		cei := parseCEI(value)
		return wire.ResourceID{Kind: wire.Channel, VPCI: cei.VPCI, VCI: cei.VCI}
	}
}

func parseSID(text string) wire.SID { return wire.SID(number(text)) }

func parseNumber(text string) wire.Number {
	digits, complete := strings.CutSuffix(text, "F")
	n, _ := wire.CalledNumber.Of(must(wire.ParseParam(wire.ParamCalledNumber, digits)))
	n.Complete = complete
	return n
}

func parseCause(text string) q2931.Cause {
	value, diagnostic, _ := strings.Cut(text, ":")
	return q2931.Cause{Value: q2931.CauseValue(number(value)), Diagnostic: octets(diagnostic)}
}

func parseBearer(text string) q2931.Bearer {
	name, option, _ := strings.Cut(text, ",")
	atc := map[string]q2931.ATC{
		"cbr-clr": q2931.CBRCLR, "rt-vbr": q2931.RTVBR, "nrt-vbr": q2931.NRTVBR, "nrt-vbr-clr": q2931.NRTVBRCLR,
		"abr": q2931.ABR, "abt-dt": q2931.ABTDelayed, "sbr2": q2931.SBR2, "sbr3": q2931.SBR3,
	}[name]
	return q2931.Bearer{Class: q2931.ClassX, ATC: q2931.Some(atc), Multipoint: option == "multipoint"}
}

func small[T ~uint8](text string) T { return T(number(text)) }

func set[T any](field wire.Field[T], parse func(string) T) func(*wire.Message, string) {
	return func(m *wire.Message, text string) { field.Set(m, parse(text)) }
}

func edit[T any](field wire.Field[T], change func(*T, string)) func(*wire.Message, string) {
	return func(m *wire.Message, text string) {
		value, _ := field.Get(m)
		change(&value, text)
		field.Set(m, value)
	}
}

func tolerance(text string) q2931.Opt[time.Duration] { return q2931.Some(duration(text)) }

func peakRates(text string) q2931.Traffic {
	rates := q2931.Rates{PCR: q2931.Some(rate(text))}
	return q2931.Traffic{Forward: rates, Backward: rates}
}

var parameters = map[string]func(*wire.Message, string){
	"osid":       set(wire.OriginationSID, parseSID),
	"dsid":       set(wire.DestinationSID, parseSID),
	"cei":        set(wire.ConnectionElement, parseCEI),
	"ecei":       set(wire.ExclusiveConnectionElement, parseCEI),
	"resource":   set(wire.Resource, parseResource),
	"called":     set(wire.CalledNumber, parseNumber),
	"cause":      set(wire.Cause, parseCause),
	"bearer":     set(wire.BearerCapability, parseBearer),
	"delay":      set(wire.PropagationDelay, duration),
	"history":    set(wire.CallHistory, duration),
	"hops":       set(wire.HopCounter, small[uint8]),
	"category":   set(wire.CallingCategory, small[wire.Category]),
	"congestion": set(wire.CongestionLevel, small[wire.Congestion]),
	"b-hli":      set(wire.BroadbandHighLayer, octets),
	"by": set(wire.SuspendResume, func(text string) wire.Initiator {
		return map[string]wire.Initiator{"user": wire.ByUser, "network": wire.ByNetwork}[text]
	}),
	"called-status": edit(wire.CalledIndicators, func(c *wire.CalledParty, text string) { c.Alerting = text == "alerting" }),
	"subsequent":    edit(wire.SubsequentNumber, func(s *wire.Subsequent, text string) { s.Digits, s.Complete = strings.CutSuffix(text, "F") }),
	"pcr": edit(wire.CellRate, func(t *q2931.Traffic, text string) {
		t.Forward.PCR = q2931.Some(hal.CellRate(number(text)))
		t.Backward = t.Forward
	}),
	"scr": edit(wire.AdditionalCellRate, func(t *q2931.Traffic, text string) {
		t.Forward.SCR, t.Forward.MBS = q2931.Some(hal.CellRate(number(text))), q2931.Some[uint32](200)
		t.Backward = t.Forward
	}),
	"scr0": edit(wire.AdditionalCellRate, func(t *q2931.Traffic, text string) {
		t.Forward.SCR0, t.Forward.MBS0 = q2931.Some(rate(text)), q2931.Some[uint32](200)
		t.Backward = t.Forward
	}),
	"mcr":         edit(wire.AdditionalCellRate, func(t *q2931.Traffic, text string) { t.Forward.MCR = q2931.Some(rate(text)) }),
	"rm":          edit(wire.AdditionalCellRate, func(t *q2931.Traffic, text string) { t.Forward.RM = q2931.Some(rate(text)) }),
	"best-effort": edit(wire.CellRate, func(t *q2931.Traffic, _ string) { t.BestEffort = true }),
	"minimum":     set(wire.MinimumCellRate, peakRates),
	"alternative": set(wire.AlternativeCellRate, peakRates),
	"icr":         edit(wire.ATCSetup, func(a *q2931.ABRSetup, text string) { a.Forward.ICR = q2931.Some(rate(text)) }),
	"class":       set(wire.QoS, parseClass),
	"max-delay":   set(wire.MaxTransitDelay, duration),
	"max-cdv":     edit(wire.ExtendedQoS, func(q *q2931.ExtendedQoS, text string) { q.Forward.AcceptableCDV = tolerance(text) }),
	"called-aesa": set(wire.CalledAESA, func(text string) q2931.AESA { return must(q2931.ParseAESA(text)) }),
	"network":     edit(wire.TransitNetwork, func(n *wire.Network, text string) { n.Digits = text }),
	"isc":         set(wire.OriginationISC, func(text string) wire.ISCPointCode { return wire.ISCPointCode(number(text)) }),
	"result":      set(wire.ConsistencyResult, small[wire.CheckResult]),
	"rerouting": edit(wire.AutomaticRerouting, func(r *wire.Rerouting, text string) {
		text, r.Inhibit = strings.CutSuffix(text, ",inhibit")
		r.Count = small[uint8](text)
	}),
	"forward-cdvt":     edit(wire.CDVT, func(c *q2931.CDVT, text string) { c.Forward.PCR = tolerance(text) }),
	"forward-scr-cdvt": edit(wire.CDVT, func(c *q2931.CDVT, text string) { c.Forward.SCR = tolerance(text) }),
	"backward-cdvt":    edit(wire.CDVT, func(c *q2931.CDVT, text string) { c.Backward.PCR = tolerance(text) }),
}
