package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// MediaPort returns the port of the terminations between two addresses. No
// configured port has such a name.
func MediaPort(media hal.Media) hal.Port {
	return hal.Port{Name: fmt.Sprintf("media/%v-%v", media.Local, media.Remote), Media: media}
}

// bearerLister is a back end's bearers, or a plan's.
type bearerLister interface {
	Channels(visit func(hal.Channel)) error
	Terminations(visit func(hal.Termination)) error
}

// Channels visits every switched channel, as hal.BearerInspector's does.
func (p *Plan) Channels(visit func(hal.Channel)) error {
	for i := range p.Config.Bearers {
		b := &p.Config.Bearers[i]
		if !b.IsChannel() || b.Termination != nil {
			continue
		}
		for _, d := range b.Directions() {
			for offset := range b.Len() {
				visit(hal.Channel{In: b.Member(d, offset), Out: b.Member(d.Reverse(), offset), Rate: b.Rate, Tolerance: b.Tolerance})
			}
		}
	}
	return nil
}

// Terminations visits every termination, likewise.
func (p *Plan) Terminations(visit func(hal.Termination)) error {
	for i := range p.Config.Bearers {
		b := &p.Config.Bearers[i]
		if t := b.Termination; t != nil {
			visit(hal.Termination{
				At: b.Member(t.Entering, 0), Port: MediaPort(t.Media()).Name, LocalPort: t.Local.Port(), RemotePort: t.Remote.Port(),
				Format: t.Format, PacketOctets: t.PacketOctets, SSRC: t.SSRC,
			})
		}
	}
	return nil
}

// bearersOf returns the bearers of a back end. One that has no such thing lists none.
func bearersOf(backend hal.Switch) bearerLister {
	if bearers, ok := backend.(hal.BearerInspector); ok && backend.Capabilities().Bearers {
		return bearers
	}
	return &Plan{Config: &config.Config{}}
}

// difference is what turns one set of bearers into another.
type difference[T comparable] struct {
	remove []hal.BearerEnd
	set    []T
	added  []hal.BearerEnd // those of set that replace nothing
	kept   int
}

func differ[T comparable](current, wanted func(func(T)) error, place func(T) hal.BearerEnd, restarts func(T) bool) (d difference[T], err error) {
	left := map[hal.BearerEnd]T{}
	if err := current(func(item T) { left[place(item)] = item }); err != nil {
		return d, err
	}
	err = wanted(func(item T) {
		old, exists := left[place(item)]
		switch {
		case !exists:
			d.added = append(d.added, place(item))
		case restarts(item):
			d.remove = append(d.remove, place(item))
		case old == item:
			d.kept++
			delete(left, place(item))
			return
		}
		d.set = append(d.set, item)
		delete(left, place(item))
	})
	for end := range left {
		d.remove = append(d.remove, end)
	}
	return d, err
}

// noteRestarts has a lister note the flows that end here and that the plan starts
// afresh. What rides on those must be set anew.
func (p *Plan) noteRestarts(current flowLister, restarting map[hal.Endpoint]bool) flowLister {
	return func(visit func(hal.Flow)) error {
		return current(func(flow hal.Flow) {
			if flow.EndsHere() {
				c, offset, found := p.find(flow.In)
				restarting[flow.In] = found && !p.flow(c, offset).Continues(flow)
			}
			visit(flow)
		})
	}
}

// addBearerChanges adds channels and terminations to a change and to its work.
func (f *Fabric) addBearerChanges(current bearerLister, plan *Plan, restarting map[hal.Endpoint]bool, change *hal.Change, work *Work) error {
	channels, channelsErr := differ(current.Channels, plan.Channels,
		func(c hal.Channel) hal.BearerEnd { return c.In }, func(hal.Channel) bool { return false })
	ends, endsErr := differ(current.Terminations, plan.Terminations,
		func(t hal.Termination) hal.BearerEnd { return t.At }, func(t hal.Termination) bool { return restarting[t.At.Endpoint] })
	if err := cmp.Or(channelsErr, endsErr); err != nil {
		return fmt.Errorf("listing bearers: %w", err)
	}
	change.RemoveChannels, change.SetChannels = channels.remove, channels.set
	change.RemoveTerminations, change.SetTerminations = ends.remove, ends.set
	work.FlowsKept += channels.kept + ends.kept
	work.FlowsSet += len(channels.set) + len(ends.set)
	work.FlowsRemoved += len(channels.remove) + len(ends.remove)
	return f.checkUnclaimed(plan, slices.Concat(channels.added, ends.added))
}

// checkUnclaimed refuses to take a channel that signalling has set.
func (f *Fabric) checkUnclaimed(plan *Plan, added []hal.BearerEnd) error {
	backend, ok := f.backend.(hal.BearerInspector)
	var problems config.Problems
	for _, end := range added {
		if path := f.plan.AAL2Path(end.Endpoint); !ok || path == nil || path.Holder(end.CID) != nil {
			continue
		}
		switch err := backend.ReadChannelCounters([]hal.BearerEnd{end}, make([]hal.ChannelCounters, 1)); {
		case err == nil:
			b := plan.AAL2Path(end.Endpoint).Holder(end.CID)
			problems.Addf(b.Ends[config.AToB].At, "connection %q: %v is in use by a call; release the call, or choose a free CID", b.Name, end)
		case !errors.Is(err, hal.ErrNotFound):
			return fmt.Errorf("looking for channel %v: %w", end, err)
		}
	}
	return problems.Err()
}

// addMediaChanges sets the media ports that the plan needs. It removes those
// that it leaves idle and, in adopting, every other.
func (f *Fabric) addMediaChanges(current bearerLister, plan *Plan, change *hal.Change) error {
	ports, err := f.backend.Ports()
	if err != nil {
		return fmt.Errorf("listing ports: %w", err)
	}
	present, idle := map[string]bool{}, map[string]bool{}
	for _, port := range ports {
		present[port.Name], idle[port.Name] = true, port.IsMedia() && plan == f.plan
	}
	if err := current.Terminations(func(t hal.Termination) { idle[t.Port] = true }); err != nil {
		return err
	}
	for name := range f.plan.voice.media {
		idle[name] = true
	}
	need := func(port hal.Port) {
		if !present[port.Name] {
			change.SetPorts = append(change.SetPorts, port)
		}
		present[port.Name], idle[port.Name] = true, false
	}
	for i := range plan.Config.Bearers {
		if t := plan.Config.Bearers[i].Termination; t != nil {
			need(MediaPort(t.Media()))
		}
	}
	for _, port := range plan.voice.media {
		need(port)
	}
	if !slices.ContainsFunc(ports, func(port hal.PortStatus) bool { return idle[port.Name] }) {
		return nil
	}
	// A call's termination may share a port.
	leaving := map[hal.BearerEnd]bool{}
	for _, at := range change.RemoveTerminations {
		leaving[at] = true
	}
	err = cmp.Or(
		current.Terminations(func(t hal.Termination) { leaving[t.At] = true }),
		bearersOf(f.backend).Terminations(func(t hal.Termination) { idle[t.Port] = idle[t.Port] && leaving[t.At] }),
	)
	for _, port := range ports {
		if idle[port.Name] {
			change.RemovePorts = append(change.RemovePorts, port.Name)
		}
	}
	return err
}
