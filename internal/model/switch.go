// Package model is a switch in plain Go: the oracle that the real dataplane is
// compared with, and the back end of tests and simulations. It is written to be
// obviously right, and is never a production path.
//
// Time stands still until Advance moves it. Cells go in through Receive, and
// what the switch sends comes back from Receive and Advance. Terminations
// have ReceiveDatagram and Datagrams.
package model

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"atmswitch/hal"
	"atmswitch/internal/change"
	"atmswitch/internal/wire/aal"
)

// Switch is a hal.Switch, a hal.Maintainer and a hal.BearerInspector.
type Switch struct {
	// Location is what the switch calls itself in OAM cells. Set it before use.
	Location hal.Location

	portChanges chan struct{}

	mu        sync.Mutex
	now       Clock
	ports     map[string]*port
	flows     map[hal.Endpoint]*flow
	paths     map[hal.Endpoint]*endedPath
	linksDown map[string]bool
	probes    map[uint32]chan Clock
	lastTag   uint32
	sent      []Frame
	bearers
}

type flow struct {
	hal.Flow
	leaves   []hal.Endpoint
	policer  policer
	frame    frameState
	oam      oamState
	counters hal.Counters
	circuit  *aal.Reassembler // of AAL1
	packets  *packetPath      // of AAL2
}

// endedPath is a path whose channels are switched, and which therefore ends here.
type endedPath struct {
	flow
	channels int
}

// New returns a switch with no ports. Every interface exists and is up.
func New() *Switch {
	return &Switch{
		Location:    hal.LocationOf("model"),
		portChanges: make(chan struct{}, 1),
		ports:       map[string]*port{},
		flows:       map[hal.Endpoint]*flow{},
		paths:       map[hal.Endpoint]*endedPath{},
		linksDown:   map[string]bool{},
		probes:      map[uint32]chan Clock{},
		bearers:     newBearers(),
	}
}

// Capabilities implements hal.Programmer.
func (s *Switch) Capabilities() hal.Capabilities {
	return hal.Capabilities{
		Backend: "model", MaxPorts: 1024, MaxFlows: 1 << 22, MaxLeaves: 255,
		Pseudowires: true, UDPPorts: true, PathSwitching: true, Policing: true, Congestion: true, OAM: true, Bearers: true,
	}
}

// Check implements hal.Programmer.
func (s *Switch) Check(c hal.Change) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return change.Check(c, s.Capabilities(), state{s})
}

// Apply implements hal.Programmer.
func (s *Switch) Apply(c hal.Change) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := change.Check(c, s.Capabilities(), state{s}); err != nil {
		return err
	}
	for _, in := range c.RemoveFlows {
		s.removeFlow(in)
	}
	for _, name := range c.RemovePorts {
		delete(s.ports, name)
	}
	for _, settings := range c.SetPorts {
		if s.ports[settings.Name] == nil {
			s.ports[settings.Name] = &port{clock: s.now}
		}
		s.ports[settings.Name].Port = settings
	}
	for _, settings := range c.SetFlows {
		s.setFlow(settings, c.EmptyBuckets)
	}
	for _, tree := range c.SetTrees {
		s.flows[tree.Root].leaves = slices.Clone(tree.Leaves)
	}
	s.applyBearers(c)
	if len(c.SetPorts) > 0 {
		s.signalPortChange()
	}
	return nil
}

func (s *Switch) removeFlow(in hal.Endpoint) {
	if s.flows[in] == nil {
		return
	}
	delete(s.flows, in)
	if path := s.paths[in.Path()]; path != nil {
		if path.channels--; path.channels == 0 {
			delete(s.paths, in.Path())
		}
	}
}

func (s *Switch) setFlow(settings hal.Flow, emptyBuckets bool) {
	in := settings.In
	f := s.flows[in]
	if f == nil && !in.IsPath() {
		if s.paths[in.Path()] == nil {
			point := hal.OAMPoint{EndPoint: true, Segment: hal.SegmentEnd}
			s.paths[in.Path()] = &endedPath{flow: flow{Flow: hal.Flow{In: in.Path(), OAM: point}}}
		}
		s.paths[in.Path()].channels++
	}
	switch {
	case f == nil || !settings.Continues(f.Flow):
		f = s.newFlow(settings)
		s.flows[in] = f
	case f.Flow == settings:
		return
	}
	if settings.OAM.MonitorCC && !f.OAM.MonitorCC {
		f.oam.heard = true
	}
	if !settings.FrameDiscard {
		f.frame = betweenFrames
	}
	if emptyBuckets && settings.Contract != f.Contract {
		f.policer = policer{}
	}
	f.Flow = settings
	f.policer.contractChanged()
}

// Flows implements hal.Inspector.
func (s *Switch) Flows(visit func(hal.Flow)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.flows {
		visit(f.Flow)
	}
	return nil
}

// Leaves implements hal.Inspector.
func (s *Switch) Leaves(root hal.Endpoint) ([]hal.Endpoint, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.flows[root]
	if f == nil || !f.IsMultipoint() {
		return nil, fmt.Errorf("multipoint flow from %s: %w", root, hal.ErrNotFound)
	}
	return slices.Clone(f.leaves), nil
}

// ReadCounters implements hal.Inspector.
func (s *Switch) ReadCounters(ingress []hal.Endpoint, counters []hal.Counters) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, in := range ingress {
		f := s.flows[in]
		if f == nil {
			return fmt.Errorf("flow from %s: %w", in, hal.ErrNotFound)
		}
		counters[i] = f.counters
	}
	return nil
}

// Close implements hal.Switch. The model keeps its state, so a test can hand it
// to a second control plane.
func (s *Switch) Close() error { return nil }

// egresses lists where a flow's cells go.
func (f *flow) egresses() []hal.Endpoint {
	if f.EndsHere() {
		return nil
	}
	if f.IsMultipoint() {
		return f.leaves
	}
	return []hal.Endpoint{f.Out}
}

// state is the change.State of a locked switch.
type state struct{ *Switch }

func (s state) Port(name string) (hal.Port, bool) {
	if p := s.ports[name]; p != nil {
		return p.Port, true
	}
	return hal.Port{}, false
}

func (s state) PortNames() []string { return slices.Sorted(maps.Keys(s.ports)) }

func (s state) FlowCount() int { return len(s.flows) }

func (s state) Egress(in hal.Endpoint) (hal.Endpoint, bool) {
	if f := s.flows[in]; f != nil {
		return f.Out, true
	}
	return hal.Endpoint{}, false
}

func (s state) Channels(path hal.Endpoint) int {
	if p := s.paths[path]; p != nil {
		return p.channels
	}
	return 0
}

func (s state) Users(port string, visit func(hal.Endpoint)) {
	onPort := func(e hal.Endpoint) bool { return e.Port == port }
	for in, f := range s.flows {
		if onPort(in) || slices.ContainsFunc(f.egresses(), onPort) {
			visit(in)
		}
	}
}
