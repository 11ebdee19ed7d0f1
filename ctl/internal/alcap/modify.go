package alcap

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/q2931"
)

// While a modification is under way, each node holds the greater of the old
// and the new bandwidth. Two that cross are both rejected.

// Resize fits the channel of a bearer to other traffic.
func (ch *channel) Resize(t bearer.Traffic) {
	link := linkOf(t)
	switch {
	case link == ch.link:
		ch.bearer.Resized(ch.end(), true)
	case ch.reserve(link) == 0:
		mod := wire.New(wire.MOD, 0)
		wire.LinkCharacteristics.Add(mod, link)
		ch.sendMOD(mod)
	default: // it may be large enough as it is
		ch.bearer.Resized(ch.end(), ch.held.max(loadOf(link, ch.outgoing)) == ch.held && ch.path.carries(link))
	}
}

// reserve makes room for a modification, or says why it cannot.
func (ch *channel) reserve(link wire.Link) q2931.CauseValue {
	both := ch.held.max(loadOf(link, ch.outgoing))
	switch {
	case !ch.modifiable:
		return call.ServiceUnavailable
	case ch.proposed != nil:
		return call.TemporaryFailure
	case !ch.path.carries(link):
		return call.UnsupportedAAL
	case !ch.path.admits(ch.held, both):
		return call.ResourceUnavailable
	}
	ch.hold(both)
	ch.proposed = &link
	ch.changed()
	return 0
}

// settle ends a modification, and frees the surplus.
func (ch *channel) settle(accepted bool) {
	if accepted {
		ch.link = *ch.proposed
	}
	ch.proposed = nil
	ch.changed()
	ch.hold(loadOf(ch.link, ch.outgoing))
}

func (ch *channel) sendMOD(mod *wire.Message) {
	mod.Destination = ch.remote
	ch.path.send(mod)
	ch.path.peer.s.timers.Start(&ch.timer, timer.AAL2Establish, ch)
}

func (ch *channel) onMOD(m *wire.Message) {
	link, stated := wire.LinkCharacteristics.Get(m)
	refusal := invalidContents
	if stated {
		refusal = ch.reserve(link)
	}
	if refusal == 0 && ch.other != nil {
		if refusal = ch.other.reserve(link); refusal != 0 {
			ch.settle(false)
		}
	}
	switch {
	case refusal != 0:
		ch.path.send(caused(wire.MOR, ch.remote, q2931.Cause{Value: refusal}))
	case ch.other != nil:
		ch.other.sendMOD(m)
	default:
		ch.settle(true)
		ch.path.send(wire.New(wire.MOA, ch.remote))
		ch.bearer.Altered(ch.end())
	}
}

func (ch *channel) onModified(reply *wire.Message) {
	if !ch.timer.Running() {
		return
	}
	accepted := reply.Type == wire.MOA
	ch.path.peer.s.timers.Stop(&ch.timer)
	ch.settle(accepted)
	if ch.bearer != nil {
		ch.bearer.Resized(ch.end(), accepted)
		return
	}
	if ch.other.settle(accepted); ch.join() {
		reply.Destination = ch.other.remote
		ch.other.path.send(reply)
	}
}
