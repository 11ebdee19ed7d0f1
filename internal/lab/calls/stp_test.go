package calls

import (
	"fmt"
	"net/netip"
	"strconv"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/stp"
	"atmswitch/internal/lab/testbed/testbedtest"
)

func TestCallsThroughAnSTPOverSCTP(t *testing.T) {
	stp.RequireSCTP(t)
	bed := testbedtest.New(t)
	a, b := testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b")
	caller, callee := testbedtest.Line(t, a, "access"), testbedtest.Line(t, b, "access")
	atA, atB, err := bed.Trunk(a, b)
	sandboxtest.Must(t, err)
	const text = `ports: {access: {%s}, trunk: {%s}}
%ssignalling:
  links: {stp: {connect: %s}}
  peers: {other: {point_code: %d, links: stp, paths: {1: {at: trunk/1}, 2: {at: trunk/2}}}}
  routes: {default: other}
  subscribers: {%d: {at: access/1}}`
	testbedtest.Start(t, a, "point_code: 1", fmt.Sprintf(text, caller, atA, contracts, netip.AddrPortFrom(atA.Address, 2905), 2, 1001))
	testbedtest.Start(t, b, "point_code: 2", fmt.Sprintf(text, callee, atB, contracts, netip.AddrPortFrom(atA.Address, 2905), 1, 2001))
	point := stp.Start(t, stp.Options{Address: atA.Address, Prefix: []string{"nsenter", "--net", "--target", strconv.Itoa(a.PID())}})
	awaitPaths(t, true, a, b)

	first := testbedtest.AtmctlJSON[api.Call](t, a, "call", "place", "--from", "1001", "--to", "2001", "--contract", "voice")
	firstAtB := awaitCalls(t, b, 1)[0]
	cross(t, caller, first.A, 10, callee, firstAtB.B, 10)

	point.Kill()
	awaitPaths(t, false, a, b)
	if refused, err := a.Place(t.Context(), api.CallOrder{From: "1001", To: "2001"}); err != nil || refused.Cause != 38 {
		t.Errorf("without the STP, a call gave %+v, %v", refused, err)
	}
	cross(t, caller, first.A, 10, callee, firstAtB.B, 10)

	point.Restart()
	awaitPaths(t, true, a, b)
	second := testbedtest.AtmctlJSON[api.Call](t, b, "call", "place", "--from", "2001", "--to", "1001", "--contract", "voice")
	cross(t, callee, second.A, 10, caller, awaitCalls(t, a, 2)[1].B, 10)
	testbedtest.Atmctl(t, a, "call", "release", fmt.Sprint(first.ID))
	awaitCalls(t, b, 1)
	wantNoWay(t, b, callee, firstAtB.B)
}
