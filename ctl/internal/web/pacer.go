package web

import (
	"context"
	"errors"
	"time"
)

const (
	// Work takes one part in share of the time, after a burst of up to credit.
	share  = 10
	credit = 500 * time.Millisecond

	maxWaiting = 128
	idleAfter  = 5 * time.Minute
)

var errCrowded = errors.New("too many requests are waiting")

// pacer runs one piece of work at a time, and shapes the time that they take as a GCRA does cells.
type pacer struct {
	waiting chan struct{}
	turn    chan struct{} // whoever has filled it owns what follows
	paidAt  time.Time     // when the work so far will have been within its share
	idle    *time.Timer
}

// newPacer returns a pacer that calls rest, in a turn, when no work has come for a while.
func newPacer(rest func()) *pacer {
	p := &pacer{waiting: make(chan struct{}, maxWaiting), turn: make(chan struct{}, 1)}
	p.idle = time.AfterFunc(idleAfter, func() {
		p.turn <- struct{}{}
		defer func() { <-p.turn }()
		rest()
	})
	p.idle.Stop()
	return p
}

func (p *pacer) do(ctx context.Context, work func()) error {
	select {
	case p.waiting <- struct{}{}:
		defer func() { <-p.waiting }()
	default:
		return errCrowded
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := sleep(ctx, time.Until(p.paidAt.Add(-share*credit))); err != nil {
		return err
	}
	started := time.Now()
	if p.paidAt.Before(started) {
		p.paidAt = started
	}
	work()
	p.paidAt = p.paidAt.Add(share * time.Since(started))
	p.idle.Reset(idleAfter)
	return nil
}

func sleep(ctx context.Context, pause time.Duration) error {
	if pause > 0 {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
