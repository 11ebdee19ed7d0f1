package procedures

import (
	"fmt"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

func trunk(t *testing.T, bed *testbed.Bed, one, other *testbed.Node) (atOne, atOther testbed.TrunkEnd) {
	atOne, atOther, err := bed.Trunk(one, other)
	sandboxtest.Must(t, err)
	return atOne, atOther
}

// square is a - b - d and a - c - d. The side of b is tried first, and has room for 1,000 cells/s.
type square struct {
	a, b, c, d     *testbed.Node
	caller, callee *testbed.Line
}

func startSquare(t *testing.T) (s square) {
	bed := testbedtest.New(t)
	s.a, s.b, s.c, s.d = testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b"), testbedtest.Node(t, bed, "c"), testbedtest.Node(t, bed, "d")
	s.caller, s.callee = testbedtest.Line(t, s.a, "access"), testbedtest.Line(t, s.d, "access")
	ab, ba := trunk(t, bed, s.a, s.b)
	ac, ca := trunk(t, bed, s.a, s.c)
	bd, db := trunk(t, bed, s.b, s.d)
	cd, dc := trunk(t, bed, s.c, s.d)
	const end = `ports: {access: {%s}, b: {%s}, c: {%s}}
signalling:
  links: {b: {transport: tcp, connect: %s, heartbeat: 2s}, c: {transport: tcp, connect: %s}}
  peers: {b: {point_code: 2, links: b, paths: {1: {at: b/1}}}, c: {point_code: 3, links: c, paths: {1: {at: c/1}}}}
`
	const side = `ports: {a: {%s}, d: {%s}}
signalling:
  links: {a: {transport: tcp, listen: %s}, d: {transport: tcp, listen: %s}}
  peers: {a: {point_code: 1, links: a, paths: {1: {at: a/1}}}, d: {point_code: 4, links: d, paths: {1: {at: d/1, bandwidth: %d}}}}
  routes: {4: d}`
	testbedtest.Start(t, s.b, "point_code: 2", fmt.Sprintf(side, ba, bd, ba.Address, bd.Address, 1000))
	testbedtest.Start(t, s.c, "point_code: 3", fmt.Sprintf(side, ca, cd, ca.Address, cd.Address, 100_000))
	testbedtest.Start(t, s.d, "point_code: 4", fmt.Sprintf(end, s.callee, db, dc, bd.Address, cd.Address)+
		"  subscribers: {4001: {at: access/4}, 4002: {at: access/0/402}}")
	first := contracts + fmt.Sprintf(end, s.caller, ab, ac, ba.Address, ca.Address) +
		"  routes: {4: [b, c]}\n  subscribers: {1001: {at: access/1}, 1002: {at: access/0/102}}\n"
	testbedtest.Start(t, s.a, "point_code: 1", first)
	sandboxtest.Must(t, testbed.AwaitPaths(t.Context(), true, s.a, s.b, s.c, s.d))
	sandboxtest.Must(t, s.a.Configure("point_code: 1", first+"  permanent_calls: {backup: {from: 1002, to: 4002, contract: slow}}"))
	testbedtest.Atmctl(t, s.a, "apply")
	return s
}

// carries sends cells into a, and waits for them to leave d.
func (s *square) carries(t *testing.T, in, out hal.Endpoint) {
	t.Helper()
	s.callee.Reset()
	sent, err := s.caller.Play(t.Context(), testbed.Traffic{VPI: in.VPI, VCI: in.VCI, Bursts: 1})
	sandboxtest.Must(t, err)
	await(t, "a cell at "+out.String(), func() bool {
		for _, c := range s.callee.CellsOn(out.VPI, out.VCI) {
			if c.PT == 0 && testbed.Number(c) == sent-1 { // not the AIS of a broken way
				return true
			}
		}
		return false
	})
}

func (s *square) awaitPermanentVia(t *testing.T, peer string) {
	t.Helper()
	await(t, "the soft PVC through "+peer, func() bool {
		page, err := s.a.Calls(t.Context(), api.CallQuery{From: "1002", Peer: peer, State: "answered"})
		return err == nil && page.Total == 1
	})
	s.carries(t, endpoint(t, "access/0/102"), endpoint(t, "access/0/402"))
}

func TestSquareReroutes(t *testing.T) {
	t.Parallel()
	s := startSquare(t)
	s.awaitPermanentVia(t, "b")

	placed := testbedtest.AtmctlJSON[api.Call](t, s.a, "call", "place", "--from", "1001", "--to", "4001", "--contract", "fast")
	if refused := testbedtest.Scrape(t, s.b).Sum("atm_calls_ended_total", "cause=37"); placed.BPeer != "c" || placed.Reroutes != 1 || refused != 1 {
		t.Fatalf("b refused %v calls, and the call is %+v", refused, placed)
	}
	s.carries(t, endpoint(t, placed.A), endpoint(t, "access/4/32"))

	// The cable that fails is not a's own, and takes the signalling between b and d with it.
	sandboxtest.Must(t, s.b.Namespace.SetUp("to-d", false))
	s.awaitPermanentVia(t, "c")
	s.carries(t, endpoint(t, placed.A), endpoint(t, "access/4/32"))

	sandboxtest.Must(t, s.b.Namespace.SetUp("to-d", true))
	sandboxtest.Must(t, testbed.AwaitPaths(t.Context(), true, s.b, s.d))
	sandboxtest.Must(t, s.a.Namespace.SetUp("to-c", false))
	await(t, "the path to c to fail", func() bool { return strings.Contains(testbedtest.Atmctl(t, s.a, "show", "paths"), "failed") })
}

func TestCrossedPathsFailTheConsistencyCheck(t *testing.T) {
	t.Parallel()
	bed := testbedtest.New(t)
	a, b := testbedtest.Node(t, bed, "a"), testbedtest.Node(t, bed, "b")
	atA, atB := trunk(t, bed, a, b)
	file := func(end testbed.TrunkEnd, link, peer string, pointCode, first, second int) string {
		return fmt.Sprintf(`ports: {trunk: {%s}}
signalling:
  links: {l: {transport: tcp, %s: %s}}
  peers: {%s: {point_code: %d, links: l, paths: {1: {at: trunk/%d}, 2: {at: trunk/%d}, 3: {at: trunk/30}}}}`,
			end, link, atB.Address, peer, pointCode, first, second)
	}
	testbedtest.Start(t, b, "point_code: 2", file(atB, "listen", "a", 1, 20, 10))
	testbedtest.Start(t, a, "point_code: 1", file(atA, "connect", "b", 2, 10, 20))
	verify := func(node *testbed.Node, peer, want string) {
		t.Helper()
		sandboxtest.Must(t, testbed.AwaitPaths(t.Context(), true, a, b))
		stdout, _, err := testbedtest.TryAtmctl(t, node, "verify", peer)
		var results []string
		for _, line := range strings.Split(strings.TrimSpace(stdout), "\n")[1:] {
			results = append(results, strings.Fields(line)[2])
		}
		if failed := strings.Contains(want, "failed"); strings.Join(results, " ") != want || (err != nil) != failed || strings.Contains(stdout, "miswired") != failed {
			t.Fatalf("%s: got %v and\n%swant %s", node.Name, err, stdout, want)
		}
	}
	verify(a, "b", "failed failed passed")
	verify(b, "a", "failed failed passed")

	sandboxtest.Must(t, b.Configure("point_code: 2", file(atB, "listen", "a", 1, 10, 20)))
	testbedtest.Atmctl(t, b, "apply")
	verify(a, "b", "passed passed passed")
	verify(b, "a", "passed passed passed")
	if failed := testbedtest.Scrape(t, a).Sum("atm_signalling_path_checks_total", "result=failed"); failed != 2 {
		t.Errorf("a counts %v failed checks, want 2", failed)
	}
}
