// Package bisup is the broadband ISDN user part of ITU-T Q.2764: the
// procedures between this exchange and its peers.
//
// Each signalling association has a signalling identifier (SID) at either end.
// That of a call is a leg, which does the work of the bearer and call control
// elements (clauses 7 and 8) and leaves the rest to package call. That of
// maintenance is a request, which awaits one acknowledgement (clause 9).
//
// Every message about a path, whether for a call or for maintenance, takes the
// same signalling link selection. So a reset never overtakes the set-up of a
// call that it is meant to clear, nor falls behind one that it must spare.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
package bisup

import (
	"fmt"
	"maps"
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// Network takes the user part's messages. Its methods must not call back.
type Network interface {
	// Send may keep the data. It must not block: the procedures recover from loss.
	Send(mtp.Transfer)

	// Trace sees every message to or from a peer. It must not keep or change Decoded.
	Trace(Message)
}

// Message is a message as it was sent or received.
type Message struct {
	Peer     string
	Sent     bool
	Transfer mtp.Transfer
	Decoded  *wire.Message // nil after a format error
}

// UserPart is the B-ISUP of one exchange.
type UserPart struct {
	Tester Tester // nil if the switch can neither send nor count test cells

	ctl     *call.Control
	timers  *timer.Queue
	network Network

	pointCode   mtp.PointCode
	codes       *wire.Codes
	peers       map[string]*peer
	byPointCode map[mtp.PointCode]*peer
	reachable   map[mtp.PointCode]bool // also of points that may become peers

	legs     index[wire.SID]
	requests map[wire.SID]*request
	checks   map[wire.SID]*check
	lastSID  wire.SID

	abandoned []association // from the restoring of calls until Restore
}

// New returns a user part without peers. Its SIDs follow lastSID.
func New(ctl *call.Control, network Network, lastSID wire.SID) *UserPart {
	u := &UserPart{
		ctl: ctl, timers: ctl.Timers, network: network, lastSID: lastSID,
		peers: map[string]*peer{}, byPointCode: map[mtp.PointCode]*peer{}, reachable: map[mtp.PointCode]bool{},
		requests: map[wire.SID]*request{}, checks: map[wire.SID]*check{},
	}
	ctl.AddRestorer(call.BISUPLeg, u.restoreLeg)
	ctl.AddAbandoner(call.BISUPLeg, u.abandonLeg)
	return u
}

// Associations counts the SIDs in use.
func (u *UserPart) Associations() int { return u.legs.count + len(u.requests) + len(u.checks) }

func (u *UserPart) peersInOrder() []*peer {
	return slices.SortedFunc(maps.Values(u.peers), func(a, b *peer) int { return int(a.config.PointCode) - int(b.config.PointCode) })
}

// newSID counts upwards, so that late messages find their SID unassigned.
func (p *peer) newSID() wire.SID {
	for u := p.u; ; {
		u.lastSID++
		sid := u.lastSID
		if u.legs.get(sid) == nil && u.requests[sid] == nil && u.checks[sid] == nil && p.resets[remoteSID(sid)] == nil {
			return sid
		}
	}
}

// outOfSIDs bounds the associations that outlive their calls while a peer is silent.
func (u *UserPart) outOfSIDs() bool { return u.Associations() >= 2*u.ctl.MaxCalls()+spareSIDs }

const spareSIDs = 1 << 16

// received is a message with its identifiers read.
type received struct {
	*wire.Message
	sls              uint8
	osid, dsid       wire.SID
	hasOSID, hasDSID bool
}

// Receive takes a message from the message transfer part (5.3).
func (u *UserPart) Receive(t mtp.Transfer) {
	p := u.byPointCode[t.OPC]
	if p == nil || t.DPC != u.pointCode {
		u.ctl.Observer.Notice(call.Notice{Topic: "protocol", Alarm: true,
			Text: fmt.Sprintf("message from point code %s to %s discarded: not from a peer to this switch", t.OPC, t.DPC)})
		return
	}
	if p.shed(t) {
		return
	}
	decoded, err := u.decode(t.Data)
	u.network.Trace(Message{Peer: p.name, Transfer: t, Decoded: decoded})
	if err != nil {
		p.alarm("protocol", "message discarded: %v", err)
		return
	}
	m := received{Message: decoded, sls: t.SLS}
	m.osid, m.hasOSID = wire.OriginationSID.Get(decoded)
	m.dsid, m.hasDSID = wire.DestinationSID.Get(decoded)
	revived := p.heardFrom()
	fleeting := isFleeting(decoded)
	if p.distribute(m); fleeting {
		decoded.Recycle()
	}
	if revived {
		p.revive()
	}
}

// isFleeting picks out the common messages that nothing keeps once they are
// handled. An IAM is kept for another attempt, and a first segment for the second.
func isFleeting(m *wire.Message) bool {
	return (m.Type == wire.IAA || m.Type == wire.ANM || m.Type == wire.REL || m.Type == wire.RLC) && !m.Has(wire.ParamSegmentation)
}

// maxMessage is what broadband MTP can carry. It bounds what a call stores during set-up.
const maxMessage = 4096

func (u *UserPart) decode(data []byte) (*wire.Message, error) {
	if len(data) > maxMessage {
		return nil, fmt.Errorf("%w: %d octets are more than %d", wire.ErrFormat, len(data), maxMessage)
	}
	return u.codes.Decode(data)
}

// distribute finds a message's association (5.3.2, 6.4.1).
func (p *peer) distribute(m received) {
	switch m.Type {
	case wire.RSM, wire.BLO, wire.UBL, wire.UPT, wire.CSR:
		if m.hasOSID && !m.hasDSID {
			p.receiveRequest(m)
		}
		return
	case wire.RAM, wire.BLA, wire.UBA, wire.UPA:
		if r := p.u.requests[m.dsid]; m.hasDSID && r != nil && r.peer == p {
			r.receive(m)
		}
		return
	case wire.CSRA, wire.CCE, wire.CCEA:
		if c := p.u.checks[m.dsid]; m.hasDSID && c != nil && c.path.peer == p {
			c.receive(m)
		}
		return
	}
	l := p.u.legs.get(m.dsid)
	if !m.hasDSID || l != nil && l.peer != p {
		l = nil
	}
	if l != nil && l.partial != nil && m.Type != wire.SGM { // so its segment is lost
		l.stopWaiting()
		p.distribute(m)
		return
	}
	switch {
	case !m.hasOSID && !m.hasDSID:
		p.alarm("protocol", "%s discarded: it has no signalling identifier", m.Acronym())
	case m.Type == wire.IAM && m.hasOSID:
		p.receiveIAM(m)
	case l != nil:
		l.receive(m)
	case !m.hasDSID && !isImplemented(m.Type):
		if _, notify := adjacent.Instruction(m.Compat, false); notify {
			p.confusion(m.osid, m.sls, diagnosed(call.UnknownMessage, m.Code))
		}
	case !m.hasDSID: // 3.2 a 10
		p.resetStray(localSID(m.osid), m)
	case m.Type == wire.RLC || m.Type == wire.IAR || m.Type == wire.CFN || m.Type == wire.SGM:
		// These ask for nothing, and after RLC or IAR the sender holds nothing to reset.
	default: // 2.10 i; 3.2 a 4 and 8
		p.resetStray(remoteSID(m.dsid), m)
	}
}

// to returns a message for an association of the peer's.
func to(sid wire.SID, t wire.Type) *wire.Message {
	m := wire.New(t)
	wire.DestinationSID.Add(m, sid)
	return m
}

// send uses m up.
func (p *peer) send(m *wire.Message, sls uint8) {
	u := p.u
	data, err := u.codes.Encode(m)
	if err != nil {
		p.alarm("protocol", "cannot send %v", err)
		return
	}
	t := mtp.Transfer{OPC: u.pointCode, DPC: p.config.PointCode, SI: mtp.BISUP, NI: p.config.Network, SLS: sls, Data: data}
	u.network.Trace(Message{Peer: p.name, Sent: true, Transfer: t, Decoded: m})
	u.network.Send(t)
	m.Recycle()
}

func (p *peer) alarm(topic, format string, args ...any) {
	p.u.ctl.Observer.Notice(call.Notice{Topic: topic, Peer: p.name, Text: fmt.Sprintf(format, args...), Alarm: true})
}

func (p *peer) inform(topic, format string, args ...any) {
	p.u.ctl.Observer.Notice(call.Notice{Topic: topic, Peer: p.name, Text: fmt.Sprintf(format, args...)})
}
