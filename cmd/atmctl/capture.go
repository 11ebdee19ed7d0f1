package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"atmswitch/ctl/api"
	"atmswitch/internal/wire/capture"
)

const megabyte = 1_000_000

type captureOptions struct {
	api.CaptureOrder
	recording
	megabytes uint32
}

func newCapture(e *env) *cobra.Command {
	o := captureOptions{recording: recording{file: "-"}}
	cmd := &cobra.Command{
		Use:   "capture [CONNECTION|PORT|ENDPOINT]",
		Short: "Write cells to a pcap file for Wireshark",
		Long: "Write cells, as they arrive and as they leave, to a pcap file until interrupted or a bound is\n" +
			"reached. With --json and no file, print an object on each line.",
		Example:           "  atmctl capture mgmt -w mgmt.pcap -c 1000\n  atmctl capture --at west/5 | wireshark -k -i -",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: e.completeConnections,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				o.Connection = args[0]
			}
			if err := o.check(); err != nil {
				return err
			}
			if o.megabytes == 0 {
				return errors.New("--max-size is at least 1")
			}
			if room := (uint64(o.megabytes)*megabyte - capture.CellFileHeaderSize) / capture.CellRecordSize; o.count == 0 || o.count > room {
				o.count = room
			}
			if out, ok := e.stdout.(*os.File); ok && o.file == "-" && !e.json && term.IsTerminal(int(out.Fd())) {
				return errors.New("a pcap file is not for a terminal; give --write FILE, or a pipe")
			}
			return e.capture(cmd.Context(), o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.At, "at", "", "capture at this `endpoint`: port, port/VPI, port/VPI/VCI or a range")
	o.addFlags(flags, "cells")
	flags.Uint32Var((*uint32)(&o.Rate), "rate", 10_000, "copy at most this many `cells` a second, and count the rest")
	flags.Uint32Var(&o.megabytes, "max-size", 100, "stop before the file exceeds this many `megabytes`")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("at", e.completePorts))
	return cmd
}

func (e *env) capture(ctx context.Context, o captureOptions) error {
	// An interrupt stops the capture, and the daemon then says what it missed.
	cells, err := e.client().Capture(context.WithoutCancel(ctx), o.CaptureOrder)
	if err != nil {
		return err
	}
	defer cells.Close()
	defer context.AfterFunc(ctx, cells.Stop)()
	return o.record(e.stdout, cells.Stop, func(out io.Writer) error { return e.copyCells(out, cells, o) })
}

func (e *env) copyCells(out io.Writer, cells *api.Capture, o captureOptions) error {
	write, err := cellWriter(out, e.json && o.file == "-")
	if err != nil {
		return err
	}
	if !e.json {
		fmt.Fprintf(e.stderr, "capturing %s; interrupt to stop\n", printable(o.Connection+o.At))
	}
	for written := uint64(0); ; {
		switch event, err := cells.Next(); {
		case err != nil:
			return err
		case event.End != nil:
			return e.reportCapture(written, event.End)
		case written < o.count:
			if err := write(&event); err != nil {
				return err
			}
			if written++; written == o.count {
				cells.Stop()
			}
		}
	}
}

func cellWriter(out io.Writer, asJSON bool) (func(*api.CaptureEvent) error, error) {
	if asJSON {
		return func(event *api.CaptureEvent) error { return json.NewEncoder(out).Encode(event) }, nil
	}
	file, err := capture.NewCellWriter(out)
	return func(event *api.CaptureEvent) error {
		var place uint8
		if event.Sent {
			place = 1
		}
		if event.Side == "b" {
			place += 2
		}
		return file.Write(event.Time, place, event.Cell)
	}, err
}

func (e *env) reportCapture(written uint64, end *api.CaptureEnd) (err error) {
	switch {
	case end.Error != "":
		err = errors.New(end.Error)
	case e.json:
		err = json.NewEncoder(e.stdout).Encode(map[string]uint64{"captured": written, "missed": end.Missed})
	default:
		fmt.Fprintf(e.stderr, "%s captured, %d missed\n", plural(int(written), "cell"), end.Missed)
	}
	return err
}
