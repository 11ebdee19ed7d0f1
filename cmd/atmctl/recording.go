package main

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/spf13/pflag"
)

// recording is where a command writes what it follows, and when it stops.
type recording struct {
	file     string
	count    uint64
	duration time.Duration
}

// addFlags takes the value of file as its default. things is what is counted.
func (r *recording) addFlags(flags *pflag.FlagSet, things string) {
	flags.StringVarP(&r.file, "write", "w", r.file, "write a pcap `file`; - is standard output")
	flags.Uint64VarP(&r.count, "count", "c", 0, "stop after this many `"+things+"`")
	flags.Var((*seconds)(&r.duration), "duration", "stop after this long")
}

func (r *recording) check() error {
	if r.duration < 0 {
		return errors.New("--duration must not be negative")
	}
	return nil
}

// record has follow write to the file, or else to stdout. It calls stop when the time is up.
func (r *recording) record(stdout io.Writer, stop func(), follow func(io.Writer) error) error {
	if r.duration > 0 {
		defer time.AfterFunc(r.duration, stop).Stop()
	}
	if r.file == "" || r.file == "-" {
		return follow(stdout)
	}
	// Cells and signalling both carry other people's data.
	file, err := os.OpenFile(r.file, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(follow(file), file.Close())
}
