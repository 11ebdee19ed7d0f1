// Package ctl is the control plane. It admits a configuration, keeps a back
// end in step with it, and serves the API and the metrics.
package ctl

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/apiserver"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/metrics"
	"atmswitch/ctl/internal/signalling"
	"atmswitch/ctl/internal/web"
	"atmswitch/hal"
)

// Check says whether the connections of a configuration from config.Load fit
// together, in identifiers and in bandwidth. Its error is a *config.Problems.
func Check(cfg *config.Config) error {
	_, err := admit(cfg, nil)
	return err
}

// Load is config.Load and Check in one, with the problems of both in one list.
func Load(file string) (*config.Config, error) {
	plan, err := admit(config.Load(file))
	if err != nil {
		return nil, err
	}
	return plan.Config, nil
}

// admit adds its own problems to any that loading found.
func admit(cfg *config.Config, loadErr error) (*fabric.Plan, error) {
	problems, ok := errors.AsType[*config.Problems](loadErr)
	if !ok {
		problems = new(config.Problems)
	}
	plan := fabric.NewPlan(cfg, problems)
	signalling.Check(cfg, problems)
	web.Check(cfg, problems)
	return plan, problems.Err()
}

// ForgetCalls is for whoever has removed a node's dataplane, while no daemon runs.
// The next Run then clears the calls in its journal, and keeps only the blocking.
func ForgetCalls(node config.Node) error { return signalling.Unload(node, slog.Default()) }

// An Option adjusts Run.
type Option func(*daemon)

// WithLog sends the log elsewhere than slog.Default.
func WithLog(log *slog.Logger) Option { return func(d *daemon) { d.log = log } }

// WithReload has the configuration's file applied again at each signal.
func WithReload(signals <-chan os.Signal) Option { return func(d *daemon) { d.reload = signals } }

// Run puts a configuration in force, adopting what the back end already holds,
// and serves until ctx ends. It leaves the back end open and switching.
func Run(ctx context.Context, cfg *config.Config, backend hal.Switch, options ...Option) error {
	d := &daemon{backend: backend, log: slog.Default(), applied: make(chan struct{}, 1), probed: make(chan struct{})}
	for _, option := range options {
		option(d)
	}
	plan, err := admit(cfg, nil)
	if err != nil {
		return err
	}
	if d.file, err = filepath.Abs(cfg.File); err != nil {
		return err
	}

	// Listen first: a daemon that cannot be reached must not change anything.
	node := cfg.Node
	control, err := apiserver.Listen(node.Socket, node.SocketGroup)
	if err != nil {
		return err
	}
	defer control.Close()
	if node.Metrics != "" {
		if d.address, err = web.Listen(node); err != nil {
			return err
		}
		defer d.address.Close()
	}

	if d.signalling, err = signalling.New(plan, d.log); err != nil {
		return err
	}
	defer d.signalling.Close()

	if err := d.adopt(plan); err != nil {
		return err
	}
	defer d.watchAlarms()()
	failed := make(chan error, 2)
	defer d.serve(control.Addr(), func(s *http.Server) error { return s.Serve(control) }, apiserver.WithSignalling(apiserver.New(d, d.fabric), d.signalling), failed)()
	if d.address != nil {
		scrapes := metrics.Handler(d.fabric, d.Node, d.log, metrics.Signalling(d.signalling))
		pages := web.Handler(d.Node, d.fabric, d.signalling, scrapes)
		defer d.serve(d.address.Addr(), func(s *http.Server) error { return d.address.Serve(s, d.log) }, pages, failed)()
		node.Metrics = d.address.Addr().String()
	}
	d.log.Info("ready", "node", node.Name, "backend", backend.Capabilities().Backend, "socket", node.Socket, "metrics", node.Metrics)
	defer d.startHeartbeat()()
	return d.loop(ctx, failed)
}

// shutdownGrace is how long requests in progress may delay a stop.
const shutdownGrace = 10 * time.Second

// serve answers requests until stop is called.
func (d *daemon) serve(at net.Addr, run func(*http.Server) error, handler http.Handler, failed chan<- error) (stop func()) {
	requests, cancelRequests := context.WithCancel(context.Background())
	server := &http.Server{
		Handler:           handler,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second,
		WriteTimeout:      5 * time.Minute,
		IdleTimeout:       5 * time.Minute,
		ErrorLog:          slog.NewLogLogger(d.log.Handler(), slog.LevelWarn),
	}
	go func() { failed <- fmt.Errorf("serving %v: %w", at, run(server)) }()
	return func() {
		cancelRequests()
		grace, cancel := context.WithTimeout(context.Background(), shutdownGrace)
		defer cancel()
		if server.Shutdown(grace) != nil {
			server.Close()
		}
	}
}
