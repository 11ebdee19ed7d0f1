package exchange

import (
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Place originates a call, and describes it as it is on return. That may be
// answered or released already; if not, the observers give the outcome. An
// error means a bad request, and no call.
func (x *Exchange) Place(now time.Time, r call.Request) (call.View, error) {
	x.Advance(now)
	c, err := x.calls.Place(r)
	if err != nil {
		return call.View{}, err
	}
	return c.View(), nil
}

// Dial adds digits to a call placed in overlap. With complete they are the last, and may be none.
func (x *Exchange) Dial(now time.Time, id call.ID, digits string, complete bool) error {
	return x.command(now, id, func(c *call.Call) error { return c.Dial(digits, complete) })
}

// Answer answers a call that is alerting a local subscriber.
func (x *Exchange) Answer(now time.Time, id call.ID) error {
	return x.command(now, id, (*call.Call).Answer)
}

// Release ends any call in both directions. Its cells have stopped on return.
func (x *Exchange) Release(now time.Time, id call.ID, cause q2931.CauseValue) error {
	return x.ReleaseWith(now, id, cause, "")
}

// ReleaseWith is Release, after pre-release information.
func (x *Exchange) ReleaseWith(now time.Time, id call.ID, cause q2931.CauseValue, parting call.Access) error {
	return x.command(now, id, func(c *call.Call) error { return c.HangUp(cause, parting) })
}

// Modify changes the rates of a call that was placed here. Unless it fails,
// done is called once, perhaps before it returns: with nil, or a *call.ModifyError. It may be nil.
func (x *Exchange) Modify(now time.Time, id call.ID, t call.Traffic, fallback call.Fallback, done func(call.View, error)) error {
	return x.command(now, id, func(c *call.Call) error { return c.Modify(t, fallback, done) })
}

// ForwardTransfer asks for an operator's assistance with a call that was placed here.
func (x *Exchange) ForwardTransfer(now time.Time, id call.ID) error {
	return x.command(now, id, (*call.Call).ForwardTransfer)
}

// ManageResources sends echo control information along a call.
func (x *Exchange) ManageResources(now time.Time, id call.ID, echo call.Access) error {
	return x.command(now, id, func(c *call.Call) error { return c.ManageResources(echo) })
}

// Suspend suspends an answered call as the network, towards the caller.
func (x *Exchange) Suspend(now time.Time, id call.ID) error {
	return x.command(now, id, (*call.Call).Suspend)
}

// Resume undoes Suspend.
func (x *Exchange) Resume(now time.Time, id call.ID) error {
	return x.command(now, id, (*call.Call).Resume)
}

func (x *Exchange) command(now time.Time, id call.ID, do func(*call.Call) error) error {
	x.Advance(now)
	c, err := x.calls.Find(id)
	if err != nil {
		return err
	}
	return do(c)
}

// Block keeps new calls off a path. Unless Block fails, done is called once,
// from a later input: when the peer acknowledges, or with the reason why it has
// not. It may be nil.
func (x *Exchange) Block(now time.Time, peer string, vpci wire.VPCI, done func(error)) error {
	x.Advance(now)
	return x.bisup.SetBlocked(peer, vpci, true, done)
}

// Unblock undoes this end's Block, once the peer acknowledges. done is as for Block.
func (x *Exchange) Unblock(now time.Time, peer string, vpci wire.VPCI, done func(error)) error {
	x.Advance(now)
	return x.bisup.SetBlocked(peer, vpci, false, done)
}

// Reset idles a path, a channel or a signalling identifier at both ends, and
// releases its calls. done is as for Block, but the reset is repeated until it
// is acknowledged.
func (x *Exchange) Reset(now time.Time, peer string, resource wire.ResourceID, done func(error)) error {
	x.Advance(now)
	return x.bisup.Reset(peer, resource, done)
}

// CheckPath finds out whether a VPCI names the same path at both ends. Unless
// it fails, done is called once, from a later input. It may be nil.
func (x *Exchange) CheckPath(now time.Time, peer string, vpci wire.VPCI, done func(bisup.Consistency, error)) error {
	x.Advance(now)
	return x.bisup.Check(peer, vpci, done)
}
