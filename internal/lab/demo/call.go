package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/internal/lab/testbed"
)

var call = scene{"call", "A call across three switches", playCall}

// At 1 cell/s, a CDVT of 4 s lets 1 + 4 cells arrive together.
const (
	callContracts = `contracts:
  slow: {category: cbr, pcr: 1, cdvt: 4s}
  wide: {category: cbr, pcr: 60000}
`
	callBurst, callConforming = 20, 5
)

func playCall(ctx context.Context, s *stage) error {
	r, err := s.StartRow(ctx, callContracts, "")
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, testbed.Patience)
	defer cancel()
	trace, err := r.B.Trace(ctx, "")
	if err != nil {
		return err
	}
	defer trace.Close()

	s.say("Switches a, b and c stand in a row. From b to c there is room for 50,000 cells/s.")
	s.quote(callContracts)
	s.say("%s", s.paint(bold, "atmctl call place --from 1001 --to 3001 --contract slow"))
	placed, err := r.A.Place(ctx, api.CallOrder{From: "1001", To: "3001", Contract: "slow"})
	if err != nil {
		return err
	}
	if placed.State != "answered" {
		return fmt.Errorf("the call was released with cause %d, %s", placed.Cause, placed.CauseText)
	}
	in, err := config.ParseSpan(placed.A)
	if err != nil {
		return err
	}
	burst := testbed.Traffic{VPI: in.VPI, VCI: in.VCI, Burst: callBurst, Bursts: 1}
	if err := s.ladder(trace, 6); err != nil {
		return err
	}
	if _, err := r.Caller.Play(ctx, burst); err != nil {
		return err
	}
	passed, err := r.Callee.AwaitCells(ctx, callConforming)
	if err != nil {
		return err
	}
	s.expect(fmt.Sprintf("Of %d cells at once on %s, 3001 gets", callBurst, placed.A), len(passed), callConforming)

	s.say("\n%s", s.paint(bold, fmt.Sprint("atmctl call release ", placed.ID)))
	if _, err := r.A.Release(ctx, placed.ID, 16); err != nil {
		return err
	}
	if err := s.ladder(trace, 4); err != nil {
		return err
	}
	dropped, err := playIntoNothing(ctx, r, burst)
	if err != nil {
		return err
	}
	s.expect(fmt.Sprintf("Of %d more, a drops", callBurst), dropped, callBurst)

	wide, wideErr := r.A.Place(ctx, api.CallOrder{From: "1001", To: "3001", Contract: "wide"})
	wrong, wrongErr := r.A.Place(ctx, api.CallOrder{From: "1001", To: "3999", Contract: "slow"})
	if err := errors.Join(wideErr, wrongErr); err != nil {
		return err
	}
	s.expect("The cause for 60,000 cells/s", wide.Cause, 37)
	s.expect("The cause for an unknown number", wrong.Cause, 1)
	return nil
}

// playIntoNothing returns how many cells a has dropped for want of a connection, once it has had them all.
func playIntoNothing(ctx context.Context, r testbed.Row, burst testbed.Traffic) (dropped int, err error) {
	if _, err := r.Caller.Play(ctx, burst); err != nil {
		return 0, err
	}
	err = testbed.Await(ctx, "the cells to be counted", func() (bool, error) {
		port, err := r.A.Port(ctx, "access")
		dropped = int(port.Counters.Errors["unknown_connection"])
		return port.Counters.Received == 2*callBurst, err
	})
	return dropped, err
}

// ladder draws the next messages that b sends or receives, with the parameters that tell the story.
func (s *stage) ladder(trace *api.Trace, count int) error {
	const gap = "           "
	lines := []string{"a" + gap + "b" + gap + "c"}
	for len(lines) <= count {
		m, err := trace.Next()
		if err != nil {
			return err
		}
		if m.Peer == "" {
			continue
		}
		words := strings.Fields(m.Summary)
		arrow := "<-- " + words[0] + " ---"
		if m.Sent == (m.Peer == "c") {
			arrow = "--- " + words[0] + " -->"
		}
		left, right := arrow, gap
		if m.Peer == "c" {
			left, right = gap, arrow
		}
		telling := slices.DeleteFunc(words, func(word string) bool {
			key, _, _ := strings.Cut(word, "=")
			return !slices.Contains([]string{"cei", "called", "pcr", "cdvt", "cause"}, key)
		})
		lines = append(lines, strings.TrimSpace("|"+left+"|"+right+"|  "+strings.Join(telling, " ")))
	}
	s.quote(strings.Join(lines, "\n") + "\n")
	return nil
}
