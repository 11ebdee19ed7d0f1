package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/describe"
	"atmswitch/internal/fit"
)

// judgedCell is a row of fit --contract --json.
type judgedCell struct {
	Cell   int       `json:"cell"`
	Packet int       `json:"packet"`
	Time   time.Time `json:"time"`
	fit.Connection
	CLP    uint8         `json:"clp"`
	Action string        `json:"action"`
	Bucket string        `json:"bucket,omitempty"` // none when ubr.2 tags
	Early  time.Duration `json:"early_ns,omitempty"`
}

func (f *fitCommand) findContract() (*config.Contract, error) {
	if text := strings.TrimSpace(f.contract); strings.HasPrefix(text, "{") {
		contract, err := config.ParseContract(text)
		if err != nil {
			return nil, fmt.Errorf("--contract: %w", err)
		}
		return &config.Contract{Contract: contract}, nil
	} else if text == "" || strings.Contains(text, "category:") {
		return nil, errors.New("--contract takes a name, or a contract in braces such as '{category: cbr, pcr: 5000}'")
	}
	cfg, err := config.Load(f.configFile)
	if problems, ok := errors.AsType[*config.Problems](err); ok {
		return nil, &api.Error{Problems: *problems, Message: fmt.Sprintf("cannot look up the contract %q; --config names its file", f.contract)}
	} else if err != nil {
		return nil, err
	}
	if contract := cfg.Contracts[f.contract]; contract != nil {
		return contract, nil
	}
	return nil, fmt.Errorf("%s has no contract %q; it has %.300s", f.configFile, f.contract, fmt.Sprint(slices.Sorted(maps.Keys(cfg.Contracts))))
}

func (f *fitCommand) judge(ctx context.Context, name string) error {
	contract, err := f.findContract()
	if err != nil {
		return err
	}
	list := cellList{out: bufio.NewWriter(f.stdout), json: f.json}
	report := list.add
	if f.summary {
		report = func(fit.Finding) error { return nil }
	}
	var tallies []fit.Tally
	warnings, err := f.readCapture(ctx, name, func(in io.Reader) (caveats fit.Caveats, err error) {
		tallies, caveats, err = fit.Judge(ctx, in, f.options, contract.Contract, report)
		return caveats, errors.Join(err, list.out.Flush())
	})
	switch {
	case f.json && (err == nil || list.rows > 0):
		err = errors.Join(err, list.closeJSON(describe.Contract(contract), tallies, warnings))
	case err == nil:
		err = list.closeText(contract.Conformance, tallies)
	}
	if err != nil {
		return err
	}
	var cells, tagged, discarded int
	for _, t := range tallies {
		cells, tagged, discarded = cells+t.Cells, tagged+t.Tagged, discarded+t.Discarded
	}
	if tagged+discarded > 0 {
		return misfit{fmt.Errorf("of %s, the contract would tag %d and discard %d", plural(cells, "cell"), tagged, discarded)}
	}
	return nil
}

// cellList writes findings as they come, as there may be more than memory holds.
type cellList struct {
	out  *bufio.Writer
	json bool
	rows int
}

const (
	cellColumns = "%-8v  %-8v  %-18v  %-10v  %-3v  %-7v  %-6v  %-12v  %v\n"
	cellsKey    = `{"cells": [`
)

func (l *cellList) add(f fit.Finding) error {
	row := judgedCell{f.Number, f.Packet, f.Time, fit.Connection{Source: f.Source, VPI: f.VPI, VCI: f.VCI}, f.CLP, f.Action.String(), "", f.Early}
	bucket, early := "-", "-"
	if f.Early > 0 {
		row.Bucket, bucket, early = f.Bucket.String(), f.Bucket.String(), exactTime(f.Early)
	}
	l.rows++
	if l.json {
		line, err := appendJSONRows(nil, []judgedCell{row}, l.rows == 1, cellsKey)
		if err == nil {
			_, err = l.out.Write(line)
		}
		return err
	}
	if l.rows == 1 {
		fmt.Fprintf(l.out, cellColumns, "CELL", "PACKET", "TIME (UTC)", "AT", "CLP", "ACTION", "BUCKET", "EARLY BY", "FROM")
	}
	_, err := fmt.Fprintf(l.out, cellColumns, row.Cell, row.Packet, row.Time.UTC().Format("15:04:05.000000000"), row.At(), row.CLP, row.Action, bucket, early, row.Source)
	return err
}

func (l *cellList) closeJSON(contract api.Contract, tallies []fit.Tally, warnings []string) error {
	rest, err := json.MarshalIndent(struct {
		Contract    api.Contract `json:"contract"`
		Connections []fit.Tally  `json:"connections,omitempty"` // none if the file ended badly
		Warnings    []string     `json:"warnings,omitempty"`
	}{contract, tallies, warnings}, "", "  ")
	if err != nil {
		return err
	}
	if l.rows == 0 {
		fmt.Fprint(l.out, cellsKey)
	}
	fmt.Fprintf(l.out, "],%s\n", rest[len("{"):])
	return l.out.Flush()
}

func (l *cellList) closeText(definition hal.Conformance, tallies []fit.Tally) error {
	if l.rows > 0 {
		fmt.Fprintln(l.out)
	}
	second := "OVER SCR"
	if definition.HasPCR0() {
		second = "OVER PCR0"
	}
	summary := newTable(l.out, "AT", "CELLS", "PASSED", "TAGGED", "DISCARDED", "OVER PCR", second, "EARLIEST", "FROM")
	for _, t := range tallies {
		earliest := ""
		if t.Earliest > 0 {
			earliest = exactTime(t.Earliest)
		}
		summary.row(t.At(), t.Cells, t.Passed, t.Tagged, t.Discarded, t.OverPeak, t.OverSecond, earliest, t.Source)
	}
	return errors.Join(summary.flush(), l.out.Flush())
}
