package main

import (
	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowTimers(e *env) *cobra.Command {
	return newShowNoun(e, "timers", "Show the signalling timers", (*api.Client).Timers, func(t *table, timers []api.Timer) {
		t.row("TIMER", "VALUE", "DEFAULT", "MIN", "MAX", "RUNNING", "EXPIRIES", "PURPOSE")
		for _, timer := range timers {
			t.row(timer.Name, timer.Value, timer.Default, timer.Min, timer.Max, timer.Running, timer.Expiries, timer.Purpose)
		}
	})
}
