package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowAlarms(e *env) *cobra.Command {
	var query api.Query
	var kind string
	cmd := &cobra.Command{
		Use:               "alarms [CONNECTION...]",
		Short:             "Show line faults, shutdowns, AIS, RDI, loss of continuity and journal faults",
		Example:           "  atmctl show alarms --at west\n  atmctl show alarms 'dslam-*' --alarm rdi",
		ValidArgsFunction: e.completeConnections,
		RunE: func(cmd *cobra.Command, names []string) error {
			query.Names = names
			page, err := e.fetchAlarms(cmd.Context(), query, kind)
			if err != nil {
				return err
			}
			if e.json {
				return writeJSON(e.stdout, page)
			}
			return e.printAlarms(page)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&query.At, "at", "", "only at this `endpoint`: port, port/VPI, port/VPI/VCI or a range")
	flags.StringVar(&kind, "alarm", "", "only this `kind`: line_down, shutdown, ais, rdi, loc or journal")
	flags.IntVar(&query.Offset, "offset", 0, "skip this many rows")
	addLimitFlags(cmd, &query.Limit, "row")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("at", e.completePorts))
	return cmd
}

// fetchAlarms joins pages, as query.Limit may exceed api.MaxLimit.
func (e *env) fetchAlarms(ctx context.Context, query api.Query, kind string) (api.AlarmPage, error) {
	joined, wanted := api.AlarmPage{Offset: query.Offset, Alarms: []api.Alarm{}}, query.Limit
	for {
		query.Limit = min(wanted-len(joined.Alarms), api.MaxLimit)
		page, err := e.client().Alarms(ctx, query, kind)
		joined.Alarms, joined.Total, joined.Counts = append(joined.Alarms, page.Alarms...), page.Total, page.Counts
		if query.Offset += len(page.Alarms); err != nil || query.Offset >= page.Total || len(joined.Alarms) == wanted {
			return joined, err
		}
	}
}

func (e *env) printAlarms(page api.AlarmPage) error {
	if page.Total == 0 {
		_, err := fmt.Fprintln(e.stdout, "no alarms")
		return err
	}
	t := newTable(e.stdout, "ALARM", "LEVEL", "AT", "CONNECTION", "SIDE", "COUNT", "DETAIL")
	for _, a := range page.Alarms {
		t.row(a.Alarm, a.Level, a.At, a.Connection, a.Side, a.Count, a.Detail)
	}
	var counts []string
	for _, kind := range slices.Sorted(maps.Keys(page.Counts)) {
		counts = append(counts, fmt.Sprintf("%d %s", page.Counts[kind], kind))
	}
	t.row("in all: " + strings.Join(counts, ", "))
	if err := t.flush(); err != nil {
		return err
	}
	if next := page.Offset + len(page.Alarms); next < page.Total {
		fmt.Fprintf(e.stderr, "showing %d to %d of %d; for more use --offset %d or --all\n", page.Offset+1, next, page.Total, next)
	}
	return nil
}
