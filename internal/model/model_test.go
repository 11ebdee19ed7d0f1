package model_test

import (
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/model/modeltest"
)

func TestConformance(t *testing.T) {
	haltest.Run(t, func(*testing.T) haltest.Rig { return modeltest.NewRig(0) })
}

// burst counts the cells that pass, gap apart, before the first is discarded.
func burst(t *testing.T, contract hal.Contract, gap time.Duration, atMost int) int {
	t.Helper()
	rig := modeltest.NewRig(1<<64 - 1_000_000)
	in := hal.Endpoint{Port: "a", VPI: 1, VCI: 32}
	change := hal.Change{SetPorts: []hal.Port{rig.NewPort("a")}, SetFlows: []hal.Flow{{In: in, Out: in, Contract: contract}}}
	if err := rig.Switch().Apply(change); err != nil {
		t.Fatal(err)
	}
	for passed := range atMost {
		rig.Send("a", 0, haltest.Cell{VPI: in.VPI, VCI: in.VCI})
		if len(rig.Sent()) == 0 {
			return passed
		}
		rig.Advance(gap)
	}
	return atMost
}

func seeded(t *testing.T) *rand.Rand {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

// TM 4.1 C.3: cells δ apart conform while N ≤ 1 + τ/(T - δ).
func TestPeakBurstFollowsTheFormula(t *testing.T) {
	random := seeded(t)
	for range 300 {
		rate := int64(1 + random.IntN(1<<(1+random.IntN(24))-1))
		interval := big.NewRat(int64(time.Second), rate)
		gap := random.Int64N(int64(time.Second) / rate * 9 / 10)
		cdvt := random.Int64N(min(30*int64(time.Second)/rate, int64(hal.MaxCDVT)))

		cells := new(big.Rat).Quo(big.NewRat(cdvt, 1), interval.Sub(interval, big.NewRat(gap, 1)))
		want := 1 + int(new(big.Int).Quo(cells.Num(), cells.Denom()).Int64())
		contract := hal.Contract{Conformance: hal.CBR1, PCR: hal.CellRate(rate), CDVT: time.Duration(cdvt)}
		if got := burst(t, contract, time.Duration(gap), want+5); got != want {
			t.Errorf("%+v, %d ns apart: %d cells passed, want %d", contract, gap, got, want)
		}
	}
}

// TM 4.1 C.4: with no CDVT, a burst at exactly PCR passes exactly MBS cells.
func TestBurstAtPeakRateIsMBS(t *testing.T) {
	random := seeded(t)
	wholeNanoseconds := []hal.CellRate{2, 1000, 31250, 1_953_125, 15_625_000}
	for range 300 {
		peak := wholeNanoseconds[random.IntN(len(wholeNanoseconds))]
		contract := hal.Contract{Conformance: hal.VBR1, PCR: peak, SCR: 1 + hal.CellRate(random.Uint32N(uint32(peak-1))), MBS: 1 + random.Uint32N(200)}
		if got := burst(t, contract, time.Second/time.Duration(peak), 300); got != int(contract.MBS) {
			t.Errorf("%+v: %d cells passed", contract, got)
		}
	}
}
