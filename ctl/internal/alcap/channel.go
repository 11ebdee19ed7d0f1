package alcap

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

type state uint8

const (
	idle        state = iota
	awaitingECF       // outgoing
	offered           // incoming, and not yet confirmed
	established
	awaitingRLC
)

// channel is a CID, its bandwidth and its signalling association. It serves a
// bearer or another channel, until one of them lets go.
type channel struct {
	path         *path
	cid          hal.CID
	state        state
	outgoing     bool
	said, remote wire.SAID
	timer        timer.Timer

	link       wire.Link
	held       load
	modifiable bool
	proposed   *wire.Link // awaits MOA

	bearer *bearer.Bearer
	other  *channel
	joint  *bearer.Joint // shared with other
	mark   record.Mark   // of an incoming channel that is relayed

	attempt *attempt         // until ECF
	parting q2931.CauseValue // of its REL, which cannot be addressed before ECF
}

func (pa *path) open(cid hal.CID, link wire.Link, s state) *channel {
	ch := &channel{path: pa, cid: cid, state: s, outgoing: s == awaitingECF, link: link, said: pa.peer.s.newSAID()}
	ch.begin()
	return ch
}

// begin takes the channel's identifier, its CID and its bandwidth.
func (ch *channel) begin() {
	pa := ch.path
	pa.peer.s.channels[ch.said], pa.channels[ch.cid] = ch, ch
	pa.count++
	ch.hold(loadOf(ch.link, ch.outgoing))
}

func (ch *channel) hold(l load) {
	used := &ch.path.used
	used.in, used.out, ch.held = used.in+l.in-ch.held.in, used.out+l.out-ch.held.out, l
}

// finish ends the association, and frees what it holds.
func (ch *channel) finish() {
	pa := ch.path
	pa.peer.s.timers.Stop(&ch.timer)
	delete(pa.peer.s.channels, ch.said)
	ch.hold(load{})
	pa.channels[ch.cid], ch.state = nil, idle
	pa.count--
}

func (ch *channel) end() bearer.End {
	arriving := ch.link.Forward
	if ch.outgoing {
		arriving = ch.link.Backward
	}
	return bearer.End{
		Kind: bearer.AAL2, At: hal.BearerEnd{Endpoint: ch.path.config.At, CID: ch.cid},
		Rate: hal.BitRate(arriving.MaxRate), Tolerance: ch.path.peer.s.bearers.Tolerance(),
	}
}

// served is what a channel was serving when it let go.
type served struct {
	bearer *bearer.Bearer
	other  *channel
}

// detach stops relayed packets, and parts the channel from what it serves.
func (ch *channel) detach() served {
	was := served{ch.bearer, ch.other}
	if ch.changed(); ch.joint != nil {
		ch.path.peer.s.bearers.Part(ch.joint)
	}
	if ch.other != nil {
		ch.other.other, ch.other.joint = nil, nil
	}
	ch.bearer, ch.other, ch.joint, ch.attempt = nil, nil, nil, nil
	return was
}

func (s served) tell(cause q2931.CauseValue) {
	if s.bearer != nil {
		s.bearer.Down(cause)
	} else if s.other != nil {
		s.other.Release(cause)
	}
}

// Release starts the release. The CID and the bandwidth stay taken until RLC.
func (ch *channel) Release(cause q2931.CauseValue) {
	ch.bearer, ch.attempt = nil, nil
	switch ch.state {
	case awaitingECF:
		ch.parting = cause
	case offered:
		ch.finish()
		ch.path.send(caused(wire.RLC, ch.remote, q2931.Cause{Value: cause}))
	case established:
		ch.sendREL(q2931.Cause{Value: cause})
	}
}

func (ch *channel) sendREL(cause q2931.Cause) {
	ch.state, ch.proposed, ch.parting = awaitingRLC, nil, cause.Value
	ch.path.send(caused(wire.REL, ch.remote, cause))
	ch.path.peer.s.timers.Start(&ch.timer, timer.AAL2Reply, ch)
}

// repeatReleases spares a peer that is back the wait for a reset. If it has restarted, it still has those channels.
func (pa *path) repeatReleases() {
	for _, ch := range &pa.channels {
		if ch != nil && ch.state == awaitingRLC {
			pa.send(caused(wire.REL, ch.remote, q2931.Cause{Value: ch.parting}))
		}
	}
}

// abandon releases the channel in both directions.
func (ch *channel) abandon(cause q2931.CauseValue) {
	was := ch.detach()
	ch.Release(cause)
	was.tell(cause)
}

// Expired leaves the CID to a reset, as the peer's state is not known.
func (ch *channel) Expired(id timer.ID) {
	ch.path.peer.Alarm("timer", "%s expired: resetting channel %d/%d", id, ch.path.id, ch.cid)
	was := ch.detach()
	ch.finish()
	ch.path.reset(ch.cid, nil)
	was.tell(call.TimerExpiry)
}

func (ch *channel) receive(m *wire.Message) {
	switch m.Type {
	case wire.CFN:
		ch.path.peer.Alarm("compatibility", "the peer did not recognise something: cause %s", causeOf(m))
		return
	case wire.RLC:
		ch.onRLC(causeOf(m).Value)
		return
	case wire.REL:
		ch.onREL(causeOf(m).Value)
		return
	case wire.ECF:
		if ch.state == awaitingECF {
			ch.onECF(m)
		}
		return
	}
	if ch.state != established || !ch.screen(m) {
		return
	}
	switch m.Type {
	case wire.MOD:
		ch.onMOD(m)
	case wire.MOA, wire.MOR:
		ch.onModified(m)
	default:
		if !m.Type.Known() { // only a relay is left with one
			m.Destination = ch.other.remote
			ch.other.path.send(m)
		}
	}
}

// screen obeys the compatibility information of m, and reports whether it goes ahead.
func (ch *channel) screen(m *wire.Message) bool {
	action, cause, owed := m.Screen(ch.other != nil)
	if action == param.Release {
		was := ch.detach()
		ch.sendREL(cause)
		was.tell(cause.Value)
	} else if owed {
		ch.path.send(caused(wire.CFN, ch.remote, cause))
	}
	return action < param.DiscardMessage
}

func (ch *channel) onREL(cause q2931.CauseValue) {
	if ch.state == awaitingECF {
		return
	}
	if ch.state == awaitingRLC { // the two crossed
		ch.path.send(wire.New(wire.RLC, ch.remote))
		return
	}
	was := ch.detach()
	ch.finish()
	ch.path.send(wire.New(wire.RLC, ch.remote))
	was.tell(cause)
}

// onRLC confirms a release, or refuses an establishment.
func (ch *channel) onRLC(cause q2931.CauseValue) {
	switch ch.state {
	case awaitingRLC:
		ch.finish()
	case awaitingECF:
		ch.drop(cause)
	default:
		ch.path.peer.Alarm("protocol", "RLC for channel %d/%d, which sent no REL", ch.path.id, ch.cid)
		ch.path.reset(ch.cid, nil)
	}
}

// drop ends a channel that the peer does not hold. One that was being set up may try another way.
func (ch *channel) drop(cause q2931.CauseValue) {
	attempt := ch.attempt
	was := ch.detach()
	ch.finish()
	if attempt != nil && blamesRoute(cause) {
		attempt.next(was, cause)
	} else {
		was.tell(cause)
	}
}

func blamesRoute(cause q2931.CauseValue) bool {
	return cause == call.NoRoute || cause >= call.NoCircuit && cause <= call.ResourceUnavailable
}
