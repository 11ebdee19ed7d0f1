package call

import (
	"fmt"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// ID names a call within one run of one exchange.
type ID uint64

// State is how far a call has come.
type State uint8

// The states, in the order that a call meets them.
const (
	Dialling   State = iota // too few digits to route
	Proceeding              // routed; awaiting address complete
	Addressed               // address complete; awaiting alerting or answer
	Alerting
	Answered
	Suspended
	Released
)

func (s State) String() string {
	return [...]string{"dialling", "proceeding", "addressed", "alerting", "answered", "suspended", "released"}[s]
}

// Call joins two legs.
type Call struct {
	ctl     *Control
	id      ID
	state   State
	legs    [2]Leg    // nil once a leg has ended, or before it exists
	bearers [2]Bearer // outlive the legs, for the call record
	timer   timer.Timer
	owner   *permanentCall

	setup       Setup         // with the forward CDVT that is policed here, once admitted
	maxBackward time.Duration // the maximum that was signalled onward
	backward    time.Duration // the backward CDVT that is policed here
	delay       time.Duration // of the whole connection, once answered

	routes    []string
	nextRoute int
	repeats   uint8
	seized    bool    // some route has been tried
	connected [2]bool // by the side where the flow enters

	started, answered time.Time
	cause             q2931.Cause // of the latest failure
}

// Open begins a call. Its calling leg must go on to Admit and Route, or to Released.
func (ctl *Control) Open(calling Leg, setup Setup) *Call {
	ctl.lastID++
	c := &Call{ctl: ctl, id: ctl.lastID, setup: setup, started: ctl.Timers.Now()}
	c.legs[Calling], c.bearers[Calling] = calling, calling.Bearer()
	ctl.calls[c.id] = c
	return c
}

// Admit says why the exchange cannot take c, or returns 0. It calls assign for
// the calling leg to find its bearer.
func (c *Call) Admit(assign func() q2931.CauseValue) q2931.CauseValue {
	switch ctl := c.ctl; {
	case ctl.Overload >= SevereOverload:
		return Congestion
	case len(ctl.calls) > ctl.config.MaxCalls:
		return ResourceUnavailable
	}
	if cause := assign(); cause != 0 {
		return cause
	}
	c.bearers[Calling] = c.legs[Calling].Bearer()
	c.setup.Delay += c.bearers[Calling].Delay
	if !c.admitCDVT() {
		return CellRateUnavailable
	}
	return 0
}

// Setup is what the caller asked for. It is not to be changed.
func (c *Call) Setup() *Setup { return &c.setup }

// Load is the bandwidth that the leg on one side needs.
func (c *Call) Load(side Side) paths.Load {
	forward, backward := c.ctl.fabric.Rate(c.setup.Forward), c.ctl.fabric.Rate(c.setup.Backward)
	if side == Calling {
		return paths.Load{In: forward, Out: backward}
	}
	return paths.Load{In: backward, Out: forward}
}

// InTransit reports whether neither leg is, or can become, a local subscriber.
func (c *Call) InTransit() bool {
	if c.state == Dialling {
		return !c.isLocal(Calling) && c.ctl.Transits(c.setup.To, false)
	}
	return !c.isLocal(Calling) && !c.isLocal(Called)
}

func (c *Call) isLocal(side Side) bool {
	_, local := c.legs[side].(*line)
	return local
}

func (c *Call) controlling() bool { return c.isLocal(Calling) || c.ctl.config.Controlling }

// Accepted says that the called leg has its bearer.
func (c *Call) Accepted() {
	c.bearers[Called] = c.legs[Called].Bearer()
	if c.setup.Clipping {
		// Until the answer brings the backward CDVT, allow all that it may bring.
		c.backward = c.setup.Backward.CDVT
		c.connect(!c.isLocal(Calling)) // 2.2.1.1 f, 2.2.1.2.2 d
	}
}

// Indicate takes an event from one leg, which has checked that it is in sequence.
func (c *Call) Indicate(from Side, e Event) {
	switch e.Kind {
	case SubsequentAddress:
		c.addDigits(e)
		return
	case AddressComplete:
		c.state = Addressed
		c.setup.Carried = nil // 2.2.9
		c.supervise(timer.T9b)
	case Answer:
		if !c.answer(&e) {
			return
		}
	case Suspend:
		if from == Called && c.state == Answered {
			c.state = Suspended
			c.supervise(timer.T6b)
		}
	case Resume:
		if from == Called && c.state == Suspended {
			c.state = Answered
			c.ctl.Timers.Stop(&c.timer)
		}
	}
	if e.Alerting && c.state == Addressed {
		c.state = Alerting
	}
	if leg := c.legs[from.other()]; leg != nil {
		leg.Send(e)
	}
}

// supervise starts a timer that only the controlling exchange runs.
func (c *Call) supervise(id timer.ID) {
	if c.controlling() {
		c.ctl.Timers.Start(&c.timer, id, c)
	}
}

// answer connects both directions before the answer goes on (2.2.4.7, 2.2.6).
func (c *Call) answer(e *Event) bool {
	var ok bool
	if e.CDVT, ok = c.answerCDVT(e.CDVT); !ok {
		c.fail(CellRateUnavailable)
		return false
	}
	if !c.connect(true) {
		return false
	}
	c.ctl.Timers.Stop(&c.timer)
	c.state, c.answered, c.delay = Answered, c.ctl.Timers.Now(), e.Delay
	c.setup.Carried, c.routes = nil, nil
	c.ctl.Observer.Answered(c.View())
	return true
}

// contracts are those that the policers enforce.
func (c *Call) contracts() (forward, backward hal.Contract) {
	forward, backward = c.setup.Forward, c.setup.Backward
	forward.CDVT, backward.CDVT = max(forward.CDVT, 0), c.backward
	if forward.Conformance == hal.Unpoliced {
		forward.CDVT = 0
	}
	if backward.Conformance == hal.Unpoliced {
		backward.CDVT = 0
	}
	return forward, backward
}

// connect connects the backward direction, or both. If it cannot, it releases the call.
func (c *Call) connect(both bool) bool {
	a, b := c.bearers[Calling].At, c.bearers[Called].At
	forward, backward := c.contracts()
	flows := c.ctl.flows[:0]
	if both {
		flows = append(flows, hal.Flow{In: a, Out: b, Contract: forward})
	}
	flows = append(flows, hal.Flow{In: b, Out: a, Contract: backward})
	if err := c.ctl.fabric.Connect(c.id, flows); err != nil {
		c.ctl.Observer.Notice(Notice{Topic: "fabric", Alarm: true,
			Text: fmt.Sprintf("call %d: cannot connect %s to %s: %v", c.id, a, b, err)})
		c.fail(ResourceUnavailable)
		return false
	}
	c.connected = [2]bool{Calling: both, Called: true}
	return true
}

// Disconnect stops the cells. A leg calls it before it gives up its bearer.
func (c *Call) Disconnect() {
	ingress := c.ctl.ingress[:0]
	for side, connected := range c.connected {
		if connected {
			ingress = append(ingress, c.bearers[side].At)
		}
	}
	if len(ingress) > 0 {
		c.ctl.fabric.Disconnect(c.id, ingress)
		c.connected = [2]bool{}
	}
}

// Released says that one leg has ended. The other is released with the same
// cause, unless the call can be rerouted (2.3.4).
func (c *Call) Released(from Side, cause q2931.Cause, carried Carried) {
	if c.state == Released {
		return
	}
	if from == Called && cause.Value == RoutingError && c.isLocal(Calling) {
		c.reportLoop(Called, "routing error reported")
	}
	if from == Called && c.state == Proceeding && c.controlling() && blamesRoute(cause.Value) && c.nextRoute+1 < len(c.routes) {
		c.Rejected(cause)
		return
	}
	c.legs[from] = nil
	c.end(cause, carried)
}

// Release ends the call in both directions.
func (c *Call) Release(cause q2931.Cause) { c.end(cause, nil) }

func (c *Call) fail(cause q2931.CauseValue) { c.end(c.networkCause(cause), nil) }

func (c *Call) networkCause(value q2931.CauseValue) q2931.Cause {
	cause := Network(value)
	if c.InTransit() {
		cause.Location = q2931.Transit
	}
	return cause
}

func (c *Call) end(cause q2931.Cause, carried Carried) {
	ctl := c.ctl
	c.Disconnect()
	ctl.Timers.Stop(&c.timer)
	delete(ctl.calls, c.id)
	delete(ctl.waiting, c.id)
	c.state, c.cause = Released, cause
	for side, leg := range c.legs {
		if leg != nil {
			c.legs[side] = nil
			leg.Release(cause, carried)
		}
	}
	ctl.Observer.Ended(c.View())
	if c.owner != nil {
		c.owner.ended(c)
	}
}

// Expired ends the wait that the call's timer bounds.
func (c *Call) Expired(id timer.ID) {
	switch id {
	case timer.T7b, timer.T35b: // 2.10 a, 2.3.5
		c.fail(AddressIncomplete)
	case timer.T9b: // 2.2.4.6
		c.fail(NoAnswer)
	case timer.T6b: // 2.5.3
		c.fail(TimerExpiry)
	case timer.AwaitRoute:
		c.end(c.cause, nil)
	}
}
