package signalling

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// longestSignal is the most that a duration element holds (Q.765.5 11.1.17).
const longestSignal = math.MaxUint16 * time.Millisecond

// originate places a call of the kind that its subscriber makes.
func (r *Runner) originate(now time.Time, order *api.CallOrder) (call.View, error) {
	s := &r.config.Signalling
	if _, narrowband := s.NarrowbandSubscribers[order.From]; narrowband {
		request, err := narrowbandRequest(order)
		if err != nil {
			return call.View{}, err
		}
		view, err := r.exchange.PlaceNarrowband(now, request)
		freeze(&view)
		return view, err
	}
	request, err := r.requestFor(*order)
	if err != nil {
		return call.View{}, err
	}
	if order.Medium != "" || order.Codecs != nil || order.Restrict {
		return call.View{}, fmt.Errorf("a medium, codecs and restriction are for a narrowband subscriber, which %.80q is not; %s", order.From, choices(s.NarrowbandSubscribers))
	}
	view, err := r.exchange.Place(now, request)
	if errors.Is(err, call.ErrNotFound) {
		numbers := map[string]bool{}
		for _, number := range slices.AppendSeq(slices.Collect(maps.Keys(s.Subscribers)), maps.Keys(s.NarrowbandSubscribers)) {
			numbers[number] = true
		}
		err = fmt.Errorf("there is no subscriber %.80q; %s", order.From, choices(numbers))
	}
	return view, err
}

func narrowbandRequest(order *api.CallOrder) (request bicc.Request, err error) {
	understood := api.CallOrder{From: order.From, To: order.To, Overlap: order.Overlap, NoWait: order.NoWait, NarrowbandOrder: order.NarrowbandOrder}
	if understood.TransitNetwork = order.TransitNetwork; !reflect.DeepEqual(&understood, order) {
		return request, fmt.Errorf("%s is a narrowband subscriber, whose calls take only a medium, codecs, restriction, overlap and a transit network", order.From)
	}
	request = bicc.Request{From: order.From, To: order.To, Overlap: order.Overlap, Restrict: order.Restrict, TransitNetwork: order.TransitNetwork}
	if request.Medium, err = parseMedium(order.Medium); err != nil {
		return request, err
	}
	request.Codecs, err = parseCodecs(order.Codecs)
	return request, err
}

func parseMedium(text string) (isup.Medium, error) {
	for code := range math.MaxUint8 {
		if m := isup.Medium(code); text == "" || m.Channels() > 0 && strings.EqualFold(m.String(), text) {
			return m, nil
		}
	}
	return 0, fmt.Errorf("medium %.80q is unknown; use speech, 3.1khz, 64k, 64k-preferred, or 2x64k to 30x64k", text)
}

// await runs a command, and waits for its outcome. The command goes on if ctx ends first.
func (r *Runner) await(ctx context.Context, command func(now time.Time, done func(error)) error) error {
	outcome := make(chan error, 1)
	if err := r.do(func(now time.Time) error { return command(now, func(err error) { outcome <- err }) }); err != nil {
		return err
	}
	select {
	case err := <-outcome:
		r.awaitCommit()
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// midCall is await for a command on a call, which it then describes.
func (r *Runner) midCall(ctx context.Context, id api.CallID, command func(now time.Time, id call.ID, done func(error)) error) (api.Call, error) {
	err := r.await(ctx, func(now time.Time, done func(error)) error {
		return explainMissing(id, command(now, call.ID(id), done))
	})
	if err != nil {
		return api.Call{}, err
	}
	return r.change(id, func(_ time.Time, id call.ID) error {
		_, err := r.exchange.Call(id)
		return err
	})
}

// ModifyCodec moves a call to another of the codecs that were negotiated.
func (r *Runner) ModifyCodec(ctx context.Context, id api.CallID, name string) (api.Call, error) {
	codec, err := bat.ParseCodec(name)
	if err != nil {
		return api.Call{}, err
	}
	return r.midCall(ctx, id, func(now time.Time, id call.ID, done func(error)) error {
		return r.exchange.ModifyCodec(now, id, codec, done)
	})
}

// NegotiateCodec offers the far end of a call a new list of codecs.
func (r *Runner) NegotiateCodec(ctx context.Context, id api.CallID, names []string) (api.Call, error) {
	codecs, err := parseCodecs(names)
	if err == nil && len(codecs) == 0 {
		err = errors.New("a negotiation needs at least one codec")
	}
	if err != nil {
		return api.Call{}, err
	}
	return r.midCall(ctx, id, func(now time.Time, id call.ID, done func(error)) error {
		return r.exchange.NegotiateCodec(now, id, codecs, done)
	})
}

// Signal starts or stops a key or a tone.
func (r *Runner) Signal(ctx context.Context, id api.CallID, signal api.Signal) (api.Call, error) {
	var tone *bat.Tone
	if d := signal.Duration; d != 0 && (signal.Name == "" || d < time.Millisecond || d > longestSignal) {
		return api.Call{}, fmt.Errorf("a duration goes with a key or a tone, and runs from 1ms to %v", longestSignal)
	}
	if signal.Name != "" {
		code, err := bat.ParseSignal(signal.Name)
		if err != nil {
			return api.Call{}, err
		}
		tone = &bat.Tone{Type: code, Duration: signal.Duration.Truncate(time.Millisecond)}
	}
	return r.midCall(ctx, id, func(now time.Time, id call.ID, done func(error)) error { return r.exchange.Signal(now, id, tone, done) })
}

// Redirect moves side a or b of a call to a new bearer.
func (r *Runner) Redirect(ctx context.Context, id api.CallID, name string) (api.Call, error) {
	side, known := map[string]call.Side{"a": call.Calling, "b": call.Called}[name]
	if !known {
		return api.Call{}, fmt.Errorf("side %.80q is neither a, the calling side, nor b", name)
	}
	return r.midCall(ctx, id, func(now time.Time, id call.ID, done func(error)) error {
		return r.exchange.Redirect(now, id, side, done)
	})
}

// peerSpeaking finds a peer of some protocols. For any other, it names the command that would work.
func (r *Runner) peerSpeaking(name string, protocols ...string) (config.Peer, error) {
	peer, known := r.config.Signalling.Peers[name]
	if !known {
		return peer, fmt.Errorf("there is no peer %.80q; %s", name, choices(r.config.Signalling.Peers))
	}
	if slices.Contains(protocols, peer.Protocol) {
		return peer, nil
	}
	advice := "atmctl circuits"
	switch peer.Protocol {
	case config.BISUP:
		advice = "atmctl block, unblock or reset"
	case config.ALCAP:
		advice = "atmctl aal2"
	}
	return peer, fmt.Errorf("peer %q speaks %s; use %s", name, peer.Protocol, advice)
}

func (r *Runner) groupOf(g api.CircuitGroup) (bicc.Group, error) {
	peer, err := r.peerSpeaking(g.Peer, config.ISUP, config.BICC)
	if err != nil {
		return bicc.Group{}, err
	}
	all, cics := peer.CICs, peer.CICs
	if g.CICs != nil {
		cics = *g.CICs
	}
	if cics.First > cics.Last || cics.First < all.First || cics.Last > all.Last {
		err = fmt.Errorf("peer %q has the CICs %d to %d, not %d to %d", g.Peer, all.First, all.Last, cics.First, cics.Last)
	}
	return bicc.Group{Peer: g.Peer, First: isup.CIC(cics.First), Count: cics.Len()}, err
}

// MaintainCircuits blocks, unblocks or resets CICs, and waits until the peer has acknowledged it all.
func (r *Runner) MaintainCircuits(ctx context.Context, action api.Maintenance, g api.CircuitGroup) ([]api.Circuits, error) {
	err := r.await(ctx, func(now time.Time, done func(error)) error {
		group, err := r.groupOf(g)
		switch {
		case err != nil:
			return err
		case action == api.Reset:
			return r.exchange.ResetCircuits(now, group, done)
		}
		return r.exchange.BlockCircuits(now, group, action == api.Block, done)
	})
	return slices.DeleteFunc(r.Circuits(), func(c api.Circuits) bool { return c.Peer != g.Peer }), err
}

// QueryCircuits asks a peer for the state of some CICs.
func (r *Runner) QueryCircuits(ctx context.Context, g api.CircuitGroup) ([]api.CircuitState, error) {
	var described []api.CircuitState
	err := r.await(ctx, func(now time.Time, done func(error)) error {
		group, err := r.groupOf(g)
		if err != nil {
			return err
		}
		return r.exchange.QueryCircuits(now, group, func(states isup.States, err error) {
			described = describeStates(uint32(group.First), states)
			done(err)
		})
	})
	if err != nil {
		return nil, err
	}
	return described, nil
}

// MaintainAAL2 blocks, unblocks or resets an AAL2 path, or each of a peer's in turn.
func (r *Runner) MaintainAAL2(ctx context.Context, action api.Maintenance, t api.AAL2Target) ([]api.ALCAPPath, error) {
	if t.CID != 0 && (action != api.Reset || t.ID == 0 || t.CID < hal.MinCID) {
		return nil, fmt.Errorf("only a reset takes a CID, which is %d to %d and follows a path", hal.MinCID, math.MaxUint8)
	}
	if err := r.do(func(time.Time) error {
		_, err := r.peerSpeaking(t.Peer, config.ALCAP)
		return err
	}); err != nil {
		return nil, err
	}
	chosen := func() []api.ALCAPPath {
		return slices.DeleteFunc(r.AAL2Paths(), func(p api.ALCAPPath) bool { return p.Peer != t.Peer || t.ID != 0 && p.ID != t.ID })
	}
	paths := chosen()
	if len(paths) == 0 {
		return nil, fmt.Errorf("peer %q has no path %d; atmctl show aal2-paths lists them", t.Peer, t.ID)
	}
	for _, path := range paths {
		if err := r.await(ctx, func(now time.Time, done func(error)) error {
			if action == api.Reset {
				return r.exchange.ResetAAL2(now, t.Peer, alcapwire.PathID(path.ID), t.CID, done)
			}
			return r.exchange.BlockAAL2(now, t.Peer, alcapwire.PathID(path.ID), action == api.Block, done)
		}); err != nil {
			return nil, fmt.Errorf("%s of path %d at peer %q: %w", action, path.ID, t.Peer, err)
		}
	}
	return chosen(), nil
}

// ReleaseIdleBearers releases the idle bearer with an ID, or with 0 all of them.
func (r *Runner) ReleaseIdleBearers(id uint64) (released int, err error) {
	err = r.do(func(now time.Time) (err error) {
		released, err = r.exchange.ReleaseIdleBearers(now, id)
		return err
	})
	return released, err
}
