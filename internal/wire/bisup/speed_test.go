package bisup_test

import (
	"testing"
	"time"

	. "atmswitch/internal/wire/bisup" //nolint:revive // as in the other tests
)

// transit does what an intermediate exchange does to an IAM.
func transit(wire, out []byte) ([]byte, error) {
	m, err := codes.Decode(wire)
	if err != nil {
		return nil, err
	}
	called, _ := CalledNumber.Get(m)
	traffic, _ := CellRate.Get(m)
	cdvt, _ := CDVT.Get(m)
	hops, _ := HopCounter.Get(m)
	cdvt.Forward.PCR.Value += time.Second / time.Duration(traffic.Forward.PCR.Value)
	OriginationSID.Set(m, SID(len(called.Digits)))
	ConnectionElement.Set(m, CEI{VPCI: 1, VCI: 40})
	CDVT.Set(m, cdvt)
	HopCounter.Set(m, hops-1)
	return codes.Append(out[:0], m)
}

func TestAllocations(t *testing.T) {
	wire, out := unhex(t, iamHex), make([]byte, 0, 128)
	for name, work := range map[string]struct {
		limit float64
		run   func()
	}{
		"decode":  {3, func() { decode(t, codes, wire) }},
		"build":   {4, func() { _, _ = codes.Append(out, newIAM()) }},
		"transit": {5, func() { _, _ = transit(wire, out) }},
	} {
		if got := testing.AllocsPerRun(100, work.run); got > work.limit {
			t.Errorf("%s: %v allocations, want at most %v", name, got, work.limit)
		}
	}
}

func BenchmarkIAM(b *testing.B) {
	wire, out := unhex(b, iamHex), make([]byte, 0, 128)
	run := func(name string, work func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := work(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("decode", func() error { _, err := codes.Decode(wire); return err })
	run("build", func() error { _, err := codes.Append(out, newIAM()); return err })
	run("transit", func() error { _, err := transit(wire, out); return err })
}
