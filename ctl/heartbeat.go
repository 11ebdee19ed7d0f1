package ctl

import (
	"context"
	"sync"
	"time"

	"atmswitch/ctl/api"
)

const (
	heartbeatPeriod = time.Second

	// probePatience ends a probe in time to notice an apply that began after it.
	probePatience = 10 * time.Second

	// longestApply is when an apply, which holds up the loops, is itself taken to be stuck.
	longestApply = 10 * time.Minute
)

// WithHeartbeat has beat called when the configuration is first in force, and
// then about once a second while the daemon's loops answer. An apply may hold
// them up for ten minutes. It is for a service manager's watchdog.
func WithHeartbeat(beat func(api.Node)) Option { return func(d *daemon) { d.beat = beat } }

// startHeartbeat beats until stop is called.
func (d *daemon) startHeartbeat() (stop func()) {
	if d.beat == nil {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { heartbeat(ctx, d.probeLoops, d.applyAge, func() { d.beat(d.Node()) }) })
	return func() { cancel(); running.Wait() }
}

// heartbeat beats at once, and then whenever a probe succeeds or an apply excuses its failure.
func heartbeat(ctx context.Context, probe func(context.Context) bool, applyAge func() (time.Duration, bool), beat func()) {
	beat()
	tick := time.NewTicker(heartbeatPeriod)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		if age, applying := applyAge(); applying && age < longestApply {
			beat()
			continue
		}
		limited, cancel := context.WithTimeout(ctx, probePatience)
		if probe(limited) {
			beat()
		}
		cancel()
	}
}

// probeLoops reports whether the daemon's loop, which reads the back end, and
// signalling's, which takes its lock, each go round before ctx ends.
func (d *daemon) probeLoops(ctx context.Context) bool {
	select {
	case d.probed <- struct{}{}:
		return d.signalling.AwaitTurn(ctx)
	case <-ctx.Done():
		return false
	}
}

func (d *daemon) applyAge() (age time.Duration, applying bool) {
	if started := d.applyStarted.Load(); started != nil {
		return time.Since(*started), true
	}
	return 0, false
}
