package signalling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// Place originates a call, and waits until it is answered or released. A call
// in overlap is not waited for, as it needs more digits. A caller who gives up
// waiting hangs up, so that no call is left whose ID nobody knows.
func (r *Runner) Place(ctx context.Context, order api.CallOrder) (api.Call, error) {
	var view call.View
	var outcome chan call.View
	err := r.do(func(now time.Time) (err error) {
		view, err = r.originate(now, &order)
		if err == nil && view.State < call.Answered && !order.NoWait && !order.Overlap {
			outcome = make(chan call.View, 1)
			r.callers[view.ID] = outcome
		}
		return err
	})
	if err != nil {
		return api.Call{}, err
	}
	if outcome != nil {
		select {
		case view = <-outcome:
			r.awaitCommit()
		case <-ctx.Done():
			_ = r.do(func(now time.Time) error { return r.exchange.Release(now, view.ID, call.NormalClearing) }) // it may have ended
			return api.Call{}, fmt.Errorf("call %d was given up before its answer: %w", view.ID, ctx.Err())
		}
	}
	return describeCall(&view), nil
}

func (r *Runner) requestFor(order api.CallOrder) (request call.Request, err error) {
	if order.MaxBackwardCDVT < 0 || order.MaxBackwardCDVT > hal.MaxCDVT {
		return request, fmt.Errorf("a maximum backward CDVT of %v is outside 0 to %v", order.MaxBackwardCDVT, hal.MaxCDVT)
	}
	request = call.Request{
		From: order.From, To: order.To, MaxBackwardCDVT: order.MaxBackwardCDVT,
		Overlap: order.Overlap, Test: order.Test, Clipping: order.Clipping,
	}
	contracts := r.config.Contracts
	if err := r.checkContracts(order.Contract, order.AToB, order.BToA); err != nil {
		return request, err
	}
	if request.Fallback, err = r.namedFallback(order.Minimum, order.Alternative); err != nil {
		return request, err
	}
	both := cmp.Or(contracts[order.Contract], &config.Contract{})
	request.Forward, request.Backward = cmp.Or(contracts[order.AToB], both).Contract, cmp.Or(contracts[order.BToA], both).Contract
	err = addOptions(&request, &order.CallOptions)
	return request, err
}

// choices says which names would work.
func choices[T any](entries map[string]T) string {
	const most = 12
	switch names := slices.Sorted(maps.Keys(entries)); {
	case len(names) == 0:
		return "the configuration has none"
	case len(names) > most:
		return fmt.Sprintf("use one of %s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	default:
		return "use one of " + strings.Join(names, ", ")
	}
}

// Answer answers a call that is alerting a local subscriber.
func (r *Runner) Answer(id api.CallID) (api.Call, error) { return r.change(id, r.exchange.Answer) }

// Suspend suspends an answered call, as the network.
func (r *Runner) Suspend(id api.CallID) (api.Call, error) { return r.change(id, r.exchange.Suspend) }

// Resume undoes Suspend.
func (r *Runner) Resume(id api.CallID) (api.Call, error) { return r.change(id, r.exchange.Resume) }

// Dial adds digits to a call that was placed in overlap.
func (r *Runner) Dial(id api.CallID, digits string, complete bool) (api.Call, error) {
	return r.change(id, func(now time.Time, id call.ID) error { return r.exchange.Dial(now, id, digits, complete) })
}

// change runs a command on a call, and describes the call as that leaves it.
func (r *Runner) change(id api.CallID, command func(time.Time, call.ID) error) (described api.Call, err error) {
	err = r.do(func(now time.Time) error {
		r.watched = call.View{ID: call.ID(id)}
		if err := command(now, call.ID(id)); err != nil {
			return explainMissing(id, err)
		}
		view, err := r.exchange.Call(call.ID(id))
		if err != nil {
			view = r.watched
		}
		freeze(&view)
		described = describeCall(&view)
		return nil
	})
	return described, err
}

func explainMissing(id api.CallID, err error) error {
	if errors.Is(err, call.ErrNotFound) {
		return fmt.Errorf("there is no call %d; it may have ended, and atmctl show calls lists those that are up", id)
	}
	return err
}

// Maintain blocks, unblocks or resets, and waits until the peer has acknowledged it all.
// Without a VPCI or a SID, it is for every path of the peer.
func (r *Runner) Maintain(ctx context.Context, action api.Maintenance, target api.Target) ([]api.Path, error) {
	var resources []wire.ResourceID
	var outcomes chan error
	err := r.do(func(now time.Time) (err error) {
		if resources, err = r.resourcesOf(action, target); err != nil {
			return err
		}
		outcomes = make(chan error, len(resources))
		for _, resource := range resources {
			if err := r.maintain(now, action, target.Peer, resource, outcomes); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var failures []error
	for range resources {
		select {
		case err := <-outcomes:
			failures = append(failures, err)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return slices.DeleteFunc(r.Paths(), func(p api.Path) bool {
		return p.Peer != target.Peer || target.VPCI != nil && p.VPCI != *target.VPCI
	}), errors.Join(failures...)
}

func (r *Runner) maintain(now time.Time, action api.Maintenance, peer string, resource wire.ResourceID, outcomes chan<- error) error {
	done := func(err error) {
		if err != nil {
			err = fmt.Errorf("%s of %v at peer %q: %w", action, resource, peer, err)
		}
		outcomes <- err
	}
	switch action {
	case api.Block:
		return r.exchange.Block(now, peer, resource.VPCI, done)
	case api.Unblock:
		return r.exchange.Unblock(now, peer, resource.VPCI, done)
	}
	return r.exchange.Reset(now, peer, resource, done)
}

func (r *Runner) resourcesOf(action api.Maintenance, t api.Target) ([]wire.ResourceID, error) {
	peer, err := r.peerSpeaking(t.Peer, config.BISUP)
	hasSID := t.LocalSID != nil || t.RemoteSID != nil
	switch {
	case err != nil:
		return nil, err
	case action != api.Reset && (hasSID || t.VCI != 0):
		return nil, fmt.Errorf("%s is for whole paths; name a peer, or a peer and a VPCI", action)
	case hasSID && t.VPCI != nil, t.LocalSID != nil && t.RemoteSID != nil, t.VCI != 0 && t.VPCI == nil:
		return nil, errors.New("a reset is for a peer, a path, a channel of a path, or one signalling identifier")
	case t.LocalSID != nil:
		return []wire.ResourceID{{Kind: wire.LocalSID, SID: wire.SID(*t.LocalSID)}}, nil
	case t.RemoteSID != nil:
		return []wire.ResourceID{{Kind: wire.RemoteSID, SID: wire.SID(*t.RemoteSID)}}, nil
	}
	vpcis := slices.Sorted(maps.Keys(peer.Paths))
	if t.VPCI != nil {
		if !slices.Contains(vpcis, *t.VPCI) {
			return nil, fmt.Errorf("peer %q has no path %d; atmctl show paths lists them", t.Peer, *t.VPCI)
		}
		vpcis = []config.VPCI{*t.VPCI}
	}
	if len(vpcis) == 0 {
		return nil, fmt.Errorf("peer %q has no paths", t.Peer)
	}
	resources := make([]wire.ResourceID, len(vpcis))
	for i, vpci := range vpcis {
		if resources[i] = (wire.ResourceID{Kind: wire.Path, VPCI: wire.VPCI(vpci), VCI: t.VCI}); t.VCI != 0 {
			resources[i].Kind = wire.Channel
		}
	}
	return resources, nil
}
