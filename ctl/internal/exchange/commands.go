package exchange

import (
	"time"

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
	return x.command(now, id, func(c *call.Call) error { return c.HangUp(cause) })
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
