package call

import (
	"fmt"

	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/q2931"
)

// While a modification is pending, each leg holds bandwidth for the old rates
// and for the new. The policers are never stricter than the party that sends:
// the caller slows down before it asks, and speeds up only when it has the
// answer; the called party changes as it answers, and its cells may overtake that.
// So the request lowers forward rates and raises backward ones, and the
// acknowledgement does the rest. Every exchange here polices, so each acts as
// the intermediate international one of 2.7.1.4 and 2.7.2.4.

// modification is a change of rates that awaits its answer.
type modification struct {
	call    *Call
	asked   Terms   // as received
	offer   Terms   // as passed on
	policed Traffic // meanwhile
	timer   timer.Timer
	done    func(View, error) // at the exchange that began it
}

// ModifyError says why a modification did not take place.
type ModifyError struct {
	Cause    q2931.Cause
	Released bool // otherwise the old contract is in force
}

func (e *ModifyError) Error() string {
	what := "the modification was refused"
	if e.Released {
		what = "the call was released during the modification"
	}
	return fmt.Sprintf("%s: cause %d, %s", what, e.Cause.Value, e.Cause.Value.Text())
}

// Modify changes the rates of an answered call, as its caller. The CDVT of t is
// ignored (12.1.2). Unless Modify fails, done is called once, perhaps before it
// returns, with nil or a *ModifyError.
func (c *Call) Modify(t Traffic, fallback Fallback, done func(View, error)) error {
	switch {
	case !c.isLocal(Calling):
		return fmt.Errorf("call %d can be modified only at the switch that placed it", c.id)
	case c.state < Answered:
		return fmt.Errorf("call %d is %s, not answered", c.id, c.state)
	case c.change != nil:
		return fmt.Errorf("call %d is being modified already", c.id)
	}
	err := c.setup.checkKind(t)
	if err == nil {
		err = fallback.Check(t)
	}
	if err != nil {
		return fmt.Errorf("call %d: %w", c.id, err)
	}
	c.modify(Event{Kind: Modify, Terms: &Terms{Traffic: t, Fallback: fallback.orNil()}}, done)
	return nil
}

// modify is 2.7.1 and 2.8.1.
func (c *Call) modify(e Event, done func(View, error)) {
	old := c.setup.Traffic
	asked := Terms{Traffic: old.withRates(e.Terms.Traffic), Fallback: e.Terms.Fallback}
	if pending := c.change; pending != nil {
		// An answer would not say which of two requests it is for.
		if !pending.asked.sameRates(asked.Traffic) {
			c.fail(ProtocolError)
		}
		return
	}
	m := &modification{call: c, asked: asked, offer: asked, policed: old, done: done}
	c.change = m
	c.Changed()
	if cause := c.reserveChange(&m.offer); cause != 0 {
		c.refuseChange(Event{Kind: ModifyRejected, Cause: c.networkCause(cause)})
		return
	}
	if !c.isLocal(Called) && !c.police(m.interim(old)) {
		return
	}
	if c.isLocal(Calling) || c.Gateway() != National { // 7.2.3.1
		c.ctl.Timers.Start(&m.timer, timer.T43b, m)
	}
	e.Terms = &m.offer
	c.legs[Called].Send(e)
}

func (c *Call) reserveChange(t *Terms) q2931.CauseValue {
	for _, leg := range c.legs {
		if resizable, ok := leg.(Resizable); !ok {
			return ServiceUnavailable
		} else if !resizable.Reachable() { // a request that is lost would cost the call, at T43b
			return TemporaryFailure
		}
	}
	old := c.setup.Traffic
	fits := func(t Traffic) bool {
		defer c.reserve(old, old)
		return c.reserve(old, t)
	}
	if !fits(t.Traffic) && !t.fallBack(fits) {
		return CellRateUnavailable
	}
	c.reserve(old, t.Traffic)
	c.dropCostlyAlternative(t)
	return 0
}

func (m *modification) interim(old Traffic) Traffic {
	t := Traffic{combine(old.Forward, m.offer.Forward, lesser), combine(old.Backward, m.offer.Backward, greater)}
	if f := m.offer.Fallback; f != nil && f.Kind == Alternative {
		t.Backward = combine(t.Backward, f.Backward, greater)
	}
	return t
}

// police changes the policers. If the switch cannot, the call is released (2.8.1).
func (c *Call) police(t Traffic) bool {
	if t == c.change.policed {
		return true
	}
	c.change.policed = t
	return c.program(t, true, CellRateUnavailable)
}

// modified is 2.7.2.
func (c *Call) modified(e Event) {
	m := c.change
	agreed := m.offer.Traffic
	if e.Terms != nil {
		agreed = agreed.withRates(e.Terms.Traffic)
	}
	if e.Terms != nil && !m.offer.allows(e.Terms.Traffic) || !c.reserve(agreed, agreed) {
		c.fail(CellRateUnavailable) // the exchanges beyond have changed to something else
		return
	}
	if !c.police(agreed) {
		return
	}
	c.setup.Traffic, c.offer.Traffic = agreed, agreed
	c.ctl.Totals.Modified++
	c.endChange(nil)
	e.Terms, e.Negotiated = &c.setup.Terms, m.asked.Fallback != nil
	c.legs[Calling].Send(e)
}

// refuseChange is 2.8.2.
func (c *Call) refuseChange(e Event) {
	old := c.setup.Traffic
	if !c.police(old) {
		return
	}
	c.reserve(old, old)
	c.ctl.Totals.ModifyRefused++
	c.endChange(&ModifyError{Cause: e.Cause})
	c.legs[Calling].Send(e)
}

func (c *Call) endChange(err error) {
	m := c.change
	c.ctl.Timers.Stop(&m.timer)
	c.change = nil
	if m.done != nil {
		m.done(c.View(), err)
	}
}

// Modifying reports whether a modification awaits its answer.
func (c *Call) Modifying() bool { return c.change != nil }

// Expired is 2.10 g and 7.2.3.2.2.
func (m *modification) Expired(id timer.ID) {
	c := m.call
	c.ctl.Observer.Notice(Notice{Topic: "timer", Peer: c.bearers[Called].Peer, Alarm: true,
		Text: fmt.Sprintf("call %d: the modification was not answered within %s", c.id, id)})
	c.fail(ProtocolError)
}
