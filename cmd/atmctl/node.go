package main

import (
	"time"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowNode(e *env) *cobra.Command {
	return newShowNoun(e, "node", "Show the daemon, and whether its last apply was accepted", (*api.Client).Node, fillNode)
}

func fillNode(t *table, node api.Node) {
	lastApply := "accepted"
	if !node.LastApplyOK {
		lastApply = "refused; atmctl apply --dry-run says why"
	}
	t.row("name", node.Name)
	t.row("back end", node.Backend)
	t.row("file", node.File)
	t.row("ports", node.Ports)
	t.row("connections", node.Connections)
	t.row("in force since", node.AppliedAt.Format(time.RFC3339))
	t.row("last apply", lastApply)
}
