package signalling

import (
	"context"
	"fmt"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// Reading the alarms visits every flow, and holds up calls meanwhile. So a full
// switch reads them less often, to spend no more than one part in alarmShare on it.
const (
	alarmPeriod, longestAlarmPeriod = 500 * time.Millisecond, 5 * time.Second
	alarmShare                      = 200
)

// A check's test flow is a few loopback cells, until one returns.
const (
	probeTries    = 3
	probePatience = time.Second
)

// PortsChanged has the runner look at the ports now.
func (r *Runner) PortsChanged() { signal(r.portsChanged) }

// watchFaults tells the exchange of lost carrier and of alarms (Q.2764 3.5).
func (r *Runner) watchFaults() {
	for {
		var took time.Duration
		if cfg := &r.Config().Signalling; len(cfg.Peers) > 0 {
			took = r.readFaults(cfg)
		}
		select {
		case <-r.stop:
			return
		case <-r.portsChanged:
		case <-time.After(min(max(took*alarmShare, alarmPeriod), longestAlarmPeriod)):
		}
	}
}

func (r *Runner) readFaults(cfg *config.Signalling) (took time.Duration) {
	start := time.Now()
	faults, err := r.fabric.Faults(len(cfg.PermanentCalls) > 0)
	took = time.Since(start)
	_ = r.do(func(now time.Time) error { // it fails only when the runner stops
		if err != nil {
			r.notice(call.Notice{Topic: "transmission", Alarm: true, Text: fmt.Sprintf("cannot read the alarms: %v", err)})
		} else {
			r.exchange.SetFaults(now, faults)
		}
		return nil
	})
	return took
}

// tester is the dataplane as a bisup.Tester. Its methods run under the runner's lock.
type tester struct{ *Runner }

func (t tester) Watch(path hal.Endpoint) bool { return t.fabric.Reflect(path) == nil }

func (t tester) Unwatch(path hal.Endpoint) (heard, ok bool) {
	cells, err := t.fabric.StopReflecting(path)
	return cells > 0, err == nil
}

func (t tester) Probe(path hal.Endpoint, ticket wire.SID) {
	t.running.Go(func() {
		returned := false
		for try := 0; try < probeTries && !returned && !t.stopping(); try++ {
			ctx, cancel := context.WithTimeout(context.Background(), probePatience)
			returned = t.fabric.Loopback(ctx, path) == nil
			cancel()
		}
		_ = t.do(func(now time.Time) error { // it fails only when the runner stops
			t.exchange.Probed(now, ticket, returned)
			return nil
		})
	})
}

// Verify runs the VPCI consistency check on a path, or on each of a peer's in turn.
func (r *Runner) Verify(ctx context.Context, target api.Target) (checks []api.PathCheck, err error) {
	var paths []wire.ResourceID
	if err := r.do(func(time.Time) (err error) {
		paths, err = r.resourcesOf("verify", target)
		return err
	}); err != nil {
		return nil, err
	}
	for _, path := range paths {
		outcome := make(chan api.PathCheck, 1)
		err := r.do(func(now time.Time) error {
			return r.exchange.CheckPath(now, target.Peer, path.VPCI, func(c bisup.Consistency, err error) {
				check := api.PathCheck{Peer: target.Peer, VPCI: config.VPCI(path.VPCI), Result: c.Result().String(), Detail: c.Detail()}
				if err != nil {
					check.Result, check.Detail = wire.CheckNotPerformed.String(), err.Error()
				}
				outcome <- check
			})
		})
		if err != nil {
			return nil, err
		}
		select {
		case check := <-outcome:
			checks = append(checks, check)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return checks, nil
}
