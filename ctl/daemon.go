package ctl

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"runtime/debug"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/signalling"
	"atmswitch/ctl/internal/web"
	"atmswitch/hal"
)

// daemon is the state of one Run.
type daemon struct {
	backend    hal.Switch
	fabric     *fabric.Fabric
	signalling *signalling.Runner // every apply goes through it, as calls share the fabric
	address    *web.Address       // nil if node.metrics is off
	file       string
	log        *slog.Logger
	reload     <-chan os.Signal
	portUp     map[string]bool // as last logged; only loop uses it

	applying sync.Mutex // one apply at a time, from reading the file to storing status
	status   atomic.Pointer[api.Node]
	applied  chan struct{}

	beat         func(api.Node)
	probed       chan struct{}
	applyStarted atomic.Pointer[time.Time] // nil between applies
}

func (d *daemon) loop(ctx context.Context, failed <-chan error) error {
	for {
		d.logPorts()
		select {
		case <-ctx.Done():
			d.log.Info("stopping", "cells_keep_flowing", d.backend.Capabilities().Persistent)
			return nil
		case err := <-failed:
			return err
		case <-d.reload:
			_, _ = d.Apply(false) // it logs its outcome
		case <-d.backend.PortChanges():
			d.signalling.PortsChanged()
		case <-d.applied:
		case <-d.probed:
		}
	}
}

// logPorts logs the ports that are new, or have gone up or down.
func (d *daemon) logPorts() {
	ports, err := d.backend.Ports()
	if err != nil {
		d.log.Error("cannot read the ports", "error", err)
		return
	}
	before := d.portUp
	d.portUp = make(map[string]bool, len(ports))
	for _, port := range ports {
		d.portUp[port.Name] = port.Up
		switch wasUp, known := before[port.Name]; {
		case known && wasUp == port.Up:
		case port.Up:
			d.log.Info("port up", "port", port.Name, "mode", port.Mode, "detail", port.Detail)
		default:
			d.log.Warn("port down", "port", port.Name, "detail", port.Detail)
		}
	}
}

// Node returns the daemon's state.
func (d *daemon) Node() api.Node { return *d.status.Load() }

func (d *daemon) adopt(plan *fabric.Plan) error {
	started := time.Now()
	f := fabric.New(d.backend, plan)
	work, err := d.signalling.Start(f)
	if err != nil {
		return err
	}
	d.fabric = f
	d.recordSuccess(plan.Config, work, started)
	return nil
}

// Apply loads the file again and puts all of it in force, or none.
func (d *daemon) Apply(dryRun bool) (api.Difference, error) {
	d.applying.Lock()
	defer d.applying.Unlock()
	started, running := time.Now(), d.fabric.Plan().Config
	d.applyStarted.Store(&started)
	defer d.applyStarted.Store(nil)
	plan, err := d.loadAgain(running)
	var work fabric.Work
	var released int
	if err == nil {
		work, released, err = d.signalling.Apply(plan, dryRun)
	}
	if err != nil {
		return api.Difference{}, d.refuse(err, dryRun)
	}
	difference := compare(running, plan.Config)
	difference.DryRun, difference.Warnings, difference.CallsReleased = dryRun, plan.Config.Warnings, released
	difference.FlowsKept, difference.FlowsSet, difference.FlowsRemoved = work.FlowsKept, work.FlowsSet, work.FlowsRemoved
	if !dryRun {
		d.recordSuccess(plan.Config, work, started)
	}
	return difference, nil
}

func (d *daemon) loadAgain(running *config.Config) (*fabric.Plan, error) {
	cfg, err := config.Load(d.file)
	if err == nil {
		err = checkFixedSettings(running.Node, cfg.Node)
	}
	if err == nil && d.address != nil {
		err = d.address.CheckScheme(cfg.Node)
	}
	return admit(cfg, err)
}

// checkFixedSettings refuses a change to what the daemon took hold of at its start.
func checkFixedSettings(running, next config.Node) error {
	var problems config.Problems
	for _, setting := range []struct{ key, running, next string }{
		{"name", running.Name, next.Name},
		{"socket", running.Socket, next.Socket},
		{"socket_group", running.SocketGroup, next.SocketGroup},
		{"state_dir", running.StateDir, next.StateDir},
		{"journal", strconv.FormatBool(running.Journal), strconv.FormatBool(next.Journal)},
		{"pin_dir", running.PinDir, next.PinDir},
		{"metrics", running.Metrics, next.Metrics},
		{"web_config", running.WebConfig, next.WebConfig},
	} {
		if setting.running != setting.next {
			problems.Addf(next.At, "node: %s cannot change from %q to %q while the daemon runs; change it back, or restart atmd",
				setting.key, setting.running, setting.next)
		}
	}
	return problems.Err()
}

// largeApply is the number of flows from which an apply's scratch memory is
// worth a collection. An idle daemon would otherwise hold it for minutes.
const largeApply = 10_000

func (d *daemon) recordSuccess(cfg *config.Config, work fabric.Work, started time.Time) {
	flows, connections := work.FlowsKept+work.FlowsSet, 0
	for i := range cfg.Connections {
		connections += cfg.Connections[i].Len()
	}
	d.status.Store(&api.Node{
		Name: cfg.Node.Name, Backend: d.backend.Capabilities().Backend, File: d.file,
		Ports: len(cfg.Ports), Connections: connections, AppliedAt: time.Now(), LastApplyOK: true,
	})
	d.logProblems(slog.LevelWarn, "configuration warning", cfg.Warnings)
	d.log.Info("configuration applied", "file", d.file, "ports", len(cfg.Ports), "connections", connections,
		"flows_kept", work.FlowsKept, "flows_set", work.FlowsSet, "flows_removed", work.FlowsRemoved,
		"took", time.Since(started).Round(time.Microsecond))
	select {
	case d.applied <- struct{}{}:
	default:
	}
	if flows+work.FlowsRemoved >= largeApply {
		go debug.FreeOSMemory()
	}
}

// refuse words a failed apply and, unless it was a dry run, records it.
func (d *daemon) refuse(cause error, dryRun bool) *api.Error {
	refusal := &api.Error{Message: "configuration refused; the running one stays in force"}
	if dryRun {
		refusal.Message = "the configuration would be refused"
	}
	if problems, ok := errors.AsType[*config.Problems](cause); ok {
		refusal.Problems = *problems
	} else {
		refusal.Problems.Addf(config.Position{File: d.file}, "%v", cause)
	}
	if !dryRun {
		status := d.Node()
		status.LastApplyOK = false
		d.status.Store(&status)
		d.logProblems(slog.LevelError, "configuration problem", refusal.Problems)
		d.log.Error(refusal.Message, "file", d.file, "problems", refusal.Problems.Count())
	}
	return refusal
}

func (d *daemon) logProblems(level slog.Level, message string, problems config.Problems) {
	for _, problem := range problems.List {
		d.log.Log(context.Background(), level, message, "at", problem.Position.String(), "problem", problem.Message)
	}
}
