package main

import (
	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/hal"
)

func newShowAAL2Paths(e *env) *cobra.Command {
	return newShowNoun(e, "aal2-paths", "Show the state and the use of each path to an ALCAP peer", (*api.Client).AAL2Paths, fillAAL2Paths)
}

func fillAAL2Paths(t *table, paths []api.ALCAPPath) {
	t.row("PEER", "PATH", "AT", "STATE", "OWNER", "CHANNELS", "RELAYED", "RESETTING", "RESERVED-IN", "RESERVED-OUT", "BANDWIDTH", "BLOCKED")
	for _, p := range paths {
		blocked := map[[2]bool]string{{true, false}: "here", {false, true}: "there", {true, true}: "both"}[[2]bool{p.BlockedLocally, p.BlockedRemotely}]
		t.row(p.Peer, p.ID, p.At, p.State, p.Owner, p.Channels, p.Relayed, p.OutOfService, p.ReservedIn, p.ReservedOut, unlessZero(p.Bandwidth), blocked)
	}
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
