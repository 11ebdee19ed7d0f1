package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/describe"
	"atmswitch/internal/fit"
)

// advisedConnection is a row of fit --json.
type advisedConnection struct {
	fit.Connection
	Cells    int           `json:"cells"`
	Duration time.Duration `json:"duration_ns"`
	MeanRate hal.CellRate  `json:"mean_rate"`
	Contract *api.Contract `json:"contract"` // null if nothing passes
}

func (f *fitCommand) advise(ctx context.Context, name string) error {
	goal, err := f.goal()
	if err != nil {
		return err
	}
	var advice []fit.Advice
	warnings, err := f.readCapture(ctx, name, func(in io.Reader) (caveats fit.Caveats, err error) {
		advice, caveats, err = fit.Advise(ctx, in, f.options, goal)
		return caveats, err
	})
	if err != nil {
		return err
	}
	rows, uses, hopeless := make([]advisedConnection, len(advice)), map[string]int{}, 0
	for i, a := range advice {
		rows[i] = advisedConnection{a.Connection, a.Cells, a.Duration, a.MeanRate, nil}
		if a.Found {
			rows[i].Contract = new(describe.Contract(&config.Contract{Name: contractName(a.Connection, uses), Contract: a.Contract}))
		} else {
			hopeless++
		}
	}
	if f.json {
		err = writeJSON(f.stdout, struct {
			Connections []advisedConnection `json:"connections"`
			Warnings    []string            `json:"warnings,omitempty"`
		}{rows, warnings})
	} else {
		err = printAdvice(f.stdout, rows)
	}
	if err == nil && hopeless > 0 {
		return misfit{fmt.Errorf("for %s, no contract with the pinned values passes every cell", plural(hopeless, "connection"))}
	}
	return err
}

// contractName numbers the names that several sources would share.
func contractName(c fit.Connection, uses map[string]int) string {
	name := fmt.Sprintf("vcc-%d-%d", c.VPI, c.VCI)
	if c.VCI == 0 {
		name = fmt.Sprintf("vpc-%d", c.VPI)
	}
	if uses[name]++; uses[name] > 1 {
		return fmt.Sprintf("%s.%d", name, uses[name])
	}
	return name
}

// printAdvice writes a section of a configuration file.
func printAdvice(w io.Writer, rows []advisedConnection) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "contracts:")
	for _, row := range rows {
		fmt.Fprintf(out, "  # %s from %s: %s", row.At(), row.Source, plural(row.Cells, "cell"))
		if row.Duration > 0 {
			fmt.Fprintf(out, " in %s, %d cells/s on average", exactTime(row.Duration), row.MeanRate)
		}
		c := row.Contract
		if c == nil {
			fmt.Fprintln(out, "; nothing passes with the pinned values")
			continue
		}
		fmt.Fprintf(out, "\n  %s: {category: %s, conformance: %s, pcr: %d, ", c.Name, c.Category, c.Conformance, c.PCR)
		if c.SCR != 0 {
			fmt.Fprintf(out, "scr: %d, mbs: %d, ", c.SCR, c.MBS)
		}
		fmt.Fprintf(out, "cdvt: %s}\n", exactTime(c.CDVT))
	}
	return out.Flush()
}

func exactTime(d time.Duration) string { return strings.Replace(d.String(), "µ", "u", 1) }
