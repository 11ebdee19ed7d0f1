package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"atmswitch/ctl/api"
)

const (
	defaultTopRows = 20
	topMargin      = 4 // lines of a screen that are not rows
	clearScreen    = "\x1b[H\x1b[J"
)

type topOptions struct {
	query    api.Query
	interval time.Duration
	count    int
}

func newTop(e *env) *cobra.Command {
	var options topOptions
	cmd := &cobra.Command{
		Use:   "top [NAME...]",
		Short: "Watch live cell rates, worst violators first",
		Long: "Watch live cell rates until Ctrl-C. Connections that break their contracts most come first,\n" +
			"then the busiest; idle ones are left out. With --json, each interval is one line.",
		RunE: func(cmd *cobra.Command, names []string) error {
			if options.query.Names = names; options.count < 0 {
				return errors.New("--count must not be negative")
			}
			if err := e.top(cmd.Context(), options); cmd.Context().Err() == nil {
				return err
			}
			return nil // Ctrl-C is how top ends
		},
	}
	e.addSelectionFlags(cmd, &options.query)
	cmd.Flags().IntVar(&options.query.Limit, "limit", 0, "show this many rows (default: what fits the terminal, or 20)")
	cmd.Flags().DurationVarP(&options.interval, "interval", "i", time.Second, "how long each measurement takes")
	cmd.Flags().IntVarP(&options.count, "count", "n", 0, "stop after this many measurements")
	return cmd
}

func (e *env) top(ctx context.Context, options topOptions) error {
	for shown := 0; options.count == 0 || shown < options.count; shown++ {
		query := options.query
		height, onScreen := e.screenHeight()
		if query.Limit == 0 {
			query.Limit = max(height-topMargin, 1)
		}
		top, err := e.client().Top(ctx, query, options.interval)
		if err != nil {
			return err
		}
		switch {
		case e.json:
			err = json.NewEncoder(e.stdout).Encode(top)
		case onScreen && options.count != 1:
			_, err = fmt.Fprint(e.stdout, clearScreen, formatTop(top))
		default:
			_, err = fmt.Fprintln(e.stdout, formatTop(top))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// screenHeight is asked before each measurement, to follow a resized window.
func (e *env) screenHeight() (lines int, onScreen bool) {
	if file, ok := e.stdout.(*os.File); ok && e.getenv("TERM") != "dumb" {
		if _, height, err := term.GetSize(int(file.Fd())); err == nil && height > 0 {
			return height, true
		}
	}
	return defaultTopRows + topMargin, false
}

// formatTop returns a whole screen, to be written at once without flicker.
func formatTop(top api.Top) string {
	var screen strings.Builder
	fmt.Fprintf(&screen, "cells/s: %.0f received, %.0f forwarded, %.0f tagged, %.0f discarded; %s\n\n",
		top.Total.Received, top.Total.Forwarded, top.Total.Tagged, top.Total.Discarded, plural(top.Active, "active flow"))
	t := newTable(&screen, "CONNECTION", "FROM", "TO", "CONTRACT", "RECEIVED", "FORWARDED", "TAGGED", "DISCARDED", "NONCOMPLIANT")
	for _, flow := range top.Flows {
		row := []any{flow.Name, flow.From, flow.To, contractLabel(flow.Contract)}
		for _, rate := range []float64{flow.Received, flow.Forwarded, flow.Tagged, flow.Discarded, flow.Noncompliant} {
			row = append(row, fmt.Sprintf("%.0f", rate))
		}
		t.row(row...)
	}
	_ = t.flush() // a strings.Builder does not fail
	return screen.String()
}
