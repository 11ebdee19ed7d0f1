package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"atmswitch/ctl/api"
)

func addNarrowbandFlags(flags *pflag.FlagSet, order *api.NarrowbandOrder) {
	flags.StringVar(&order.Medium, "medium", "", "of a narrowband call: speech (the default), 3.1khz, 64k, 64k-preferred, or 2x64k to 30x64k")
	flags.StringSliceVar(&order.Codecs, "codecs", nil, "the `codecs` that a narrowband subscriber offers, in order (default all of its own)")
	flags.BoolVar(&order.Restrict, "restrict", false, "withhold a narrowband subscriber's number")
}

// newMidCall returns a command whose operands follow the ID of a narrowband call.
func newMidCall(e *env, use, short string, count cobra.PositionalArgs, run func(context.Context, api.CallID, []string) (api.Call, error)) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: count, ValidArgsFunction: e.completeCalls,
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parseCallID(args[0])
			if err != nil {
				return err
			}
			call, err := run(cmd.Context(), id, args[1:])
			return e.printCallThatShouldLast(call, err, false)
		},
	}
}

func newNarrowbandVerbs(e *env) []*cobra.Command {
	var signal api.Signal
	var stop bool
	sendSignal := newMidCall(e, "signal ID [KEY | TONE]", "Send a key or a tone along a BICC call", cobra.RangeArgs(1, 2),
		func(ctx context.Context, id api.CallID, args []string) (api.Call, error) {
			if signal.Name = strings.Join(args, ""); stop != (signal.Name == "") {
				return api.Call{}, errors.New("signal takes either a key or a tone, or --stop")
			}
			return e.client().SendSignal(ctx, id, signal)
		})
	sendSignal.Flags().DurationVar(&signal.Duration, "duration", 0, "how long it lasts (default until it is stopped)")
	sendSignal.Flags().BoolVar(&stop, "stop", false, "stop the signal that is on")
	return []*cobra.Command{
		sendSignal,
		newMidCall(e, "codec ID CODEC", "Move a BICC call to another of the codecs that were negotiated", cobra.ExactArgs(2),
			func(ctx context.Context, id api.CallID, args []string) (api.Call, error) {
				return e.client().ModifyCodec(ctx, id, args[0])
			}),
		newMidCall(e, "negotiate ID CODEC...", "Offer the far end of a BICC call a new list of codecs", cobra.MinimumNArgs(2),
			func(ctx context.Context, id api.CallID, args []string) (api.Call, error) {
				return e.client().NegotiateCodec(ctx, id, args...)
			}),
		newMidCall(e, "redirect ID a|b", "Move the calling or the called side of a BICC call to a new bearer", cobra.ExactArgs(2),
			func(ctx context.Context, id api.CallID, args []string) (api.Call, error) {
				return e.client().Redirect(ctx, id, args[0])
			}),
		newReleaseIdle(e),
	}
}

func newReleaseIdle(e *env) *cobra.Command {
	return &cobra.Command{
		Use: "release-idle [BEARER]", Short: "Release an idle bearer, or all of them", Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var id uint64
			if len(args) > 0 {
				if id, err = parseIdentifier("bearer", args[0], 1, 63); err != nil {
					return err
				}
			}
			released, err := e.client().ReleaseIdleBearers(cmd.Context(), id)
			switch {
			case err != nil:
				return err
			case e.json:
				return writeJSON(e.stdout, map[string]int{"released": released})
			}
			_, err = fmt.Fprintln(e.stdout, "released", plural(released, "idle bearer"))
			return err
		},
	}
}

func newShowCallBearers(e *env) *cobra.Command {
	return newShowNoun(e, "call-bearers", "Show the bearers of BICC calls, idle ones too", (*api.Client).CallBearers, func(t *table, bearers []api.CallBearer) {
		t.row("ID", "STATE", "BEARER", "BNC-ID", "AT", "SET-UP-TO")
		for _, b := range bearers {
			t.row(b.ID, b.State, b.Bearer, b.BNCID, b.At, b.Far)
		}
	})
}

// narrowbandNotes joins a call to its codec and its bearers, in a line.
func narrowbandNotes(n *api.NarrowbandCall) string {
	words := []string{n.Role}
	note := func(key, text string) {
		if text != "" {
			words = append(words, key+"="+text)
		}
	}
	note("codec", n.Codec)
	note("a", sideNotes(&n.A))
	note("b", sideNotes(&n.B))
	note("calling", n.Calling)
	note("connected", n.Connected)
	note("diverted-to", n.DivertedTo)
	note("signal", n.Signal)
	note("keys", n.Keys)
	if n.InBand {
		words = append(words, "in-band")
	}
	return strings.Join(words, " ")
}

func sideNotes(s *api.NarrowbandSide) string {
	text := s.Protocol
	if s.CIC != nil {
		text += fmt.Sprint(":", *s.CIC)
	}
	if s.Bearer != "" {
		text += fmt.Sprintf(",%s:%s", s.Bearer, cmp.Or(s.BNCID, "-"))
	}
	if s.Reused {
		text += ",reused"
	}
	return text
}

// printVoiceSides shows each side of some narrowband calls in full.
func (e *env) printVoiceSides(calls []api.Call) error {
	t := newTable(e.stdout, "ID", "STATE", "PARTY", "PEER", "PROTOCOL", "CIC", "AT", "MEDIUM", "CODEC", "BEARER", "SETUP", "BNC-ID", "RECEIVED")
	for _, c := range calls {
		row := func(party, peer string, s *api.NarrowbandSide) {
			cic := ""
			if s.CIC != nil {
				cic = fmt.Sprint(*s.CIC)
			}
			t.row(c.ID, c.State, party, peer, s.Protocol, cic, s.At, c.Narrowband.Medium, c.Narrowband.Codec, s.Bearer, s.Setup, s.BNCID, s.Received)
		}
		row(c.From, c.APeer, &c.Narrowband.A)
		row(c.To, c.BPeer, &c.Narrowband.B)
	}
	return t.flush()
}
