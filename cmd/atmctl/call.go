package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

const normalClearing = 16

func newCall(e *env) *cobra.Command {
	call := &cobra.Command{Use: "call", Short: "Place, answer, modify and release calls", RunE: needSubcommand}
	call.AddCommand(
		newCallPlace(e),
		newCallVerb(e, "answer ID", "Answer a call that is alerting a subscriber of this switch", (*api.Client).Answer),
		newCallModify(e),
		newCallRelease(e),
		newCallVerb(e, "suspend ID", "Suspend an answered call as the network, towards the caller", (*api.Client).Suspend),
		newCallVerb(e, "resume ID", "Resume a suspended call", (*api.Client).Resume),
		newCallDial(e),
		newCallVerb(e, "assist ID", "Ask for an operator at the incoming international exchange", (*api.Client).ForwardTransfer),
		newCallEcho(e),
	)
	call.AddCommand(newNarrowbandVerbs(e)...)
	return call
}

func newCallPlace(e *env) *cobra.Command {
	var order api.CallOrder
	cmd := &cobra.Command{
		Use:   "place --from NUMBER --to NUMBER [--contract NAME]",
		Short: "Place a call, and wait for its outcome",
		Long: "Place a call from a subscriber of this switch, and wait until it is answered or released.\n" +
			"A release is a failure. An interrupt while it waits hangs up.",
		Example:           "  atmctl call place --from 1001 --to 3001 --contract voice",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			call, err := e.client().Place(cmd.Context(), order)
			if err != nil && cmd.Context().Err() != nil {
				return errors.New("interrupted; the call is given up")
			}
			return e.printCallThatShouldLast(call, err, order.Minimum != nil || order.Alternative != nil || call.ABR != nil)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&order.From, "from", "", "the calling subscriber's `number` or AESA")
	flags.StringVar(&order.To, "to", "", "the called `number` or AESA; a + makes a number international")
	flags.StringVar(&order.Contract, "contract", "", "the `name` of a contract for both directions (default unpoliced UBR)")
	flags.StringVar(&order.AToB, "a-to-b", "", "the `name` of a contract for cells from the caller")
	flags.StringVar(&order.BToA, "b-to-a", "", "the `name` of a contract for cells to the caller")
	flags.DurationVar(&order.MaxBackwardCDVT, "max-backward-cdvt", 0, "the most CDVT that cells to the caller may have (default the switch's limit)")
	flags.BoolVar(&order.Overlap, "overlap", false, "more digits follow by call dial; implies --no-wait")
	flags.BoolVar(&order.Test, "test", false, "a test call, which may use blocked paths")
	flags.BoolVar(&order.Clipping, "clipping", false, "susceptible to clipping: connect before the answer")
	flags.BoolVar(&order.NoWait, "no-wait", false, "print the call at once, without waiting for its outcome")
	addFallbackFlags(flags, &order.Fallback)
	addNarrowbandFlags(flags, &order.NarrowbandOrder)
	addOptionFlags(flags, &order.CallOptions)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("from"), cmd.MarkFlagRequired("to")))
	return cmd
}

type callVerb func(*api.Client, context.Context, api.CallID) (api.Call, error)

func newCallVerb(e *env, use, short string, verb callVerb) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.ExactArgs(1), ValidArgsFunction: e.completeCalls,
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parseCallID(args[0])
			if err != nil {
				return err
			}
			call, err := verb(e.client(), cmd.Context(), id)
			if err != nil {
				return err
			}
			return e.printCall(call, cmd.Name() == "modify")
		},
	}
}

func newCallRelease(e *env) *cobra.Command {
	var cause int
	var parameters []string
	cmd := newCallVerb(e, "release ID", "Release a call in both directions", func(c *api.Client, ctx context.Context, id api.CallID) (api.Call, error) {
		return c.Release(ctx, id, cause, parameters...)
	})
	cmd.Flags().IntVar(&cause, "cause", normalClearing, "the cause `value` of Q.850")
	cmd.Flags().StringArrayVar(&parameters, "parameter", nil, "pre-release information as `name=value`, such as user-to-user=04aa; repeatable")
	return cmd
}

func newCallDial(e *env) *cobra.Command {
	var complete bool
	cmd := &cobra.Command{
		Use:               "dial ID [DIGITS]",
		Short:             "Add digits to a call that was placed with --overlap",
		Args:              cobra.RangeArgs(1, 2),
		ValidArgsFunction: e.completeCalls,
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parseCallID(args[0])
			if err != nil {
				return err
			}
			if len(args) == 1 && !complete {
				return errors.New("dial takes digits, --complete, or both")
			}
			call, err := e.client().Dial(cmd.Context(), id, append(args, "")[1], complete)
			return e.printCallThatShouldLast(call, err, false)
		},
	}
	cmd.Flags().BoolVar(&complete, "complete", false, "no more digits follow")
	return cmd
}

func parseCallID(text string) (api.CallID, error) {
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not the ID of a call; atmctl show calls lists them", text)
	}
	return api.CallID(id), nil
}

func (e *env) completeCalls(cmd *cobra.Command, _ []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	page, _ := e.client().Calls(cmd.Context(), api.CallQuery{Limit: 200}) // without a daemon there is nothing to offer
	var ids []cobra.Completion
	for _, c := range page.Calls {
		ids = append(ids, cobra.CompletionWithDesc(fmt.Sprint(c.ID), printable(c.From+" to "+c.To)))
	}
	return ids, cobra.ShellCompDirectiveNoFileComp
}

// printCallThatShouldLast prints a released call too, and then fails.
func (e *env) printCallThatShouldLast(call api.Call, err error, withRates bool) error {
	if err != nil {
		return err
	}
	if err := e.printCall(call, withRates); err != nil || call.State != "released" {
		return err
	}
	return fmt.Errorf("call %d was released with cause %d, %s", call.ID, call.Cause, call.CauseText)
}

// printCall adds the rates where the network had a say in them.
func (e *env) printCall(call api.Call, withRates bool) error {
	if e.json {
		return writeJSON(e.stdout, call)
	}
	cause := ""
	if call.Cause != 0 {
		cause = fmt.Sprintf("%d (%s)", call.Cause, call.CauseText)
	}
	t := newTable(e.stdout, "ID", "STATE", "FROM", "TO", "A", "B", "CAUSE")
	t.row(call.ID, call.State, call.From, call.To, call.A, call.B, cause)
	if err := t.flush(); err != nil || call.State == "released" {
		return err
	}
	if call.Narrowband != nil {
		printLines(e.stdout, narrowbandNotes(call.Narrowband))
	}
	if !withRates {
		return nil
	}
	fmt.Fprintln(e.stdout)
	return e.printRates(call)
}

func newCallModify(e *env) *cobra.Command {
	var order api.Modification
	cmd := newCallVerb(e, "modify ID --contract NAME", "Change the rates of a call that this switch placed",
		func(c *api.Client, ctx context.Context, id api.CallID) (api.Call, error) {
			return c.Modify(ctx, id, order)
		})
	cmd.Long = cmd.Short + ", and wait for the network's answer.\n" +
		"A refusal is a failure, and leaves the old contract in force. The call keeps its CDVT."
	cmd.Example = "  atmctl call modify 17 --contract wide --minimum voice"
	flags := cmd.Flags()
	flags.StringVar(&order.Contract, "contract", "", "the `name` of a contract for both directions")
	flags.StringVar(&order.AToB, "a-to-b", "", "the `name` of a contract for cells from the caller")
	flags.StringVar(&order.BToA, "b-to-a", "", "the `name` of a contract for cells to the caller")
	addFallbackFlags(flags, &order.Fallback)
	cmd.MarkFlagsOneRequired("contract", "a-to-b", "b-to-a")
	return cmd
}

func newCallEcho(e *env) *cobra.Command {
	var indicators string
	cmd := newCallVerb(e, "echo ID --indicators A/B/C/D", "Send echo control information along a call",
		func(c *api.Client, ctx context.Context, id api.CallID) (api.Call, error) {
			return c.ControlEcho(ctx, id, indicators)
		})
	cmd.Flags().StringVar(&indicators, "indicators", "", "outgoing device, incoming device, outgoing request and incoming request, as `numbers` of Q.763 3.19")
	cobra.CheckErr(cmd.MarkFlagRequired("indicators"))
	return cmd
}

// printRates shows what the network agreed to.
func (e *env) printRates(call api.Call) error {
	t := newTable(e.stdout, "SENDER", "CONTRACT", "PCR", "SCR", "MCR", "MBS", "CDVT")
	row := func(sender string, c api.Contract) {
		t.row(sender, c.Conformance, unlessZero(c.PCR), unlessZero(c.SCR), unlessZero(c.MCR), unlessZero(c.MBS), c.CDVT)
	}
	row(call.From, call.AToB.Contract)
	row(call.To, call.BToA.Contract)
	return t.flush()
}
