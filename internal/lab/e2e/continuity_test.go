package e2e

import (
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

func TestNothingThatAnOperatorDoesLosesACellOrACount(t *testing.T) {
	const (
		policed = "connections:\n  steady: {a: west/0/100, b: east/0/200, contract: {category: cbr, pcr: 1000000, cdvt: 10s}}\n"
		small   = "  small: {a: west/0/101, b: east/0/201}\n"
		large   = "  large: {a: west/5/32-20031, b: east/6/32-20031}\n" // ten times the first tables
		clash   = "  clash: {a: west/0/100, b: east/0/300}\n"
	)
	ctx, e := t.Context(), startEdge(t, policed)
	finish := e.stream()
	for _, step := range []func(){
		func() {
			e.configure(policed + small)
			expectText(t, testbedtest.Atmctl(t, e.Node, "apply"), "add connection small", "2 flows set, 0 removed, 2 untouched")
		},
		func() {
			e.configure(policed + small + large)
			expectText(t, testbedtest.Atmctl(t, e.Node, "apply"), "40000 flows set, 0 removed, 4 untouched")
		},
		func() {
			e.configure(policed + clash)
			_, complaint, err := testbedtest.TryAtmctl(t, e.Node, "apply")
			expectText(t, err, "exit status 1")
			expectText(t, complaint, "atmd.yaml:5:", `"clash"`, `"steady"`)
			e.expectMetric(0, "atm_config_last_apply_successful")
			e.expectMetric(20002, "atm_connections")
		},
		e.Kill,
		func() { expectText(t, e.Start(ctx), "atmd.yaml:5:") }, // on the refused file
		func() {
			e.configure(policed + large)
			must(t, e.Start(ctx))
			expectText(t, e.Log(), "adopted=true")
			must(t, e.west.Send(ctx, cell.Cell{VCI: 101}, cell.Cell{VPI: 5, VCI: 20031}))
			_, err := e.east.AwaitCellsOn(ctx, 6, 20031, 1)
			must(t, err)
			e.expectMetric(1, "atm_port_errors_total", "port=west", "reason=unknown_connection")
		},
		func() {
			e.configure(policed)
			must(t, e.Hangup())
			must(t, testbed.Await(ctx, "SIGHUP to apply the file", func() (bool, error) {
				node, err := e.Client.Node(ctx)
				return node.Connections == 1, err
			}))
		},
		func() { must(t, e.Stop(ctx)) },
		func() { must(t, e.Start(ctx)) },
	} {
		step()
		e.letCellsPass()
	}
	sent := finish()

	e.expectMetric(sent, "atm_cells_received_total", "connection=steady", "direction=a_to_b", "clp=0")
	e.expectMetric(sent, "atm_cells_forwarded_total", "connection=steady")
	e.expectMetric(0, "atm_cells_discarded_total", "connection=steady")
	e.expectMetric(sent+2, "atm_port_cells_total", "port=west", "result=received")
	e.expectMetric(sent+1, "atm_port_cells_total", "port=east", "result=sent")
	page := testbedtest.AtmctlJSON[api.ConnectionPage](t, e.Node, "show", "connections", "steady")
	if got := page.Connections[0].AToB.Counters.Forwarded.Total; got != uint64(sent) {
		t.Errorf("atmctl shows %d cells, want %d", got, sent)
	}
}

func TestABucketStaysFullThroughGrowthAndRestart(t *testing.T) {
	// The burst of 1,001 cells takes over a quarter of an hour to earn again, at one a second.
	const slow = "connections:\n  slow: {a: west/0/100, b: east/0/200, contract: {category: nrt-vbr, pcr: 1000000, scr: 1, mbs: 1001, cdvt: 10ms}}\n"
	ctx, e := t.Context(), startEdge(t, slow)
	burst := testbed.Traffic{VCI: 100, Burst: 25, Bursts: 40}
	_, err := e.west.Play(ctx, burst)
	must(t, err)
	e.expectMetric(1000, "atm_cells_forwarded_total", "connection=slow")

	e.configure(slow + "  large: {a: west/5/32-5031, b: east/6/32-5031}\n")
	testbedtest.Atmctl(t, e.Node, "apply")
	must(t, e.Restart(ctx))
	_, err = e.west.Play(ctx, burst)
	must(t, err)
	e.expectMetric(2000, "atm_cells_received_total", "connection=slow")
	if got := testbedtest.Scrape(t, e.Node).Sum("atm_cells_discarded_total", "connection=slow", "reason=scr"); got < 500 {
		t.Errorf("%v cells of the second burst were discarded, want nearly all", got)
	}
}

func TestAPortFollowsItsInterface(t *testing.T) {
	ctx, e := t.Context(), newEdge(t)
	remove := func() {
		link, err := e.Namespace.Netlink.LinkByName("east")
		must(t, err)
		must(t, e.Namespace.Netlink.LinkDel(link))
	}
	lost := 0
	expectDown := func(why string) {
		t.Helper()
		must(t, e.AwaitPort(ctx, "east", false))
		expectText(t, testbedtest.Atmctl(t, e.Node, "show", "ports"), why)
		e.expectMetric(0, "atm_port_up", "port=east")
		must(t, e.west.Send(ctx, cell.Cell{VCI: 100}))
		lost++
		e.expectMetric(lost, "atm_cells_discarded_total", "connection=steady", "reason=port_down")
	}
	expectUp := func() {
		t.Helper()
		must(t, e.AwaitPort(ctx, "east", true))
		e.expectFlow()
	}

	remove()
	testbedtest.Start(t, e.Node, "", e.ports()+oneVCC)
	expectDown("no such interface")
	e.east = testbedtest.Line(t, e.Node, "east")
	expectUp()

	must(t, e.bed.Far.SetUp("edge-east", false))
	expectDown("carrier")
	must(t, e.bed.Far.SetUp("edge-east", true))
	must(t, e.bed.Far.AwaitCarrier("edge-east"))
	expectUp()

	remove()
	expectDown("no such interface")
	e.east = testbedtest.Line(t, e.Node, "east")
	expectUp()

	e.Kill()
	remove()
	e.east = testbedtest.Line(t, e.Node, "east")
	must(t, e.Start(ctx))
	expectUp()
	e.expectMetric(40, "atm_cells_forwarded_total", "connection=steady", "direction=a_to_b")
}
