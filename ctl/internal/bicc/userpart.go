// Package bicc is narrowband call control: ISUP, BICC, and local subscribers.
//
// The two protocols share their messages and their procedures, so one leg
// serves both. An ISUP leg has the voice of its circuit from the start. A BICC
// leg has only a call instance code, and gets a bearer from package bearer by
// the exchange of BAT data (Q.765.5), unless the switch is a mediation node.
//
// Package call routes a call and supervises it. What is narrowband about it is
// its session: continuity, the codec, and the joint in the dataplane between
// its two halves.
//
// All messages about a block of 32 codes take the same signalling link
// selection, so a group reset neither overtakes a call nor falls behind one.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent
// use. Clauses and figures are those of Q.Sup16 unless they say otherwise.
package bicc

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// Causes of Q.850 that only these procedures give.
const (
	callRejected     q2931.CauseValue = 21
	notImplemented   q2931.CauseValue = 79
	mandatoryMissing q2931.CauseValue = 96
	invalidContents  q2931.CauseValue = 100

	// NoCommonCodec releases a call that would need transcoding.
	NoCommonCodec = bearer.IncompatibleDestination
)

// Totals counts what leaves no trace in a call record.
type Totals struct {
	CodecChanges, CodecChangesFailed uint64
	Redirections, RedirectionsFailed uint64
	DualSeizures                     uint64
	Diversions                       uint64
}

// UserPart is the ISUP and the BICC of one exchange.
type UserPart struct {
	Totals Totals

	ctl     *call.Control
	timers  *timer.Queue
	network *adjacent.Network
	bearers *bearer.Control
	config  Config

	peers       map[string]*peer
	byAddress   map[address]*peer
	subscribers map[string]*subscriber
	hardToReach map[string]time.Time // prefixes that peers have named, and until when
	legs        int
	requests    int
	resumed     []*session // only while calls are restored
}

type address struct {
	pointCode mtp.PointCode
	si        mtp.ServiceIndicator
}

// New returns a user part without peers.
func New(network *adjacent.Network, bearers *bearer.Control) *UserPart {
	u := &UserPart{
		ctl: network.Control, timers: network.Control.Timers, network: network, bearers: bearers,
		peers: map[string]*peer{}, byAddress: map[address]*peer{}, subscribers: map[string]*subscriber{},
		hardToReach: map[string]time.Time{},
	}
	u.ctl.RestoreService = u.restoreSession
	u.ctl.AddRestorer(call.NarrowbandLeg, u.restoreLeg)
	u.ctl.AddRestorer(call.NarrowbandLineLeg, u.restoreLine)
	return u
}

// Associations counts the legs and the maintenance requests.
func (u *UserPart) Associations() int { return u.legs + u.requests }

func (u *UserPart) peersInOrder() []*peer {
	return slices.SortedFunc(maps.Values(u.peers), func(a, b *peer) int { return cmp.Compare(a.Name, b.Name) })
}

// Indicate takes news of a destination. Calls stay up while it is paused.
func (u *UserPart) Indicate(i mtp.Indication) {
	for _, si := range [...]mtp.ServiceIndicator{mtp.ISUP, mtp.BICC} {
		if p := u.byAddress[address{i.Affected, si}]; p != nil && p.Indicate(i) {
			for _, r := range p.requestsInOrder() {
				r.Transmit()
			}
			p.repeatReleases()
			u.ctl.Wake()
		}
	}
}

// Receive takes a message from the message transfer part.
func (u *UserPart) Receive(t mtp.Transfer) {
	p := u.byAddress[address{t.OPC, t.SI}]
	if p == nil || t.DPC != u.network.PointCode {
		u.network.Stranger(t)
	} else if m, ok := adjacent.Decode(&p.Point, t, p.config.Protocol.Decode, acronym); ok {
		p.distribute(m)
	}
}

func acronym(m *isup.Message) string {
	if !m.Type.Known() {
		return adjacent.Unknown
	}
	return m.Type.String()
}

// distribute finds a message's circuit, and its leg or procedure.
func (p *peer) distribute(m *isup.Message) {
	c := p.circuit(m.CIC)
	switch {
	case c == nil:
		if m.Type != isup.UCIC && m.Type != isup.CFN {
			p.Alarm("protocol", "%s for CIC %d, which is not equipped", m.Type, m.CIC)
			p.send(isup.New(isup.UCIC, m.CIC))
		}
	case maintenance[m.Type] != nil:
		maintenance[m.Type](p, m)
	case c.resets > 0: // the reset is on its way, and clears whatever this is about
		if m.Type == isup.RLC {
			p.acknowledged(requestKey{isup.RSC, m.CIC, 1})
		}
	case m.Type == isup.IAM:
		p.receiveIAM(m)
	case c.leg != nil && c.leg.cic == m.CIC:
		c.leg.receive(m)
	case c.leg == nil:
		p.receiveWhileIdle(m)
	}
}

func (p *peer) receiveWhileIdle(m *isup.Message) {
	switch m.Type {
	case isup.REL:
		p.send(isup.New(isup.RLC, m.CIC))
	case isup.RLC, isup.CFN, isup.SGM, isup.CCR, isup.LPA, isup.OLM:
	default:
		if !m.Type.Known() {
			p.refuseUnknown(m)
			return
		}
		p.Alarm("protocol", "%s on idle CIC %d: resetting it", m.Type, m.CIC)
		p.reset(m.CIC, 1, nil)
	}
}

func (p *peer) send(m *isup.Message) {
	data, err := p.config.Protocol.Encode(m)
	if err != nil {
		p.Alarm("protocol", "cannot send %v", err)
		return
	}
	p.Transmit(data, uint8(m.CIC/isup.MaxGroup%16), acronym(m), m)
}

func caused(t isup.Type, cic isup.CIC, cause q2931.Cause) *isup.Message {
	m := isup.New(t, cic)
	isup.Cause.Add(m, cause)
	return m
}
