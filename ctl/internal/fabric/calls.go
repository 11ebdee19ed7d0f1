package fabric

import (
	"fmt"
	"iter"
	"slices"
	"sync/atomic"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
)

// callLoad is what calls reserve on a port. It passes from plan to plan, and
// is read by those who inspect the fabric while calls come and go.
type callLoad struct{ in, out atomic.Int64 }

// booked is what connections and calls together reserve.
func (p *portPlan) booked() Bandwidth {
	return Bandwidth{p.reserved.In + TotalRate(p.calls.in.Load()), p.reserved.Out + TotalRate(p.calls.out.Load())}
}

// Calls is the fabric as call control sees it. Calls get what the plan in force
// leaves, and a new plan is admitted only around the calls that are up.
//
// One goroutine at a time may use it, and it never waits for an Inspect except
// in Apply. While it is in use, plans must change through it alone.
type Calls struct {
	// Vacating, unless nil, is the removal of all that narrowband calls have where gone is true.
	Vacating func(gone func(hal.Endpoint) bool) hal.Change

	fabric *Fabric
	plan   *Plan
	failed func(call.ID, error)
}

// Calls returns the side of f that calls use. failed hears of flows that could not be removed.
func (f *Fabric) Calls(failed func(call.ID, error)) *Calls {
	return &Calls{fabric: f, plan: f.Plan(), failed: failed}
}

// Reserve takes bandwidth from a port, or reports that it has too little.
func (c *Calls) Reserve(name string, load paths.Load) bool {
	port := c.plan.ports[name]
	if port == nil {
		return false
	}
	booked, capacity := port.booked(), port.limit(c.fabric.backend)
	if (port.Rate > 0 || capacity > 0) && max(booked.In+TotalRate(load.In), booked.Out+TotalRate(load.Out)) > capacity {
		return false
	}
	port.calls.in.Add(int64(load.In))
	port.calls.out.Add(int64(load.Out))
	return true
}

// Return gives back what Reserve took.
func (c *Calls) Return(name string, load paths.Load) {
	if port := c.plan.ports[name]; port != nil {
		port.calls.in.Add(-int64(load.In))
		port.calls.out.Add(-int64(load.Out))
	}
}

// Taken reports whether a permanent connection uses a channel.
func (c *Calls) Taken(channel hal.Endpoint) bool { return c.plan.holder(channel) != nil }

// holder returns the connection that has a channel, or its whole path.
func (p *Plan) holder(channel hal.Endpoint) *claim {
	claims := p.claims[channel.Path()]
	if len(claims) == 0 {
		return nil
	}
	if claims[0].end().IsPath() {
		return &claims[0]
	}
	if c, _, found := p.find(channel); found {
		return new(c)
	}
	return nil
}

// Rate is the bandwidth that admission sets aside for a contract.
func (c *Calls) Rate(contract hal.Contract) hal.CellRate { return reservedRate(contract) }

// Packing is the most cells that a port's peer puts in one frame.
func (c *Calls) Packing(name string) int {
	if port := c.plan.ports[name]; port != nil {
		return int(port.InPacking)
	}
	return 1
}

// Connect sets a call's flows, all or none.
func (c *Calls) Connect(_ call.ID, flows []hal.Flow) error {
	for i := range flows {
		// A peer may name a channel after an apply has given it away.
		if holder := c.plan.holder(flows[i].In); holder != nil {
			return fmt.Errorf("%w: %v belongs to connection %q", hal.ErrConflict, flows[i].In, holder.connection.Name)
		}
		if port := c.plan.ports[flows[i].In.Port]; port != nil {
			flows[i].UPC = port.CallUPC
		}
	}
	// A modification reaches this policer before the source, whose cells must still conform.
	return c.fabric.backend.Apply(hal.Change{SetFlows: flows, EmptyBuckets: true})
}

// Disconnect removes a call's flows, but for those that an apply has already removed or replaced.
func (c *Calls) Disconnect(id call.ID, ingress []hal.Endpoint) {
	own := ingress[:0]
	for _, in := range ingress {
		if c.plan.ports[in.Port] != nil && !c.Taken(in) {
			own = append(own, in)
		}
	}
	if err := c.fabric.backend.Apply(hal.Change{RemoveFlows: own}); err != nil {
		c.failed(id, err)
	}
}

// Count reads the counters of calls' flows.
func (c *Calls) Count(ingress []hal.Endpoint) ([]hal.Counters, error) {
	counters := make([]hal.Counters, len(ingress))
	return counters, c.fabric.backend.ReadCounters(ingress, counters)
}

// Apply puts a plan in force, or with dryRun only tries it. calls yields every
// call, and whether the plan ends it. The flows of those that end go in the same
// change; the plan is refused if it takes what one of the others has.
func (c *Calls) Apply(plan *Plan, calls iter.Seq2[*call.View, bool], dryRun bool) (Work, error) {
	for name, port := range plan.ports {
		if old := c.plan.ports[name]; old != nil {
			port.calls = old.calls
		}
	}
	ending, err := plan.fitAround(calls)
	if err != nil {
		return Work{}, err
	}
	removal := c.vacated(plan, ending)
	removal.RemoveFlows = slices.Concat(removal.RemoveFlows, ending, c.unanchored(plan))
	if dryRun {
		return c.fabric.Check(plan, removal)
	}
	work, err := c.fabric.Apply(plan, removal)
	if err == nil {
		c.plan = plan
	}
	return work, err
}

// fitAround checks p against the calls that stay, and returns the channels of the rest.
func (p *Plan) fitAround(calls iter.Seq2[*call.View, bool]) (ending []hal.Endpoint, err error) {
	var problems config.Problems
	staying := map[string]Bandwidth{}
	for view, ends := range calls {
		t := view.ABT.Admitted(call.Traffic{Forward: view.Forward, Backward: view.Backward})
		rates := [2]TotalRate{TotalRate(reservedRate(t.Forward)), TotalRate(reservedRate(t.Backward))}
		for side, at := range [2]hal.Endpoint{view.A.At, view.B.At} {
			if ends {
				if !at.IsPath() {
					ending = append(ending, at)
				}
				continue
			}
			sum := staying[at.Port]
			staying[at.Port] = Bandwidth{sum.In + rates[side], sum.Out + rates[side^1]}
			if holder := p.holder(at); holder != nil {
				problems.Addf(holder.end().At, "connection %q: %v is in use by call %d; release the call, or choose a free endpoint",
					holder.connection.Name, at, view.ID)
			}
		}
	}
	for name, port := range p.ports {
		sum := staying[name]
		if in, out := port.reserved.In+sum.In, port.reserved.Out+sum.Out; port.Rate > 0 && max(in, out) > port.capacity() {
			problems.Addf(port.At, "port %q would be overbooked: with the calls that are up it reserves %d cells/s in and %d out, "+
				"and it admits %d each way; release some calls, or raise its rate or overbooking", name, in, out, port.capacity())
		}
	}
	return ending, problems.Err()
}
