package xdp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"atmswitch/hal"
)

// Capture implements hal.Capturer. While it runs, the tapped ports go through tc.
func (s *Switch) Capture(ctx context.Context, tap hal.Tap, visit func(hal.CapturedCell) error) (missed uint64, err error) {
	if !s.capturing.TryLock() {
		return 0, fmt.Errorf("%w: a capture is already running", hal.ErrConflict)
	}
	defer s.capturing.Unlock()

	var uptime unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &uptime); err != nil {
		return 0, err
	}
	boot := time.Now().Add(-time.Duration(uptime.Nano()))
	events, err := s.tables.Captures()
	if err != nil {
		return 0, err
	}
	defer events.Close()
	if err := s.tables.StartTap(tap); err != nil {
		return 0, err
	}

	// The ring is read to its end, so that the next capture finds it empty.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stopped := make(chan error, 1)
	context.AfterFunc(ctx, func() {
		var err error
		missed, err = s.tables.StopTap()
		stopped <- errors.Join(err, events.Flush())
	})
	for {
		event, readErr := events.Next()
		if readErr != nil {
			stop()
			if errors.Is(readErr, ringbuf.ErrFlushed) {
				readErr = nil
			}
			err = errors.Join(err, readErr, <-stopped)
			return missed, err
		}
		if err == nil {
			at := boot.Add(time.Duration(event.Clock))
			if err = visit(hal.CapturedCell{Time: at, Port: event.Port, Sent: event.Sent, Octets: event.Octets}); err != nil {
				stop()
			}
		}
	}
}
