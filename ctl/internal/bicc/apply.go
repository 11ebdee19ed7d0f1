package bicc

import (
	"cmp"
	"maps"
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

var aLawOnly = bat.Codecs{bat.G711A}

// Apply puts a checked configuration in force. A circuit or a line that has
// gone or moved loses its call, and a new circuit is reset. With renumbered, the
// switch has a new point code, and every circuit is new.
func (u *UserPart) Apply(config Config, renumbered bool) {
	var orphans []orphan
	for _, p := range u.peersInOrder() {
		next, kept := config.Peers[p.Name]
		if !kept || renumbered || config.Mediation != u.config.Mediation || next.address() != p.config.address() {
			orphans = append(orphans, p.equip(Peer{})...)
			p.Stop()
			delete(u.peers, p.Name)
			delete(u.byAddress, p.config.address())
			u.ctl.RemoveTrunk(p.Name)
		}
	}
	u.config = config
	for _, name := range slices.Sorted(maps.Keys(config.Peers)) {
		orphans = append(orphans, u.configure(name, config.Peers[name])...)
	}
	tell(orphans)
	u.applySubscribers(config.Subscribers)
}

func (u *UserPart) configure(name string, config Peer) (orphans []orphan) {
	p := u.peers[name]
	if p == nil {
		at := config.address()
		p = &peer{u: u, requests: map[requestKey]*request{}, blocks: map[isup.CIC]*block{}, Point: adjacent.Point{Network: u.network, Name: name, PointCode: at.pointCode, SI: at.si}}
		u.peers[name], u.byAddress[at] = p, p
		u.ctl.AddTrunk(name, p)
	}
	if config.Protocol == isup.ISUP {
		config.MaxMessage = cmp.Or(config.MaxMessage, isup.MaxMTPSize)
		config.Codecs = orALaw(config.Codecs)
	} else {
		config.MaxMessage = cmp.Or(config.MaxMessage, adjacent.MaxMessage)
		config.Bearer = cmp.Or(config.Bearer, bat.AAL2)
	}
	was := p.config
	p.NI = config.Network
	if was.FirstCIC == config.FirstCIC && was.Circuits == config.Circuits && was.Media == config.Media && was.Controls == config.Controls {
		p.config = config
		return nil
	}
	orphans = p.equip(config)
	p.config = config
	p.putInService()
	return orphans
}

func orALaw(codecs bat.Codecs) bat.Codecs {
	if len(codecs) == 0 {
		return aLawOnly
	}
	return codecs
}

// equip changes the circuits to those of next, and keeps the state of those
// that stay. The peer is sent REL for the others, but nothing waits for its reply.
func (p *peer) equip(next Peer) (orphans []orphan) {
	stays := func(cic isup.CIC) bool {
		offset := int(cic) - int(next.FirstCIC)
		return offset >= 0 && offset < next.Circuits && p.circuit(cic) != nil && next.Media.End(offset) == p.config.Media.End(p.offset(cic))
	}
	for i := range p.circuits {
		if l := p.circuits[i].leg; l != nil && !stays(p.cic(i)) {
			orphans = append(orphans, l.orphan(call.TemporaryFailure))
			if l.state >= awaitingACM && l.state <= answered {
				p.send(caused(isup.REL, l.cic, call.Network(call.TemporaryFailure)))
			}
			l.finish(false)
		}
	}
	for _, r := range p.requestsInOrder() {
		if r.kind == isup.RSC || r.kind == isup.GRS {
			for i := range r.count {
				p.circuit(r.first + isup.CIC(i)).stale = true
			}
		}
		r.Finish(errReconfigured)
	}
	p.blockingChanged(p.config.FirstCIC, len(p.circuits))
	circuits := make([]circuit, next.Circuits)
	for i := range circuits {
		if cic := next.FirstCIC + isup.CIC(i); stays(cic) {
			circuits[i] = *p.circuit(cic)
		} else {
			circuits[i].stale = true
		}
		circuits[i].queued = false
	}
	p.circuits, p.free = circuits, [2]queue{}
	return orphans
}

// putInService resets the circuits whose state the peer may not share, and offers the rest to calls.
func (p *peer) putInService() {
	for first, count := range p.runs(p.config.FirstCIC, len(p.circuits), func(c *circuit) bool { return c.stale }) {
		p.reset(first, count, nil)
	}
	p.remindOfBlocking(p.config.FirstCIC, len(p.circuits))
	for i := range p.circuits {
		p.circuits[i].stale = false
		p.offer(p.cic(i))
	}
}

func (u *UserPart) applySubscribers(configs map[string]Subscriber) {
	var lost []*line
	for _, number := range slices.Sorted(maps.Keys(u.subscribers)) {
		s := u.subscribers[number]
		next, kept := configs[number]
		for i, l := range s.lines {
			if l != nil && (!kept || next.Media != s.Media || i >= max(next.Lines, 1)) {
				lost = append(lost, l)
			}
		}
		if !kept {
			delete(u.subscribers, number)
		}
	}
	for _, l := range lost {
		if l.s != nil {
			l.s.fail(call.TemporaryFailure)
		}
	}
	for number, config := range configs {
		s := u.subscribers[number]
		if s == nil {
			s = &subscriber{u: u, number: number}
			u.subscribers[number] = s
		}
		config.Codecs, config.NoReply = orALaw(config.Codecs), cmp.Or(config.NoReply, DefaultNoReply)
		lines := make([]*line, max(config.Lines, 1))
		copy(lines, s.lines)
		s.Subscriber, s.lines = config, lines
	}
}

// Attendant is what call control is to offer the calls for a subscriber to.
func (u *UserPart) Attendant(number string) call.Trunk { return attendant{u, number} }

type attendant struct {
	u      *UserPart
	number string
}

func (a attendant) Seize(c *call.Call) (call.Leg, q2931.CauseValue) {
	s, narrowband := c.Setup().Service.(*session)
	switch called := a.u.subscribers[a.number]; {
	case called == nil:
		return nil, call.UnallocatedNumber
	case !narrowband:
		return nil, call.BearerUnimplemented
	default:
		return called.seize(s)
	}
}
