// Package xdp is the back end that switches cells in the Linux kernel.
//
// XDP polices and redirects frames in place; tc splits, copies and packs them;
// a frame that circles a private veth pair drives the timers. All of it is
// pinned, so cells flow and counters count while no daemon runs, and Open
// adopts what it finds.
package xdp

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"atmswitch/dataplane/xdp/internal/host"
	"atmswitch/dataplane/xdp/internal/tables"
	"atmswitch/hal"
)

// Options say which dataplane to open.
type Options struct {
	// Node names the switch. Each name has a dataplane of its own.
	Node string

	// PinDir is a directory in a BPF file system. Empty means /sys/fs/bpf/atmd.
	PinDir string

	// Log may be nil.
	Log *slog.Logger

	injectClock bool
}

func (o Options) logger() *slog.Logger {
	if o.Log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return o.Log
}

// Switch is a hal.Switch, a hal.Maintainer, a hal.Capturer and a
// hal.BearerInspector. It works in the network namespace of the thread that
// opened it. Nothing may use it during or after Close.
type Switch struct {
	node   string
	log    *slog.Logger
	host   *host.Host
	pins   *host.Pins
	tables *tables.Tables

	attachments *attachments

	portChanges chan struct{}
	closers     []func() error // run in reverse

	// portMu is held across slow work on the host, which flows never wait for.
	portMu sync.Mutex
	wiring *wiring

	probes    probes
	capturing sync.Mutex
}

// Open loads the dataplane, or adopts the one that is running under this name.
func Open(options Options) (_ *Switch, err error) {
	s := &Switch{node: options.Node, log: options.logger(), portChanges: make(chan struct{}, 1)}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if s.host, s.pins, err = claim(options); err != nil {
		return nil, err
	}
	s.closers = append(s.closers, s.host.Close, s.pins.Close)
	if s.pins.Fleeting {
		s.log.Warn("the BPF file system is private to this process, so cells will stop when it does; set node.pin_dir to one that lasts")
	}
	if err := s.dropIfOrphaned(); err != nil {
		return nil, err
	}

	if s.attachments, err = adoptAttachments(s.pins.Dir); err != nil {
		return nil, err
	}
	s.closers = append(s.closers, s.attachments.close)
	s.tables, err = tables.Open(tables.Options{
		PinDir: s.pins.Dir, Location: hal.LocationOf(s.node), InjectClock: options.injectClock, Attach: s.attachments.use,
	})
	if errors.Is(err, tables.ErrOtherFormat) {
		return nil, fmt.Errorf("%s: %w; it is still switching: run the atmd that loaded it, or remove it with --unload", s.pins.Shown, err)
	}
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, s.tables.Close)
	s.tables.SetNotes(tables.Notes{NamespaceCookie: s.host.Cookie, ChangedSysctls: s.tables.Notes().ChangedSysctls})

	if err := s.host.Do(s.start); err != nil {
		return nil, err
	}
	s.log.Info("dataplane ready", "adopted", s.tables.Adopted, "pins", s.pins.Shown)
	return s, nil
}

// claim takes the node's pins for this process.
func claim(options Options) (*host.Host, *host.Pins, error) {
	if options.Node == "" {
		return nil, nil, fmt.Errorf("%w: the node has no name", hal.ErrInvalid)
	}
	if err := host.CheckRequirements(); err != nil {
		return nil, nil, err
	}
	h, err := host.Current()
	if err != nil {
		return nil, nil, err
	}
	pins, err := host.OpenPins(options.PinDir, options.Node)
	if err != nil {
		return nil, nil, errors.Join(err, h.Close())
	}
	return h, pins, nil
}

// dropIfOrphaned removes pins whose network namespace has gone, and refuses
// those that are at work in another.
func (s *Switch) dropIfOrphaned() error {
	notes, err := tables.PinnedNotes(s.pins.Dir)
	switch {
	case errors.Is(err, os.ErrNotExist), errors.Is(err, tables.ErrOtherFormat):
		return nil
	case err != nil:
		return err
	case notes.NamespaceCookie == s.host.Cookie:
		return nil
	case !linksDie(s.pins.Dir):
		return fmt.Errorf("node %q is loaded in another network namespace: run atmd there, unload it, or choose another node name", s.node)
	}
	s.log.Info("removing a dataplane whose network namespace has gone", "pins", s.pins.Shown)
	return removePins(s.pins.Dir)
}

func (s *Switch) start() error {
	watcher, err := s.host.Watch()
	if err != nil {
		return err
	}
	s.closers = append(s.closers, func() error { watcher.Close(); return nil })
	s.wiring = newWiring(s)
	s.closers = append(s.closers, s.wiring.close)
	if err := errors.Join(s.wiring.startTick(), s.refresh(true)); err != nil {
		return err
	}
	answers, err := s.tables.Loopbacks()
	if err != nil {
		return err
	}

	var background sync.WaitGroup
	stop := make(chan struct{})
	background.Go(func() { s.followHost(watcher.Changes, stop) })
	background.Go(func() { s.probes.listen(answers) })
	s.closers = append(s.closers, func() error {
		close(stop)
		defer background.Wait()
		return answers.Close()
	})
	return nil
}

// Close leaves the dataplane running.
func (s *Switch) Close() (err error) {
	for len(s.closers) > 0 {
		last := len(s.closers) - 1
		err = errors.Join(err, s.closers[last]())
		s.closers = s.closers[:last]
	}
	return err
}

// Unload removes a node's dataplane, of whatever version, and restores what it
// changed. It is no error if there is none.
func Unload(options Options) error {
	h, pins, err := claim(options)
	if err != nil {
		return err
	}
	defer h.Close()
	defer pins.Close()

	if notes, err := tables.PinnedNotes(pins.Dir); err == nil && notes.NamespaceCookie == h.Cookie {
		if err := h.Do(func() error { return restoreSysctls(&notes, options.logger()) }); err != nil {
			return err
		}
	}
	if err := errors.Join(h.RemoveTicker(options.Node), removePins(pins.Dir)); err != nil {
		return err
	}
	return os.Remove(pins.Dir)
}

// Capabilities implements hal.Programmer.
func (s *Switch) Capabilities() hal.Capabilities {
	return hal.Capabilities{
		Backend: "xdp", MaxPorts: tables.MaxPorts, MaxFlows: tables.MaxFlows, MaxLeaves: tables.MaxLeaves,
		Pseudowires: true, UDPPorts: true, PathSwitching: true, Policing: true, Congestion: true, OAM: true,
		Bearers: true, Persistent: !s.pins.Fleeting,
	}
}

// Flows implements hal.Inspector.
func (s *Switch) Flows(visit func(hal.Flow)) error {
	s.tables.Flows(visit)
	return nil
}

// Leaves implements hal.Inspector.
func (s *Switch) Leaves(root hal.Endpoint) ([]hal.Endpoint, error) { return s.tables.Leaves(root) }

// ReadCounters implements hal.Inspector.
func (s *Switch) ReadCounters(ingress []hal.Endpoint, counters []hal.Counters) error {
	return s.tables.ReadCounters(ingress, counters)
}
