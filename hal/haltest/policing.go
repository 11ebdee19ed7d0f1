package haltest

import (
	"strings"
	"time"

	"atmswitch/hal"
)

const ms = time.Millisecond

// sustained allows 3 cells at 1 ms apart. Its burst tolerance is 18 ms, so the
// next conforms at 3 × 10 - 18 = 12 ms.
func sustained(definition hal.Conformance) hal.Contract {
	return hal.Contract{Category: hal.RTVBR, Conformance: definition, PCR: 1000, SCR: 100, MBS: 3}
}

func peak(definition hal.Conformance, cdvt time.Duration) hal.Contract {
	return hal.Contract{Category: hal.CBR, Conformance: definition, PCR: 1000, PCR0: 500, CDVT: cdvt}
}

func policed(c hal.Contract) hal.Flow { return hal.Flow{In: aChannel, Out: bChannel, Contract: c} }

// gets checks the verdicts on cells sent gap apart, worked out from the GCRA.
func gets(f hal.Flow, gap time.Duration, clps, want string) func(*bench) {
	return func(b *bench) {
		b.set(f)
		b.equal("flows", b.flows(), map[hal.Endpoint]hal.Flow{f.In: f})
		b.equal("verdicts", b.verdicts(clps, gap), want)
		counters := b.counters(aChannel)
		b.equal("received, tagged and discarded",
			[]uint64{counters.Received()[1], counters.Tagged, counters.AllDiscarded().Total()},
			[]uint64{uint64(strings.Count(clps, "1")), uint64(strings.Count(want, "t")), uint64(strings.Count(want, "d"))})
	}
}

func with(f hal.Flow, alter func(*hal.Flow)) hal.Flow {
	alter(&f)
	return f
}

var policing = capability{
	has:     func(can hal.Capabilities) bool { return can.Policing },
	refused: func(*bench) hal.Change { return setting(policed(peak(hal.CBR1, 0))) },
	checks: map[string]func(*bench){
		"cbr.1 at its rate":           gets(policed(peak(hal.CBR1, 0)), ms, "0101", "pppp"),
		"cbr.1 a nanosecond early":    gets(policed(peak(hal.CBR1, 0)), ms-1, "0000", "pdpd"),
		"a burst of 1 + CDVT/T cells": gets(policed(peak(hal.UBR1, 2*ms)), 0, "00000", "pppdd"),
		"abr at its peak rate":        gets(policed(peak(hal.ABRPeak, 2*ms-1)), 0, "0000", "ppdd"),
		"ubr.2 tags every cell":       gets(policed(peak(hal.UBR2, ms)), 0, "010", "tpd"),
		"vbr.1 counts CLP 0+1":        gets(policed(sustained(hal.VBR1)), ms, "0101000000000", "pppdddddddddp"),
		"vbr.2 counts CLP 0":          gets(policed(sustained(hal.VBR2)), ms, "0001010000000", "ppppdpddddddp"),
		"vbr.3 tags":                  gets(policed(sustained(hal.VBR3)), ms, "0001010000000", "pppptpttttttp"),
		"two peak rates":              gets(policed(peak(hal.TwoPeaks, 0)), ms, "000100", "pdpppd"),
		"two peak rates with tagging": gets(policed(peak(hal.TwoPeaksTagging, 0)), ms, "000100", "ptpppt"),
		"a rate of 0 passes nothing":  gets(policed(hal.Contract{Conformance: hal.CBR1}), time.Hour, "01", "dd"),

		"a discarded cell leaves the peak bucket alone": gets(policed(sustained(hal.VBR2)), ms/2, "0000001110", "pdpdpdpdpd"),

		"held cells widen the tolerance": gets(
			with(policed(peak(hal.CBR1, 0)), func(f *hal.Flow) { f.Contract.PCR, f.HeldCells = 7, 2 }), 0, "0000", "pppd"),
		"upc off": gets(with(policed(peak(hal.UBR2, 0)), func(f *hal.Flow) { f.UPC = hal.UPCOff }), 0, "000", "ppp"),

		"upc monitor counts and forwards": func(b *bench) {
			b.set(with(policed(sustained(hal.VBR3)), func(f *hal.Flow) { f.UPC = hal.UPCMonitor }))
			b.equal("verdicts", b.verdicts("00000", ms)+b.verdicts("0", 0), "pppppp")
			want := hal.Counters{Forwarded: hal.ByCLP{6, 0}}
			want.Noncompliant[hal.ReasonSCR], want.Noncompliant[hal.ReasonPCR] = 2, 1
			b.equal("counters", b.counters(aChannel), want)
		},
		"discards name their bucket": func(b *bench) {
			b.set(policed(sustained(hal.VBR1)))
			b.equal("verdicts", b.verdicts("000", ms)+b.verdicts("1", 0)+b.verdicts("0", ms), "pppdd")
			b.set(policed(peak(hal.TwoPeaks, 0)))
			b.equal("verdicts", b.verdicts("0", time.Second)+b.verdicts("0", ms), "pd")
			want := hal.Counters{Forwarded: hal.ByCLP{4, 0}}
			want.Discarded[hal.ReasonPCR][1], want.Discarded[hal.ReasonSCR][0], want.Discarded[hal.ReasonPCR0][0] = 1, 1, 1
			b.equal("counters", b.counters(aChannel), want)
		},
		"a new contract keeps the bucket": func(b *bench) {
			b.set(policed(peak(hal.CBR1, ms)))
			b.equal("before", b.verdicts("000", 0), "ppd")
			b.set(policed(peak(hal.CBR1, 3*ms)))
			b.equal("after", b.verdicts("000", 0), "ppd")
			b.equal("forwarded", b.counters(aChannel).Forwarded, hal.ByCLP{4, 0})
		},
		"a new contract can empty the buckets": func(b *bench) {
			b.set(policed(sustained(hal.VBR1)))
			b.equal("before", b.verdicts("0000", ms), "pppd")
			b.apply(hal.Change{SetFlows: []hal.Flow{policed(sustained(hal.VBR1))}, EmptyBuckets: true})
			b.equal("with the same contract", b.verdicts("0", ms), "d")
			faster := with(policed(sustained(hal.VBR1)), func(f *hal.Flow) { f.Contract.SCR = 500 })
			b.apply(hal.Change{SetFlows: []hal.Flow{faster}, EmptyBuckets: true})
			b.equal("with a faster one", b.verdicts("0000", ms), "pppd")
			b.equal("forwarded", b.counters(aChannel).Forwarded, hal.ByCLP{6, 0})
		},
		"time never runs backwards": func(b *bench) {
			b.set(policed(peak(hal.CBR1, ms)))
			b.equal("verdicts", b.verdicts("0", 10*ms)+b.verdicts("00", -ms), "ppd")
		},
		"an impossible contract is refused": func(b *bench) {
			b.refuses(setting(policed(hal.Contract{Conformance: hal.VBR1, PCR: 10, SCR: 11, MBS: 1})), hal.ErrInvalid)
			b.refuses(setting(policed(hal.Contract{Conformance: hal.CBR1, PCR: hal.MaxCellRate + 1})), hal.ErrInvalid)
			b.refuses(setting(policed(peak(hal.CBR1, hal.MaxCDVT+1))), hal.ErrInvalid)
		},
	},
}
