package call

import (
	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
)

// Inheritance is what an earlier run of the exchange left behind.
type Inheritance struct {
	Saved     record.Saved
	Dataplane *inherited.Dataplane

	// Cold says that the dataplane has been gone since, so that no call is kept.
	Cold bool
}

// LegKind says who restores a leg.
type LegKind uint8

// The kinds of leg. Their numbers are stored.
const (
	LineLeg  LegKind = 1
	BISUPLeg LegKind = 2

	NarrowbandLeg     LegKind = 16 // ISUP or BICC
	NarrowbandLineLeg LegKind = 17
	BearerLeg         LegKind = 18 // the end of an AAL1 bearer
)

// Durable is a leg that can outlast the daemon. A call with any other is cleared by a restart.
type Durable interface {
	// Kind is 0 while the leg is in a state that cannot be restored.
	Kind() LegKind

	// Save writes what its Restorer will read.
	Save(*record.Fields)
}

// Restorer makes a leg of an answered call from what it saved and the bearer that
// it had, or returns nil having taken nothing. The leg may be released at once,
// if the rest of the call cannot be restored.
type Restorer func(c *Call, side Side, was Bearer, f *record.Fields) Leg

// Abandoner hears of a leg that is not restored, so that it can be cleared at the peer.
type Abandoner func(side Side, was Bearer, f *record.Fields)

// DurableService is a Setup.Service that can outlast the daemon.
type DurableService interface {
	// Save writes what Control.RestoreService will read.
	Save(*record.Fields)

	// Resume follows the restoring of both legs. If it reports false the call is released.
	Resume(*Inheritance) bool
}

// AddRestorer says who restores the legs of a kind.
func (ctl *Control) AddRestorer(kind LegKind, r Restorer) { ctl.restorers[kind] = r }

// AddAbandoner says who hears of those that are not restored.
func (ctl *Control) AddAbandoner(kind LegKind, a Abandoner) { ctl.abandoners[kind] = a }

// Changed has the call saved again. A leg calls it when it changes what it saves.
func (c *Call) Changed() {
	if !c.answered.IsZero() {
		c.ctl.Ledger.Touch(&c.mark, record.Call.Key(uint64(c.id)), (*storedCall)(c))
	}
}

// serial is the last ID given to a call.
type serial struct {
	id   ID
	mark record.Mark
}

func (s *serial) Save(f *record.Fields) bool {
	record.Uint(f, &s.id)
	return s.id != 0
}

func (ctl *Control) setLastID(id ID) {
	ctl.last.id = id
	ctl.Ledger.Touch(&ctl.last.mark, record.LastCall.Key(0), &ctl.last)
}

// storedCall is a call as the journal sees it.
type storedCall Call

// Save writes an answered call, with its legs.
func (s *storedCall) Save(f *record.Fields) bool {
	c := (*Call)(s)
	if c.state == Released {
		return false
	}
	passing := transients{suspended: c.state == Suspended, modifying: c.change != nil}
	if p := c.owner; p != nil {
		passing.permanent = &grant{p.name, p.granted}
	}
	c.fields(f, &passing)
	record.Group(f, func() {
		if service, ok := c.setup.Service.(DurableService); ok {
			service.Save(f)
		}
	})
	for _, leg := range c.legs {
		var kind LegKind
		durable, ok := leg.(Durable)
		if ok {
			kind = durable.Kind()
		}
		record.Uint(f, &kind)
		record.Group(f, func() {
			if kind != 0 {
				durable.Save(f)
			}
		})
	}
	return true
}

// Restore takes up the answered calls of an earlier run. It follows the first
// Apply, before any time has passed. A call that cannot go on as it was ends
// with cause 41, and has its call record.
func (ctl *Control) Restore(from *Inheritance) {
	var last serial
	if f := from.Saved.Find(record.LastCall.Key(0)); f != nil {
		last.Save(f)
	}
	for _, r := range from.Saved.Of(record.Call) {
		last.id = max(last.id, ID(r.Key.ID()))
	}
	ctl.setLastID(last.id)
	// Should a deletion have been lost, the later of two calls has the channel.
	calls := from.Saved.Of(record.Call)
	for i := len(calls) - 1; i >= 0; i-- {
		c := &Call{ctl: ctl, id: ID(calls[i].Key.ID()), state: Answered}
		var passing transients
		f := calls[i].Fields()
		if c.fields(f, &passing); !f.OK() || c.answered.IsZero() {
			continue
		}
		ctl.calls[c.id] = c
		if !c.restore(from, f, &passing) && c.state != Released {
			c.end(Network(TemporaryFailure), nil)
		}
	}
}

func (c *Call) restore(from *Inheritance, f *record.Fields, passing *transients) bool {
	ctl := c.ctl
	c.offer = c.setup.Terms
	record.Group(f, func() {
		if ctl.RestoreService != nil {
			c.setup.Service = ctl.RestoreService(c, f)
		}
	})
	wanted := passing.permanent == nil || c.serve(passing.permanent)
	// Nobody knows how far a modification came, which is what T43b ends a call for (2.10 g).
	sound := wanted && !from.Cold && !passing.modifying && (c.connectsItself() || c.hasFlows(from.Dataplane))
	if !c.restoreLegs(f, sound) {
		return false
	}
	if service, ok := c.setup.Service.(DurableService); ok && !service.Resume(from) {
		return false
	}
	if !c.connectsItself() {
		c.connected = [2]bool{true, true}
		from.Dataplane.Flows.Keep(c.bearers[Calling].At)
		from.Dataplane.Flows.Keep(c.bearers[Called].At)
	}
	if passing.suspended {
		c.suspend()
	}
	c.Changed()
	return true
}

// serve gives c back to its soft PVC, if the configuration still asks for that call.
func (c *Call) serve(g *grant) bool {
	p := c.ctl.permanent[g.name]
	if p == nil || p.call != nil || !g.request.CanBecome(p.request) {
		c.owner = &permanentCall{name: g.name} // for the call record
		return false
	}
	p.call, p.granted, c.owner = c, g.request, p
	return true
}

// hasFlows reports whether the dataplane joins c's channels at c's rates.
func (c *Call) hasFlows(d *inherited.Dataplane) bool {
	t := c.setup.ABT.enforced(c.setup.Traffic)
	for side, contract := range t.directions() {
		flow, found := d.Flows.Find(c.bearers[side].At)
		contract.CDVT = flow.Contract.CDVT // it depends on the port's packing, which may have changed
		if !found || flow.Out != c.bearers[Side(side).other()].At || flow.Contract != *contract || flow.AAL1 != (hal.AAL1{}) {
			return false
		}
	}
	return true
}

// restoreLegs restores the legs while all is well, and abandons the rest.
func (c *Call) restoreLegs(f *record.Fields, sound bool) bool {
	for side := range c.legs {
		var kind LegKind
		record.Uint(f, &kind)
		record.Group(f, func() {
			unread, restorer := *f, c.ctl.restorers[kind]
			if sound && restorer != nil {
				c.legs[side] = restorer(c, Side(side), c.bearers[side], f)
			}
			if abandon := c.ctl.abandoners[kind]; c.legs[side] == nil && abandon != nil {
				*f = unread
				abandon(Side(side), c.bearers[side], f)
			}
		})
		if c.legs[side] != nil {
			c.bearers[side] = c.legs[side].Bearer()
		}
		sound = sound && c.legs[side] != nil && f.OK()
	}
	return sound
}

func (*line) Kind() LegKind { return LineLeg }

func (l *line) Save(f *record.Fields) { record.Endpoint(f, &l.subscriber.At) }

func restoreLine(c *Call, side Side, was Bearer, f *record.Fields) Leg {
	var at hal.Endpoint
	record.Endpoint(f, &at)
	s := c.ctl.subscribers[canonical(was.Subscriber)]
	if s == nil || s.Attendant != nil || s.At != at {
		return nil
	}
	lease, err := s.pool.Reclaim(was.At, c.Load(side), true)
	if err != nil {
		return nil
	}
	return &line{call: c, subscriber: s, lease: lease}
}
