package demo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
)

const (
	// Cells are sent at each tick, so the tolerances allow for several ticks' worth at once.
	tick = 10 * time.Millisecond

	busyEdge = `ports:
  dslam: {rate: e3, buffer: 8000, %s}
  metro: {rate: ds3, buffer: 8000, %s}
  trunk: {rate: e3, buffer: 8000, %s}
contracts:
  video: {category: rt-vbr, conformance: vbr.3, pcr: 16000, scr: 9000, mbs: 1000, cdvt: 100ms}
  leased: {category: cbr, pcr: 4830, cdvt: 100ms}
  office: {category: nrt-vbr, conformance: vbr.2, pcr: 12000, scr: 6000, mbs: 2000, cdvt: 100ms}
  home: {category: ubr, pcr: 4000, cdvt: 100ms}
  meeting: {category: cbr, pcr: 2000, cdvt: 100ms}
connections:
  studio-feed: {a: dslam/1/100, b: metro/1/100, contract: video}
  bank-leased-line: {a: dslam/1/101, b: metro/1/101, contract: leased}
  town-hall: {a: dslam/2, b: metro/2, contract: office}
  homes: {a: dslam/8/32-1031, b: metro/8/32-1031, contract: home}
  unplugged: {a: dslam/1/102, b: metro/1/102, oam: {a: {end_point: true, monitor_cc: true}}}
signalling:
  links: {to-core: {transport: tcp, connect: %s}}
  peers: {core: {point_code: 2, links: to-core, paths: {1: {at: trunk/1, bandwidth: 60000}}}}
  routes: {default: core}
  subscribers: {1001: {at: dslam/9}}
  call_records: "off"
`
	busyCore = `ports: {trunk: {%s}, access: {%s}}
signalling:
  links: {to-edge: {transport: tcp, listen: %s}}
  peers: {edge: {point_code: 1, links: to-edge, paths: {1: {at: trunk/1, bandwidth: 60000}}}}
  subscribers: {3001: {at: access/3}}
  call_records: "off"
`
	heldCalls = 12
)

// Serve keeps a switch busy with cells and calls, and passes requests at an
// address to its status page and metrics, until ctx ends.
func Serve(ctx context.Context, options Options, address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --serve=HOST:PORT", err)
	}
	defer listener.Close()
	serve := func(ctx context.Context, s *stage) error {
		busy, err := s.startBusy(ctx)
		if err != nil {
			return err
		}
		proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: busy.Name})
		proxy.Transport = &http.Transport{DialContext: busy.DialMetrics}
		proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, err.Error(), http.StatusBadGateway)
		}
		server := http.Server{Handler: proxy, ReadHeaderTimeout: testbed.Patience}
		defer server.Close()
		go func() { _ = server.Serve(listener) }() // it ends with the listener
		s.say("Two connections break their contracts, one is unplugged, and calls come and go.\n")
		s.say("Status page:  %s", s.paint(bold, fmt.Sprintf("http://%v/", listener.Addr())))
		s.say("Command line: sudo atmctl --socket %s top\n\nCtrl-C ends it.", busy.Socket)
		return busy.work(ctx)
	}
	_, err = scene{"serve", "A switch at work", func(ctx context.Context, s *stage) error {
		if err := serve(ctx, s); ctx.Err() == nil {
			return err
		}
		return nil
	}}.run(ctx, options)
	return err
}

// busy is an edge switch, with a line to each side and a peer for its calls.
type busy struct {
	*testbed.Node
	dslam, metro, callee *testbed.Line
}

func (s *stage) startBusy(ctx context.Context) (b busy, err error) {
	if b.Node, err = s.NewNode("edge"); err != nil {
		return b, err
	}
	core, err := s.NewNode("core")
	if err != nil {
		return b, err
	}
	var failures [3]error
	b.dslam, failures[0] = b.NewLine("dslam")
	b.metro, failures[1] = b.NewLine("metro")
	b.callee, failures[2] = core.NewLine("access")
	near, far, err := s.Trunk(b.Node, core)
	if err := errors.Join(err, errors.Join(failures[:]...)); err != nil {
		return b, err
	}
	if err := errors.Join(
		core.Configure("point_code: 2", fmt.Sprintf(busyCore, far, b.callee, far.Address)), core.Start(ctx),
		b.Configure("point_code: 1", fmt.Sprintf(busyEdge, b.dslam, b.metro, near, far.Address)), b.Start(ctx),
	); err != nil {
		return b, err
	}
	return b, testbed.AwaitPaths(ctx, true, b.Node, core)
}

// source sends on one channel, at a rate that swings about its mean.
type source struct {
	line        *testbed.Line
	vpi         hal.VPI
	vci         hal.VCI
	mean, swing float64 // cells a second
	cycle       float64 // seconds
	owed        float64 // cells
}

func (s *source) send(ctx context.Context, now, elapsed time.Duration) error {
	const cellsInFrame = 28
	s.owed += max(0, s.mean+s.swing*math.Sin(2*math.Pi*now.Seconds()/s.cycle)) * elapsed.Seconds()
	for s.owed >= 1 {
		sent, err := s.line.Play(ctx, testbed.Traffic{VPI: s.vpi, VCI: s.vci, Burst: min(int(s.owed), cellsInFrame), Bursts: 1})
		if err != nil {
			return err
		}
		s.owed -= float64(sent)
	}
	return nil
}

// work returns only with an error, which may be that of ctx.
func (b busy) work(ctx context.Context) error {
	sources := []source{
		{line: b.dslam, vpi: 1, vci: 100, mean: 13000, swing: 6000, cycle: 27},
		{line: b.dslam, vpi: 1, vci: 101, mean: 4500, cycle: 1},
		{line: b.metro, vpi: 1, vci: 101, mean: 4500, cycle: 1},
		{line: b.metro, vpi: 2, vci: 40, mean: 5000, swing: 2000, cycle: 41},
		{line: b.metro, vpi: 8, vci: 77, mean: 2000, swing: 1500, cycle: 13},
		{line: b.metro, vpi: 8, vci: 512, mean: 900, swing: 1500, cycle: 19},
	}
	steady := len(sources)
	var calls []api.CallID // oldest first, as their sources are
	started := time.Now()
	for last, nextCall := time.Duration(0), time.Duration(0); ; {
		now := time.Since(started)
		if len(calls) < heldCalls {
			placed, err := b.Place(ctx, api.CallOrder{From: "1001", To: "3001", Contract: "meeting"})
			if err != nil {
				return err
			}
			if in, err := config.ParseSpan(placed.A); err == nil && placed.State == "answered" {
				calls = append(calls, placed.ID)
				sources = append(sources, source{line: b.dslam, vpi: in.VPI, vci: in.VCI, mean: 700, swing: 500, cycle: 23})
			}
		} else if now > nextCall {
			_, _ = b.Release(ctx, calls[0], 16) // the audience may have released it
			calls, sources, nextCall = calls[1:], slices.Delete(sources, steady, steady+1), now+10*time.Second
		}
		for i := range sources {
			if err := sources[i].send(ctx, now, min(now-last, 4*tick)); err != nil {
				return err
			}
		}
		for _, line := range []*testbed.Line{b.dslam, b.metro, b.callee} {
			line.Reset()
		}
		last = now
		if err := testbed.Sleep(ctx, tick); err != nil {
			return err
		}
	}
}
