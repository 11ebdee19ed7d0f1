package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/internal/wire/capture"
)

type traceOptions struct {
	recording
	link, peer string
	m3ua       bool
}

func newTrace(e *env) *cobra.Command {
	var o traceOptions
	cmd := &cobra.Command{
		Use:   "trace",
		Short: "Follow the signalling as a ladder, or write it to a pcap file",
		Long: "Follow the signalling until interrupted. With --json, print an object on each line.\n" +
			"A pcap file frames every message in SCTP, whatever carried it, so that Wireshark reads it.",
		Example:           "  atmctl trace --peer b\n  atmctl trace --write calls.pcap --duration 1m",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.check(); err != nil {
				return err
			}
			return e.trace(cmd.Context(), o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.link, "link", "", "only this `link`")
	flags.StringVar(&o.peer, "peer", "", "only messages from or to this `peer`")
	flags.BoolVar(&o.m3ua, "m3ua", false, "also the links' own messages, such as ASP Up and heartbeats")
	o.addFlags(flags, "messages")
	return cmd
}

func (e *env) trace(ctx context.Context, o traceOptions) error {
	node, err := e.client().Node(ctx)
	if err == nil && o.peer != "" {
		_, err = e.client().Calls(ctx, api.CallQuery{Peer: o.peer, Limit: 1}) // it refuses a peer that does not exist
	}
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	trace, err := e.client().Trace(ctx, o.link)
	if err != nil {
		return err
	}
	defer trace.Close()
	return o.record(e.stdout, stop, func(out io.Writer) error {
		write, err := e.traceWriter(out, node.Name, o.file != "")
		if err != nil {
			return err
		}
		if !e.json {
			fmt.Fprintf(e.stderr, "tracing %s; interrupt to stop\n", printable(node.Name))
		}
		return e.follow(ctx, trace, o, write)
	})
}

func (e *env) follow(ctx context.Context, trace *api.Trace, o traceOptions, write func(*api.TracedMessage) error) error {
	for seen := uint64(0); o.count == 0 || seen < o.count; {
		m, err := trace.Next()
		if err != nil && errors.Is(ctx.Err(), context.Canceled) {
			break
		} else if err != nil {
			return err
		}
		if m.Missed > 0 {
			fmt.Fprintf(e.stderr, "missed %s: they came faster than they were read\n", plural(int(m.Missed), "message"))
		}
		if isOwn := m.Protocol == "m3ua"; isOwn && !o.m3ua || !isOwn && o.peer != "" && m.Peer != o.peer {
			continue
		}
		if err := write(&m); err != nil {
			return err
		}
		seen++
	}
	return nil
}

func (e *env) traceWriter(out io.Writer, node string, pcap bool) (func(*api.TracedMessage) error, error) {
	switch {
	case pcap:
		file, err := capture.NewWriter(out)
		return func(m *api.TracedMessage) error {
			from, to := m.Remote, m.Local
			if m.Sent {
				from, to = to, from
			}
			return file.Write(capture.Message{Time: m.Time, From: from, To: to, Stream: m.Stream, BICC: m.BICC != nil, Data: append(m.M3UA, m.BICC...)})
		}, err
	case e.json:
		return func(m *api.TracedMessage) error { return json.NewEncoder(out).Encode(m) }, nil
	}
	width := 0 // of the widest name so far, which keeps the messages in a column
	return func(m *api.TracedMessage) error {
		arrow, far := "<--", cmp.Or(m.Peer, "link "+m.Link)
		if width = max(width, len(far)); m.Sent {
			arrow = "-->"
		}
		_, err := fmt.Fprintln(out, printable(fmt.Sprintf("%s  %s %s %-*s  %s", m.Time.Format("15:04:05.000000"), node, arrow, width, far, m.Summary)))
		return err
	}, nil
}
