package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
)

func newShowCircuits(e *env) *cobra.Command {
	return newShowNoun(e, "circuits", "Show the CICs of each ISUP and BICC peer", (*api.Client).Circuits, fillCircuits)
}

func fillCircuits(t *table, peers []api.Circuits) {
	t.row("PEER", "PROTOCOL", "STATE", "CICS", "AVAILABLE", "BUSY", "RESETTING", "BLOCKED-HERE", "BLOCKED-THERE", "UNEQUIPPED", "THROTTLED")
	for _, c := range peers {
		t.row(c.Peer, c.Protocol, c.State, c.CICs, c.Available, c.Busy, c.Resetting, c.BlockedLocally, c.BlockedRemotely, c.Unequipped, fmt.Sprint(c.Reduction, "%"))
	}
}

func fillCircuitStates(t *table, states []api.CircuitState) {
	t.row("CICS", "STATE-AT-PEER", "BLOCKED")
	for _, s := range states {
		t.row(s.CICs, s.State, strings.Join(s.Blocked, ","))
	}
}

func newCircuits(e *env) *cobra.Command {
	verb := func(action api.Maintenance, short string) *cobra.Command {
		return newPeerVerb(e, string(action)+" PEER [CICS]", short, 2, func(cmd *cobra.Command, args []string) ([]api.Circuits, error) {
			group, err := parseGroup(args)
			if err != nil {
				return nil, err
			}
			return e.client().MaintainCircuits(cmd.Context(), action, group)
		}, fillCircuits)
	}
	circuits := &cobra.Command{
		Use: "circuits", Short: "Block, reset and query the CICs of an ISUP or BICC peer", RunE: needSubcommand,
		Example: "  atmctl circuits block pstn 1-15",
	}
	circuits.AddCommand(
		verb(api.Block, "Keep new calls off some CICs, or off all of a peer's"),
		verb(api.Unblock, "Undo this switch's block"),
		verb(api.Reset, "Release the calls on some CICs, and idle them at both ends"),
		newPeerVerb(e, "query PEER [CICS]", "Ask the peer for the state of some CICs, and mend any disagreement", 2,
			func(cmd *cobra.Command, args []string) ([]api.CircuitState, error) {
				group, err := parseGroup(args)
				if err != nil {
					return nil, err
				}
				return e.client().QueryCircuits(cmd.Context(), group)
			}, fillCircuitStates),
	)
	return circuits
}

func parseGroup(args []string) (api.CircuitGroup, error) {
	group := api.CircuitGroup{Peer: args[0]}
	if len(args) > 1 {
		cics, err := config.ParseCICs(args[1])
		if err != nil {
			return group, fmt.Errorf("%q %w", args[1], err)
		}
		group.CICs = &cics
	}
	return group, nil
}
