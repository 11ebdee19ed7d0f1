package api

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"atmswitch/ctl/config"
)

// Node is the state of the daemon.
type Node struct {
	Name        string    `json:"name"`
	Backend     string    `json:"backend"`
	File        string    `json:"file"`
	Ports       int       `json:"ports"`
	Connections int       `json:"connections"` // each VCC of a range counts
	AppliedAt   time.Time `json:"applied_at"`  // when the running configuration came into force
	LastApplyOK bool      `json:"last_apply_ok"`
}

// Node returns the state of the daemon.
func (c *Client) Node(ctx context.Context) (Node, error) {
	return call[Node](ctx, c, http.MethodGet, "node", nil)
}

// Difference is what an apply changed, or would change.
type Difference struct {
	DryRun   bool            `json:"dry_run"`
	Changes  []Change        `json:"changes"`
	Omitted  int             `json:"omitted,omitempty"` // changes beyond those listed
	Warnings config.Problems `json:"warnings,omitzero"`

	// What that means for the dataplane, where a VPC or VCC is two flows.
	FlowsKept    int `json:"flows_kept"`
	FlowsSet     int `json:"flows_set"`
	FlowsRemoved int `json:"flows_removed"`

	CallsReleased int `json:"calls_released"`
}

// Change is one entry of the configuration that differs.
type Change struct {
	Action string `json:"action"` // add, remove, change or rename
	Kind   string `json:"kind"`   // such as node, port, contract, connection, link or subscriber
	Name   string `json:"name"`
	Detail string `json:"detail,omitempty"`
}

// Apply has the daemon load its file again and put it in force, or with dryRun
// only say what that would change.
func (c *Client) Apply(ctx context.Context, dryRun bool) (Difference, error) {
	return call[Difference](ctx, c, http.MethodPost, "apply", url.Values{"dry_run": {strconv.FormatBool(dryRun)}})
}
