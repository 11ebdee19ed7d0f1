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
		"RECEIVED", "SENT", "TAGGED", "DISCARDED", "BACKEND", "CAN", "NOTES")
	for _, port := range ports {
		state, capacity := "down", ""
		if port.Up {
			state = "up"
		} else if port.Shutdown {
			state = "shutdown"
		}
		link, labels := portLine(port.PortSettings)
		if port.Capacity != 0 {
			capacity = fmt.Sprint(port.Capacity)
		}
		counts := [4]any{"", "", "", ""}
		if n := port.Counters; n != nil {
			counts = [4]any{n.Received, n.Sent, n.Tagged, n.Discarded}
		}
		t.row(port.Name, state, link, labels, port.Mode,
			port.ReservedIn, port.ReservedOut, capacity,
			counts[0], counts[1], counts[2], counts[3],
			port.Capabilities.Backend, strings.Join(port.Capabilities.Can, ","), portNotes(port))
	}
}

// portLine says where a port's cells come and go.
func portLine(port api.PortSettings) (link, labels string) {
	wire := port.Pseudowire
	if port.ATM != (api.ATM{}) {
		return fmt.Sprintf("atm%d:%s", port.ATM.Device, port.ATM.Payload), ""
	}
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
	if card, can := port.Card, port.Capabilities; card != nil {
		notes = append(notes, fmt.Sprintf("VPI 0-%d, VCI 1-%d, the card received %d and sent %d", can.MaxVPI, can.MaxVCI, card.Received, card.Sent))
	}
	if port.Counters != nil {
		for _, reason := range slices.Sorted(maps.Keys(port.Counters.Errors)) {
			notes = append(notes, fmt.Sprintf("%s=%d", reason, port.Counters.Errors[reason]))
		}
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
