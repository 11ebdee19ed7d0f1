package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShow(e *env) *cobra.Command {
	show := &cobra.Command{
		Use:   "show",
		Short: "Show the state of the running switch",
		RunE:  needSubcommand,
	}
	show.AddCommand(
		newShowNode(e),
		newShowPorts(e),
		newShowConnections(e),
		newShowAlarms(e),
		newShowBearers(e),
		newShowCalls(e),
		newShowLinks(e),
		newShowPaths(e),
		newShowCircuits(e),
		newShowAAL2Paths(e),
		newShowCallBearers(e),
		newShowTimers(e),
	)
	return show
}

// needSubcommand fails where Cobra would print the help and succeed.
func needSubcommand(cmd *cobra.Command, _ []string) error {
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	return fmt.Errorf("%s takes one of %s", cmd.Name(), strings.Join(names, ", "))
}

// newShowNoun returns a command that fetches one answer, and prints it as JSON
// or as a table.
func newShowNoun[T any](e *env, noun, short string, fetch func(*api.Client, context.Context) (T, error), fill func(*table, T)) *cobra.Command {
	return &cobra.Command{
		Use:               noun,
		Short:             short,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			answer, err := fetch(e.client(), cmd.Context())
			return printAnswer(e, answer, err, fill)
		},
	}
}

func printAnswer[T any](e *env, answer T, err error, fill func(*table, T)) error {
	if err != nil {
		return err
	}
	if e.json {
		return writeJSON(e.stdout, answer)
	}
	t := newTable(e.stdout)
	fill(t, answer)
	return t.flush()
}

// newPeerVerb returns a command that takes a peer and some more operands, and prints its answer.
func newPeerVerb[T any](e *env, use, short string, most int, run func(*cobra.Command, []string) (T, error), fill func(*table, T)) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.RangeArgs(1, most), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			answer, err := run(cmd, args)
			return printAnswer(e, answer, err, fill)
		},
	}
}
