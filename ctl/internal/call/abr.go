package call

import (
	"cmp"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// ABRLimits bound what the switch grants an ABR call (2.16). Zero is no limit.
type ABRLimits struct {
	ICR   hal.CellRate
	TBE   uint32           // in cells
	RIF   q2931.Opt[uint8] // coded as in q2931.ABRDirection
	Delay time.Duration    // of an RM cell through the switch, one way
}

// The defaults of ATM Forum TM 4.1 5.10.2.
const (
	defaultTBE    = 1<<24 - 1
	defaultFactor = 11 // 1/16
)

// withABRDefaults fills in what a caller left out.
func withABRDefaults(given *q2931.ABRSetup, t Traffic) *q2931.ABRSetup {
	var a q2931.ABRSetup
	if given != nil {
		a = *given
	}
	for i, d := range abrDirections(&a) {
		*d = q2931.ABRDirection{
			ICR: q2931.Some(d.ICR.Or(t.directions()[i].PCR)), TBE: q2931.Some(d.TBE.Or(defaultTBE)),
			RIF: q2931.Some(d.RIF.Or(defaultFactor)), RDF: q2931.Some(d.RDF.Or(defaultFactor)),
		}
	}
	a.RoundTrip.Present = true
	return &a
}

func abrDirections(a *q2931.ABRSetup) [2]*q2931.ABRDirection {
	return [...]*q2931.ABRDirection{&a.Forward, &a.Backward}
}

// adjustABR applies Table 2-20 for a bearer, and adds delay to the fixed round
// trip in both directions. RDF stays, so RDF/RIF never falls (note 1).
func (ctl *Control) adjustABR(t *Terms, capacity hal.CellRate, delay time.Duration) {
	if t.ABR == nil {
		return
	}
	limits, a := ctl.config.ABR, *t.ABR
	for i, d := range abrDirections(&a) {
		contract := t.directions()[i]
		contract.PCR = max(min(contract.PCR, cmp.Or(capacity, contract.PCR)), contract.MCR)
		d.ICR.Value = max(min(d.ICR.Value, contract.PCR, cmp.Or(limits.ICR, contract.PCR)), contract.MCR)
		d.TBE.Value = min(d.TBE.Value, cmp.Or(limits.TBE, defaultTBE))
		d.RIF.Value = min(d.RIF.Value, limits.RIF.Or(d.RIF.Value))
	}
	a.RoundTrip.Value = min(a.RoundTrip.Value+2*delay, q2931.MaxTime)
	t.ABR = &a
}
