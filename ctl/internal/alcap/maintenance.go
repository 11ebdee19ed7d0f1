package alcap

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/q2931"
)

var errRemoved = errors.New("the path was removed")

// request is a reset, a blocking or an unblocking.
type request struct {
	adjacent.Request
	path *path
	kind wire.Type
	cid  hal.CID
	said wire.SAID
	sent bool
}

var confirmations = map[wire.Type]wire.Type{wire.RES: wire.RSC, wire.BLO: wire.BLC, wire.UBL: wire.UBC}

func (s *Signalling) requestsWhere(chosen func(*request) bool) (requests []*request) {
	for _, said := range slices.Sorted(maps.Keys(s.requests)) {
		if r := s.requests[said]; chosen(r) {
			requests = append(requests, r)
		}
	}
	return requests
}

func (pa *path) request(kind wire.Type, cid hal.CID, done func(error)) *request {
	r := &request{path: pa, kind: kind, cid: cid}
	r.Request = adjacent.Request{Peer: &pa.peer.Point, Errand: r, Done: done}
	r.identify()
	return r
}

func (r *request) identify() {
	s := r.path.peer.s
	delete(s.requests, r.said)
	r.said = s.newSAID()
	s.requests[r.said] = r
}

func (r *request) String() string { return fmt.Sprintf("%s of %d/%d", r.kind, r.path.id, r.cid) }

func (r *request) Wait() timer.ID { return timer.AAL2Reply }

func (r *request) Send() (wanted bool) {
	if r.sent {
		r.identify()
	}
	r.sent = true
	m := wire.New(r.kind, 0)
	wire.ConnectionElement.Add(m, wire.CEID{Path: r.path.id, CID: uint8(r.cid)})
	wire.OriginatingSAID.Add(m, r.said)
	r.path.send(m)
	return true
}

func (r *request) Forget() {
	pa := r.path
	delete(pa.peer.s.requests, r.said)
	if r.kind == wire.RES {
		delete(pa.resets, r.cid)
	} else {
		pa.blocking = nil
		pa.changed()
	}
}

func (r *request) receive(m *wire.Message) {
	switch m.Type {
	case wire.CFN:
		r.Refused(causeOf(m))
	case confirmations[r.kind]:
		r.Finish(nil)
		if r.kind == wire.RES && r.cid == 0 && r.path.blockedHere {
			r.path.block(wire.BLO, nil) // the reset unblocked it
		}
	}
}

// reset idles a channel, or with CID 0 the path, at both ends.
func (pa *path) reset(cid hal.CID, done func(error)) {
	if old := pa.resets[cid]; old != nil {
		old.Finish(adjacent.ErrSuperseded)
	}
	if pa.resets == nil {
		pa.resets = map[hal.CID]*request{}
	}
	if cid == 0 {
		pa.blockedFar = false // the peer says so again if it is
		pa.changed()
	}
	pa.resets[cid] = pa.request(wire.RES, cid, done)
	pa.resets[cid].Transmit()
	tell(pa.clear(cid))
}

// orphan is what a channel served when it was reset, and is yet to be told.
type orphan struct {
	served
	attempt *attempt
}

// clear idles a channel, or with CID 0 all of them.
func (pa *path) clear(cid hal.CID) (orphans []orphan) {
	for _, ch := range &pa.channels {
		if ch != nil && (cid == 0 || cid == ch.cid) {
			attempt := ch.attempt
			orphans = append(orphans, orphan{ch.detach(), attempt})
			ch.finish()
		}
	}
	return orphans
}

func tell(orphans []orphan) {
	for _, o := range orphans {
		if o.attempt != nil && o.waiting() {
			o.attempt.next(o.served, call.TemporaryFailure)
		} else {
			o.tell(call.TemporaryFailure)
		}
	}
}

// waiting reports whether what a channel served has not been released since.
func (s served) waiting() bool {
	return s.bearer != nil && !s.bearer.Ended() || s.other != nil && s.other.state == offered
}

func (p *peer) receiveRES(remote wire.SAID, element wire.CEID, sls uint8) {
	paths := p.paths
	switch pa := p.byID[element.Path]; {
	case element == wire.CEID{}:
	case pa == nil:
		p.unknownPath(remote, element, sls)
		return
	default:
		paths = []*path{pa}
	}
	var orphans []orphan
	for _, pa := range paths {
		if orphans = append(orphans, pa.clear(hal.CID(element.CID))...); element.CID == 0 {
			pa.blockedFar = false
			if pa.changed(); pa.blockedHere {
				pa.block(wire.BLO, nil)
			}
		}
	}
	p.send(wire.New(wire.RSC, remote), sls)
	tell(orphans) // only now, as what follows from it must not precede the confirmation
}

func (p *peer) unknownPath(remote wire.SAID, element wire.CEID, sls uint8) {
	p.Alarm("protocol", "the peer names AAL2 path %d, which is not configured", element.Path)
	p.send(caused(wire.CFN, remote, q2931.Cause{Value: invalidContents}), sls)
}

func (pa *path) block(kind wire.Type, done func(error)) {
	if old := pa.blocking; old != nil && old.kind == kind && done == nil {
		old.Transmit()
		return
	} else if old != nil {
		old.Finish(adjacent.ErrSuperseded)
	}
	pa.blockedHere, pa.blocking = kind == wire.BLO, pa.request(kind, 0, done)
	pa.changed()
	pa.blocking.Transmit()
}

func (p *peer) receiveBlocking(blocked bool, remote wire.SAID, element wire.CEID, sls uint8) {
	pa, reply := p.byID[element.Path], wire.UBC
	if pa == nil {
		p.unknownPath(remote, element, sls)
		return
	}
	if pa.blockedFar != blocked {
		p.Inform("blocking", "AAL2 path %d blocked by the peer: %t", pa.id, blocked)
	}
	pa.changed()
	if pa.blockedFar = blocked; blocked {
		reply = wire.BLC
	}
	p.send(wire.New(reply, remote), sls)
}

// SetBlocked keeps new channels off a path, or lets them on again. Unless it
// fails, done is called once, from a later input. It may be nil.
func (s *Signalling) SetBlocked(peer string, id wire.PathID, blocked bool, done func(error)) error {
	pa, err := s.findPath(peer, id)
	if err != nil {
		return err
	}
	kind := wire.UBL
	if blocked {
		kind = wire.BLO
	}
	pa.block(kind, done)
	return nil
}

// Reset idles a channel, or with CID 0 a path, at both ends. done is as for SetBlocked.
func (s *Signalling) Reset(peer string, id wire.PathID, cid hal.CID, done func(error)) error {
	pa, err := s.findPath(peer, id)
	if err != nil {
		return err
	}
	if cid != 0 && cid < hal.MinCID {
		return fmt.Errorf("CID %d is reserved; those of channels start at %d", cid, hal.MinCID)
	}
	pa.reset(cid, done)
	return nil
}
