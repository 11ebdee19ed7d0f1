package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowBearers(e *env) *cobra.Command {
	var query api.Query
	fetch := func(client *api.Client, ctx context.Context) ([]api.Bearer, error) {
		return allBearers(ctx, client, query)
	}
	cmd := newShowNoun(e, "bearers [NAME...]", "Show AAL2 paths and channels, AAL1 circuits and terminations", fetch, fillBearers)
	cmd.Example = "  atmctl show bearers 'talk-*'\n  atmctl show bearers --at west/0/40 --members"
	cmd.Args = cobra.ArbitraryArgs
	cmd.PreRun = func(_ *cobra.Command, names []string) { query.Names = names }
	e.addSelectionFlags(cmd, &query)
	cmd.Flags().Lookup("members").Usage = "show each channel or circuit of a range by itself"
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return cmd
}

func allBearers(ctx context.Context, client *api.Client, query api.Query) ([]api.Bearer, error) {
	bearers := []api.Bearer{}
	for {
		page, err := client.Bearers(ctx, query)
		bearers = append(bearers, page.Bearers...)
		if query.Offset = len(bearers); err != nil || query.Offset >= page.Total {
			return bearers, err
		}
	}
}

// fillBearers prints a table for each kind that there is.
func fillBearers(t *table, bearers []api.Bearer) {
	var paths, channels, circuits, terminations [][]any
	for _, b := range bearers {
		if b.Kind == api.KindAAL2Path {
			paths = append(paths, pathRow(b))
			continue
		}
		ends := [2]string{cmp.Or(b.A, b.Termination.Format), cmp.Or(b.B, b.Termination.Format)}
		for d, n := range []*api.BearerCounters{b.AToB, b.BToA} {
			switch {
			case n == nil:
			case n.Packets != nil:
				channels = append(channels, []any{b.Name, ends[d], ends[d^1], blankZero(b.Channel.BitRate), n.Packets.Forwarded, n.Packets.Octets, n.Packets.Discarded})
			default:
				circuits = append(circuits, []any{b.Name, ends[d], ends[d^1], serviceLabel(b.AAL1), b.Contract.PCR,
					n.Cells.Received.Total, n.Cells.Discarded.Total, listCounts(n.Errors)})
			}
		}
		if n, end := b.Datagrams, b.Termination; n != nil {
			state := map[bool]string{true: "up", false: "down"}[n.Up]
			notes := listCounts(map[string]uint64{"late": n.Late, "malformed": n.Malformed, "wrong_sender": n.WrongSender})
			terminations = append(terminations, []any{b.Name, end.Format, end.Local, end.Remote, state, n.Sent, n.Received, n.Lost, strings.TrimSpace(notes + " " + n.Detail)})
		}
	}
	started := false
	section := func(rows [][]any, headings ...any) {
		if len(rows) == 0 {
			return
		}
		if started {
			t.row() // a line without tabs also ends the columns
		}
		started = true
		t.row(headings...)
		for _, row := range rows {
			t.row(row...)
		}
	}
	section(paths, "AAL2-PATH", "AT", "CONTRACT", "TIMER-CU", "CHANNELS", "RESERVED", "CAPACITY", "RECEIVED", "DISCARDED", "SENT", "DROPPED", "FILL", "ERRORS")
	section(channels, "AAL2-CHANNEL", "FROM", "TO", "BIT-RATE", "PACKETS", "OCTETS", "DISCARDED")
	section(circuits, "AAL1-CIRCUIT", "FROM", "TO", "SERVICE", "PCR", "RECEIVED", "DISCARDED", "ERRORS")
	section(terminations, "TERMINATION", "FORMAT", "LOCAL", "REMOTE", "STATE", "SENT", "RECEIVED", "LOST", "NOTES")
	if !started {
		t.row("no bearers")
	}
}

func pathRow(b api.Bearer) []any {
	use, cells, fill := b.Use, b.AToB.Cells, ""
	if use.SentCells > 0 {
		fill = fmt.Sprintf("%.0f%%", 100*use.Fill)
	}
	return []any{b.Name, b.A, contractLabel(b.Contract), b.Path.TimerCU, use.Channels, use.Reserved, blankZero(use.Capacity),
		cells.Received.Total, cells.Discarded.Total, use.SentCells, use.DroppedCells, fill, listCounts(b.AToB.Errors)}
}

func serviceLabel(circuit api.AAL1) string {
	label := cmp.Or(circuit.Service, fmt.Sprintf("%dx64", circuit.Timeslots))
	if circuit.PartialFill > 0 {
		label += fmt.Sprintf(",fill=%d", circuit.PartialFill)
	}
	if circuit.DummyCells {
		label += ",dummy"
	}
	return label
}

func blankZero[T ~uint32 | ~uint64](n T) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}
