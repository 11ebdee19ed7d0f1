package bisup

import (
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// After the first, a statement of rates need hold only those that differ. So a
// minimum, an alternative, an answer and a modification are each read as an
// overlay on the contracts that they refer to.

var fallbackFields = map[call.FallbackKind]wire.Field[q2931.Traffic]{
	call.Minimum: wire.MinimumCellRate, call.Alternative: wire.AlternativeCellRate,
}

func replace[T any](value *q2931.Opt[T], with q2931.Opt[T]) {
	if with.Present {
		*value = with
	}
}

func overlay(r *q2931.Rates, with q2931.Rates) {
	replace(&r.PCR, with.PCR)
	replace(&r.PCR0, with.PCR0)
	replace(&r.SCR, with.SCR)
	replace(&r.SCR0, with.SCR0)
	replace(&r.MCR, with.MCR)
	replace(&r.MBS, with.MBS)
	replace(&r.MBS0, with.MBS0)
}

func allRatesOf(c hal.Contract) q2931.Rates {
	peak, additional := ratesOf(c)
	overlay(&peak, additional)
	return peak
}

// readRates reports whether the fields of m make contracts of the same kind as base.
func readRates(m *wire.Message, base call.Traffic, fields ...wire.Field[q2931.Traffic]) (t call.Traffic, ok bool) {
	forward, backward := allRatesOf(base.Forward), allRatesOf(base.Backward)
	for _, field := range fields {
		stated, _ := field.Get(m)
		overlay(&forward, stated.Forward)
		overlay(&backward, stated.Backward)
	}
	revise := func(base hal.Contract, r q2931.Rates) (hal.Contract, bool) {
		if r == allRatesOf(base) {
			return base, true
		}
		c, ok := contractOf(base.Category, r)
		return c, ok && c.Conformance == base.Conformance
	}
	var forwardOK, backwardOK bool
	t.Forward, forwardOK = revise(base.Forward, forward)
	t.Backward, backwardOK = revise(base.Backward, backward)
	return t, forwardOK && backwardOK
}

// writeRates states t in m, and leaves the options and the RM rates that m has.
func writeRates(m *wire.Message, t call.Traffic) {
	peak, _ := wire.CellRate.Get(m)
	additional, _ := wire.AdditionalCellRate.Get(m)
	store := func(c hal.Contract, peak, additional *q2931.Rates) {
		newPeak, newAdditional := ratesOf(c)
		overlay(peak, newPeak)
		overlay(additional, newAdditional)
	}
	store(t.Forward, &peak.Forward, &additional.Forward)
	store(t.Backward, &peak.Backward, &additional.Backward)
	wire.CellRate.Set(m, peak)
	if additional != (q2931.Traffic{}) {
		wire.AdditionalCellRate.Set(m, additional)
	}
}

// readFallback reports whether m has no minimum or alternative rate, or one that suits t.
func readFallback(m *wire.Message, t *call.Terms) bool {
	kind := call.Minimum
	switch minimum, alternative := m.Has(wire.ParamMinimumCellRate), m.Has(wire.ParamAlternativeCellRate); {
	case minimum == alternative:
		return !minimum // Table 2-2, note 3
	case alternative:
		kind = call.Alternative
	}
	traffic, ok := readRates(m, t.Traffic, fallbackFields[kind])
	t.Fallback = &call.Fallback{Kind: kind, Traffic: traffic}
	return ok && t.Fallback.Check(t.Traffic) == nil
}

func writeFallback(m *wire.Message, f *call.Fallback) {
	if f == nil {
		m.Remove(wire.ParamMinimumCellRate, wire.ParamAlternativeCellRate)
		return
	}
	rates := q2931.Traffic{Forward: allRatesOf(f.Forward), Backward: allRatesOf(f.Backward)}
	if f.Forward.Category == hal.ABR { // only its MCR is negotiated this way (2.2.1.1 d)
		rates = q2931.Traffic{Forward: q2931.Rates{MCR: rates.Forward.MCR}, Backward: q2931.Rates{MCR: rates.Backward.MCR}}
	}
	fallbackFields[f.Kind].Set(m, rates)
}

// optional allocates only for a parameter that is there.
func optional[T any](m *wire.Message, field wire.Field[T]) *T {
	if !m.Has(field.Name) {
		return nil
	}
	value, _ := field.Get(m)
	return &value
}

// readAgreed reads the terms of ANM or MOA. They are nil if it states none.
func readAgreed(m *wire.Message, offered *call.Terms) (t *call.Terms, ok bool) {
	abr, qos := optional(m, wire.ATCSetup), optional(m, wire.ExtendedQoS)
	if abr == nil && qos == nil && !m.Has(wire.ParamCellRate) && !m.Has(wire.ParamAdditionalCellRate) {
		return nil, true
	}
	t = &call.Terms{ABR: abr, QoS: qos}
	t.Traffic, ok = readRates(m, offered.Traffic, wire.CellRate, wire.AdditionalCellRate)
	return t, ok
}

// writeService states the ABR and QoS parameters, which each exchange brings up to date.
func writeService(m *wire.Message, t *call.Terms) {
	if t.ABR != nil {
		wire.ATCSetup.Set(m, *t.ABR)
	}
	if t.QoS != nil {
		wire.ExtendedQoS.Set(m, *t.QoS)
	}
}

// implicitClass is the QoS class that a transfer capability implies.
func implicitClass(s *call.Setup) q2931.QoSClass {
	switch capability := s.Capability(); {
	case capability == call.UBR:
		return 0
	case capability == call.SBR2 || capability == call.SBR3 || capability == call.ABR:
		return 3
	case s.Forward.Category == hal.NRTVBR:
		return 2
	}
	return 1
}

// writeQuality writes what the caller asks of the quality of service (2.9.8, 2.14.2.1).
func writeQuality(m *wire.Message, s *call.Setup) {
	if class := s.Class.Value; s.Class.Present {
		wire.QoS.Add(m, class)
		differs := func(explicit q2931.QoSClass) bool { return explicit != 0 && explicit != implicitClass(s) }
		if differs(class.Forward) || differs(class.Backward) {
			m.SetCompat(wire.ParamQoS, wire.QoSMustBeHonoured)
		}
	}
	if s.MaxDelay.Present {
		wire.MaxTransitDelay.Add(m, s.MaxDelay.Value)
	}
	if s.MaxDelay.Present || s.QoS != nil {
		wire.DelayFromNetwork.Add(m, !s.MaxDelay.Present)
	}
}
