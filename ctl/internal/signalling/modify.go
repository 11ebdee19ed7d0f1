package signalling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Modify changes the rates of a call, and waits for the network's answer. A
// refusal is an error. The modification goes on if ctx ends first.
func (r *Runner) Modify(ctx context.Context, id api.CallID, order api.Modification) (api.Call, error) {
	var view call.View
	outcome := make(chan error, 1)
	err := r.do(func(now time.Time) error {
		current, err := r.exchange.Call(call.ID(id))
		if err != nil {
			return explainMissing(id, err)
		}
		traffic, err := r.modified(&current, &order)
		if err != nil {
			return err
		}
		fallback, err := r.namedFallback(order.Minimum, order.Alternative)
		if err != nil {
			return err
		}
		return explainMissing(id, r.exchange.Modify(now, current.ID, traffic, fallback, func(v call.View, err error) {
			view = v
			outcome <- err
		}))
	})
	if err != nil {
		return api.Call{}, err
	}
	select {
	case err = <-outcome:
		r.awaitCommit()
	case <-ctx.Done():
		return api.Call{}, ctx.Err()
	}
	switch {
	case err == nil:
		return describeCall(&view), nil
	case view.State == call.Released:
		return api.Call{}, fmt.Errorf("call %d: %w", id, err)
	}
	return api.Call{}, fmt.Errorf("call %d: %w; the old contract stays in force", id, err)
}

// modified leaves a direction that the order does not name as it is.
func (r *Runner) modified(v *call.View, order *api.Modification) (t call.Traffic, err error) {
	contracts := r.config.Contracts
	if order.Contract+order.AToB+order.BToA == "" {
		return t, errors.New("a modification needs a contract, for both directions or for one")
	}
	if err := r.checkContracts(order.Contract, order.AToB, order.BToA); err != nil {
		return t, err
	}
	t.Forward = cmp.Or(contracts[order.AToB], contracts[order.Contract], &config.Contract{Contract: v.Forward}).Contract
	t.Backward = cmp.Or(contracts[order.BToA], contracts[order.Contract], &config.Contract{Contract: v.Backward}).Contract
	return t, nil
}

func (r *Runner) checkContracts(names ...string) error {
	for _, name := range names {
		if name != "" && r.config.Contracts[name] == nil {
			return fmt.Errorf("there is no contract %.80q; %s", name, choices(r.config.Contracts))
		}
	}
	return nil
}

// ForwardTransfer asks for an operator's assistance with a call.
func (r *Runner) ForwardTransfer(id api.CallID) (api.Call, error) {
	return r.change(id, r.exchange.ForwardTransfer)
}

// ControlEcho sends echo control information along a call.
func (r *Runner) ControlEcho(id api.CallID, indicators string) (api.Call, error) {
	echo, err := call.ParseAccess(wire.NRM, wire.ParamEchoControl.String()+"="+indicators)
	if err != nil {
		return api.Call{}, err
	}
	return r.change(id, func(now time.Time, id call.ID) error { return r.exchange.ManageResources(now, id, echo) })
}

// Release ends a call, after any parameters as pre-release information. Its cells have stopped on return.
func (r *Runner) Release(id api.CallID, cause q2931.CauseValue, parameters ...string) (api.Call, error) {
	parting, err := call.ParseAccess(wire.PRI, parameters...)
	if err != nil {
		return api.Call{}, err
	}
	return r.change(id, func(now time.Time, id call.ID) error { return r.exchange.ReleaseWith(now, id, cause, parting) })
}

// describeDetails is the zero value for a plain call.
func describeDetails(v *call.View) api.CallDetails {
	d := api.CallDetails{
		Gateway: v.Gateway.String(), Reroutes: int(v.Reroutes), Modifying: v.Modifying, Unconfirmed: v.Unconfirmed,
		Announced: int(v.Announced), RMRate: v.ABT.ForwardRM, Parameters: v.Access.Texts(), Returned: v.Returned.Texts(),
		Narrowband: narrowbandOf(v),
	}
	for word, mode := range blockModes {
		if mode == v.ABT.Mode {
			d.ABT = word
		}
	}
	if v.Class.Present {
		d.QoSClass = new(int(v.Class.Value.Forward))
	}
	if q := v.QoS; q != nil {
		d.CDVAToB, d.CDVBToA = q.Forward.CumulativeCDV.Value, q.Backward.CumulativeCDV.Value
	}
	if a := v.ABR; a != nil {
		direction := func(d q2931.ABRDirection) api.ABRDirection {
			return api.ABRDirection{ICR: d.ICR.Value, TBE: d.TBE.Value, RIF: factorOf(d.RIF), RDF: factorOf(d.RDF)}
		}
		d.ABR = &api.ABR{AToB: direction(a.Forward), BToA: direction(a.Backward), RoundTrip: a.RoundTrip.Value}
	}
	return d
}

// isPlain reports whether describeDetails has nothing to say of a call that has ended.
func isPlain(v *call.View) bool {
	return v.Gateway == call.National && v.Reroutes == 0 && !v.Unconfirmed && v.Announced == 0 && v.ABT.Mode == 0 &&
		v.Access == "" && v.Returned == "" && !v.Class.Present && v.QoS == nil && v.ABR == nil
}
