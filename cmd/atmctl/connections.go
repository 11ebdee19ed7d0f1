package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/hal"
)

func newShowConnections(e *env) *cobra.Command {
	var query api.Query
	cmd := &cobra.Command{
		Use:   "connections [NAME...]",
		Short: "Show connections and their counters",
		Example: "  atmctl show connections 'dslam-*'\n" +
			"  atmctl show connections --at west/5/100\n" +
			"  atmctl show connections block --members --offset 1000",
		RunE: func(cmd *cobra.Command, names []string) error {
			query.Names = names
			return e.showConnections(cmd.Context(), query)
		},
	}
	e.addSelectionFlags(cmd, &query)
	cmd.Flags().IntVar(&query.Offset, "offset", 0, "skip this many connections")
	addLimitFlags(cmd, &query.Limit, "connection")
	return cmd
}

// addSelectionFlags gives a command the ways to choose connections.
func (e *env) addSelectionFlags(cmd *cobra.Command, query *api.Query) {
	cmd.Flags().StringVar(&query.At, "at", "", "only what has an end at this `endpoint`: port, port/VPI, port/VPI/VCI or a range")
	cmd.Flags().BoolVar(&query.Members, "members", false, "show each VCC of a range by itself")
	cmd.ValidArgsFunction = e.completeConnections
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("at", e.completePorts))
}

func (e *env) completeConnections(cmd *cobra.Command, _ []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
	// Without a daemon there is nothing to offer.
	page, _ := e.client().Connections(cmd.Context(), api.Query{Names: []string{prefix + "*"}, Limit: 200})
	var names []cobra.Completion
	for _, c := range page.Connections {
		names = append(names, c.Name)
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// showConnections prints page by page, so that a million rows take no more
// memory than one page. query.Limit may exceed api.MaxLimit.
func (e *env) showConnections(ctx context.Context, query api.Query) error {
	printPage := e.printConnectionTable
	if e.json {
		printPage = e.printConnectionJSON
	}
	first, wanted := query.Offset, query.Limit
	for {
		query.Limit = min(wanted, api.MaxLimit)
		page, err := e.client().Connections(ctx, query)
		if err != nil {
			return err
		}
		wanted -= len(page.Connections)
		query.Offset += len(page.Connections)
		last := wanted == 0 || query.Offset >= page.Total
		if err := printPage(page, page.Offset == first, last); err != nil {
			return err
		}
		if last && query.Offset < page.Total {
			fmt.Fprintf(e.stderr, "showing %d to %d of %d; for more use --offset %d or --all\n", first+1, query.Offset, page.Total, query.Offset)
		}
		if last {
			return nil
		}
	}
}

// printConnectionJSON joins pages into one api.ConnectionPage, with a
// connection on each line.
func (e *env) printConnectionJSON(page api.ConnectionPage, first, last bool) error {
	out, err := appendJSONRows(nil, page.Connections, first, fmt.Sprintf(`{"total":%d,"offset":%d,"connections":[`, page.Total, page.Offset))
	if err != nil {
		return err
	}
	if last {
		out = append(out, "\n]}\n"...)
	}
	_, err = e.stdout.Write(out)
	return err
}

func (e *env) printConnectionTable(page api.ConnectionPage, first, _ bool) error {
	t := newTable(e.stdout)
	if first {
		t.row("CONNECTION", "FROM", "TO", "CONTRACT", "UPC", "RECEIVED", "FORWARDED", "TAGGED", "DISCARDED", "NONCOMPLIANT", "DISCARDED-FOR", "NOTES")
	}
	for _, c := range page.Connections {
		row := func(from, to string, flow api.Flow) {
			n := cmp.Or(flow.Counters, &api.Counters{})
			count := ifCounted(flow)
			t.row(c.Name, from, to, contractLabel(flow.Contract), c.UPC, count(n.Received.Total), count(n.Forwarded.Total),
				count(n.Tagged), count(n.Discarded.Total), count(n.Noncompliant), discardReasons(n), connectionNotes(c))
		}
		b := cmp.Or(c.B, fmt.Sprintf("leaves(%d)", len(c.Leaves)))
		row(c.A, b, c.AToB)
		row(b, c.A, c.BToA)
	}
	return t.flush()
}

// ifCounted leaves a table's cells empty for a flow that has no counters.
func ifCounted(flow api.Flow) func(any) any {
	return func(count any) any {
		if flow.Counters == nil {
			return ""
		}
		return count
	}
}

func connectionNotes(c api.Connection) string {
	var notes []string
	for note, applies := range map[string]bool{"shutdown": c.Shutdown, "frame_discard": c.FrameDiscard, "oam": c.OAM != api.OAM{}} {
		if applies {
			notes = append(notes, note)
		}
	}
	slices.Sort(notes)
	return strings.Join(notes, ",")
}

func contractLabel(c api.Contract) string {
	if c.PCR == 0 && c.Conformance != hal.Unpoliced.String() {
		return "closed"
	}
	return cmp.Or(c.Name, c.Conformance)
}

func discardReasons(counters *api.Counters) string {
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(counters.DiscardedBy)) {
		reasons = append(reasons, fmt.Sprintf("%s=%d", reason, counters.DiscardedBy[reason].Total))
	}
	return strings.Join(reasons, ",")
}
