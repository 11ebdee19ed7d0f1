package bicc

import (
	"iter"
	"math/bits"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

type peer struct {
	adjacent.Point
	u      *UserPart
	config Peer

	circuits []circuit
	free     [2]queue // the codes that this end controls, and the others
	requests map[requestKey]*request
	resets   int                 // of the requests
	blocks   map[isup.CIC]*block // that have had any blocking, by their first code
}

// circuit is the state of one code: an ISUP circuit, or a BICC call instance.
type circuit struct {
	leg    *leg
	resets uint16 // of ours that cover it, and are not yet acknowledged

	blockedHere, blockedFar bool
	lifting                 bool // the peer is yet to acknowledge this end's unblocking
	failedFar               bool // blocked by the peer for a hardware failure
	unequipped              bool // at the peer

	queued bool
	stale  bool // to be reset, once the configuration is in force
}

func (c *circuit) available() bool {
	return c.leg == nil && c.resets == 0 && !c.blockedHere && !c.blockedFar && !c.failedFar && !c.unequipped
}

// queue holds codes, longest idle first. One that has since been taken is passed over when its turn comes.
type queue []isup.CIC

func (p *peer) offset(cic isup.CIC) int { return int(cic) - int(p.config.FirstCIC) }
func (p *peer) cic(offset int) isup.CIC { return p.config.FirstCIC + isup.CIC(offset) }

// circuit returns nil for a code that is not equipped.
func (p *peer) circuit(cic isup.CIC) *circuit {
	if i := p.offset(cic); i >= 0 && i < len(p.circuits) {
		return &p.circuits[i]
	}
	return nil
}

// each yields the equipped circuits of a range, by their offset in it.
func (p *peer) each(first isup.CIC, count int) iter.Seq2[int, *circuit] {
	return func(yield func(int, *circuit) bool) {
		start := p.offset(first)
		for i := max(0, -start); i < count && start+i < len(p.circuits); i++ {
			if !yield(i, &p.circuits[start+i]) {
				return
			}
		}
	}
}

// runs yields the first code and the length of each run of chosen circuits, within one block of 32.
func (p *peer) runs(first isup.CIC, count int, chosen func(*circuit) bool) iter.Seq2[isup.CIC, int] {
	return func(yield func(isup.CIC, int) bool) {
		for i := 0; i < count; {
			start, length := first+isup.CIC(i), 0
			for i+length < count && (length == 0 || (start+isup.CIC(length))%isup.MaxGroup != 0) && chosen(p.circuit(start+isup.CIC(length))) {
				length++
			}
			if i += max(length, 1); length > 0 && !yield(start, length) {
				return
			}
		}
	}
}

// controls reports whether this end keeps a code in a dual seizure (6.8).
func (p *peer) controls(cic isup.CIC) bool {
	even := p.config.Controls == Even || p.config.Controls == ByPointCode && p.Network.PointCode > p.PointCode
	return even == (cic%2 == 0)
}

// offer lets calls take a code, if it is available.
func (p *peer) offer(cic isup.CIC) {
	if c := p.circuit(cic); c.available() && !c.queued {
		q := &p.free[1]
		if p.controls(cic) {
			q = &p.free[0]
		}
		*q, c.queued = append(*q, cic), true
	}
}

// span is the circuits of a call: the code that its messages carry, and which of those from there on it has.
type span struct {
	cic  isup.CIC
	mask uint32
}

func run(cic isup.CIC, count int) span { return span{cic, 1<<count - 1} }

func (s span) all() iter.Seq[isup.CIC] {
	return func(yield func(isup.CIC) bool) {
		for rest := s.mask; rest != 0; rest &= rest - 1 {
			if !yield(s.cic + isup.CIC(bits.TrailingZeros32(rest))) {
				return
			}
		}
	}
}

func (s span) count() int { return bits.OnesCount32(s.mask) }

// choose takes a code that this end controls while there is one, so that dual
// seizure is rare. A multirate call on ISUP takes neighbouring circuits.
func (p *peer) choose(channels int) (span, bool) {
	if channels > 1 && p.config.Protocol == isup.ISUP {
		for first, count := range p.runs(p.config.FirstCIC, len(p.circuits), (*circuit).available) {
			if count >= channels && p.controls(0) {
				return run(first+isup.CIC(count-channels), channels), true
			} else if count >= channels {
				return run(first, channels), true
			}
		}
		return span{}, false
	}
	for i := range p.free {
		for q := &p.free[i]; len(*q) > 0; {
			cic := (*q)[0]
			c := p.circuit(cic)
			if *q, c.queued = (*q)[1:], false; c.available() {
				return run(cic, 1), true
			}
		}
	}
	return span{}, false
}

// spanOf reads which circuits an IAM seizes, and reports whether they all exist.
func (p *peer) spanOf(iam *isup.Message) (span, bool) {
	medium, _ := isup.MediumRequirement.Get(iam)
	if medium.Channels() <= 1 || p.config.Protocol == isup.BICC {
		return run(iam.CIC, 1), true
	}
	s := run(iam.CIC, medium.Channels())
	if assigned, ok := isup.CircuitAssignmentMap.Get(iam); ok {
		// After the type of the map comes a bit for each timeslot from 1, and the IAM has the lowest.
		var slots uint32
		for i, octet := range assigned[1:min(len(assigned), 5)] {
			slots |= uint32(octet) << (8 * i)
		}
		s.mask = slots >> (bits.TrailingZeros32(slots) % 32)
	}
	ok := s.count() == medium.Channels()
	for cic := range s.all() {
		ok = ok && p.circuit(cic) != nil
	}
	if !ok {
		return run(iam.CIC, 1), false
	}
	return s, true
}

// Seize makes the called leg of a narrowband call.
func (p *peer) Seize(c *call.Call) (call.Leg, q2931.CauseValue) {
	s, narrowband := c.Setup().Service.(*session)
	switch {
	case !narrowband:
		return nil, call.BearerUnimplemented
	case !p.Reachable():
		return nil, call.NetworkOutOfOrder
	case p.Reduction() > 0 && p.u.isHardToReach(c.Setup().To) || p.Throttles():
		return nil, call.Congestion
	}
	l := p.newLeg(call.Called)
	if !s.mediated && p.config.Protocol == isup.BICC {
		if !p.u.bearers.Supports(p.config.Bearer) {
			return nil, call.BearerUnimplemented
		}
		l.useBearer(p.config.Bearer, s.speech && len(p.config.Codecs) > 0)
	}
	if refusal := s.suits(&l.half); refusal != 0 {
		return nil, refusal
	}
	circuits, found := p.choose(s.medium.Channels())
	switch {
	case !found && p.resets > 0:
		return nil, call.NotYet
	case !found:
		return nil, call.NoCircuit
	}
	l.occupy(circuits)
	s.adopt(&l.half)
	return l, 0
}
