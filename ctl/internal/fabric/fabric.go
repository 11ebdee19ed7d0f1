// Package fabric owns the switch's identifiers and bandwidth, and is the one
// way to the back end.
//
// A Plan is a configuration that has been admitted. A Fabric holds the plan in
// force, and moves to the next by difference, in one hal.Change. It lists the
// back end's flows only at the start, to adopt them. From then on it compares plan with
// plan, so an apply never touches a flow that no plan made.
package fabric

import (
	"fmt"
	"sync"

	"atmswitch/hal"
)

// Fabric is a back end with a plan in force. It is safe for concurrent use.
type Fabric struct {
	// JournalFault, unless nil, says what is wrong with the journal. It is set before any Inspect.
	JournalFault func() string

	backend hal.Switch

	mu   sync.RWMutex // held for writing while the back end and plan differ
	plan *Plan
}

// Work counts what it takes to bring the back end to a plan. A termination, and
// each direction of an AAL2 channel, counts as a flow.
type Work struct {
	FlowsKept, FlowsSet, FlowsRemoved int
}

// Plan returns the plan in force.
func (f *Fabric) Plan() *Plan {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.plan
}

// Apply puts the whole of a plan in force, or leaves the last one. What
// ending removes, of calls, goes in the same change.
func (f *Fabric) Apply(plan *Plan, ending ...hal.Change) (Work, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	work, err := f.reconcile(f.plan.eachFlow, f.plan, plan, f.backend.Apply, ending...)
	if err == nil {
		f.plan = plan
	}
	return work, err
}

// Check returns what Apply would, and changes nothing.
func (f *Fabric) Check(plan *Plan, ending ...hal.Change) (Work, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.reconcile(f.plan.eachFlow, f.plan, plan, f.backend.Check, ending...)
}

// flowLister visits the flows that a plan is to replace.
type flowLister func(visit func(hal.Flow)) error

func (f *Fabric) reconcile(current flowLister, bearers bearerLister, plan *Plan, commit func(hal.Change) error, ending ...hal.Change) (Work, error) {
	if can := f.backend.Capabilities(); plan.flows > can.MaxFlows {
		return Work{}, fmt.Errorf("%w: the configuration has %d connections, and the %s back end holds %d",
			hal.ErrFull, plan.flows/2, can.Backend, can.MaxFlows/2)
	}
	if err := plan.fitPorts(f.backend); err != nil {
		return Work{}, err
	}
	var change hal.Change
	ports, err := f.backend.Ports()
	if err != nil {
		return Work{}, fmt.Errorf("listing ports: %w", err)
	}
	change.RemovePorts, change.SetPorts = plan.portChanges(ports)
	restarting := map[hal.Endpoint]bool{}
	if change.RemoveFlows, change.SetFlows, err = plan.flowChanges(plan.noteRestarts(current, restarting)); err != nil {
		return Work{}, fmt.Errorf("listing flows: %w", err)
	}
	if change.SetTrees, err = plan.treeChanges(f.backend); err != nil {
		return Work{}, fmt.Errorf("listing leaves: %w", err)
	}
	work := Work{plan.flows - len(change.SetFlows), len(change.SetFlows), len(change.RemoveFlows)}
	if err := f.addBearerChanges(bearers, plan, restarting, &change, &work); err != nil {
		return Work{}, err
	}
	for _, removal := range ending {
		change.RemoveFlows = append(change.RemoveFlows, removal.RemoveFlows...)
		change.RemoveChannels = append(change.RemoveChannels, removal.RemoveChannels...)
		change.RemoveTerminations = append(change.RemoveTerminations, removal.RemoveTerminations...)
	}
	if err := f.addMediaChanges(bearers, plan, &change); err != nil {
		return Work{}, err
	}
	if err := commit(change); err != nil {
		return Work{}, plan.blame(err)
	}
	return work, nil
}

func (p *Plan) portChanges(current []hal.PortStatus) (remove []string, set []hal.Port) {
	kept := map[string]bool{}
	for _, port := range current {
		if wanted := p.ports[port.Name]; wanted != nil {
			kept[port.Name] = wanted.Port.Port == port.Port
		} else if !port.IsMedia() {
			remove = append(remove, port.Name)
		}
	}
	for _, port := range p.Config.Ports {
		if !kept[port.Name] {
			set = append(set, port.Port)
		}
	}
	return remove, set
}

// flowChanges remembers one mark for each flow, so that a large table with a
// small difference costs little memory.
func (p *Plan) flowChanges(current flowLister) (remove []hal.Endpoint, set []hal.Flow, err error) {
	kept, missing := make([]bool, p.flows), p.flows
	err = current(func(flow hal.Flow) {
		if c, offset, found := p.find(flow.In); !found {
			remove = append(remove, flow.In)
		} else if flow == p.flow(c, offset) {
			kept[c.firstFlow+offset] = true
			missing--
		}
	})
	if err != nil {
		return nil, nil, err
	}
	set = make([]hal.Flow, 0, missing)
	for c := range p.allClaims() {
		for offset := range c.end().Len() {
			if !kept[c.firstFlow+offset] {
				set = append(set, p.flow(c, offset))
			}
		}
	}
	return remove, set, nil
}
