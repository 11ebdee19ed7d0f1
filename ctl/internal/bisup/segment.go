package bisup

import (
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
)

// Simple segmentation (2.2.10). Every exchange puts a message together before
// it acts on it, so that it can be cut again to suit the next link, or sent
// whole over another route.

// maxSegment is what MTP-2 carries after the routing label.
const maxSegment = 272 - 4

// split moves the access parameters of a message that is too long into a
// segment, and drops those that fit in neither. It returns nil for no segment.
func (l *leg) split(m *wire.Message) *wire.Message {
	if !l.peer.config.Segmentation || m.Size() <= maxSegment {
		return nil
	}
	if !m.Type.Expects(wire.ParamSegmentation) {
		l.shed(m, m.Type)
		return nil
	}
	wire.Segmentation.Set(m, true)
	segment := to(l.remote, wire.SGM)
	for i := len(m.Params) - 1; i >= 0; i-- {
		if p := m.Params[i]; p.Recognised() && call.IsAccess(p.Name) && wire.SGM.Expects(p.Name) {
			// Those of one name stay together, and so in order.
			if m.Size() > maxSegment || segment.Has(p.Name) {
				segment.Params = slices.Insert(segment.Params, 1, p)
				m.Params = slices.Delete(m.Params, i, i+1)
			}
		}
	}
	l.shed(m, m.Type)
	l.shed(segment, m.Type)
	if len(segment.Params) == 1 {
		m.Remove(wire.ParamSegmentation)
		return nil
	}
	return segment
}

// shed drops the longest access parameters of one part of a message until it fits.
func (l *leg) shed(part *wire.Message, whole wire.Type) {
	for part.Size() > maxSegment {
		access := slices.Collect(call.AccessOf(part).All())
		if len(access) == 0 {
			return
		}
		longest := slices.MaxFunc(access, func(a, b wire.Param) int { return a.Size() - b.Size() })
		part.Remove(longest.Name)
		l.peer.alarm("segmentation", "%s dropped: %s is too long for the link", longest.Name.Title(), whole)
	}
}

// partial is a message that awaits its segment.
type partial struct {
	leg     *leg
	message received
	act     action
	timer   timer.Timer
}

// whenWhole acts on m at once, or after its segment (2.2.10 d).
func (l *leg) whenWhole(m received, act action) {
	follows, indicated := wire.Segmentation.Get(m.Message)
	if indicated {
		m.Remove(wire.ParamSegmentation)
	}
	if !follows {
		act(l, m)
		return
	}
	l.partial = &partial{leg: l, message: m, act: act}
	l.peer.u.timers.Start(&l.partial.timer, timer.T34b, l.partial)
}

// onSGM is 2.2.10 e. One that comes too late is ignored (f).
func (l *leg) onSGM(m received) {
	if l.partial == nil {
		return
	}
	first := l.partial.message
	for _, p := range m.Params {
		if !isHopByHop(p.Name) && len(first.Params) < wire.MaxParams && first.Size()+p.Size() <= maxMessage {
			first.Add(p)
		}
	}
	l.stopWaiting()
}

func (p *partial) Expired(timer.ID) { p.leg.stopWaiting() }

// stopWaiting goes on with as much of the message as has come.
func (l *leg) stopWaiting() {
	if p := l.takePartial(); p != nil {
		p.act(l, p.message)
	}
}

func (l *leg) takePartial() *partial {
	p := l.partial
	if p != nil {
		l.peer.u.timers.Stop(&p.timer)
		l.partial = nil
	}
	return p
}
