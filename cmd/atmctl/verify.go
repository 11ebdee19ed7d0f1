package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newVerify(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "verify PEER [VPCI]",
		Short: "Check with test cells that a VPCI names the same path at both ends",
		Long: "Run the VPCI consistency check on a path, or on each of a peer's in turn.\n" +
			"A path takes no new calls while it is checked. Any result but passed is a failure.",
		Args: cobra.RangeArgs(1, 2), ValidArgsFunction: e.completePaths,
		RunE: func(cmd *cobra.Command, args []string) error {
			var target api.Target
			if err := parseTarget(args, &target); err != nil {
				return err
			}
			checks, err := e.client().Verify(cmd.Context(), target)
			if err != nil {
				return err
			}
			t, failures := newTable(e.stdout, "PEER", "VPCI", "RESULT", "DETAIL"), 0
			for _, check := range checks {
				if t.row(check.Peer, check.VPCI, check.Result, check.Detail); check.Result != "passed" {
					failures++
				}
			}
			if e.json {
				err = writeJSON(e.stdout, checks)
			} else {
				err = t.flush()
			}
			if err == nil && failures > 0 {
				err = fmt.Errorf("%s did not pass; atmctl block keeps calls off a path", plural(failures, "path"))
			}
			return err
		},
	}
}
