package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
)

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

func addFallbackFlags(flags *pflag.FlagSet, f *api.Fallback) {
	flags.StringSliceVar(&f.Minimum, "minimum", nil, "accept any rates down to this `contract`; A,B gives one for each direction")
	flags.StringSliceVar(&f.Alternative, "alternative", nil, "accept this `contract` instead; A,B gives one for each direction")
}

func addOptionFlags(flags *pflag.FlagSet, o *config.CallOptions) {
	flags.Func("qos-class", "the QoS `class`, from 0 to 4", func(text string) error {
		class, err := strconv.Atoi(text)
		o.QoSClass = &class
		return err
	})
	flags.DurationVar(&o.MaxCDV, "max-cdv", 0, "the most cell delay variation, end to end")
	flags.Func("clr", "the highest cell loss `ratio`, such as 1e-7", parseInto(&o.CLR, config.ParseLossRatio))
	flags.DurationVar(&o.MaxDelay, "max-delay", 0, "the most transit delay, end to end")
	flags.StringVar(&o.TransitNetwork, "transit-network", "", "the `digits` of the network to route through")
	flags.StringVar(&o.Category, "calling-category", "", "the caller's `category`, such as priority or operator-english")
	flags.StringVar(&o.ABT, "abt", "", "block transfer, in `mode` dt (delayed) or it (immediate)")
	flags.Uint32Var((*uint32)(&o.RMRate), "rm-rate", 0, "the peak rate of block transfer's RM cells, in `cells`/s")
	flags.Uint32Var((*uint32)(&o.ICR), "icr", 0, "the initial rate of ABR, in `cells`/s (default its peak)")
	flags.Uint32Var(&o.TBE, "tbe", 0, "the transient buffer exposure of ABR, in `cells`")
	flags.Func("rif", "the rate increase `factor` of ABR (default 1/16)", parseInto(&o.RIF, config.ParseFactor))
	flags.Func("rdf", "the rate decrease `factor` of ABR (default 1/16)", parseInto(&o.RDF, config.ParseFactor))
	flags.StringArrayVar(&o.Parameters, "parameter", nil, "an end-to-end parameter as `name=value`, such as aal=5 or b-hli=8001; repeatable")
}

func parseInto[T any](target *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		if *target, err = parse(text); err != nil {
			return fmt.Errorf("it %w", err)
		}
		return nil
	}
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

// callNotes words what only some calls have.
func callNotes(d *api.CallDetails) string {
	var notes []string
	note := func(holds bool, format string, args ...any) {
		if holds {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	if d.Narrowband != nil {
		notes = append(notes, narrowbandNotes(d.Narrowband))
	}
	note(d.Modifying, "modifying")
	note(d.Unconfirmed, "unconfirmed")
	note(d.Announced != 0, "announced=%d", d.Announced)
	note(d.Gateway != "", "gateway=%s", d.Gateway)
	note(d.Reroutes != 0, "reroutes=%d", d.Reroutes)
	note(d.ABT != "", "abt=%s rm-rate=%d", d.ABT, d.RMRate)
	note(d.CDVAToB+d.CDVBToA != 0, "cdv=%v/%v", d.CDVAToB, d.CDVBToA)
	if d.QoSClass != nil {
		note(true, "qos-class=%d", *d.QoSClass)
	}
	if a := d.ABR; a != nil {
		note(true, "icr=%d tbe=%d rif=1/%d rdf=1/%d round-trip=%v", a.AToB.ICR, a.AToB.TBE, a.AToB.RIF, a.AToB.RDF, a.RoundTrip)
	}
	notes = append(notes, d.Parameters...)
	note(d.Returned != nil, "returned: %s", strings.Join(d.Returned, " "))
	return strings.Join(notes, " ")
}
