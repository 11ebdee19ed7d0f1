package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
)

func newShowPaths(e *env) *cobra.Command {
	return newShowNoun(e, "paths", "Show the state and the use of each path to a peer", (*api.Client).Paths, fillPaths)
}

func fillPaths(t *table, paths []api.Path) {
	t.row("PEER", "VPCI", "AT", "STATE", "ASSIGNER", "CALLS", "RESERVED-IN", "RESERVED-OUT", "BANDWIDTH", "NOTES")
	for _, p := range paths {
		var notes []string
		note := func(holds bool, text string) {
			if holds {
				notes = append(notes, text)
			}
		}
		note(p.BlockedLocally, "blocked locally")
		note(p.BlockedRemotely, "blocked remotely")
		note(p.OutOfService > 0, plural(p.OutOfService, "VCI")+" being reset")
		note(p.Reduction > 0, fmt.Sprintf("peer congested: %d%% of calls refused", p.Reduction))
		t.row(p.Peer, p.VPCI, p.At, p.State, p.Assigner, p.Calls, p.ReservedIn, p.ReservedOut, unlessZero(p.Bandwidth), strings.Join(notes, ", "))
	}
}

func newBlock(e *env) *cobra.Command {
	return newMaintenance(e, api.Block, " PEER [VPCI]", "Keep new calls off a path, or off all of a peer's", new(api.Target))
}

func newUnblock(e *env) *cobra.Command {
	return newMaintenance(e, api.Unblock, " PEER [VPCI]", "Undo this switch's block", new(api.Target))
}

func newReset(e *env) *cobra.Command {
	var target api.Target
	cmd := newMaintenance(e, api.Reset, " PEER [VPCI [VCI]]", "Release the calls of a peer, a path or a channel, and idle it at both ends", &target)
	cmd.Args = cobra.RangeArgs(1, 3)
	sid := func(into **uint32) func(string) error {
		return func(text string) error {
			n, err := parseIdentifier("signalling identifier", text, 0, 32)
			*into = new(uint32(n))
			return err
		}
	}
	cmd.Flags().Func("local-sid", "reset only this `identifier`, which this switch assigned", sid(&target.LocalSID))
	cmd.Flags().Func("remote-sid", "reset only this `identifier`, which the peer assigned", sid(&target.RemoteSID))
	return cmd
}

func newMaintenance(e *env, action api.Maintenance, operands, short string, target *api.Target) *cobra.Command {
	return &cobra.Command{
		Use: string(action) + operands, Short: short, Long: short + ", and wait for the peer's acknowledgement.",
		Args: cobra.RangeArgs(1, 2), ValidArgsFunction: e.completePaths,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := parseTarget(args, target); err != nil {
				return err
			}
			paths, err := e.client().Maintain(cmd.Context(), action, *target)
			return printAnswer(e, paths, err, fillPaths)
		},
	}
}

func parseTarget(args []string, target *api.Target) error {
	if target.Peer = args[0]; len(args) == 1 {
		return nil
	}
	vpci, err := parseIdentifier("VPCI", args[1], 0, 16)
	if target.VPCI = new(config.VPCI(vpci)); err != nil || len(args) == 2 {
		return err
	}
	vci, err := parseIdentifier("VCI", args[2], 1, 16)
	target.VCI = hal.VCI(vci)
	return err
}

func (e *env) completePaths(cmd *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	paths, _ := e.client().Paths(cmd.Context()) // without a daemon there is nothing to offer
	var words []cobra.Completion
	for i, p := range paths {
		if len(args) == 0 && (i == 0 || p.Peer != paths[i-1].Peer) {
			words = append(words, p.Peer)
		} else if len(args) == 1 && p.Peer == args[0] {
			words = append(words, fmt.Sprint(p.VPCI))
		}
	}
	return words, cobra.ShellCompDirectiveNoFileComp
}
