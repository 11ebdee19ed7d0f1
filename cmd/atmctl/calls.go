package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowCalls(e *env) *cobra.Command {
	var query api.CallQuery
	cmd := &cobra.Command{
		Use:               "calls [ID...]",
		Short:             "Show calls and their counters; with IDs, each direction in full",
		Example:           "  atmctl show calls --peer b --to 30\n  atmctl show calls 17",
		ValidArgsFunction: e.completeCalls,
		RunE: func(cmd *cobra.Command, args []string) error {
			for _, arg := range args {
				id, err := parseCallID(arg)
				if err != nil {
					return err
				}
				query.IDs = append(query.IDs, id)
			}
			return e.showCalls(cmd.Context(), query)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&query.From, "from", "", "only calls from numbers that start with these `digits`")
	flags.StringVar(&query.To, "to", "", "only calls to numbers that start with these `digits`")
	flags.StringVar(&query.Peer, "peer", "", "only calls from or to this `peer`")
	flags.StringVar(&query.At, "at", "", "only calls with an end at this `endpoint`: port, port/VPI, port/VPI/VCI or a range")
	flags.StringVar(&query.State, "state", "", "only calls in this `state`, such as alerting or answered")
	flags.Uint64Var((*uint64)(&query.After), "after", 0, "only calls with a higher `ID`")
	addLimitFlags(cmd, &query.Limit, "call")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("at", e.completePorts))
	return cmd
}

// showCalls prints page by page. Pages follow each other by ID, so calls that
// come and go meanwhile hide no others. It stops at as many as there were at first.
func (e *env) showCalls(ctx context.Context, query api.CallQuery) error {
	for wanted, first := query.Limit, true; ; first = false {
		query.Limit = min(wanted, api.MaxLimit)
		page, err := e.client().Calls(ctx, query)
		if err != nil {
			return err
		}
		wanted = min(wanted-len(page.Calls), page.Remaining)
		switch {
		case e.json:
			err = e.printCallJSON(page, first, wanted == 0)
		case query.IDs != nil:
			err = e.printCallsInFull(page.Calls)
		default:
			err = e.printCallTable(page.Calls, first)
		}
		if err != nil || page.Remaining == 0 {
			return err
		}
		if query.After = page.Calls[len(page.Calls)-1].ID; wanted == 0 {
			fmt.Fprintf(e.stderr, "%d more of %d; for those use --after %d or --all\n", page.Remaining, page.Total, query.After)
			return nil
		}
	}
}

// printCallJSON joins pages into one api.CallPage, with a call on each line.
func (e *env) printCallJSON(page api.CallPage, first, last bool) error {
	out, err := appendJSONRows(nil, page.Calls, first, `{"calls":[`)
	if err != nil {
		return err
	}
	if last {
		out = fmt.Appendf(out, "\n],\"total\":%d,\"remaining\":%d}\n", page.Total, page.Remaining)
	}
	_, err = e.stdout.Write(out)
	return err
}

func (e *env) printCallTable(calls []api.Call, first bool) error {
	t := newTable(e.stdout)
	noted := slices.ContainsFunc(calls, func(c api.Call) bool { return callNotes(&c.CallDetails) != "" })
	row := func(cells ...any) {
		if !noted {
			cells = cells[:len(cells)-1]
		}
		t.row(cells...)
	}
	if first {
		row("ID", "STATE", "ROLE", "FROM", "TO", "A", "B", "CATEGORY", "PCR", "AGE", "FORWARDED", "DISCARDED", "PERMANENT", "DETAILS")
	}
	for _, c := range calls {
		if n := c.Narrowband; n != nil {
			row(c.ID, c.State, c.Role, c.From, c.To, c.A, c.B, n.Medium, "", age(c.Started),
				fmt.Sprintf("%d/%d", n.A.Received, n.B.Received), "", "", callNotes(&c.CallDetails))
			continue
		}
		there, back := cmp.Or(c.AToB.Counters, &api.Counters{}), cmp.Or(c.BToA.Counters, &api.Counters{})
		row(c.ID, c.State, c.Role, c.From, c.To, c.A, c.B, c.AToB.Contract.Category, unlessZero(c.AToB.Contract.PCR), age(c.Started),
			ifCounted(c.AToB)(fmt.Sprintf("%d/%d", there.Forwarded.Total, back.Forwarded.Total)),
			ifCounted(c.AToB)(fmt.Sprintf("%d/%d", there.Discarded.Total, back.Discarded.Total)), c.Permanent, callNotes(&c.CallDetails))
	}
	return t.flush()
}

// printCallsInFull has a table for each kind of call, and then their notes.
func (e *env) printCallsInFull(calls []api.Call) (err error) {
	var broadband, narrowband []api.Call
	for _, c := range calls {
		if c.Narrowband != nil {
			narrowband = append(narrowband, c)
		} else {
			broadband = append(broadband, c)
		}
	}
	if broadband != nil || narrowband == nil {
		err = e.printCallDirections(broadband)
	}
	if narrowband != nil && err == nil {
		err = e.printVoiceSides(narrowband)
	}
	for _, c := range calls {
		if notes := callNotes(&c.CallDetails); notes != "" {
			printLines(e.stdout, fmt.Sprintf("call %d: %s", c.ID, notes))
		}
	}
	return err
}

func (e *env) printCallDirections(calls []api.Call) error {
	t := newTable(e.stdout, "ID", "STATE", "SENDER", "FROM", "TO", "CONTRACT", "PCR", "SCR", "MBS", "CDVT",
		"RECEIVED", "FORWARDED", "TAGGED", "DISCARDED", "DISCARDED-FOR")
	for _, c := range calls {
		row := func(sender, from, to string, flow api.Flow) {
			terms, n, count := flow.Contract, cmp.Or(flow.Counters, &api.Counters{}), ifCounted(flow)
			t.row(c.ID, c.State, sender, from, to, terms.Conformance, unlessZero(terms.PCR), unlessZero(terms.SCR), unlessZero(terms.MBS), terms.CDVT,
				count(n.Received.Total), count(n.Forwarded.Total), count(n.Tagged), count(n.Discarded.Total), discardReasons(n))
		}
		row(c.From, c.A, c.B, c.AToB)
		row(c.To, c.B, c.A, c.BToA)
	}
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
