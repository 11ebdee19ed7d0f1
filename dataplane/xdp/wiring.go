package xdp

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"atmswitch/dataplane/xdp/internal/host"
	"atmswitch/dataplane/xdp/internal/tables"
	"atmswitch/hal"
)

// wiring is what a switch holds of its host. Its methods run in the namespace,
// one at a time.
type wiring struct {
	node   string
	log    *slog.Logger
	host   *host.Host
	tables *tables.Tables

	attachments *attachments
	addresses   map[netip.AddrPort]io.Closer
	findings    findings
	ticker      host.TickerPair
	ticksSeen   uint64
}

func newWiring(s *Switch) *wiring {
	w := &wiring{
		node: s.node, log: s.log, host: s.host, tables: s.tables,
		attachments: s.attachments, addresses: map[netip.AddrPort]io.Closer{},
	}
	for _, port := range s.portsInForce() {
		if err := w.reserveAddresses([]hal.Port{port}); err != nil {
			w.log.Warn("another program has bound a port's address, and gets none of its datagrams", "error", err)
		}
	}
	return w
}

func (w *wiring) close() error {
	w.releaseAddresses(nil)
	return nil
}

// startTick returns once the tick runs by itself.
func (w *wiring) startTick() (err error) {
	const patience = 10 * time.Second
	if w.ticker, err = w.host.EnsureTicker(w.node, tables.TickFrameSize, tables.TickPeriod); err != nil {
		return err
	}
	w.tables.SetTickInterfaces(w.ticker.Pacer, w.ticker.Kick)
	if err := w.attachments.ensureTicker(w.ticker); err != nil {
		return err
	}
	for start := time.Now(); time.Since(start) < patience; {
		if err := w.tables.StartTick(); err != nil {
			return err
		}
		before := w.tables.Ticks()
		time.Sleep(4 * tables.TickPeriod)
		if w.tables.Ticks() != before {
			return nil
		}
	}
	return errors.New("the tick does not go round its veth pair")
}

// keepTicking mends the tick if someone has taken its interfaces down or away.
func (w *wiring) keepTicking() error {
	ticks := w.tables.Ticks()
	stopped := ticks == w.ticksSeen
	w.ticksSeen = ticks
	if !stopped {
		return nil
	}
	w.log.Warn("the dataplane's tick had stopped; starting it again")
	return w.startTick()
}

func (w *wiring) reserveAddresses(ports []hal.Port) error {
	for _, port := range ports {
		if local := port.UDP.Local; port.IsUDP() && w.addresses[local] == nil {
			socket, err := host.ReserveUDP(local)
			if err != nil {
				return fmt.Errorf("port %q: %w: %w", port.Name, hal.ErrConflict, err)
			}
			w.addresses[local] = socket
		}
	}
	return nil
}

// releaseAddresses keeps only the addresses of the ports.
func (w *wiring) releaseAddresses(ports []hal.Port) {
	for address, socket := range w.addresses {
		if !slices.ContainsFunc(ports, func(p hal.Port) bool { return p.UDP.Local == address }) {
			socket.Close()
			delete(w.addresses, address)
		}
	}
}

// releaseUnused detaches from the interfaces, and restores the settings, that
// no port in the findings needs.
func (w *wiring) releaseUnused() error {
	needed := map[hook]bool{{hookKick, w.ticker.Pacer}: true, {hookTick, w.ticker.Kick}: true}
	needsSysctls := false
	for _, f := range w.findings {
		needed[hook{hookTC, f.link.Ifindex}] = true
		needed[hook{hookTC, f.link.AlsoArriving}] = true
		if !f.link.Address.IsValid() {
			needed[hook{hookXDP, f.link.Ifindex}] = true
		}
		needsSysctls = needsSysctls || f.needsSysctls
	}
	err := w.attachments.keepOnly(needed)
	if notes := w.tables.Notes(); !needsSysctls {
		err = errors.Join(err, restoreSysctls(&notes, w.log))
		w.tables.SetNotes(notes)
	}
	return err
}

func (w *wiring) allowLocalDatagrams() error {
	notes := w.tables.Notes()
	names, err := host.AllowLocalDatagrams(&notes.ChangedSysctls)
	w.tables.SetNotes(notes)
	for _, name := range names {
		w.log.Warn("changed a kernel setting for UDP peers on this machine, until they are removed or the dataplane is unloaded",
			"sysctl", name, "value", 1)
	}
	return err
}

func restoreSysctls(notes *tables.Notes, log *slog.Logger) error {
	names, err := host.RestoreSysctls(&notes.ChangedSysctls)
	for _, name := range names {
		log.Info("restored a kernel setting", "sysctl", name, "value", 0)
	}
	return err
}
