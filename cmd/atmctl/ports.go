package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowPorts(e *env) *cobra.Command {
	return newShowNoun(e, "ports", "Show each port's state, bandwidth and counters", (*api.Client).Ports, fillPorts)
}

func fillPorts(t *table, ports []api.Port) {
	t.row("PORT", "STATE", "INTERFACE", "LABELS", "MODE", "RESERVED-IN", "RESERVED-OUT", "CAPACITY",
		"RECEIVED", "SENT", "TAGGED", "DISCARDED", "NOTES")
	for _, port := range ports {
		wire, counters := port.Pseudowire, port.Counters
		state, link, capacity := "down", wire.Interface, ""
		if port.Up {
			state = "up"
		}
		if wire.VLAN != 0 {
			link += fmt.Sprintf(":%d", wire.VLAN)
		}
		if port.Rate != 0 {
			capacity = fmt.Sprint(port.Capacity)
		}
		t.row(port.Name, state, link, fmt.Sprintf("%d/%d", wire.InLabel, wire.OutLabel), port.Mode,
			port.ReservedIn, port.ReservedOut, capacity,
			counters.Received, counters.Sent, counters.Tagged, counters.Discarded, portNotes(port))
	}
}

func portNotes(port api.Port) string {
	var notes []string
	if port.Detail != "" {
		notes = append(notes, port.Detail)
	}
	for _, reason := range slices.Sorted(maps.Keys(port.Counters.Errors)) {
		notes = append(notes, fmt.Sprintf("%s=%d", reason, port.Counters.Errors[reason]))
	}
	return strings.Join(notes, ", ")
}

func (e *env) completePorts(cmd *cobra.Command, _ []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	ports, _ := e.client().Ports(cmd.Context()) // without a daemon there is nothing to offer
	var names []cobra.Completion
	for _, port := range ports {
		names = append(names, port.Name)
	}
	return names, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
