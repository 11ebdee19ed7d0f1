package fabric

import (
	"testing"

	"atmswitch/hal"
)

func TestReservedRate(t *testing.T) {
	const most = hal.MaxCellRate
	for _, test := range []struct {
		contract hal.Contract
		want     hal.CellRate
	}{
		{hal.Contract{Category: hal.CBR, PCR: 5000, PCR0: 4000}, 5000},
		{hal.Contract{Category: hal.ABR, PCR: 5000, MCR: 100}, 100},
		{hal.Contract{Category: hal.UBR, PCR: 5000}, 0},
		// 100 cells arrive in 10 ms, and have 10 ms or 100 ms more to leave.
		{hal.Contract{Category: hal.RTVBR, PCR: 10_000, SCR: 500, MBS: 100}, 5000},
		{hal.Contract{Category: hal.NRTVBR, PCR: 10_000, SCR: 500, MBS: 100}, 910},
		{hal.Contract{Category: hal.NRTVBR, PCR: 10_000, SCR: 2000, MBS: 100}, 2000},
		// A burst of one second has 1.01 s to leave.
		{hal.Contract{Category: hal.RTVBR, PCR: most, SCR: 1, MBS: hal.MaxBurstSize}, 16_611_104},
		{hal.Contract{Category: hal.RTVBR}, 0},
	} {
		if got := reservedRate(test.contract); got != test.want {
			t.Errorf("%+v: got %d, want %d", test.contract, got, test.want)
		}
	}
}
