package bisup

import (
	"cmp"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// A pair of contracts travels as the bearer capability, the peak rates in the
// ATM cell rate, and the rest in the additional cell rate. An unpoliced
// contract has no form of its own: it is best effort at the highest rate.

func writeTraffic(m *wire.Message, s *call.Setup) {
	peak := q2931.Traffic{BestEffort: s.Forward.Category == hal.UBR}
	var additional q2931.Traffic
	peak.Forward, additional.Forward = ratesOf(s.Forward)
	peak.Backward, additional.Backward = ratesOf(s.Backward)
	if s.ABT.Mode != 0 {
		additional.Forward.RM, additional.Backward.RM = q2931.Some(s.ABT.ForwardRM), q2931.Some(s.ABT.BackwardRM)
	}
	wire.BearerCapability.Add(m, q2931.Bearer{Class: q2931.ClassX, ATC: q2931.Some(cmp.Or(s.ABT.Mode, capabilityOf(s.Traffic))), Clipping: s.Clipping})
	wire.CellRate.Add(m, peak)
	if additional != (q2931.Traffic{}) {
		wire.AdditionalCellRate.Add(m, additional)
	}
}

// capabilityOf commits to the loss of CLP 0+1 cells unless a direction tells CLP 0 apart.
func capabilityOf(t call.Traffic) q2931.ATC {
	c := t.Forward
	if tellsCLP(t.Backward) {
		c = t.Backward
	}
	switch {
	case c.Category == hal.ABR:
		return q2931.ABR
	case c.Category == hal.CBR && c.Conformance.HasPCR0():
		return q2931.CBR
	case c.Category == hal.CBR:
		return q2931.CBRCLR
	case c.Category == hal.RTVBR && c.Conformance == hal.VBR1:
		return q2931.RTVBRCLR
	case c.Category == hal.RTVBR:
		return q2931.RTVBR
	case c.Conformance == hal.VBR1:
		return q2931.NRTVBRCLR
	}
	return q2931.NRTVBR
}

func tellsCLP(c hal.Contract) bool {
	return c.Conformance.HasPCR0() || c.Conformance == hal.VBR2 || c.Conformance == hal.VBR3
}

func ratesOf(c hal.Contract) (peak, additional q2931.Rates) {
	peak.PCR = q2931.Some(c.PCR)
	peak.Tagging = c.Conformance == hal.UBR2 || c.Conformance == hal.VBR3 || c.Conformance == hal.TwoPeaksTagging
	switch {
	case c.Conformance == hal.Unpoliced && c.Category == hal.UBR:
		peak.PCR.Value = hal.MaxCellRate
	case c.Conformance == hal.VBR1:
		additional.SCR, additional.MBS = q2931.Some(c.SCR), q2931.Some(c.MBS)
	case c.Conformance.HasSCR():
		additional.SCR0, additional.MBS0 = q2931.Some(c.SCR), q2931.Some(c.MBS)
	case c.Conformance.HasPCR0():
		peak.PCR0 = q2931.Some(c.PCR0)
	case c.Category == hal.ABR:
		additional.MCR = q2931.Some(c.MCR)
	}
	return peak, additional
}

// readTraffic fills in the contracts of s, or says why it cannot (2.1.3, 2.3.8).
func readTraffic(m *wire.Message, s *call.Setup) q2931.CauseValue {
	bearer, _ := wire.BearerCapability.Get(m)
	peak, _ := wire.CellRate.Get(m)
	additional, _ := wire.AdditionalCellRate.Get(m)
	tolerances, _ := wire.CDVT.Get(m)
	category, cause := categoryOf(bearer, peak.BestEffort)
	if cause != 0 {
		return cause
	}
	forward, backward := merge(peak.Forward, additional.Forward), merge(peak.Backward, additional.Backward)
	qualified := qualifies(tolerances.Forward, forward) && qualifies(tolerances.Backward, backward)
	switch atc := bearer.ATC.Value; atc {
	case q2931.ABTDelayed, q2931.ABTImmediate:
		s.ABT = call.ABT{Mode: atc, ForwardRM: forward.RM.Value, BackwardRM: backward.RM.Value}
		forward.RM, backward.RM = q2931.Opt[hal.CellRate]{}, q2931.Opt[hal.CellRate]{}
		if category != hal.UBR && !forward.SCR.Present && !backward.SCR.Present {
			category = hal.CBR
		}
	case q2931.SBR3:
		forward.Tagging, backward.Tagging = true, true
	}
	var forwardOK, backwardOK bool
	s.Forward, forwardOK = contractOf(category, forward)
	s.Backward, backwardOK = contractOf(category, backward)
	s.Forward.CDVT, s.Backward.CDVT = tolerancesOf(m.Type, tolerances)
	s.Clipping = bearer.Clipping
	s.ABR = optional(m, wire.ATCSetup)
	if !forwardOK || !backwardOK || !qualified || s.ABR != nil && category != hal.ABR ||
		!permits(bearer.ATC.Value, s.Forward) || !permits(bearer.ATC.Value, s.Backward) || !readFallback(m, &s.Terms) {
		return call.UnsupportedTraffic
	}
	return 0
}

// permits reports whether a transfer capability of I.371 has a conformance definition.
func permits(atc q2931.ATC, c hal.Contract) bool {
	switch atc {
	case q2931.CBRCLR, q2931.RTVBRCLR, q2931.NRTVBRCLR, q2931.ABTDelayed, q2931.ABTImmediate:
		return !tellsCLP(c) && c.Category != hal.UBR
	case q2931.SBR2:
		return c.Conformance == hal.VBR2 || c.PCR == 0 && c.Category != hal.UBR
	case q2931.SBR3:
		return c.Conformance == hal.VBR3 || c.PCR == 0 && c.Category != hal.UBR
	}
	return true
}

func categoryOf(bearer q2931.Bearer, bestEffort bool) (hal.Category, q2931.CauseValue) {
	if bearer.Multipoint || bearer.Class == q2931.ClassVP {
		return 0, call.BearerUnimplemented
	}
	implied := q2931.NRTVBR
	if bearer.Class == q2931.ClassA {
		implied = q2931.CBR
	}
	category := hal.NRTVBR
	switch bearer.ATC.Or(implied).Current() {
	case q2931.CBR, q2931.CBRCLR:
		category = hal.CBR
	case q2931.RTVBR, q2931.RTVBRCLR:
		category = hal.RTVBR
	case q2931.ABR:
		category = hal.ABR
	}
	switch {
	case !bestEffort:
		return category, 0
	case category == hal.NRTVBR:
		return hal.UBR, 0
	}
	return 0, call.UnsupportedTraffic
}

func merge(peak, additional q2931.Rates) q2931.Rates {
	additional.PCR, additional.PCR0 = peak.PCR, peak.PCR0
	additional.Tagging = additional.Tagging || peak.Tagging
	if peak.SCR.Present || peak.SCR0.Present || peak.MCR.Present || peak.RM.Present {
		additional.PCR.Present = false // they belong in the other parameter, and must not go unpoliced
	}
	return additional
}

// contractOf reports whether one direction's rates make a contract of the category.
func contractOf(category hal.Category, r q2931.Rates) (c hal.Contract, ok bool) {
	c = hal.Contract{Category: category, Conformance: hal.CBR1, PCR: r.PCR.Value}
	either := func(discarding, tagging hal.Conformance) hal.Conformance {
		if r.Tagging {
			return tagging
		}
		return discarding
	}
	seconds := 0 // rates beside the peak of CLP 0+1
	for _, present := range [...]bool{r.PCR0.Present, r.SCR.Present, r.SCR0.Present, r.MCR.Present} {
		if present {
			seconds++
		}
	}
	if !r.PCR.Present || r.RM.Present || seconds > 1 || r.SCR.Present != r.MBS.Present || r.SCR0.Present != r.MBS0.Present {
		return c, false
	}
	switch {
	case category == hal.UBR && c.PCR == hal.MaxCellRate && !r.Tagging:
		return hal.Contract{}, seconds == 0
	case category == hal.UBR:
		c.Conformance = either(hal.UBR1, hal.UBR2)
		return c, seconds == 0
	case category == hal.ABR:
		c.Conformance, c.MCR = hal.ABRPeak, r.MCR.Value
		return c, c.MCR <= c.PCR && (seconds == 0 || r.MCR.Present)
	case seconds == 0 || c.PCR == 0: // the peak rate alone, or a direction that carries nothing
		return c, true
	case r.PCR0.Present:
		c.Conformance, c.PCR0 = either(hal.TwoPeaks, hal.TwoPeaksTagging), r.PCR0.Value
		return c, c.PCR0 <= c.PCR
	case r.SCR.Present:
		c.Conformance, c.SCR, c.MBS = hal.VBR1, r.SCR.Value, r.MBS.Value
	default:
		c.Conformance, c.SCR, c.MBS = either(hal.VBR2, hal.VBR3), r.SCR0.Value, r.MBS0.Value
	}
	return c, category != hal.CBR && c.SCR > 0 && c.SCR <= c.PCR && c.MBS > 0
}

// qualifies reports whether every tolerance is for a rate that the call has.
func qualifies(t q2931.Tolerances, r q2931.Rates) bool {
	return (!t.PCR0.Present || r.PCR0.Present) && (!t.SCR0.Present || r.SCR0.Present) &&
		(!t.SCR.Present || r.SCR.Present) && (!t.RM.Present || r.RM.Present)
}

// The parameter has a tolerance for each rate, and a policer one for all. So a
// value in force is the largest given, and a maximum the smallest.

func readCDVT(m *wire.Message) (forward, backward time.Duration) {
	tolerances, _ := wire.CDVT.Get(m)
	return tolerancesOf(m.Type, tolerances)
}

func tolerancesOf(in wire.Type, c q2931.CDVT) (forward, backward time.Duration) {
	return governing(&c.Forward, false), governing(&c.Backward, in == wire.IAM)
}

func each(t *q2931.Tolerances) [5]*q2931.Opt[time.Duration] {
	return [...]*q2931.Opt[time.Duration]{&t.PCR, &t.PCR0, &t.SCR, &t.SCR0, &t.RM}
}

func governing(t *q2931.Tolerances, isMaximum bool) time.Duration {
	result := call.UnstatedCDVT
	for _, value := range each(t) {
		if value.Present && (result == call.UnstatedCDVT || (value.Value < result) == isMaximum) {
			result = value.Value
		}
	}
	return result
}

// writeCDVT moves all of a direction's tolerances by as much as the governing one has moved.
func writeCDVT(m *wire.Message, forward, backward time.Duration) {
	c, _ := wire.CDVT.Get(m)
	wasForward, wasBackward := tolerancesOf(m.Type, c)
	shift(&c.Forward, wasForward, forward)
	shift(&c.Backward, wasBackward, backward)
	wire.CDVT.Set(m, c)
}

func shift(t *q2931.Tolerances, from, to time.Duration) {
	switch {
	case to == call.UnstatedCDVT:
		*t = q2931.Tolerances{}
	case from == call.UnstatedCDVT:
		t.PCR = q2931.Some(to)
	default:
		for _, value := range each(t) {
			if value.Present {
				value.Value = min(max(value.Value+to-from, 0), q2931.MaxTime)
			}
		}
	}
}
