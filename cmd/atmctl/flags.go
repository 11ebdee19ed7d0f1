package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"
)

// seconds is a flag that takes a time, or a bare number as ping does.
type seconds time.Duration

func (s *seconds) String() string { return time.Duration(*s).String() }

func (s *seconds) Type() string { return "time" }

func (s *seconds) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	*s = seconds(d)
	return err
}

func parseInto[T any](target *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		if *target, err = parse(text); err != nil {
			return fmt.Errorf("it %w", err)
		}
		return nil
	}
}

func parseIdentifier(what, text string, least uint64, bits int) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, bits)
	if err != nil || n < least {
		return 0, fmt.Errorf("%s %q is not a number from %d to %d", what, text, least, uint64(1)<<bits-1)
	}
	return n, nil
}

// addLimitFlags gives a listing --limit and --all, which it turns into a limit before it runs.
func addLimitFlags(cmd *cobra.Command, limit *int, noun string) {
	cmd.Flags().IntVar(limit, "limit", 1000, "show at most this many "+noun+"s")
	all := cmd.Flags().Bool("all", false, "show every "+noun+" that matches")
	cmd.MarkFlagsMutuallyExclusive("limit", "all")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if *all {
			*limit = math.MaxInt
		} else if *limit < 1 {
			return errors.New("--limit must be at least 1; --all lifts it")
		}
		return nil
	}
}
