// Package change decides whether a back end may accept a hal.Change, so that
// every back end refuses the same things in the same words.
package change

import (
	"fmt"
	"slices"

	"atmswitch/hal"
)

// State is what a back end holds before the change. One that has bearers is a
// BearerState too.
type State interface {
	Port(name string) (hal.Port, bool)
	PortNames() []string

	// Egress returns the Out of the flow that enters at in.
	Egress(in hal.Endpoint) (out hal.Endpoint, exists bool)
	FlowCount() int

	// Channels counts the channel flows that enter inside a path.
	Channels(path hal.Endpoint) int

	// Users visits the ingress of every flow that enters at, leaves by or has a
	// leaf on the port.
	Users(port string, visit func(in hal.Endpoint))
}

type checker struct {
	hal.Change
	can   hal.Capabilities
	state State

	removed map[hal.Endpoint]bool // flows that exist and are to go
	ports   map[string]hal.Port   // those being set
}

// Check returns the first reason to refuse the change. Unless ports change,
// its cost depends on the change alone.
func Check(c hal.Change, can hal.Capabilities, state State) error {
	k := checker{Change: c, can: can, state: state}
	if len(c.SetFlows)+len(c.SetTrees)+len(c.RemovePorts)+len(c.SetChannels)+len(c.SetTerminations) > 0 {
		k.noteRemovals()
	}
	if len(c.SetPorts) > 0 {
		if err := k.checkPorts(); err != nil {
			return err
		}
	}
	if err := k.checkFlows(); err != nil {
		return err
	}
	if err := k.checkTrees(); err != nil {
		return err
	}
	if err := k.checkBearers(); err != nil {
		return err
	}
	return k.checkRemovedPortsUnused()
}

func (k *checker) noteRemovals() {
	for _, in := range k.RemoveFlows {
		if _, exists := k.state.Egress(in); exists {
			if k.removed == nil {
				k.removed = make(map[hal.Endpoint]bool, len(k.RemoveFlows))
			}
			k.removed[in] = true
		}
	}
}

// surviving returns the egress of a flow that exists and is not removed.
func (k *checker) surviving(in hal.Endpoint) (hal.Endpoint, bool) {
	out, exists := k.state.Egress(in)
	return out, exists && !k.removed[in]
}

func (k *checker) checkEndpoint(e hal.Endpoint) error {
	if e.VPI > hal.MaxVPI {
		return fmt.Errorf("%w: VPI %d is above %d", hal.ErrInvalid, e.VPI, hal.MaxVPI)
	}
	port, err := k.port(e.Port)
	if err == nil && port.IsMedia() {
		return invalid("port %q carries media, not cells", e.Port)
	}
	return err
}

// port returns a port as it will be.
func (k *checker) port(name string) (hal.Port, error) {
	if port, set := k.ports[name]; set {
		return port, nil
	}
	port, exists := k.state.Port(name)
	if !exists || slices.Contains(k.RemovePorts, name) {
		return port, fmt.Errorf("port %q: %w", name, hal.ErrNotFound)
	}
	return port, nil
}

func (k *checker) checkFlows() error {
	if len(k.SetFlows) == 0 {
		return nil
	}
	channelsRemoved := map[hal.Endpoint]int{}
	for in := range k.removed {
		if !in.IsPath() {
			channelsRemoved[in.Path()]++
		}
	}
	switchedWhole := map[hal.Endpoint]bool{}
	count := k.state.FlowCount() - len(k.removed)
	for i := range k.SetFlows {
		flow := &k.SetFlows[i]
		if err := k.checkFlow(flow); err != nil {
			return &hal.FlowError{In: flow.In, Err: err}
		}
		path := flow.In.Path()
		whole, known := switchedWhole[path]
		if !known {
			_, whole = k.surviving(path)
			if !whole && k.state.Channels(path) == channelsRemoved[path] {
				whole = flow.In.IsPath()
			}
			switchedWhole[path] = whole
		}
		if whole != flow.In.IsPath() {
			return fmt.Errorf("flow from %s: %w: %s would be switched both whole and by channel", flow.In, hal.ErrConflict, path)
		}
		if _, exists := k.surviving(flow.In); !exists {
			count++
		}
	}
	if count > k.can.MaxFlows {
		return fmt.Errorf("%w: %d flows, and %s holds %d", hal.ErrFull, count, k.can.Backend, k.can.MaxFlows)
	}
	return nil
}

func (k *checker) checkTrees() error {
	if len(k.SetTrees) == 0 {
		return nil
	}
	isRoot := map[hal.Endpoint]bool{}
	for _, tree := range k.SetTrees {
		out, exists := k.surviving(tree.Root)
		isRoot[tree.Root] = exists && out == hal.Endpoint{}
	}
	for i := range k.SetFlows {
		if _, named := isRoot[k.SetFlows[i].In]; named {
			isRoot[k.SetFlows[i].In] = k.SetFlows[i].IsMultipoint()
		}
	}
	for _, tree := range k.SetTrees {
		if !isRoot[tree.Root] {
			return fmt.Errorf("multipoint flow from %s: %w", tree.Root, hal.ErrNotFound)
		}
		if len(tree.Leaves) > k.can.MaxLeaves {
			return fmt.Errorf("tree from %s: %w: %d leaves, and %s holds %d",
				tree.Root, hal.ErrFull, len(tree.Leaves), k.can.Backend, k.can.MaxLeaves)
		}
		for _, leaf := range tree.Leaves {
			if err := k.checkEgress(tree.Root, leaf); err != nil {
				return fmt.Errorf("tree from %s: %w", tree.Root, err)
			}
		}
	}
	return nil
}

func (k *checker) checkRemovedPortsUnused() error {
	if len(k.RemovePorts) == 0 {
		return nil
	}
	newEgress := make(map[hal.Endpoint]hal.Endpoint, len(k.SetFlows))
	for i := range k.SetFlows {
		newEgress[k.SetFlows[i].In] = k.SetFlows[i].Out
	}
	newLeaves := map[hal.Endpoint]bool{}
	for _, tree := range k.SetTrees {
		newLeaves[tree.Root] = true
	}
	var err error
	for _, port := range k.RemovePorts {
		k.state.Users(port, func(in hal.Endpoint) {
			old, survives := k.surviving(in)
			out, set := newEgress[in]
			movesAway := in.Port != port && (set && out != old || newLeaves[in])
			if survives && !movesAway && err == nil {
				err = fmt.Errorf("port %q: %w: the flow from %s still uses it", port, hal.ErrConflict, in)
			}
		})
	}
	return err
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", hal.ErrInvalid, fmt.Sprintf(format, args...))
}

func (k *checker) unsupported(what string) error {
	return fmt.Errorf("%s: %w by %s", what, hal.ErrUnsupported, k.can.Backend)
}
