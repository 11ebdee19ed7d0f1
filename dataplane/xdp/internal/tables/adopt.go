package tables

import (
	"fmt"
)

// adoption is a walk over running tables that rebuilds what their last daemon
// knew. It tidies away what that daemon, if it was killed, left half made.
type adoption struct {
	*Tables
	arrivals, blocks, flows, pages, portSlots, profileSlots census
}

func (t *Tables) adopt() error {
	a := adoption{
		Tables:   t,
		arrivals: census{pool: t.arrivalsPool}, blocks: census{pool: t.blockPool},
		flows: census{pool: t.flowPool}, pages: census{pool: t.pagePool},
		portSlots: census{pool: t.portPool}, profileSlots: census{pool: t.profilePool},
	}
	a.arrivals.mark(t.root.Arrivals)
	for slot := range t.root.PortCount {
		if err := a.adoptPort(t.portPool.refOf(slot)); err != nil {
			return err
		}
	}
	for _, c := range []*census{&a.arrivals, &a.blocks, &a.pages, &a.profileSlots} {
		c.finish(0)
	}
	a.portSlots.finish(t.root.PortCount)
	a.flows.finish(t.root.FlowCount)
	for _, r := range t.flowPool.retired {
		store(&t.ledger(r).InPort, 0)
	}
	clear(t.root.Tap[:])

	if t.Adopted {
		// Programs may still be reading records beyond the last live one.
		return t.recycleNow()
	}
	return nil
}

func (a *adoption) adoptPort(r ref) error {
	record := at[bpfPort](a.portPool, r)
	if record.Line == 0 {
		return nil
	}
	settings, err := settingsIn(at[bpfLine](a.blockPool, record.Line))
	if err != nil {
		return fmt.Errorf("%w: the settings of port %d: %w", ErrOtherFormat, record.Slot, err)
	}
	// No real link is like this one, so the first SetLinks rewrites the port.
	a.addPort(r, settings).link.MTU = -1
	a.portSlots.mark(r)
	a.blocks.mark(record.Line)

	index := a.index(r)
	for vpi := range index.Paths {
		path := &index.Paths[vpi]
		if *path&isPath != 0 {
			a.adoptFlow(*path - isPath)
			a.flowCount++
		} else if a.adoptPage(path, a.adoptChannels) > 0 {
			a.adoptFlow(index.Ends[vpi])
			continue
		}
		if index.Ends[vpi] != 0 {
			store(&index.Ends[vpi], 0)
		}
	}
	return nil
}

// adoptPage returns how many channels lie below an entry, and clears it if none do.
func (a *adoption) adoptPage(entry *ref, below func(entry *ref) uint32) (channels uint32) {
	if *entry == 0 {
		return 0
	}
	page := a.page(*entry)
	for i := range page {
		channels += below(&page[i])
	}
	if channels == 0 {
		store(entry, 0)
		return 0
	}
	a.pages.mark(*entry)
	*a.channelsBelow(*entry) = channels
	return channels
}

func (a *adoption) adoptChannels(entry *ref) uint32 {
	return a.adoptPage(entry, func(channel *ref) uint32 {
		if *channel == 0 {
			return 0
		}
		a.adoptFlow(*channel)
		a.flowCount++
		return 1
	})
}

func (a *adoption) adoptFlow(r ref) {
	flow := a.flow(r)
	a.flows.mark(r)
	if flow.Out&isTree != 0 {
		a.blocks.mark(flow.Out - isTree)
	}
	key := a.profileAt(flow.Profile)
	flow.Unusual = unusual(key, flow.Out)
	p := a.profiles[key]
	if p == nil {
		p = a.addProfile(key, flow.Profile)
		a.profileSlots.mark(p.ref)
	}
	p.users++
}
