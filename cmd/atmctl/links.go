package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
)

func newShowLinks(e *env) *cobra.Command {
	return newShowNoun(e, "links", "Show each signalling link's state and counters", (*api.Client).Links, fillLinks)
}

func fillLinks(t *table, links []api.Link) {
	t.row("LINK", "STATE", "FOR", "TRANSPORT", "ROLE", "LOCAL", "REMOTE", "REACHES", "SENT", "RECEIVED", "DROPPED", "NOTES")
	for _, link := range links {
		var notes []string
		if link.State == "active" && len(link.Unreachable) > 0 {
			notes = append(notes, "cannot reach "+strings.Join(link.Unreachable, ","))
		}
		if link.Congested {
			notes = append(notes, "congested")
		}
		if link.LastFault != "" && (link.State != "active" || link.LastFaultAt.After(link.Since)) {
			notes = append(notes, fmt.Sprintf("%v ago: %s", age(link.LastFaultAt), link.LastFault))
		}
		t.row(link.Name, link.State, age(link.Since), link.Transport, link.Role, link.Local, link.Remote, strings.Join(link.Reachable, ","),
			link.Sent.Messages, link.Received.Messages, link.Dropped, strings.Join(notes, "; "))
	}
}
