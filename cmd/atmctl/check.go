package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"atmswitch/ctl"
	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/internal/describe"
)

func newCheck(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "check [FILE]",
		Short: "Validate a configuration, without a daemon or root",
		Long: "Validate a configuration, without a daemon or root. FILE defaults to " + config.DefaultFile + ".\n" +
			"With --json, print it as it was understood, with defaults filled in and rates in cells/s.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return e.check(config.DefaultFile)
			}
			return e.check(args[0])
		},
	}
}

func (e *env) check(file string) error {
	cfg, err := ctl.Load(file)
	if problems, ok := errors.AsType[*config.Problems](err); ok {
		return &api.Error{Problems: *problems, Message: plural(problems.Count(), "problem") + " found"}
	} else if err != nil {
		return err
	}
	if e.json {
		return writeJSON(e.stdout, describeConfig(cfg))
	}
	e.printWarnings(cfg.Warnings)
	circuits := 0
	for i := range cfg.Connections {
		circuits += cfg.Connections[i].Len()
	}
	_, err = fmt.Fprintf(e.stdout, "ok: %s, %s, %s%s\n",
		plural(len(cfg.Ports), "port"), plural(len(cfg.Contracts), "contract"), plural(circuits, "connection"), countBearers(cfg.Bearers)+countSignalling(&cfg.Signalling))
	return err
}

// checkedConfig is what check --json prints.
type checkedConfig struct {
	Node        config.Node                 `json:"node"`
	Ports       []api.PortSettings          `json:"ports"`
	Contracts   map[string]api.Contract     `json:"contracts"`
	Connections []api.Connection            `json:"connections"`
	Bearers     []api.BearerSettings        `json:"bearers,omitempty"`
	Signalling  describe.SignallingSettings `json:"signalling"`
	Warnings    config.Problems             `json:"warnings,omitzero"`
}

func describeConfig(cfg *config.Config) checkedConfig {
	checked := checkedConfig{
		Node:        cfg.Node,
		Ports:       make([]api.PortSettings, len(cfg.Ports)),
		Contracts:   map[string]api.Contract{},
		Connections: make([]api.Connection, len(cfg.Connections)),
		Signalling:  describe.Signalling(&cfg.Signalling),
		Warnings:    cfg.Warnings,
	}
	for i := range cfg.Ports {
		checked.Ports[i] = describe.Port(&cfg.Ports[i])
	}
	for name, contract := range cfg.Contracts {
		checked.Contracts[name] = describe.Contract(contract)
	}
	for i := range cfg.Connections {
		checked.Connections[i] = describe.Connection(&cfg.Connections[i])
	}
	for i := range cfg.Bearers {
		checked.Bearers = append(checked.Bearers, describe.Bearer(&cfg.Bearers[i]))
	}
	return checked
}

// countBearers continues the summary of a check.
func countBearers(bearers []config.Bearer) (summary string) {
	counts := map[string]int{}
	for i := range bearers {
		b := &bearers[i]
		if b.IsAAL2Path() {
			counts["AAL2 path"]++
		} else if b.IsChannel() {
			counts["AAL2 channel"] += b.Len()
		}
		if b.Termination != nil {
			counts["termination"]++
		}
	}
	for _, noun := range []string{"AAL2 path", "AAL2 channel", "termination"} {
		if counts[noun] > 0 {
			summary += ", " + plural(counts[noun], noun)
		}
	}
	return summary
}

// countSignalling continues the summary of check, for a switch that signals.
func countSignalling(s *config.Signalling) string {
	subscribers := len(s.Subscribers) + len(s.NarrowbandSubscribers)
	if len(s.Links)+subscribers == 0 {
		return ""
	}
	return fmt.Sprintf(", %s, %s, %s, %s, %s", plural(len(s.Links), "link"), plural(len(s.Peers), "peer"),
		plural(len(s.Routes), "route"), plural(subscribers, "subscriber"), plural(len(s.PermanentCalls), "permanent call"))
}
