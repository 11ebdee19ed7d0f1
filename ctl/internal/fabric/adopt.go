package fabric

import (
	"fmt"

	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/hal"
)

// New returns the fabric of a back end that may already be switching. It
// changes nothing: the plan comes into force with Adopt.
func New(backend hal.Switch, plan *Plan) *Fabric { return &Fabric{backend: backend, plan: plan} }

// Inherit lists what calls have left in the back end, at the places that the
// plan still gives them. It reports whether the back end is new, and has not
// even the plan's ports.
func (f *Fabric) Inherit() (calls *inherited.Dataplane, isNew bool, err error) {
	ports, err := f.backend.Ports()
	if err != nil {
		return nil, false, fmt.Errorf("listing ports: %w", err)
	}
	if calls, err = inherited.Survey(f.backend, f.plan.isOpenToCalls); err != nil {
		return nil, false, fmt.Errorf("listing the flows of calls: %w", err)
	}
	// Without its anchor a path would be deaf to alarms for a moment.
	for at := range f.plan.anchors(f.backend) {
		if flow, _ := calls.Flows.Find(at); flow == (hal.Flow{In: at}) {
			calls.Flows.Keep(at)
		}
	}
	return calls, len(ports) == 0 && len(f.plan.ports) > 0, nil
}

func (p *Plan) isOpenToCalls(end hal.BearerEnd) bool {
	if _, isMedia := p.voice.media[end.Port]; isMedia {
		return true
	}
	return p.ports[end.Port] != nil && !p.isPermanent(end) && (end.CID == 0 || p.aal2Paths[end.Endpoint] != nil)
}

// Adopt puts the plan in force. Flows that agree with it are not touched, nor
// is what calls have kept. All else is removed.
func (f *Fabric) Adopt(calls *inherited.Dataplane) (Work, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	rest := unkept{f.backend, calls}
	return f.reconcile(rest.Flows, rest, f.plan, f.backend.Apply)
}

// unkept is a back end without what calls have kept.
type unkept struct {
	backend hal.Switch
	calls   *inherited.Dataplane
}

func (u unkept) Flows(visit func(hal.Flow)) error {
	return u.backend.Flows(func(flow hal.Flow) {
		if !u.calls.Flows.Kept(flow.In) {
			visit(flow)
		}
	})
}

func (u unkept) Channels(visit func(hal.Channel)) error {
	return bearersOf(u.backend).Channels(func(c hal.Channel) {
		if !u.calls.Channels.Kept(c.In) {
			visit(c)
		}
	})
}

func (u unkept) Terminations(visit func(hal.Termination)) error {
	return bearersOf(u.backend).Terminations(func(t hal.Termination) {
		if !u.calls.Terminations.Kept(t.At) {
			visit(t)
		}
	})
}
