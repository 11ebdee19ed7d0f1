package demo

import (
	"context"
	"time"

	"atmswitch/internal/lab/testbed"
)

var restart = scene{"restart", "Cells outlive the daemon", playRestart}

func playRestart(ctx context.Context, s *stage) error {
	const (
		config   = "connections:\n  steady: {a: west/0/100, b: east/0/200}\n"
		addition = "  block: {a: west/5/32-10031, b: east/6/32-10031}\n"
		cells    = 1000 // before each step
	)
	e, err := s.startEdge(ctx, config)
	if err != nil {
		return err
	}
	stop := e.west.Stream(ctx, testbed.Traffic{VCI: 100, Burst: 5, Gap: time.Millisecond})
	defer func() { _, _ = stop() }() // for the early returns
	s.say("A steady stream of numbered cells crosses one VCC.\n")
	s.say("%s", s.paint(bold, "CELLS SO FAR  EVENT"))
	for _, step := range []struct {
		story string
		do    func() error
	}{
		{"atmctl apply adds 10,000 other VCCs", func() error {
			if err := e.configure(config + addition); err != nil {
				return err
			}
			_, err := e.Apply(ctx, false)
			return err
		}},
		{"kill -9 atmd", func() error { e.Kill(); return nil }},
		{"a new atmd adopts the dataplane", func() error { return e.Start(ctx) }},
		{"the stream ends", func() error { return nil }},
	} {
		seen, err := e.east.AwaitCells(ctx, len(e.east.Cells())+cells)
		if err != nil {
			return err
		}
		s.say("%12d  %s", len(seen), step.story)
		if err := step.do(); err != nil {
			return err
		}
	}
	sent, err := stop()
	if err != nil {
		return err
	}
	// A last cell, which nothing overtakes, tells a loss from a delay.
	if err := e.west.Send(ctx, testbed.Numbered(0, 100, sent)); err != nil {
		return err
	}
	if err := testbed.Await(ctx, "the last cell", func() (bool, error) {
		seen := e.east.Cells()
		return testbed.Number(seen[len(seen)-1]) == sent, nil
	}); err != nil {
		return err
	}
	sent++
	steady, err := e.Connection(ctx, "steady")
	if err != nil {
		return err
	}
	s.say("")
	s.expect("Cells lost", sent-len(e.east.Cells()), 0)
	s.expect("Every cell came in order", testbed.CheckNumbers(e.east.Cells(), sent) == nil, true)
	s.expect("The new daemon counts all that were sent", int(steady.AToB.Counters.Forwarded.Total), sent)
	return nil
}
