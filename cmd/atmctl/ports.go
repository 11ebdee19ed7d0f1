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
		counters, state, capacity := port.Counters, "down", ""
		if port.Up {
			state = "up"
		} else if port.Shutdown {
			state = "shutdown"
		}
		link, labels := portLine(port.PortSettings)
		if port.Rate != 0 {
			capacity = fmt.Sprint(port.Capacity)
		}
		t.row(port.Name, state, link, labels, port.Mode,
			port.ReservedIn, port.ReservedOut, capacity,
			counters.Received, counters.Sent, counters.Tagged, counters.Discarded, portNotes(port))
	}
}

// portLine says where a port's cells come and go.
func portLine(port api.PortSettings) (link, labels string) {
	wire := port.Pseudowire
	if port.UDP != (api.UDP{}) {
		return port.UDP.Local + "<->" + port.UDP.Remote, ""
	}
	if link = wire.Interface; wire.VLAN != 0 {
		link += fmt.Sprintf(":%d", wire.VLAN)
	}
	return link, fmt.Sprintf("%d/%d", wire.InLabel, wire.OutLabel)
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
