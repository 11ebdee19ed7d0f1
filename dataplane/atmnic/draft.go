package atmnic

import (
	"fmt"
	"maps"
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/change"
)

// draft is a change that touches cards, divided between those who carry it out.
type draft struct {
	cells  hal.Change // for the XDP switch
	frames hal.Change // every card's port, and the flows of AAL5 frames

	cardsAfter     map[string]*card // as they will be
	removed, added []hal.Flow       // of the flow table
}

// touchesCards is false for a change that is the XDP switch's alone.
func (s *Switch) touchesCards(c *hal.Change) bool {
	isCard := func(name string) bool { return s.cards[name] != nil }
	if slices.ContainsFunc(c.SetPorts, func(p hal.Port) bool { return p.IsATM() || isCard(p.Name) }) {
		return true
	}
	if len(s.cards) == 0 {
		return false
	}
	known := func(in hal.Endpoint) bool { _, exists := s.flows.entering[in]; return exists }
	return len(c.SetTrees) > 0 || slices.ContainsFunc(c.RemovePorts, isCard) || slices.ContainsFunc(c.RemoveFlows, known) ||
		slices.ContainsFunc(c.SetFlows, func(f hal.Flow) bool { return isCard(f.In.Port) || isCard(f.Out.Port) || known(f.In) })
}

// divide checks a change as far as that needs no look at the VCCs.
func (s *Switch) divide(c hal.Change) (*draft, error) {
	d := &draft{cells: c, cardsAfter: s.cards}
	d.cells.RemovePorts, d.cells.SetPorts, d.cells.RemoveFlows, d.cells.SetFlows = nil, nil, nil, nil
	if len(c.RemovePorts)+len(c.SetPorts) > 0 {
		if err := s.dividePorts(d, &c); err != nil {
			return nil, err
		}
	}
	if err := s.divideFlows(d, &c); err != nil {
		return nil, err
	}
	for _, tree := range c.SetTrees {
		for _, leaf := range tree.Leaves {
			if d.cardsAfter[leaf.Port] != nil {
				return nil, &hal.FlowError{In: tree.Root, Err: fmt.Errorf(
					"%w: port %q has no multipoint connections; use a pseudowire or udp port", hal.ErrUnsupported, leaf.Port)}
			}
		}
	}
	// Carriage has judged policing, and dividePorts the ports' rates.
	can := hal.Capabilities{
		Backend: "atmnic", MaxPorts: s.cellSwitch.Capabilities().MaxPorts, MaxFlows: maxFrameFlows, Cards: true, Policing: true, Congestion: true,
	}
	if err := change.Check(d.frames, can, frameState{s}); err != nil {
		return nil, err
	}
	return d, s.cellSwitch.Check(d.cells)
}

func (s *Switch) dividePorts(d *draft, c *hal.Change) error {
	d.cardsAfter = maps.Clone(s.cards)
	for _, name := range c.RemovePorts {
		delete(d.cardsAfter, name)
	}
	d.cells.RemovePorts, d.frames.RemovePorts = slices.Clone(c.RemovePorts), slices.Clone(c.RemovePorts)
	rebuilt := map[string]bool{}
	for _, port := range c.SetPorts {
		old := d.cardsAfter[port.Name]
		rebuilt[port.Name] = old == nil && port.IsATM() || old != nil && old.ATM != port.ATM || old.hasFrames() && old.Shutdown != port.Shutdown
		if !port.IsATM() {
			delete(d.cardsAfter, port.Name)
			d.cells.SetPorts, d.frames.RemovePorts = append(d.cells.SetPorts, port), append(d.frames.RemovePorts, port.Name)
			continue
		}
		next, err := alteredCard(old, port)
		if err != nil {
			return err
		}
		d.cardsAfter[port.Name], d.frames.SetPorts = next, append(d.frames.SetPorts, port)
		if next.hasFrames() {
			d.cells.RemovePorts = append(d.cells.RemovePorts, port.Name)
		} else {
			port.ATM, port.Pseudowire = hal.ATM{}, s.pair(port.ATM.Device).Pseudowire()
			d.cells.SetPorts = append(d.cells.SetPorts, port)
		}
	}
	return s.restartFlows(c, rebuilt)
}

func alteredCard(old *card, port hal.Port) (*card, error) {
	if port.ATM.Payload == hal.AAL5Frames && port.Rate != 0 {
		return nil, fmt.Errorf("%w: port %q cannot be held to a rate, as its frames pass no queue; "+
			"leave rate out, and admission goes by the card's line", hal.ErrUnsupported, port.Name)
	}
	if old == nil || old.ATM != port.ATM {
		return findCard(port)
	}
	next := *old
	next.Port = port
	return &next, nil
}

// restartFlows adds to a change the flows that stay on ports whose circuits do not.
func (s *Switch) restartFlows(c *hal.Change, ports map[string]bool) error {
	staying := map[hal.Endpoint]hal.Flow{}
	err := s.eachFlow(func(f hal.Flow) {
		if ports[f.In.Port] || ports[f.Out.Port] {
			staying[f.In] = f
		}
	})
	removed := c.RemoveFlows
	c.RemoveFlows = slices.AppendSeq(slices.Clip(removed), maps.Keys(staying))
	for _, in := range removed {
		delete(staying, in)
	}
	for i := range c.SetFlows {
		delete(staying, c.SetFlows[i].In)
	}
	c.SetFlows = slices.AppendSeq(slices.Clip(c.SetFlows), maps.Values(staying))
	return err
}

func (s *Switch) divideFlows(d *draft, c *hal.Change) error {
	leave := func(in hal.Endpoint) {
		if old, exists := s.flows.entering[in]; exists {
			d.removed = append(d.removed, old)
		}
	}
	for _, in := range c.RemoveFlows {
		leave(in)
	}
	d.cells.RemoveFlows, d.frames.RemoveFlows = c.RemoveFlows, c.RemoveFlows
	for _, flow := range c.SetFlows {
		leave(flow.In)
		in, out := d.cardsAfter[flow.In.Port], d.cardsAfter[flow.Out.Port]
		if in != nil || out != nil {
			if err := s.checkCarriage(d, &flow, in, out); err != nil {
				return &hal.FlowError{In: flow.In, Err: err}
			}
			d.added = append(d.added, flow)
		}
		if in.hasFrames() {
			d.frames.SetFlows = append(d.frames.SetFlows, flow)
		} else {
			d.cells.SetFlows = append(d.cells.SetFlows, flow)
		}
	}
	return nil
}

func (s *Switch) checkCarriage(d *draft, flow *hal.Flow, in, out *card) error {
	canIn, canOut := s.capabilitiesOf(in), s.capabilitiesOf(out)
	refusal := change.Carriage(flow, &canIn, &canOut)
	if refusal == nil || in != nil && out != nil || flow.IsMultipoint() {
		return refusal
	}
	// The other port may be of no kind at all.
	other := flow.In.Port
	if in != nil {
		other = flow.Out.Port
	}
	ports, err := s.cellSwitch.Ports()
	exists := slices.ContainsFunc(ports, func(p hal.PortStatus) bool { return p.Name == other }) && !slices.Contains(d.cells.RemovePorts, other)
	if err == nil && !exists && !slices.ContainsFunc(d.cells.SetPorts, func(p hal.Port) bool { return p.Name == other }) {
		return fmt.Errorf("port %q: %w", other, hal.ErrNotFound)
	}
	return refusal
}
