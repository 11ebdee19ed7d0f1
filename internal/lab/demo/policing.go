package demo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink/nl"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
)

var policing = scene{"policing", "Switching and policing", playPolicing}

const policingConfig = `
contracts:
  video: {category: rt-vbr, conformance: vbr.3, pcr: 10000, scr: 1000, mbs: 10, cdvt: 2ms}
  data:  {category: nrt-vbr, conformance: vbr.2, pcr: 10000, scr: 1000, mbs: 10, cdvt: 2ms}
  voice: {category: cbr, pcr: 1000, cdvt: 250us}
  spare: {category: ubr, conformance: ubr.2, pcr: 10000, cdvt: 2ms}
connections:
  dslam:  {a: west/10,    b: east/20,    contract: video}   # a VPC
  pbx:    {a: west/0/100, b: east/0/200, contract: voice}   # three VCCs
  router: {a: west/0/101, b: east/0/201, contract: data}
  backup: {a: west/0/102, b: east/0/202, contract: spare}
`

// circuit is a connection of policingConfig. Predictions come from here, so
// that they do not depend on how the daemon read its file.
type circuit struct {
	name     string
	in, out  hal.Endpoint
	contract hal.Contract
}

var (
	dslam = circuit{"dslam", hal.Endpoint{VPI: 10, VCI: 77}, hal.Endpoint{VPI: 20, VCI: 77},
		hal.Contract{Conformance: hal.VBR3, PCR: 10000, SCR: 1000, MBS: 10, CDVT: 2 * time.Millisecond}}
	pbx = circuit{"pbx", hal.Endpoint{VCI: 100}, hal.Endpoint{VCI: 200},
		hal.Contract{Conformance: hal.CBR1, PCR: 1000, CDVT: 250 * time.Microsecond}}
	router = circuit{"router", hal.Endpoint{VCI: 101}, hal.Endpoint{VCI: 201},
		hal.Contract{Conformance: hal.VBR2, PCR: 10000, SCR: 1000, MBS: 10, CDVT: 2 * time.Millisecond}}
	backup = circuit{"backup", hal.Endpoint{VCI: 102}, hal.Endpoint{VCI: 202},
		hal.Contract{Conformance: hal.UBR2, PCR: 10000, CDVT: 2 * time.Millisecond}}
)

// offer is traffic whose fate does not depend on scheduling: a burst comes in
// one frame, and the gap after it lets both buckets empty.
type offer struct {
	circuit
	story string
	testbed.Traffic
}

var offers = []offer{
	{dslam, "within its contract", testbed.Traffic{Burst: 10, Bursts: 20, Gap: 12 * time.Millisecond}},
	{dslam, "bursts of 20", testbed.Traffic{Burst: 20, Bursts: 20, Gap: 12 * time.Millisecond}},
	{dslam, "bursts of 28", testbed.Traffic{Burst: 28, Bursts: 20, Gap: 12 * time.Millisecond}},
	{pbx, "within its contract", testbed.Traffic{Burst: 1, Bursts: 150, Gap: time.Millisecond}},
	{pbx, "two cells at a time", testbed.Traffic{Burst: 2, Bursts: 150, Gap: time.Millisecond}},
	{router, "within its contract", testbed.Traffic{Burst: 10, Bursts: 20, Gap: 12 * time.Millisecond}},
	{router, "bursts of 28", testbed.Traffic{Burst: 28, Bursts: 20, Gap: 12 * time.Millisecond}},
	{router, "bursts of 28, CLP 1", testbed.Traffic{Burst: 28, Bursts: 20, Gap: 12 * time.Millisecond, CLP: 1}},
	{backup, "within its contract", testbed.Traffic{Burst: 10, Bursts: 20, Gap: 12 * time.Millisecond}},
}

func playPolicing(ctx context.Context, s *stage) error {
	s.say("One switch, in a network namespace of its own:  sender --> west [atmd] east --> collector")
	s.quote(policingConfig)
	e, err := s.startEdge(ctx, policingConfig)
	if err != nil {
		return err
	}
	// A packet socket sees every frame that XDP leaves to tc or to the host.
	missedByXDP, err := s.Collect(e.Namespace, "west")
	if err != nil {
		return err
	}

	const columns = "%-10s  %-8s  %-19s  %4v  %9s  %9s  %9s  %s"
	s.say("Cells as measured on the line / as the contract predicts:\n")
	s.say("%s", s.paint(bold, fmt.Sprintf(columns, "CONNECTION", "POLICER", "TRAFFIC", "SENT", "PASSED", "TAGGED", "DISCARDED", "")))
	for _, o := range offers {
		t, err := o.try(ctx, e)
		if err != nil {
			return fmt.Errorf("%s, %s: %w", o.name, o.story, err)
		}
		s.report.Traffic = append(s.report.Traffic, t)
		beside := func(measured, predicted int) string { return fmt.Sprintf("%3d / %3d", measured, predicted) }
		s.say(columns, t.Connection, t.Contract.Conformance, t.Traffic, t.Sent,
			beside(t.Measured.Passed, t.Predicted.Passed), beside(t.Measured.Tagged, t.Predicted.Tagged),
			beside(t.Measured.Discarded, t.Predicted.Discarded), s.verdict(t.OK))
		if t.Counted != t.Measured {
			s.say("the switch counted %+v", t.Counted)
		}
	}
	s.say("")
	if err := expectMetrics(ctx, s, e); err != nil {
		return err
	}
	return expectNativeXDP(ctx, s, e, missedByXDP)
}

func (o offer) try(ctx context.Context, e edge) (Trial, error) {
	before, err := e.Connection(ctx, o.name)
	if err != nil {
		return Trial{}, err
	}
	t := Trial{Connection: o.name, Contract: before.AToB.Contract, Traffic: o.story}
	each := predictBurst(o.contract, o.Burst, o.CLP)
	t.Predicted = Fates{each.Passed * o.Bursts, each.Tagged * o.Bursts, each.Discarded * o.Bursts}

	e.east.Reset()
	o.VPI, o.VCI = o.in.VPI, o.in.VCI
	count := func() error {
		now, err := e.Connection(ctx, o.name)
		if err == nil {
			t.Counted = countedBetween(before.AToB.Counters, now.AToB.Counters)
		}
		return err
	}
	o.AfterBurst = func(sent int) error {
		return testbed.Await(ctx, "the switch to count a burst", func() (bool, error) {
			err := count()
			return t.Counted.Passed+t.Counted.Tagged+t.Counted.Discarded >= sent, err
		})
	}
	if t.Sent, err = e.west.Play(ctx, o.Traffic); err != nil {
		return t, err
	}
	cells, err := e.east.AwaitCellsOn(ctx, o.out.VPI, o.out.VCI, t.Counted.Passed+t.Counted.Tagged)
	// The counters are read again, now that they are at rest.
	if err := errors.Join(err, count()); err != nil {
		return t, err
	}
	for _, c := range cells {
		if c.CLP == o.CLP {
			t.Measured.Passed++
		} else {
			t.Measured.Tagged++
		}
	}
	t.Measured.Discarded = t.Sent - len(cells)
	t.OK = t.Measured == t.Predicted && t.Counted == t.Predicted
	return t, nil
}

func countedBetween(before, after *api.Counters) Fates {
	tagged := int(after.Tagged - before.Tagged)
	return Fates{
		Passed: int(after.Forwarded.Total-before.Forwarded.Total) - tagged,
		Tagged: tagged, Discarded: int(after.Discarded.Total - before.Discarded.Total),
	}
}

func expectMetrics(ctx context.Context, s *stage, e edge) error {
	metrics, err := e.Scrape(ctx)
	if err != nil {
		return err
	}
	var sent, tagged, discarded int
	for _, t := range s.report.Traffic {
		sent, tagged, discarded = sent+t.Sent, tagged+t.Predicted.Tagged, discarded+t.Predicted.Discarded
	}
	s.expect("Prometheus reads atm_cells_received_total", int(metrics.Sum("atm_cells_received_total")), sent)
	s.expect("Prometheus reads atm_cells_tagged_total", int(metrics.Sum("atm_cells_tagged_total")), tagged)
	s.expect("Prometheus reads atm_cells_discarded_total", int(metrics.Sum("atm_cells_discarded_total")), discarded)
	return nil
}

// expectNativeXDP takes the kernel's word as well as the daemon's.
func expectNativeXDP(ctx context.Context, s *stage, e edge, missedByXDP *testbed.Collector) error {
	port, err := e.Port(ctx, "west")
	if err != nil {
		return err
	}
	link, err := e.Namespace.Netlink.LinkByName("west")
	if err != nil {
		return err
	}
	xdp := link.Attrs().Xdp
	native := port.Mode == "xdp-native" && xdp != nil && xdp.AttachMode == nl.XDP_ATTACHED_DRV
	s.expect("The cells went through native XDP, in the interface's driver", native, true)
	s.expect("Cells that got as far as the network stack", len(missedByXDP.Cells()), 0)
	return nil
}
