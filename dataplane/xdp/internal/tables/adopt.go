package tables

import (
	"fmt"

	"atmswitch/hal"
)

// adoption is a walk over running tables that rebuilds what their last daemon
// knew. It tidies away what that daemon, if it was killed, left half made.
type adoption struct {
	*Tables
	arrivals, blocks, flows, pages, portSlots, profileSlots census
	aal2Paths, circuits, terminations                       census
	bearerFlows                                             []ref
}

func (t *Tables) adopt() error {
	a := adoption{
		Tables:   t,
		arrivals: census{pool: t.arrivalsPool}, blocks: census{pool: t.blockPool},
		flows: census{pool: t.flowPool}, pages: census{pool: t.pagePool},
		portSlots: census{pool: t.portPool}, profileSlots: census{pool: t.profilePool},
		aal2Paths: census{pool: t.pathPool}, circuits: census{pool: t.circuitPool}, terminations: census{pool: t.terminationPool},
	}
	a.arrivals.mark(t.root.Arrivals)
	for slot := range t.root.PortCount {
		if err := a.adoptPort(t.portPool.refOf(slot)); err != nil {
			return err
		}
	}
	a.adoptBearers()
	for _, c := range []*census{&a.arrivals, &a.blocks, &a.pages, &a.profileSlots, &a.aal2Paths, &a.circuits, &a.terminations} {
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

	if settings.IsMedia() {
		return nil
	}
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
	flow.Unusual = key.unusual(flow.Out)
	if a.ledger(r).Bearer != 0 {
		a.bearerFlows = append(a.bearerFlows, r)
	}
	p := a.profiles[key]
	if p == nil {
		p = a.addProfile(key, flow.Profile)
		a.profileSlots.mark(p.ref)
	}
	p.users++
}

func (a *adoption) adoptBearers() {
	linked := map[ref]bool{}
	for _, flow := range a.bearerFlows {
		bearer := a.ledger(flow).Bearer
		if !a.profileAt(a.flow(flow).Profile).isAAL2() {
			a.circuits.mark(bearer)
			linked[inChunk[bpfAal1Circuit](a.circuitPool, bearer).Termination] = true
			continue
		}
		a.aal2Paths.mark(bearer)
		a.briefSender(flow)
		a.eachRoute(flow, func(in hal.BearerEnd, channel *bpfAal2Channel) {
			if termination, is := terminationOf(channel.Route); is {
				linked[termination] = true
			} else {
				a.countUses(+1, in.Endpoint, a.channelAt(in, channel).Out.Endpoint)
			}
		})
	}

	// A termination that only the index leads to was half made or half removed.
	adoptListeners := func(page *ref) uint32 {
		return a.adoptPage(page, func(listener *ref) uint32 {
			if *listener == 0 {
				return 0
			}
			if !linked[*listener] {
				store(listener, 0)
				return 0
			}
			a.terminations.mark(*listener)
			settings := a.terminationAt(*listener)
			a.countUses(+1, settings.At.Endpoint, hal.Endpoint{Port: settings.Port})
			return 1
		})
	}
	for _, p := range a.ports {
		for high := 0; p.settings.IsMedia() && high < 256; high++ {
			adoptListeners(&a.index(p.ref).Paths[high])
		}
	}
}
