package alcap

import (
	"slices"

	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/mtp"
)

// An established channel is stored with its bearer, or with the channel that it
// is relayed to. No other is stored. So after a restart a path that still has
// channels has all its other CIDs reset, one by one, and any other path as a whole.

// terms is the stored form of a channel.
type terms struct {
	own, far             mtp.PointCode
	path                 wire.PathID
	cid                  hal.CID
	said, remote         wire.SAID
	outgoing, modifiable bool
	link                 wire.Link
}

func (t *terms) fields(f *record.Fields) {
	record.Uint(f, &t.own)
	record.Uint(f, &t.far)
	record.Uint(f, &t.path)
	record.Uint(f, &t.cid)
	record.Uint(f, &t.said)
	record.Uint(f, &t.remote)
	record.Flags(f, &t.outgoing, &t.modifiable)
	for _, flow := range [...]*wire.Flow{&t.link.Forward, &t.link.Backward} {
		record.Uint(f, &flow.MaxRate)
		record.Uint(f, &flow.AverageRate)
		record.Uint(f, &flow.MaxSize)
		record.Uint(f, &flow.AverageSize)
	}
}

// Save writes what restoreChannel reads.
func (ch *channel) Save(f *record.Fields) {
	p := ch.path.peer
	t := terms{p.Network.PointCode, p.PointCode, ch.path.id, ch.cid, ch.said, ch.remote, ch.outgoing, ch.modifiable, ch.link}
	t.fields(f)
}

// restoreChannel returns nil if the path has gone, or another channel has the CID.
func (s *Signalling) restoreChannel(f *record.Fields) *channel {
	var t terms
	t.fields(f)
	p := s.byPointCode[t.far]
	if !f.OK() || p == nil || t.own != s.network.PointCode || t.cid < hal.MinCID || t.said == 0 || s.channels[t.said] != nil {
		return nil
	}
	pa := p.byID[t.path]
	if pa == nil || pa.channels[t.cid] != nil {
		return nil
	}
	if r := s.requests[t.said]; r != nil {
		r.identify()
	}
	ch := &channel{path: pa, cid: t.cid, state: established, said: t.said, remote: t.remote, outgoing: t.outgoing, modifiable: t.modifiable, link: t.link}
	ch.begin()
	return ch
}

// Restore gives a bearer its channel again.
func (s *Signalling) Restore(b *bearer.Bearer, f *record.Fields) bool {
	ch := s.restoreChannel(f)
	if ch == nil {
		return false
	}
	if ch.end().At != b.End.At { // the path has moved
		ch.finish()
		return false
	}
	ch.bearer = b
	b.Attach(ch)
	return true
}

// relay is an incoming channel, as the keeper of its own record and that of the outgoing one.
type relay channel

// changed has a relayed channel saved again. Any other is its bearer's to save.
func (ch *channel) changed() {
	if ch.joint == nil {
		return
	}
	if ch.outgoing {
		ch = ch.other
	}
	ch.path.peer.Network.Control.Ledger.Touch(&ch.mark, record.AAL2Relay.Key(uint64(ch.said)), (*relay)(ch))
}

// Save leaves out a channel that is being modified, as nobody would know how far that came.
func (r *relay) Save(f *record.Fields) bool {
	if r.joint == nil || r.proposed != nil {
		return false
	}
	for _, ch := range [...]*channel{(*channel)(r), r.other} {
		record.Group(f, func() { ch.Save(f) })
	}
	return true
}

func (s *Signalling) restoreRelay(from *call.Inheritance, f *record.Fields) {
	var pair [2]*channel
	for i := range pair {
		record.Group(f, func() { pair[i] = s.restoreChannel(f) })
	}
	in, out, joint := pair[0], pair[1], new(bearer.Joint)
	if in != nil && out != nil && !in.outgoing && out.outgoing && s.bearers.Rejoin(joint, in.end(), out.end(), bearer.Traffic{}, from.Dataplane) {
		in.other, out.other, in.joint, out.joint = out, in, joint, joint
		in.changed()
		return
	}
	for _, ch := range pair {
		if ch != nil {
			ch.finish()
		}
	}
}

// blocking is the stored form of a path.
type blocking struct {
	here, far bool
	lifting   bool // the peer is yet to confirm this end's unblocking
}

func (b *blocking) fields(f *record.Fields) { record.Flags(f, &b.here, &b.far, &b.lifting) }

func (pa *path) key() record.Key {
	return record.AAL2Path.Key(uint64(pa.peer.PointCode)<<32 | uint64(pa.id))
}

func (pa *path) changed() { pa.peer.Network.Control.Ledger.Touch(&pa.mark, pa.key(), pa) }

// Save writes a path that is blocked.
func (pa *path) Save(f *record.Fields) bool {
	b := blocking{pa.blockedHere, pa.blockedFar, pa.blocking != nil && pa.blocking.kind == wire.UBL}
	b.fields(f)
	return b != blocking{} && pa.peer.byID[pa.id] == pa
}

// RestorePaths takes up the relayed channels and the blocking of an earlier run.
// It follows the restoring of bearers, before any peer can be reached.
func (s *Signalling) RestorePaths(from *call.Inheritance) {
	if !from.Cold {
		for _, r := range slices.Backward(from.Saved.Of(record.AAL2Relay)) {
			s.restoreRelay(from, r.Fields())
		}
	}
	for _, p := range s.peersInOrder() {
		for _, pa := range p.paths {
			var b blocking
			if f := from.Saved.Find(pa.key()); f != nil {
				b.fields(f)
			}
			if pa.blockedHere = b.here; pa.count > 0 {
				pa.spareChannels(b)
			}
			pa.changed()
		}
	}
}

// spareChannels does what the reset of the path would, but to its channels.
func (pa *path) spareChannels(b blocking) {
	pa.resets[0].Finish(nil)
	for cid := int(pa.config.MinCID); cid <= int(pa.config.MaxCID); cid++ {
		if pa.channels[cid] == nil {
			pa.reset(hal.CID(cid), nil)
		}
	}
	switch pa.blockedFar = b.far; { // the peer may not have heard
	case b.here:
		pa.block(wire.BLO, nil)
	case b.lifting:
		pa.block(wire.UBL, nil)
	}
}
