package testbed_test

import (
	"fmt"
	"net"
	"net/netip"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

func TestATrunkCarriesCellsAndIP(t *testing.T) {
	ctx, bed := t.Context(), testbedtest.New(t)
	a, b := testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b")
	in, out := testbedtest.Line(t, a, "user"), testbedtest.Line(t, b, "user")
	atA, atB, err := bed.Trunk(a, b)
	sandboxtest.Must(t, err)
	const config = "ports: {user: {%s}, trunk: {%s}}\nconnections: {c: {a: user/0/%d, b: trunk/1/50}}"
	testbedtest.Start(t, a, "", fmt.Sprintf(config, in, atA, 100))
	testbedtest.Start(t, b, "", fmt.Sprintf(config, out, atB, 200))

	sent, err := in.Play(ctx, testbed.Traffic{VCI: 100, Burst: 5, Bursts: 20})
	sandboxtest.Must(t, err)
	cells, err := out.AwaitCellsOn(ctx, 0, 200, sent)
	sandboxtest.Must(t, err)
	sandboxtest.Must(t, testbed.CheckNumbers(cells, 100))
	if got := testbedtest.Scrape(t, b).Sum("atm_cells_forwarded_total", "connection=c", "direction=b_to_a"); got != 100 {
		t.Errorf("b's metrics have %v cells, want 100", got)
	}
	if node := testbedtest.AtmctlJSON[api.Node](t, a, "show", "node"); node.Name != "a" || node.Backend != "xdp" {
		t.Errorf("atmctl shows %+v", node)
	}

	address := netip.AddrPortFrom(atB.Address, 2905).String()
	var listener net.Listener
	sandboxtest.Must(t, b.Namespace.Do(func() (err error) {
		listener, err = net.Listen("tcp", address)
		return err
	}))
	defer listener.Close()
	sandboxtest.Must(t, a.Namespace.Do(func() error {
		conn, err := net.DialTimeout("tcp", address, testbed.Patience)
		if err != nil {
			return err
		}
		return conn.Close()
	}))
}
