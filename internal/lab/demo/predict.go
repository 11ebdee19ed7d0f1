package demo

import (
	"time"

	"atmswitch/hal"
)

// predictBurst works out, from the formulas of I.371, what becomes of
// cells that arrive together while both buckets are empty. It covers CBR.1,
// UBR.2, VBR.2 and VBR.3.
func predictBurst(contract hal.Contract, cells int, clp uint8) Fates {
	const second = int64(time.Second)
	pcr, scr, cdvt := int64(contract.PCR), int64(contract.SCR), int64(contract.CDVT)

	// GCRA(T, limit) takes 1 + limit/T cells at one instant.
	forwarded := min(cells, int(1+cdvt*pcr/second))
	untagged := forwarded
	switch {
	case clp == 1:
	case contract.Conformance == hal.UBR2:
		untagged = 0
	case contract.Conformance.HasSCR():
		// The limit is (MBS - 1)(1/SCR - 1/PCR) + CDVT.
		untagged = min(forwarded, int(1+(int64(contract.MBS-1)*(pcr-scr)*second+cdvt*scr*pcr)/(pcr*second)))
		if contract.Conformance == hal.VBR2 {
			forwarded = untagged
		}
	}
	return Fates{Passed: untagged, Tagged: forwarded - untagged, Discarded: cells - forwarded}
}
