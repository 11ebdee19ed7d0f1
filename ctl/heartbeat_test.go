package ctl

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestHeartbeatStopsWithTheLoopsUnlessAnApplyHoldsThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d daemon
		var stuck atomic.Bool
		var beats atomic.Int64
		probe := func(ctx context.Context) bool {
			if stuck.Load() {
				<-ctx.Done()
			}
			return ctx.Err() == nil
		}
		go heartbeat(t.Context(), probe, d.applyAge, func() { beats.Add(1) })
		expect := func(what string, during time.Duration, least, most int64) {
			t.Helper()
			time.Sleep(during)
			if got := beats.Swap(0); got < least || got > most {
				t.Errorf("%s: %d beats, want %d to %d", what, got, least, most)
			}
		}
		expect("at the start", heartbeatPeriod/2, 1, 1)
		expect("healthy", time.Minute, 60, 60)
		stuck.Store(true)
		expect("stuck", time.Minute, 0, 0)
		d.applyStarted.Store(new(time.Now()))
		expect("a long apply", longestApply, 590, 600)
		expect("an endless apply", time.Hour, 0, 0)
		stuck.Store(false)
		d.applyStarted.Store(nil)
		expect("recovered", time.Minute, 50, 60)
	})
}
