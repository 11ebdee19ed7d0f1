package tables

import (
	"net/netip"
	"sync/atomic"

	"atmswitch/hal"
)

// Link is what the host knows of a port: where its frames come and go.
type Link struct {
	Up                  bool
	Ifindex             int
	MTU                 int
	Source, Destination hal.MAC

	// TakesRedirects is set if the interface sends what XDP redirects to it.
	TakesRedirects bool

	// A UDP port's own address, and an interface on which it may arrive as well.
	Address      netip.Addr
	AlsoArriving int
}

type port struct {
	ref      ref
	record   *bpfPort
	settings hal.Port
	link     Link
	tapped   bool
}

func (p *port) isDown() bool { return p.settings.Shutdown || !p.link.Up }

// setPort needs a block reserved, and a port too if this is a new one.
func (t *Tables) setPort(settings hal.Port, link Link) {
	p := t.ports[settings.Name]
	if p == nil {
		p = t.addPort(t.portPool.take(), settings)
		*t.index(p.ref) = bpfPathTable{}
		now := atomic.LoadUint64(&t.root.InjectedClock) // 0 unless a test sets it

		// The queue stays with the slot, so its positions go on from where they were.
		*p.record = bpfPort{
			Slot: t.portPool.slotOf(p.ref), Head: p.record.Tail, Tail: p.record.Tail,
			Clock: now, LastBusy: now, BusyUntil: now << 16,
		}
		store(&t.root.PortCount, t.portPool.used)
	}
	t.standing -= int(flag(p.isDown()))
	p.settings, p.link = settings, link
	t.standing += int(flag(p.isDown()))
	t.writeLine(p)
}

// addPort returns a port that is down.
func (t *Tables) addPort(r ref, settings hal.Port) *port {
	p := &port{ref: r, record: at[bpfPort](t.portPool, r), settings: settings}
	t.ports[settings.Name] = p
	t.portInSlot[t.portPool.slotOf(r)] = p
	t.standing++
	return p
}

func (t *Tables) writeLine(p *port) {
	fresh := t.blockPool.take()
	*at[bpfLine](t.blockPool, fresh) = p.line()
	if old := atomic.SwapUint32(&p.record.Line, fresh); old != 0 {
		t.blockPool.retire(old)
	}
}

func (t *Tables) retirePort(p *port) {
	t.standing -= int(flag(p.isDown()))
	t.blockPool.retire(atomic.SwapUint32(&p.record.Line, 0))
	t.portInSlot[p.record.Slot] = nil
	t.portPool.retire(p.ref)
}

// SetLinks follows a change in the host. It reports whether a port went up or down.
func (t *Tables) SetLinks(links map[string]Link) (upOrDown bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var changed []*port
	for name, link := range links {
		if p := t.ports[name]; p != nil && p.link != link {
			changed = append(changed, p)
			upOrDown = upOrDown || p.link.Up != link.Up
		}
	}
	return upOrDown, t.rewritePorts(changed, links)
}

// rewritePorts publishes the ports again, with their new links if they have any.
func (t *Tables) rewritePorts(ports []*port, links map[string]Link) error {
	if len(ports) == 0 {
		return nil
	}
	if err := t.reserve(demand{{t.blockPool, len(ports)}, {t.arrivalsPool, 1}}); err != nil {
		return err
	}
	arrivals, err := t.planArrivals(hal.Change{}, links)
	if err != nil {
		return err
	}
	for _, p := range ports {
		link, isNew := links[p.settings.Name]
		if !isNew {
			link = p.link
		}
		t.setPort(p.settings, link)
	}
	t.publishArrivals(arrivals)
	t.finishChange()
	return nil
}

// Ports lists the ports with their counters, in order of name.
func (t *Tables) Ports() []hal.PortStatus {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := make([]hal.PortStatus, 0, len(t.ports))
	for _, name := range (state{t}).PortNames() {
		p := t.ports[name]
		all = append(all, hal.PortStatus{Port: p.settings, Up: !p.isDown(), Counters: p.counters()})
	}
	return all
}

// counters reads the parts before their whole, so that they never exceed it.
func (p *port) counters() hal.PortCounters {
	counters := hal.PortCounters{
		Tagged:    atomic.LoadUint64(&p.record.Tagged),
		Discarded: atomic.LoadUint64(&p.record.Discarded),
		Sent:      atomic.LoadUint64(&p.record.Sent),
	}
	for kind := range hal.PortErrorCount {
		counters.Errors[kind] = atomic.LoadUint64(&p.record.Errors[kind])
	}
	counters.Received = atomic.LoadUint64(&p.record.Received)
	return counters
}
