package tables

import (
	"maps"
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/change"
)

// Check returns the reason to refuse a change, if there is one.
func (t *Tables) Check(c hal.Change, can hal.Capabilities) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return change.Check(c, can, state{t})
}

// Apply makes the whole change or none of it: all the memory that it needs is
// had first, and after that nothing can fail. links must describe every port
// that the change sets.
func (t *Tables) Apply(c hal.Change, can hal.Capabilities, links map[string]Link) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := change.Check(c, can, state{t}); err != nil {
		return err
	}
	if err := t.reserveFor(c); err != nil {
		return err
	}
	var arrivals plannedArrivals
	changesPorts := len(c.SetPorts)+len(c.RemovePorts) > 0
	if changesPorts {
		var err error
		if arrivals, err = t.planArrivals(c, links); err != nil {
			return err
		}
	}

	t.removeBearers(c)
	for _, in := range c.RemoveFlows {
		t.removeFlow(in)
	}
	// A removed port keeps its slot until the flows that move away from it have.
	var leaving []*port
	for _, name := range c.RemovePorts {
		if p := t.ports[name]; p != nil {
			leaving = append(leaving, p)
			delete(t.ports, name)
			p.settings.Name = ""
		}
	}
	for _, settings := range c.SetPorts {
		t.setPort(settings, links[settings.Name])
	}
	t.setFlows(c.SetFlows, c.EmptyBuckets)
	for _, tree := range c.SetTrees {
		t.setTree(tree)
	}
	t.setBearers(c)
	if changesPorts {
		t.publishArrivals(arrivals)
	}
	for _, p := range leaving {
		t.retirePort(p)
	}
	t.finishChange()
	return nil
}

func (t *Tables) finishChange() {
	t.dropIdleProfiles()
	if standing := uint32(flag(t.standing > 0)); standing != t.root.OamStanding {
		store(&t.root.OamStanding, standing)
	}
	if slices.ContainsFunc(t.allPools, func(p *pool) bool { return len(p.retired) > 0 }) {
		t.recycleSoon()
	}
}

// reserveFor errs on the high side, as removals may take away a flow or a page
// that the change then needs again.
func (t *Tables) reserveFor(c hal.Change) error {
	var flows, trees, circuits, aal2Paths int
	paths, pages := map[hal.Endpoint]bool{}, map[hal.Endpoint]bool{}
	keys := map[profileKey]bool{}
	for i := range c.SetFlows {
		f := &c.SetFlows[i]
		way := t.follow(f.In)
		continues := t.continues(way.flow, f)
		flows += int(flag(!continues))
		if !continues || len(c.RemoveFlows) > 0 {
			circuits += int(flag(f.AAL1.Enabled))
			aal2Paths += int(flag(f.AAL2 != hal.AAL2{}))
		}
		trees += int(flag(f.IsMultipoint()))
		if i == 0 || keyOf(f) != keyOf(&c.SetFlows[i-1]) {
			keys[keyOf(f)] = true
		}
		if !f.In.IsPath() && (way.page == 0 || len(c.RemoveFlows) > 0) {
			pages[hal.Endpoint{Port: f.In.Port, VPI: f.In.VPI, VCI: f.In.VCI >> 8}] = true
			paths[f.In.Path()] = true
		}
	}
	setAgain := min(len(c.RemoveFlows), len(c.SetFlows)-flows)
	newPorts := 0
	for _, p := range c.SetPorts {
		newPorts += int(flag(t.ports[p.Name] == nil || slices.Contains(c.RemovePorts, p.Name)))
	}
	err := t.reserve(demand{
		{t.flowPool, flows + setAgain + len(paths)},
		{t.pagePool, len(pages) + len(paths) + min(len(c.SetTerminations), 256*(len(t.ports)+newPorts))},
		{t.pathPool, aal2Paths},
		{t.circuitPool, circuits},
		{t.terminationPool, len(c.SetTerminations)},
		{t.profilePool, len(keys) + min(len(paths), 1)},
		{t.blockPool, trees + len(c.SetTrees) + len(c.SetPorts)},
		{t.portPool, newPorts},
		{t.arrivalsPool, min(len(c.SetPorts)+len(c.RemovePorts), 1)},
	})
	if err != nil {
		return err
	}
	return t.makeQueues(t.portPool.slotsFor(newPorts))
}

// state is the change.State of locked tables.
type state struct{ *Tables }

func (s state) Port(name string) (hal.Port, bool) {
	if p := s.ports[name]; p != nil {
		return p.settings, true
	}
	return hal.Port{}, false
}

func (s state) PortNames() []string { return slices.Sorted(maps.Keys(s.ports)) }

func (s state) FlowCount() int { return s.flowCount }

func (s state) Egress(in hal.Endpoint) (hal.Endpoint, bool) {
	if flow := s.follow(in).flow; flow != 0 {
		return s.egressOf(s.flow(flow)), true
	}
	return hal.Endpoint{}, false
}

func (s state) Channels(path hal.Endpoint) int {
	if directory := s.follow(path).directory; directory != 0 {
		return int(*s.channelsBelow(directory))
	}
	return 0
}

func (s state) Users(name string, visit func(hal.Endpoint)) {
	p := s.ports[name]
	if p == nil {
		return
	}
	onPort := func(leaf bpfLeaf) bool { return leaf.Port == p.ref }
	s.eachPoint(func(in hal.Endpoint, flow *bpfFlow, ledger *bpfLedger) {
		if flow.Out != 0 && (ledger.InPort == p.ref || slices.ContainsFunc(s.leavesOf(flow), onPort)) {
			visit(in)
		}
	})
}
