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
		// Cobra would print the help and succeed.
		RunE: func(cmd *cobra.Command, _ []string) error {
			var nouns []string
			for _, noun := range cmd.Commands() {
				nouns = append(nouns, noun.Name())
			}
			return fmt.Errorf("show takes one of %s", strings.Join(nouns, ", "))
		},
	}
	show.AddCommand(
		newShowNode(e),
		newShowPorts(e),
		newShowConnections(e),
	)
	return show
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
			if err != nil {
				return err
			}
			if e.json {
				return writeJSON(e.stdout, answer)
			}
			t := newTable(e.stdout)
			fill(t, answer)
			return t.flush()
		},
	}
}
