// Package alcap is AAL type 2 signalling (ITU-T Q.2630): it sets up, modifies
// and releases the channels of the AAL2 paths to adjacent nodes.
//
// A channel to this node's address is a bearer, found by the BNC-ID in its
// served user generated reference. Any other is relayed, with no call.
//
// Every message about a path takes the same signalling link selection, and a
// request that is repeated takes a new identifier. So a reset is confirmed
// only when all that it clears has been heard.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
package alcap

import (
	"cmp"
	"maps"
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// Causes of Q.850 that only these procedures give.
const (
	channelUnavailable q2931.CauseValue = 44
	mandatoryMissing   q2931.CauseValue = 96
	invalidContents    q2931.CauseValue = 100
)

// Signalling is the AAL2 signalling of one exchange.
type Signalling struct {
	network *adjacent.Network
	timers  *timer.Queue
	bearers *bearer.Control

	peers       map[string]*peer
	byPointCode map[mtp.PointCode]*peer
	routes      map[q2931.AESA][]*peer // a cache

	channels map[wire.SAID]*channel
	requests map[wire.SAID]*request
	lastSAID wire.SAID
}

type peer struct {
	adjacent.Point
	s      *Signalling
	paths  []*path // by rising identifier
	byID   map[wire.PathID]*path
	cursor int // the path that last had room
}

// New returns signalling without peers. Its identifiers follow last.
func New(network *adjacent.Network, bearers *bearer.Control, last wire.SAID) *Signalling {
	return &Signalling{
		network: network, timers: network.Control.Timers, bearers: bearers, lastSAID: last,
		peers: map[string]*peer{}, byPointCode: map[mtp.PointCode]*peer{}, routes: map[q2931.AESA][]*peer{},
		channels: map[wire.SAID]*channel{}, requests: map[wire.SAID]*request{},
	}
}

// Equipped reports whether there is any peer to signal to.
func (s *Signalling) Equipped() bool { return len(s.peers) > 0 }

// Associations counts the identifiers in use.
func (s *Signalling) Associations() int { return len(s.channels) + len(s.requests) }

// newSAID counts upwards, so that late messages find theirs unassigned.
func (s *Signalling) newSAID() wire.SAID {
	for {
		if s.lastSAID++; s.lastSAID != 0 && s.channels[s.lastSAID] == nil && s.requests[s.lastSAID] == nil {
			return s.lastSAID
		}
	}
}

// route lists the peers that lead to an address, in the order they are tried.
func (s *Signalling) route(address q2931.AESA) []*peer {
	const maxCached = 1024
	peers, cached := s.routes[address]
	if cached {
		return peers
	}
	for _, name := range s.network.Control.NextHops(address.String()) {
		if p := s.peers[name]; p != nil {
			peers = append(peers, p)
		}
	}
	if len(s.routes) >= maxCached {
		clear(s.routes)
	}
	s.routes[address] = peers
	return peers
}

func (s *Signalling) peersInOrder() []*peer {
	return slices.SortedFunc(maps.Values(s.peers), func(a, b *peer) int { return cmp.Compare(a.Name, b.Name) })
}

// Indicate takes news of a destination.
func (s *Signalling) Indicate(i mtp.Indication) {
	if p := s.byPointCode[i.Affected]; p != nil && p.Indicate(i) {
		for _, r := range s.requestsWhere(func(r *request) bool { return r.path.peer == p }) {
			r.Transmit()
		}
		for _, pa := range p.paths {
			pa.repeatReleases()
		}
	}
}

// Receive takes a message from the message transfer part.
func (s *Signalling) Receive(t mtp.Transfer) {
	p := s.byPointCode[t.OPC]
	if p == nil || t.DPC != s.network.PointCode {
		s.network.Stranger(t)
		return
	}
	m, ok := adjacent.Decode(&p.Point, t, wire.Decode, acronym)
	if !ok {
		return
	}
	switch ch, r := s.channels[m.Destination], s.requests[m.Destination]; {
	case m.Destination == 0:
		p.receiveRequest(m, t.SLS)
	case ch != nil && ch.path.peer == p:
		ch.receive(m)
	case r != nil && r.path.peer == p:
		r.receive(m)
	}
	// Any other crossed a release or a reset, and its sender has a timer.
}

func acronym(m *wire.Message) string {
	if !m.Type.Known() {
		return adjacent.Unknown
	}
	return m.Type.String()
}

// receiveRequest takes a message that begins an association.
func (p *peer) receiveRequest(m *wire.Message, sls uint8) {
	remote, _ := wire.OriginatingSAID.Get(m)
	if remote == 0 {
		p.Alarm("protocol", "%s discarded: it has no signalling association identifier", m.Type)
		return
	}
	address, _ := wire.DestinationNSAP.Get(m)
	action, cause, owed := m.Screen(m.Type == wire.ERQ && !p.s.bearers.IsLocal(address))
	element, hasElement := wire.ConnectionElement.Get(m)
	if action < param.DiscardMessage && !hasElement {
		action, cause, owed = param.Release, q2931.Cause{Value: mandatoryMissing}, true
	}
	if action == param.Release && m.Type == wire.ERQ {
		p.send(caused(wire.RLC, remote, cause), sls)
		return
	}
	if owed {
		p.send(caused(wire.CFN, remote, cause), sls)
	}
	switch {
	case action >= param.DiscardMessage:
	case m.Type == wire.ERQ:
		p.receiveERQ(m, remote, element, sls)
	case m.Type == wire.RES:
		p.receiveRES(remote, element, sls)
	case m.Type == wire.BLO || m.Type == wire.UBL:
		p.receiveBlocking(m.Type == wire.BLO, remote, element, sls)
	}
}

func caused(t wire.Type, to wire.SAID, cause q2931.Cause) *wire.Message {
	m := wire.New(t, to)
	wire.Cause.Add(m, cause)
	return m
}

func causeOf(m *wire.Message) q2931.Cause {
	cause, _ := wire.Cause.Get(m)
	cause.Value = cmp.Or(cause.Value, call.NormalUnspecified)
	return cause
}

func (p *peer) send(m *wire.Message, sls uint8) {
	data, err := m.Encode()
	if err != nil {
		p.Alarm("protocol", "cannot send %v", err)
		return
	}
	p.Transmit(data, sls, acronym(m), m)
}
