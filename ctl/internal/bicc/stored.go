package bicc

import (
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
)

// This is the stored form of a session, its legs and its lines, which are part of
// their call's record. Fields are only ever added, at the end of a group.

// changed has the session's call saved again, if it is answered.
func (s *session) changed() { s.call.Changed() }

// Save writes what restoreSession reads.
func (s *session) Save(f *record.Fields) {
	sides := [2]Side{s.halves[call.Calling].describe(), s.halves[call.Called].describe()}
	s.fields(f, &sides, new(!s.atRest()))
}

// atRest reports whether nothing but its bearers could be at odds with the peers. A
// redirection does not count: the call is on one bearer, and the other can be released.
func (s *session) atRest() bool {
	for _, h := range s.halves {
		if !h.up || h.leg != nil && h.leg.owesCOT {
			return false
		}
	}
	return s.change == nil && !s.awaitsCOT && (s.settled || !s.speech || s.mediated)
}

// fields reports whether there is a session, as the record of any other call has zeros here.
func (s *session) fields(f *record.Fields, sides *[2]Side, unsettled *bool) (present bool) {
	present = !f.Reading()
	record.Flags(f, &present, unsettled, &s.mediated, &s.settled)
	record.Uint(f, &s.medium)
	bearer.CodecFields(f, &s.codec)
	record.List(f, &s.codecs, bearer.CodecFields)
	s.joint.Fields(f)
	for i := range sides {
		record.Group(f, func() { sides[i].fields(f) })
	}
	record.Group(f, func() { s.told.fields(f) })
	return present
}

func (s *Side) fields(f *record.Fields) {
	isISUP, isBICC := s.Protocol == isup.ISUP.String(), s.Protocol == isup.BICC.String()
	switch record.Flags(f, &isISUP, &isBICC, &s.Forward, &s.Reused); {
	case isISUP:
		s.Protocol = isup.ISUP.String()
	case isBICC:
		s.Protocol = isup.BICC.String()
	default:
		s.Protocol = subscriberSide
	}
	s.End.Fields(f)
	record.Uint(f, &s.CIC)
	record.Uint(f, &s.Technology)
	record.Text(f, &s.BNCID)
}

func (t *Told) fields(f *record.Fields) {
	record.Flags(f, &t.InBand, &t.OutgoingEcho, &t.IncomingEcho)
	record.Uint(f, &t.MediumUsed)
	record.Text(f, &t.Calling)
	record.Text(f, &t.Connected)
	record.Text(f, &t.DivertedTo)
	record.Uint(f, &t.Diverted)
	record.Uint(f, &t.Announced)
	record.Text(f, &t.Signal)
	record.Text(f, &t.Keys)
}

// legTerms is what a leg adds to its session's Side.
type legTerms struct {
	own, far                 mtp.PointCode
	mask                     uint32
	negotiates, redirectable bool
	bearer                   uint64 // its serial
}

func (t *legTerms) fields(f *record.Fields) {
	record.Uint(f, &t.own)
	record.Uint(f, &t.far)
	record.Uint(f, &t.mask)
	record.Flags(f, &t.negotiates, &t.redirectable)
	record.Uint(f, &t.bearer)
}

func (*leg) Kind() call.LegKind { return call.NarrowbandLeg }

func (l *leg) Save(f *record.Fields) {
	t := legTerms{own: l.peer.Network.PointCode, far: l.peer.PointCode, mask: l.mask, negotiates: l.negotiates, redirectable: l.redirectable}
	if l.bearer != nil {
		t.bearer = l.bearer.Serial()
	}
	t.fields(f)
}

// lineTerms is what a line adds to its session's Side.
type lineTerms struct {
	number     string
	slot       uint32
	restricted bool // the caller's number is
}

func (t *lineTerms) fields(f *record.Fields) {
	record.Text(f, &t.number)
	record.Uint(f, &t.slot)
	record.Flags(f, &t.restricted)
}

func (*line) Kind() call.LegKind { return call.NarrowbandLineLeg }

func (l *line) Save(f *record.Fields) {
	t := lineTerms{l.subscriber.number, uint32(l.slot), l.side == call.Calling && l.s.caller.Presentation == restricted}
	t.fields(f)
}

// block is 32 codes, from a multiple of 32, as the keeper of their blocking.
type block struct {
	peer  *peer
	first isup.CIC
	mark  record.Mark
}

// blocking is the stored form of a block, with a bit for each code from the lowest.
type blocking struct{ here, far, lifting uint32 }

func (b *blocking) fields(f *record.Fields) {
	record.Uint(f, &b.here)
	record.Uint(f, &b.far)
	record.Uint(f, &b.lifting)
}

func (p *peer) blockKey(first isup.CIC) record.Key {
	return record.Circuits.Key(uint64(p.SI)<<52 | uint64(p.PointCode)<<28 | uint64(first/isup.MaxGroup))
}

func (p *peer) blockingOf(first isup.CIC) (b blocking) {
	for i, c := range p.each(first, isup.MaxGroup) {
		if c.blockedHere {
			b.here |= 1 << i
		}
		if c.blockedFar {
			b.far |= 1 << i
		}
		if c.lifting {
			b.lifting |= 1 << i
		}
	}
	return b
}

// Save writes a block that has any blocking.
func (b *block) Save(f *record.Fields) bool {
	stored := b.peer.blockingOf(b.first)
	stored.fields(f)
	return stored != blocking{}
}

// blockingChanged has the blocks of some codes saved again.
func (p *peer) blockingChanged(first isup.CIC, count int) {
	for i, c := range p.each(first, count) {
		start := (first + isup.CIC(i)) / isup.MaxGroup * isup.MaxGroup
		if p.blocks[start] == nil && (c.blockedHere || c.blockedFar || c.lifting) {
			p.blocks[start] = &block{peer: p, first: start}
		}
		if b := p.blocks[start]; b != nil {
			p.u.ctl.Ledger.Touch(&b.mark, p.blockKey(start), b)
		}
	}
}
