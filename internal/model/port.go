package model

import (
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Clock is a reading in nanoseconds of a clock that wraps.
type Clock uint64

// Add returns the reading after d.
func (c Clock) Add(d time.Duration) Clock { return c + Clock(d) }

// Since returns the time from an earlier reading.
func (c Clock) Since(earlier Clock) time.Duration { return time.Duration(c - earlier) }

// Frame is cells that left a port together.
type Frame struct {
	Port  string
	Class hal.Class
	Cells []cell.Cell
}

type port struct {
	hal.Port
	clock    Clock // the latest arrival: time never runs backwards for a port's buckets
	counters hal.PortCounters
	backlog  backlog
	sequence sequenceCheck
	waiting  []waitingCell
}

type waitingCell struct {
	cell.Cell
	class hal.Class
	since Clock
	alone bool // made here, so it came in nobody's frame
}

// SetLink gives or takes the carrier of an interface.
func (s *Switch) SetLink(iface string, up bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.linksDown[iface] = !up
	s.signalPortChange()
}

func (s *Switch) signalPortChange() {
	select {
	case s.portChanges <- struct{}{}:
	default:
	}
}

// PortChanges implements hal.Inspector.
func (s *Switch) PortChanges() <-chan struct{} { return s.portChanges }

// Ports implements hal.Inspector.
func (s *Switch) Ports() ([]hal.PortStatus, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []hal.PortStatus
	for _, name := range (state{s}).PortNames() {
		p := s.ports[name]
		status := hal.PortStatus{Port: p.Port, Up: s.isUp(p), Mode: "model", Counters: p.counters}
		if p.Shutdown {
			status.Detail = "shut down"
		} else if !status.Up {
			status.Detail = "no carrier"
		}
		all = append(all, status)
	}
	return all, nil
}

func (s *Switch) isUp(p *port) bool { return !p.Shutdown && !s.linksDown[p.Pseudowire.Interface] }

// Advance sets the clock, and returns the frames that have waited long enough
// and, if a new quarter of a second has begun, the periodic OAM cells.
func (s *Switch) Advance(now Clock) []Frame {
	s.mu.Lock()
	defer s.mu.Unlock()
	newPeriod := now/Clock(sweepPeriod) != s.now/Clock(sweepPeriod)
	s.now = now
	s.expireTimersCU()
	if newPeriod {
		s.sweep()
	}
	return s.flush()
}

// flush returns every frame that is ready to leave.
func (s *Switch) flush() []Frame {
	for _, name := range (state{s}).PortNames() {
		s.flushPort(s.ports[name])
	}
	sent := s.sent
	s.sent = nil
	return sent
}

func (s *Switch) flushPort(p *port) {
	most := int(p.Pseudowire.OutPacking)
	if p.IsUDP() {
		most = 1
	}
	for len(p.waiting) > 0 {
		first := p.waiting[0]
		frame := Frame{Port: p.Name, Class: first.class, Cells: []cell.Cell{first.Cell}}
		for _, next := range p.waiting[1:] {
			if len(frame.Cells) == most || next.class != first.class || most == 0 && (first.alone || next.alone) {
				break
			}
			frame.Cells = append(frame.Cells, next.Cell)
		}
		mayGrow := len(frame.Cells) < most && len(frame.Cells) == len(p.waiting)
		if mayGrow && s.now.Since(first.since) < p.Pseudowire.PackingWait {
			return
		}
		p.waiting = p.waiting[len(frame.Cells):]
		if !s.isUp(p) {
			p.counters.Errors[hal.SendFailed] += uint64(len(frame.Cells))
			continue
		}
		p.counters.Sent += uint64(len(frame.Cells))
		s.sent = append(s.sent, frame)
	}
}

// sequenceCheck is the receiver of RFC 4385 4.2.
type sequenceCheck struct {
	expected   uint16 // 0 before the first numbered frame
	disordered int    // frames in a row
}

// resyncAfter is how many disordered frames in a row show that the peer has restarted.
const resyncAfter = 8

func (q *sequenceCheck) accept(number uint16) (inOrder bool, lost uint64) {
	if number == 0 {
		return true, 0
	}
	if q.expected != 0 {
		ahead := int(number) - int(q.expected)
		switch {
		case ahead >= 0 && ahead < 32768:
			lost = uint64(ahead)
		case ahead <= -32768:
			lost = uint64(ahead + 65535) // 0 is never used
		case q.disordered < resyncAfter:
			q.disordered++
			return false, 0
		}
	}
	*q = sequenceCheck{expected: max(number+1, 1)}
	return true, lost
}
