package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newApply(e *env) *cobra.Command {
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "apply",
		Short: "Have the daemon apply its file, and print the difference",
		Long: "Have the daemon load its own file again, and print the difference. All of the file comes\n" +
			"into force, or none. Connections that did not change are not disturbed.",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("apply cannot take %q: the daemon loads its own file, which atmctl show node names", args[0])
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			difference, err := e.client().Apply(cmd.Context(), dryRun)
			if err != nil {
				return err
			}
			if e.json {
				return writeJSON(e.stdout, difference)
			}
			return e.printDifference(difference)
		},
	}
	cmd.Flags().BoolVarP(&dryRun, "dry-run", "n", false, "change nothing")
	return cmd
}

func (e *env) printDifference(d api.Difference) error {
	e.printWarnings(d.Warnings)
	if len(d.Changes) == 0 {
		_, err := fmt.Fprintln(e.stdout, "no changes")
		return err
	}
	t := newTable(e.stdout)
	for _, change := range d.Changes {
		t.row(change.Action, change.Kind, change.Name, change.Detail)
	}
	if d.Omitted > 0 {
		t.row(fmt.Sprintf("and %d more", d.Omitted))
	}
	outcome := "applied"
	if d.DryRun {
		outcome = "dry run: would apply"
	}
	t.row(fmt.Sprintf("%s %s (%s set, %d removed, %d untouched)",
		outcome, plural(len(d.Changes)+d.Omitted, "change"), plural(d.FlowsSet, "flow"), d.FlowsRemoved, d.FlowsKept))
	if d.CallsReleased > 0 {
		t.row("this releases " + plural(d.CallsReleased, "call"))
	}
	return t.flush()
}
