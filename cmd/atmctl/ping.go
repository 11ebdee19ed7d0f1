package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/internal/wire/cell"
)

const (
	minPingInterval = 20 * time.Millisecond // a switch acts on about 100 OAM cells a second of one connection
	maxPingsWaiting = 256
)

func newPing(e *env) *cobra.Command {
	p := pinger{env: e, interval: time.Second}
	p.order.Timeout = 5 * time.Second
	cmd := &cobra.Command{
		Use:   "ping CONNECTION|ENDPOINT",
		Short: "Send OAM loopback cells, and print their round-trip times",
		Long: "Send OAM loopback cells out of one side of a connection: F4 on a path, F5 on a channel.\n" +
			"It fails if none is answered.",
		Example:           "  atmctl ping mgmt\n  atmctl ping west/10 --segment -c 3\n  atmctl ping mgmt --side a --target edge-b",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: e.completeConnections,
		RunE: func(cmd *cobra.Command, args []string) error {
			if p.count < 0 || p.interval < minPingInterval || p.order.Timeout <= 0 {
				return fmt.Errorf("--count must not be negative, --interval is at least %v, and --timeout is above 0", minPingInterval)
			}
			p.order.From = args[0]
			return p.run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.IntVarP(&p.count, "count", "c", 5, "send this many cells; 0 goes on until interrupted")
	flags.VarP((*seconds)(&p.interval), "interval", "i", "between cells")
	flags.VarP((*seconds)(&p.order.Timeout), "timeout", "W", "to wait for each answer")
	flags.BoolVar(&p.order.Segment, "segment", false, "loop at the end of the segment, not of the connection")
	flags.StringVar(&p.order.Side, "side", "", "send out of this `end` of the connection: a, or by default b")
	flags.StringVar(&p.order.Target, "target", "", "loop at the switch of this `name`, wherever it is on the way")
	return cmd
}

type pinger struct {
	*env
	order    api.LoopbackOrder
	count    int
	interval time.Duration

	mu      sync.Mutex
	summary pingSummary
	squares float64 // of the round trips
	total   time.Duration
}

// pingSummary is what ping --json prints.
type pingSummary struct {
	From        string        `json:"from"`
	Flow        string        `json:"flow"`
	Level       string        `json:"level"`
	Transmitted int           `json:"transmitted"`
	Received    int           `json:"received"`
	Min         time.Duration `json:"min_ns"`
	Average     time.Duration `json:"avg_ns"`
	Max         time.Duration `json:"max_ns"`
	Deviation   time.Duration `json:"mdev_ns"`
}

func (p *pinger) run(ctx context.Context) error {
	trial := p.order
	trial.DryRun = true
	way, err := p.client().Loopback(ctx, trial)
	if err != nil {
		return err
	}
	p.summary = pingSummary{From: way.From, Flow: way.Flow, Level: way.Level}
	p.say("PING %s (%s): %s %s loopback", p.order.From, way.From, way.Flow, way.Level)
	started := time.Now()
	if err := p.sendAll(ctx); err != nil {
		return err
	}
	return p.report(time.Since(started))
}

// sendAll keeps to the interval while earlier cells are still awaited.
func (p *pinger) sendAll(interrupt context.Context) error {
	ctx, fail := context.WithCancelCause(interrupt)
	defer fail(nil)
	ticks := time.NewTicker(p.interval)
	defer ticks.Stop()
	var probes sync.WaitGroup
	waiting := make(chan struct{}, maxPingsWaiting)
	for sequence := 1; ctx.Err() == nil; sequence++ {
		waiting <- struct{}{}
		probes.Go(func() {
			defer func() { <-waiting }()
			if outcome, err := p.client().Loopback(ctx, p.order); err != nil {
				fail(err)
			} else {
				p.record(sequence, outcome)
			}
		})
		if p.summary.Transmitted++; sequence == p.count {
			break
		}
		select {
		case <-ticks.C:
		case <-ctx.Done():
		}
	}
	probes.Wait()
	select {
	case <-interrupt.Done():
		return nil
	default:
		return context.Cause(ctx)
	}
}

func (p *pinger) record(sequence int, outcome api.Loopback) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !outcome.Answered {
		p.say("no answer on %s: seq=%d %s", outcome.From, sequence, cmp.Or(outcome.Failure, "timeout"))
		return
	}
	s, trip := &p.summary, outcome.RoundTrip
	if s.Received++; s.Received == 1 {
		s.Min = trip
	}
	s.Min, s.Max = min(s.Min, trip), max(s.Max, trip)
	p.total += trip
	p.squares += float64(trip) * float64(trip)
	s.Average = p.total / time.Duration(s.Received)
	s.Deviation = time.Duration(math.Sqrt(max(p.squares/float64(s.Received)-math.Pow(float64(p.total)/float64(s.Received), 2), 0)))
	p.say("%d bytes from %s: seq=%d time=%s ms", cell.Size, cmp.Or(p.order.Target, outcome.From), sequence, inMilliseconds(trip))
}

func (p *pinger) report(took time.Duration) error {
	s := p.summary
	if p.json {
		if err := writeJSON(p.stdout, s); err != nil {
			return err
		}
	}
	p.say("")
	p.say("--- %s ping statistics ---", p.order.From)
	p.say("%s transmitted, %d received, %.4g%% cell loss, time %dms", plural(s.Transmitted, "cell"), s.Received,
		100*float64(s.Transmitted-s.Received)/float64(max(s.Transmitted, 1)), took.Milliseconds())
	if s.Received == 0 {
		return errors.New("no loopback cell was answered")
	}
	p.say("rtt min/avg/max/mdev = %s/%s/%s/%s ms", inMilliseconds(s.Min), inMilliseconds(s.Average), inMilliseconds(s.Max), inMilliseconds(s.Deviation))
	return nil
}

func (p *pinger) say(format string, args ...any) {
	if !p.json {
		fmt.Fprintln(p.stdout, printable(fmt.Sprintf(format, args...)))
	}
}

func inMilliseconds(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()*1000) }
