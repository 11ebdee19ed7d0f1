package model

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// The dataplane's OAM timers step about once a millisecond.
const step = 1 << 20

// The times of I.610 9.2.1, and our own limit on the OAM cells of one point.
const (
	sweepPeriod    = 250 * time.Millisecond
	defectHold     = 2500 * time.Millisecond / step * step
	continuityLoss = (3500*time.Millisecond - sweepPeriod) / step * step
	sendSpacing    = (time.Second - sweepPeriod/2) / step * step
	oamSpacing     = 10 * time.Millisecond / step * step
	oamBurst       = 200 * time.Millisecond / step * step
)

var levels = []hal.Level{hal.EndToEnd, hal.Segment}

type timer struct {
	started bool
	from    Clock
	length  time.Duration
}

func startTimer(now Clock, length time.Duration) timer { return timer{true, now, length} }

func wholeSteps(from, to Clock) time.Duration { return (to - to%step).Since(from - from%step) }

func (t timer) remaining(now Clock) time.Duration {
	if !t.started {
		return 0
	}
	return max(t.length-wholeSteps(t.from, now), 0)
}

func (t timer) running(now Clock) bool { return t.remaining(now) > 0 }

type oamState struct {
	ais, rdi  [2]timer // by level
	heard     bool     // since the last sweep
	lastHeard Clock
	silent    bool  // loss of continuity
	quiet     timer // no periodic cell is due
	budget    timer
}

func (o *oamState) heardUser() {
	o.ais = [2]timer{}
	o.heard = true
}

func (f *flow) ends(level hal.Level) bool { return f.OAM.Ends(level) || f.EndsHere() }

// receiveOAM acts on an OAM cell of the point, and reports whether it ends here.
func (s *Switch) receiveOAM(p *port, f *flow, level hal.Level, c cell.Cell) (taken bool) {
	now, ends := p.clock, f.ends(level)
	taken = ends || level == hal.Segment && f.OAM.Segment == hal.SegmentEntry
	switch spent := f.oam.budget.remaining(now); {
	case spent > oamBurst:
		p.counters.Errors[hal.OAMRateLimited]++
	case !cell.IsSealed(c):
		f.oam.budget = startTimer(now, spent+oamSpacing)
		p.counters.Errors[hal.OAMBadCRC]++
	default:
		f.oam.budget = startTimer(now, spent+oamSpacing)
		if ends || !taken {
			taken = s.actOnOAM(f, level, c, now) || taken
		}
		if taken {
			f.counters.OAMReceived++
		}
		return taken
	}
	if taken {
		p.counters.Discarded++
	}
	return taken
}

// actOnOAM reports whether the cell was addressed to this switch by name.
func (s *Switch) actOnOAM(f *flow, level hal.Level, c cell.Cell, now Clock) bool {
	switch cell.FunctionOf(c) {
	case cell.AIS:
		f.oam.ais[level] = startTimer(now, defectHold)
	case cell.RDI:
		f.oam.rdi[level] = startTimer(now, defectHold)
	case cell.ContinuityCheck:
		f.oam.ais[level] = timer{}
		f.oam.heard = f.oam.heard || level == f.OAM.CCLevel
	case cell.Loopback:
		fields := cell.LoopbackOf(c)
		if !fields.Request {
			if fields.Source == s.Location {
				select {
				case s.probes[fields.Tag] <- now:
				default:
				}
			}
			return fields.Source == s.Location
		}
		if fields.Target == s.Location || fields.Target == cell.EndPoint && f.ends(level) {
			c.Payload[1] &^= 1
			c.CLP = 0
			cell.Seal(&c)
			s.sendOAM(f, f.In.Port, c, now)
			return true
		}
	}
	return false
}

func (s *Switch) sendOAM(f *flow, portName string, c cell.Cell, now Clock) bool {
	p := s.ports[portName]
	if !s.isUp(p) || !p.hasRoom(categoryMarks[hal.RTVBR], now) {
		return false
	}
	p.send(c, f.Contract.Category, now, true)
	f.counters.OAMSent++
	return true
}

// points lists every flow and ended path, in order of endpoint.
func (s *Switch) points() []*flow {
	var all []*flow
	for _, f := range s.flows {
		all = append(all, f)
	}
	for _, path := range s.paths {
		all = append(all, &path.flow)
	}
	slices.SortFunc(all, byIngress)
	return all
}

func byIngress(a, b *flow) int {
	return cmp.Or(cmp.Compare(a.In.Port, b.In.Port), cmp.Compare(a.In.VPI, b.In.VPI), cmp.Compare(a.In.VCI, b.In.VCI))
}

// sweep sends the AIS, RDI and continuity check cells that are due.
func (s *Switch) sweep() {
	for _, f := range s.points() {
		if f.oam.heard {
			f.oam.heard, f.oam.lastHeard, f.oam.silent = false, s.now, false
		}
		f.oam.silent = f.OAM.MonitorCC && (f.oam.silent || wholeSteps(f.oam.lastHeard, s.now) >= continuityLoss)
		if !f.oam.quiet.running(s.now) && s.sendPeriodic(f) {
			f.oam.quiet = startTimer(s.now, sendSpacing)
		}
	}
}

func (s *Switch) sendPeriodic(f *flow) (sentAny bool) {
	send := func(at hal.Endpoint, level hal.Level, function cell.Function, fields []byte) {
		sentAny = s.sendOAM(f, at.Port, cell.OAM(at, level, function, fields), s.now) || sentAny
	}
	defect := cell.DefectFields(s.Location)
	lineFailed := !s.isUp(s.ports[f.In.Port])
	if path := s.paths[f.In.Path()]; path != nil && !f.In.IsPath() {
		lineFailed = lineFailed || path.oam.ais[hal.EndToEnd].running(s.now)
	}

	// AIS that passes through here needs none added to it.
	aisEndsHere := f.OAM.EndPoint && f.oam.ais[hal.EndToEnd].running(s.now)
	aisPasses := !f.OAM.EndPoint && f.oam.ais[hal.EndToEnd].running(s.now)
	if lineFailed || f.Shutdown || aisEndsHere || f.oam.silent && !aisPasses {
		for _, out := range f.egresses() {
			send(out, hal.EndToEnd, cell.AIS, defect)
			if f.OAM.Segment == hal.InsideSegment {
				send(out, hal.Segment, cell.AIS, defect)
			}
		}
	}
	for _, level := range levels {
		lostContinuity := f.oam.silent && (level == f.OAM.CCLevel || level == hal.EndToEnd)
		if f.ends(level) && (lineFailed || lostContinuity || f.oam.ais[level].running(s.now)) {
			send(f.In, level, cell.RDI, defect)
		}
	}
	if f.OAM.SendCC && !f.Shutdown {
		send(f.In, f.OAM.CCLevel, cell.ContinuityCheck, nil)
	}
	return sentAny
}

// Alarms implements hal.Maintainer.
func (s *Switch) Alarms(visit func(hal.Alarm)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.points() {
		for _, level := range levels {
			if f.oam.ais[level].running(s.now) {
				visit(hal.Alarm{At: f.In, Defect: hal.AIS, Level: level})
			}
			if f.oam.rdi[level].running(s.now) {
				visit(hal.Alarm{At: f.In, Defect: hal.RDI, Level: level})
			}
		}
		if f.OAM.MonitorCC && f.oam.silent && !f.oam.heard {
			visit(hal.Alarm{At: f.In, Defect: hal.LOC, Level: f.OAM.CCLevel})
		}
	}
	return nil
}

// Loopback implements hal.Maintainer. Its cell comes out of the next Advance.
func (s *Switch) Loopback(ctx context.Context, probe hal.Probe) (time.Duration, error) {
	returned := make(chan Clock, 1)
	tag, sentAt, err := s.sendProbe(probe, returned)
	if err != nil {
		return 0, err
	}
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.probes, tag)
	}()
	select {
	case at := <-returned:
		return at.Since(sentAt), nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (s *Switch) sendProbe(probe hal.Probe, returned chan Clock) (tag uint32, at Clock, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.flows[probe.From]
	if path := s.paths[probe.From]; path != nil {
		f = &path.flow
	}
	if f == nil {
		return 0, 0, fmt.Errorf("flow from %s: %w", probe.From, hal.ErrNotFound)
	}
	s.lastTag++
	if !s.sendOAM(f, f.In.Port, cell.Probe(probe, s.lastTag, s.Location), s.now) {
		return 0, 0, fmt.Errorf("port %q is down or full", f.In.Port)
	}
	s.probes[s.lastTag] = returned
	return s.lastTag, s.now, nil
}
