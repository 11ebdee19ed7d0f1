package model

import (
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Receive switches the cells of one frame that arrives now, and returns what
// leaves the switch. It panics if there is no such port.
func (s *Switch) Receive(portName string, cells ...cell.Cell) []Frame {
	return s.ReceiveNumbered(portName, 0, cells...)
}

// ReceiveNumbered is Receive for a frame with a sequence number.
func (s *Switch) ReceiveNumbered(portName string, sequence uint16, cells ...cell.Cell) []Frame {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.ports[portName]
	if p.Shutdown {
		p.counters.Errors[hal.PortShutDown]++
		return s.flush()
	}
	if p.Pseudowire.Sequencing {
		inOrder, lost := p.sequence.accept(sequence)
		p.counters.Errors[hal.FramesLost] += lost
		if !inOrder {
			p.counters.Errors[hal.FramesOutOfOrder]++
			return s.flush()
		}
	}
	if s.now.Since(p.clock) > 0 {
		p.clock = s.now
	}
	for _, c := range cells {
		s.receiveCell(p, c)
	}
	return s.flush()
}

func (s *Switch) receiveCell(p *port, c cell.Cell) {
	p.counters.Received++
	in := hal.Endpoint{Port: p.Name, VPI: c.VPI, VCI: c.VCI}
	f, path := s.flows[in.Path()], s.paths[in.Path()]
	if f == nil {
		f = s.flows[in]
	}
	if f == nil {
		if level, isOAM := cell.LevelOf(c, true); isOAM && path != nil {
			s.receiveOAM(p, &path.flow, level, c)
			return
		}
		p.counters.Errors[hal.UnknownConnection]++
		p.counters.Discarded++
		return
	}
	if level, isOAM := cell.LevelOf(c, f.In.IsPath()); isOAM && s.receiveOAM(p, f, level, c) {
		return
	}
	if f.isUserCell(c) {
		f.oam.heardUser()
	}
	if path != nil {
		path.oam.heardUser() // to a path, every cell of its channels is a user cell
	}

	arrived := c.CLP
	reason, passed := s.forward(f, &c, p.clock)
	if f.FrameDiscard && f.isUserCell(c) {
		f.frame = f.frame.after(passed, c.PT&cell.EndOfFrame != 0)
	}
	if !passed {
		if f.packets != nil && f.isUserCell(c) {
			f.packets.in.Interrupt()
		}
		f.counters.Discarded[reason][arrived]++
		p.counters.Discarded++
		return
	}
	f.counters.Forwarded[arrived]++
	if c.CLP != arrived {
		f.counters.Tagged++
		p.counters.Tagged++
	}
}

// isUserCell tells the connection's own cells from those that manage it. To a
// path, the OAM and RM cells of its channels are its own.
func (f *flow) isUserCell(c cell.Cell) bool {
	if f.In.IsPath() {
		return c.VCI != cell.F4Segment && c.VCI != cell.F4EndToEnd && c.VCI != cell.PathRM
	}
	return c.PT < cell.F5Segment
}

// forward polices a cell, tagging it in place, and offers it to each egress.
func (s *Switch) forward(f *flow, c *cell.Cell, now Clock) (reason hal.Reason, passed bool) {
	if f.Shutdown {
		return hal.ReasonShutdown, false
	}
	mustPass := false
	if f.FrameDiscard && f.isUserCell(*c) {
		last := c.PT&cell.EndOfFrame != 0
		mustPass = last && (f.frame == passingFrame || f.frame == droppingTail)
		if !mustPass && (f.frame == droppingFrame || f.frame == droppingTail) {
			return hal.ReasonFrame, false
		}
		if f.frame == betweenFrames && !f.IsMultipoint() && !s.mayStartFrame(f, c.CLP, now) {
			return hal.ReasonFrame, false
		}
	}

	v := f.policer.police(&f.Flow, c.CLP, now, mustPass && f.UPC == hal.UPCOn)
	switch {
	case f.UPC == hal.UPCMonitor:
		if v.violates {
			f.counters.Noncompliant[v.reason]++
		}
	case v.discard:
		return v.reason, false
	case v.tag:
		c.CLP = 1
	}

	if s.adapt(f, *c) {
		return 0, true
	}
	mark := markFor(f.Contract, c.CLP)
	if mustPass {
		mark = categoryMarks[hal.CBR]
	}
	reason = hal.ReasonPortDown
	for _, out := range f.egresses() {
		p := s.ports[out.Port]
		if !s.isUp(p) {
			continue
		}
		if !p.hasRoom(mark, now) {
			reason = hal.ReasonCongestion
			continue
		}
		leaving := *c
		leaving.VPI = out.VPI
		if !out.IsPath() {
			leaving.VCI = out.VCI
		}
		if f.isUserCell(*c) && c.PT < cell.F5Segment && !p.hasRoom(efciMark, now) {
			leaving.PT |= cell.EFCI
		}
		p.send(leaving, f.Contract.Category, now, false)
		passed = true
	}
	return reason, passed
}

func (s *Switch) mayStartFrame(f *flow, clp uint8, now Clock) bool {
	if f.Contract.Conformance == hal.UBR2 && f.UPC == hal.UPCOn {
		clp = 1
	}
	p := s.ports[f.Out.Port]
	return !s.isUp(p) || p.hasRoom(markFor(f.Contract, clp)-frameStartSlack, now)
}

func (p *port) send(c cell.Cell, category hal.Category, now Clock, alone bool) {
	class := p.Pseudowire.Classes[category]
	if p.Pseudowire.VLAN == 0 {
		class.Priority = 0
	}
	p.occupy(now)
	p.waiting = append(p.waiting, waitingCell{Cell: c, class: class, since: now, alone: alone})
}
