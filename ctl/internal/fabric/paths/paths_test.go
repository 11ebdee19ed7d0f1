package paths

import (
	"errors"
	"testing"

	"atmswitch/hal"
)

type openPorts struct{}

func (openPorts) Reserve(string, Load) bool { return true }
func (openPorts) Return(string, Load)       {}
func (openPorts) Taken(e hal.Endpoint) bool { return e.VCI == 64 }

var west = hal.Endpoint{Port: "west", VPI: 1}

func TestPoolsOfOnePathLendEachVCIOnce(t *testing.T) {
	table := NewTable(openPorts{})
	pools := []*Pool{table.Pool(west), table.Pool(west)}
	leases := map[hal.VCI]Lease{}
	for i := 0; ; i++ {
		lease, err := pools[i%2].Assign(Load{In: 1})
		if errors.Is(err, ErrNoVCI) {
			break
		}
		if _, twice := leases[lease.VCI()]; twice || lease.VCI() < FirstVCI || lease.VCI() == 64 {
			t.Fatalf("VCI %d was lent (%v)", lease.VCI(), err)
		}
		leases[lease.VCI()] = lease
	}
	if want := 65536 - 32 - 1; len(leases) != want || table.Leases() != want {
		t.Errorf("%d VCIs were lent in %d leases, want %d", len(leases), table.Leases(), want)
	}
	for _, vci := range []hal.VCI{32, 65535, 65535, 128, 127} {
		lease := leases[vci]
		lease.End()
		if leases[vci], _ = pools[0].Assign(Load{}); leases[vci].vci != vci {
			t.Errorf("got VCI %d, want the one that is free, %d", leases[vci].vci, vci)
		}
	}
}

func TestVCIsRotate(t *testing.T) {
	pool := NewTable(openPorts{}).Pool(west)
	pool.Limits = Limits{MinVCI: 40, MaxVCI: 42}
	for _, want := range []hal.VCI{40, 41, 42, 40} {
		lease, err := pool.Assign(Load{})
		if lease.VCI() != want {
			t.Errorf("got VCI %d (%v), want %d", lease.VCI(), err, want)
		}
		lease.End()
	}
}

func TestLoweredBandwidthKeepsLeases(t *testing.T) {
	pool := NewTable(openPorts{}).Pool(west)
	held, _ := pool.Assign(Load{In: 100})
	pool.Limits.Bandwidth = 50
	if _, err := pool.Admit(Load{In: 1}); !errors.Is(err, ErrBandwidth) {
		t.Errorf("more in the full direction: got %v", err)
	}
	if _, err := pool.Admit(Load{Out: 50}); err != nil {
		t.Errorf("the other direction: got %v", err)
	}
	held.End()
	held.End()
	if got := pool.Usage(); got != (Usage{Out: 50}) {
		t.Errorf("usage is %+v, want 50 out", got)
	}
}
