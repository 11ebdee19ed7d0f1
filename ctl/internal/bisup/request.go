package bisup

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
)

var (
	errRemoved    = errors.New("the path has been removed from the configuration")
	errSuperseded = errors.New("superseded by a later command")
)

// procedures gives each maintenance message its acknowledgement and its timer (clause 9).
var procedures = map[wire.Type]struct {
	ack   wire.Type
	timer timer.ID
}{
	wire.RSM: {wire.RAM, timer.T16b},
	wire.BLO: {wire.BLA, timer.T12b},
	wire.UBL: {wire.UBA, timer.T14b},
	wire.UPT: {wire.UPA, timer.T4b},
}

// request is a maintenance procedure that this end began.
type request struct {
	peer     *peer
	kind     wire.Type
	resource wire.ResourceID
	path     *path // may be nil
	sid      wire.SID
	sls      uint8
	timer    timer.Timer
	waiters  []func(error) // the operator's, until the first timeout

	// Of a reset.
	firstSID    wire.SID // names its record
	mark        record.Mark
	t17b        timer.Timer
	overdue     bool        // T17b has expired
	stray       bool        // counts towards maxStrays
	lease       paths.Lease // out of service meanwhile
	keepBlocked bool        // this end blocked the path after the reset began
	stayBlocked bool        // the peer blocked it after the RSM was sent (3.2.1 b)
}

// transmit sends the message, each time under a new SID: the acknowledgement
// of an earlier RSM must not put a resource in service with a later one on its way.
func (r *request) transmit() {
	p, u := r.peer, r.peer.u
	r.takeSID()
	if r.kind == wire.RSM {
		if !p.reachable() {
			return // revive sends it
		}
		r.stayBlocked = false
		if !r.t17b.Running() {
			u.timers.Start(&r.t17b, timer.T17b, r)
		}
	}
	m := wire.New(r.kind)
	wire.OriginationSID.Add(m, r.sid)
	if r.kind != wire.UPT {
		wire.Resource.Add(m, r.resource)
	}
	p.send(m, r.sls)
	if !r.overdue {
		u.timers.Start(&r.timer, procedures[r.kind].timer, r)
	}
}

func (r *request) takeSID() {
	r.forgetSID()
	r.sid = r.peer.newSID()
	r.peer.u.requests[r.sid] = r
}

func (r *request) forgetSID() {
	if requests := r.peer.u.requests; requests[r.sid] == r {
		delete(requests, r.sid)
	}
}

// receive ignores any but the right acknowledgement (3.2.3 a).
func (r *request) receive(m received) {
	if m.Type != procedures[r.kind].ack || r.peer.judge(m, nil).action != wire.PassOn {
		return
	}
	switch r.kind {
	case wire.RSM:
		r.resetAcknowledged()
	case wire.BLO: // 3.3.1
		r.finish(nil)
		r.peer.inform("blocking", "path %d is blocked", r.path.vpci)
	case wire.UBL: // 3.3.2
		r.finish(nil)
		r.path.blockedHere = false
		r.peer.inform("blocking", "path %d is unblocked", r.path.vpci)
		r.peer.u.ctl.Wake()
	}
}

func (r *request) Expired(id timer.ID) {
	if id == timer.T4b { // 9.4.1
		r.transmit()
		return
	}
	err := fmt.Errorf("%s of %s was not acknowledged within %s", r.kind, r.resource, id)
	if !r.overdue {
		r.peer.alarm("timer", "%v", err)
	}
	if r.kind != wire.RSM { // 9.3.3
		r.finish(err)
		return
	}
	r.answerWaiters(err)
	if id == timer.T17b { // 3.2.3 c
		r.overdue = true
		r.peer.u.timers.Stop(&r.timer)
	}
	r.transmit()
}

func (r *request) await(done func(error)) {
	if done != nil {
		r.waiters = append(r.waiters, done)
	}
}

func (r *request) answerWaiters(err error) {
	for _, done := range r.waiters {
		done(err)
	}
	r.waiters = nil
}

// finish ends the association, and frees what it holds.
func (r *request) finish(err error) {
	p := r.peer
	p.u.timers.Stop(&r.timer)
	p.u.timers.Stop(&r.t17b)
	r.forgetSID()
	switch r.kind {
	case wire.UPT:
		p.test = nil
	case wire.BLO, wire.UBL:
		r.path.blocking = nil
		r.path.changed()
	case wire.RSM:
		delete(p.resets, r.resource)
		r.changed()
		if r.stray {
			p.strays--
		}
		if r.resource.Kind == wire.Path {
			r.path.reset = nil
		}
		lease := r.takeLease()
		lease.End()
	}
	r.answerWaiters(err)
}

func (p *peer) requestsInOrder() (requests []*request) {
	for _, r := range p.u.requests {
		if r.peer == p {
			requests = append(requests, r)
		}
	}
	slices.SortFunc(requests, func(a, b *request) int { return cmp.Compare(a.sid, b.sid) })
	return requests
}

// receiveRequest takes a maintenance procedure that the peer began.
func (p *peer) receiveRequest(m received) {
	v := p.judge(m, nil)
	p.notify(v, m.osid, m.sls)
	if _, missing := m.Missing(); missing || v.action != wire.PassOn { // 3.10
		return
	}
	resource, _ := wire.Resource.Get(m.Message)
	pa := p.byVPCI[resource.VPCI]
	acknowledge := func() { p.send(to(m.osid, procedures[m.Type].ack), m.sls) }
	switch {
	case m.Type == wire.UPT: // 3.4.1
		acknowledge()
	case m.Type == wire.RSM && (resource.Kind == wire.LocalSID || resource.Kind == wire.RemoteSID):
		p.receiveSIDReset(resource, acknowledge)
	case pa == nil || m.Type != wire.RSM && resource.Kind != wire.Path: // 3.2.3 b, 3.3.5 d, 3.9.5 c
		p.alarm("protocol", "%s ignored: %s is no path of this peer", m.Type, resource)
	case m.Type == wire.CSR:
		pa.receiveCheck(m)
	case m.Type != wire.RSM:
		pa.receiveBlocking(m.Type == wire.BLO, acknowledge)
	case resource.Kind == wire.Channel:
		pa.receiveChannelReset(resource, acknowledge)
	default:
		pa.receiveReset(acknowledge)
	}
}
