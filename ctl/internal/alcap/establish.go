package alcap

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// attempt is an establish request, and the peers that it has yet to try.
type attempt struct {
	erq   *wire.Message
	link  wire.Link
	peers []*peer
}

func linkOf(t bearer.Traffic) wire.Link {
	rate, size := t.Packets()
	flow := wire.Flow{MaxRate: wire.BitRate(rate), AverageRate: wire.BitRate(rate), MaxSize: size, AverageSize: size}
	return wire.Link{Forward: flow, Backward: flow}
}

// Establish sets up the channel of a bearer.
func (s *Signalling) Establish(b *bearer.Bearer) {
	a := &attempt{erq: wire.New(wire.ERQ, 0), link: linkOf(b.Traffic), peers: s.route(b.Far)}
	wire.ConnectionElement.Add(a.erq, wire.CEID{})
	wire.OriginatingSAID.Add(a.erq, 0)
	wire.DestinationNSAP.Add(a.erq, b.Far)
	wire.LinkCharacteristics.Add(a.erq, a.link)
	wire.ServedUserReference.Add(a.erq, b.ID.Uint32())
	switch t := b.Traffic; {
	case t.Negotiated: // call control names the codec, which may change
		wire.ModifyLinkSupport.Add(a.erq, nil)
	case t.Codec == bat.G711A:
		wire.AudioService.Add(a.erq, wire.Audio{Profile: 1})
	case t.Codec == bat.G711U:
		wire.AudioService.Add(a.erq, wire.Audio{Profile: 1, Options: wire.MuLaw})
	default:
		wire.MultirateService.Add(a.erq, wire.Multirate{Multiplier: t.Channels})
	}
	a.next(served{bearer: b}, call.NoRoute)
}

// next sends the request to the first of the remaining peers that has room. If none has, what it serves is told.
func (a *attempt) next(user served, cause q2931.CauseValue) {
	for len(a.peers) > 0 {
		p := a.peers[0]
		if a.peers = a.peers[1:]; user.other != nil && user.other.path.peer == p {
			continue // never back the way it came
		}
		pa, cid, refusal := p.seize(a.link)
		if pa == nil {
			cause = refusal
			continue
		}
		ch := pa.open(cid, a.link, awaitingECF)
		if ch.attempt, ch.bearer, ch.other = a, user.bearer, user.other; ch.other != nil {
			ch.other.other = ch
		} else {
			ch.bearer.Attach(ch)
		}
		ch.modifiable = a.erq.Has(wire.ModifyLinkSupport.Name)
		wire.ConnectionElement.Set(a.erq, wire.CEID{Path: pa.id, CID: uint8(cid)})
		wire.OriginatingSAID.Set(a.erq, ch.said)
		pa.send(a.erq)
		p.s.timers.Start(&ch.timer, timer.AAL2Establish, ch)
		return
	}
	user.tell(cause)
}

func (p *peer) receiveERQ(m *wire.Message, remote wire.SAID, element wire.CEID, sls uint8) {
	s, pa, cid := p.s, p.byID[element.Path], hal.CID(element.CID)
	if pa != nil && (pa.resets[0] != nil || pa.resets[cid] != nil) {
		return // the reset is on its way, and clears the peer's end
	}
	link, _ := wire.LinkCharacteristics.Get(m)
	address, addressed := wire.DestinationNSAP.Get(m)
	var refusal q2931.CauseValue
	switch {
	case pa == nil:
		refusal = channelUnavailable
	case !addressed && m.Has(wire.DestinationE164.Name):
		refusal = call.NoRoute
	case !addressed:
		refusal = mandatoryMissing
	case !s.bearers.IsLocal(address) && !s.network.Control.Take():
		refusal = call.Congestion
	default:
		refusal = pa.refusal(cid, link, m.Has(wire.TestConnection.Name))
	}
	if refusal != 0 {
		p.send(caused(wire.RLC, remote, q2931.Cause{Value: refusal}), sls)
		return
	}
	ch := pa.open(cid, link, offered)
	ch.remote, ch.modifiable = remote, m.Has(wire.ModifyLinkSupport.Name)
	if s.bearers.IsLocal(address) {
		ch.terminate(m)
	} else {
		ch.relay(m, address)
	}
}

func (ch *channel) terminate(erq *wire.Message) {
	id, _ := wire.ServedUserReference.Get(erq)
	b, refusal := ch.path.peer.s.bearers.Admit(id, func(b *bearer.Bearer) bool { return b.Technology == bat.AAL2 })
	if b == nil {
		ch.Release(refusal)
		return
	}
	ch.bearer = b
	b.Attach(ch)
	ch.confirm(wire.New(wire.ECF, 0))
	b.Up(ch.end())
}

// relay starts the hop counter of a request that has none, so that a loop of relays ends.
func (ch *channel) relay(erq *wire.Message, address q2931.AESA) {
	hops, counted := wire.HopCounter.Get(erq)
	if !counted {
		hops = call.MaxHops + 1
	}
	if hops <= 1 {
		ch.path.peer.Alarm("routing", "hop counter exhausted: channel to %s", address)
		ch.Release(call.RoutingError)
		return
	}
	wire.HopCounter.Set(erq, min(hops-1, call.MaxHops))
	erq.Remove(wire.ModifyServiceSupport.Name, wire.PreferredLink.Name)
	a := &attempt{erq: erq, link: ch.link, peers: ch.path.peer.s.route(address)}
	a.next(served{other: ch}, call.NoRoute)
}

// confirm sends an ECF, which may hold what came from further on.
func (ch *channel) confirm(ecf *wire.Message) {
	ch.state, ecf.Destination = established, ch.remote
	wire.OriginatingSAID.Set(ecf, ch.said)
	if ecf.Remove(wire.ModifyLinkSupport.Name, wire.ModifyServiceSupport.Name); ch.modifiable {
		wire.ModifyLinkSupport.Add(ecf, nil)
	}
	ch.path.send(ecf)
}

func (ch *channel) onECF(m *wire.Message) {
	if ch.remote, _ = wire.OriginatingSAID.Get(m); ch.remote == 0 {
		ch.path.peer.Alarm("protocol", "ECF without an originating identifier: resetting channel %d/%d", ch.path.id, ch.cid)
		ch.path.reset(ch.cid, nil)
		return
	}
	ch.path.peer.s.timers.Stop(&ch.timer)
	ch.state, ch.attempt = established, nil
	ch.modifiable = ch.modifiable && m.Has(wire.ModifyLinkSupport.Name)
	switch {
	case ch.parting != 0:
		ch.Release(ch.parting)
	case !ch.screen(m):
		ch.abandon(call.MessageDiscarded)
	case ch.bearer != nil:
		ch.bearer.Up(ch.end())
	case ch.join():
		ch.other.modifiable = ch.modifiable
		ch.other.confirm(m)
	}
}

// join switches a relayed channel, or releases it.
func (ch *channel) join() bool {
	if ch.joint == nil {
		ch.joint = new(bearer.Joint)
		ch.other.joint = ch.joint
	}
	ch.changed()
	cause := ch.path.peer.s.bearers.Join(ch.joint, ch.other.end(), ch.end(), bearer.Traffic{})
	if cause != 0 {
		ch.abandon(cause)
	}
	return cause == 0
}
