package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
)

func newShowCircuits(e *env) *cobra.Command {
	return newShowNoun(e, "circuits", "Show the CICs of each ISUP and BICC peer", (*api.Client).Circuits, fillCircuits)
}

func newShowAAL2Paths(e *env) *cobra.Command {
	return newShowNoun(e, "aal2-paths", "Show the state and the use of each path to an ALCAP peer", (*api.Client).AAL2Paths, fillAAL2Paths)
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

func fillAAL2Paths(t *table, paths []api.ALCAPPath) {
	t.row("PEER", "PATH", "AT", "STATE", "OWNER", "CHANNELS", "RELAYED", "RESETTING", "RESERVED-IN", "RESERVED-OUT", "BANDWIDTH", "BLOCKED")
	for _, p := range paths {
		blocked := map[[2]bool]string{{true, false}: "here", {false, true}: "there", {true, true}: "both"}[[2]bool{p.BlockedLocally, p.BlockedRemotely}]
		t.row(p.Peer, p.ID, p.At, p.State, p.Owner, p.Channels, p.Relayed, p.OutOfService, p.ReservedIn, p.ReservedOut, unlessZero(p.Bandwidth), blocked)
	}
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

func newAAL2(e *env) *cobra.Command {
	verb := func(action api.Maintenance, operands, short string, most int) *cobra.Command {
		return newPeerVerb(e, string(action)+operands, short, most, func(cmd *cobra.Command, args []string) ([]api.ALCAPPath, error) {
			var id, cid uint64
			var err error
			if len(args) > 1 {
				id, err = parseIdentifier("path", args[1], 1, 32)
			}
			if len(args) > 2 && err == nil {
				cid, err = parseIdentifier("CID", args[2], uint64(hal.MinCID), 8)
			}
			if err != nil {
				return nil, err
			}
			return e.client().MaintainAAL2(cmd.Context(), action, api.AAL2Target{Peer: args[0], ID: uint32(id), CID: hal.CID(cid)})
		}, fillAAL2Paths)
	}
	aal2 := &cobra.Command{Use: "aal2", Short: "Block and reset the paths to an ALCAP peer", RunE: needSubcommand}
	aal2.AddCommand(
		verb(api.Block, " PEER [PATH]", "Keep new channels off a path, or off all of a peer's", 2),
		verb(api.Unblock, " PEER [PATH]", "Undo this switch's block", 2),
		verb(api.Reset, " PEER [PATH [CID]]", "Release the channels of a peer or a path, or one, and idle them at both ends", 3),
	)
	return aal2
}
