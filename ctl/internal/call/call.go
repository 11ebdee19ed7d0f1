package call

import (
	"cmp"
	"fmt"
	"time"

	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// ID names a call at one exchange.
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
	legs    [2]Leg    // nil once a leg has ended, or before it exists
	bearers [2]Bearer // outlive the legs, for the call record
	timer   timer.Timer
	owner   *permanentCall

	setup       Setup            // with the forward CDVT that is policed here, once admitted
	maxBackward time.Duration    // the maximum that was signalled onward
	backward    time.Duration    // the backward CDVT that is policed here
	delay       time.Duration    // of the whole connection, once answered
	offer       Terms            // as they left on the called leg
	packed      [2]time.Duration // the part of each CDVT that is for packing, by the side where the cells enter
	change      *modification
	returned    Access

	started, answered time.Time
	cause             q2931.Cause // of the latest failure

	destination *subscriber
	routes      []string
	nextRoute   int

	// The small fields stand together, which keeps a call in a smaller class of allocation.
	ordinary    int32 // how many of the routes are not temporary
	repeats     uint8
	seized      bool                      // some route has been tried
	rerouting   q2931.Opt[wire.Rerouting] // for the release of the calling leg
	state       State
	connected   [2]bool          // by the side where the flow enters
	announced   q2931.CauseValue // of a failure that is told in band (2.3.6)
	unconfirmed bool             // the called subscriber awaits Connection Available
	mark        record.Mark
}

// Open begins a call. Its calling leg must go on to Admit and Route, or to Released.
func (ctl *Control) Open(calling Leg, setup Setup) *Call {
	ctl.setLastID(ctl.last.id + 1)
	c := &Call{ctl: ctl, id: ctl.last.id, setup: setup, started: ctl.Timers.Now()}
	c.legs[Calling], c.bearers[Calling] = calling, calling.Bearer()
	c.setup.Negotiated = setup.Fallback != nil || setup.Forward.Category == hal.ABR
	if setup.Forward.Category == hal.ABR {
		c.setup.ABR = withABRDefaults(setup.ABR, setup.Traffic)
	}
	if c.Gateway() == Incoming {
		ctl.config.International.arrive(&c.setup)
	}
	ctl.calls[c.id] = c
	return c
}

// Admit says why the exchange cannot take c, or returns 0. It calls assign for
// the calling leg to find its bearer.
func (c *Call) Admit(assign func() q2931.CauseValue) q2931.CauseValue {
	switch ctl := c.ctl; {
	case !ctl.Take():
		return Congestion
	case len(ctl.calls) > ctl.config.MaxCalls:
		return ResourceUnavailable
	case c.setup.checkQuality() != nil:
		return UnsupportedTraffic
	}
	c.setup.addCDV([2]time.Duration{c.ctl.config.CDV, c.ctl.config.CDV})
	if cause := assign(); cause != 0 {
		return cause
	}
	in := c.legs[Calling].Bearer()
	c.bearers[Calling] = in
	if cause := c.Suits(in); cause != 0 {
		return cause
	}
	c.setup.Delay += in.Delay
	c.setup.addCDV(in.CDV)
	c.ctl.adjustABR(&c.setup.Terms, in.Capacity, in.Delay+c.ctl.config.ABR.Delay)
	c.dropCostlyAlternative(&c.setup.Terms)
	if !c.admitCDVT() {
		return CellRateUnavailable
	}
	return 0
}

// Setup is what the caller asked for. It is not to be changed.
func (c *Call) Setup() *Setup { return &c.setup }

// InTransit reports whether neither leg is, or can become, a local subscriber.
func (c *Call) InTransit() bool {
	if c.state == Dialling {
		return !c.isLocal(Calling) && c.ctl.Transits(&c.setup)
	}
	return !c.isLocal(Calling) && !c.isLocal(Called)
}

func (c *Call) isLocal(side Side) bool {
	_, local := c.legs[side].(*line)
	return local || c.legs[side] != nil && c.bearers[side].Attended
}

func (c *Call) controlling() bool { return c.isLocal(Calling) || c.ctl.config.Controlling }

// Accepted says that the called leg has its bearer.
func (c *Call) Accepted() {
	c.bearers[Called] = c.legs[Called].Bearer()
	if c.setup.Clipping {
		c.connectEarly(!c.isLocal(Calling)) // 2.2.1.1 f, 2.2.1.2.2 d
	}
}

// Indicate takes an event from one leg, which has checked that it is in sequence.
func (c *Call) Indicate(from Side, e Event) {
	c.Changed()
	switch e.Kind {
	case SubsequentAddress:
		c.addDigits(e)
	case Modify:
		c.modify(e, nil)
	case Modified:
		if c.change != nil {
			c.modified(e)
		}
	case ModifyRejected:
		if c.change != nil {
			c.refuseChange(e)
		}
	default:
		c.Remember(from, e.Access)
		if c.follow(from, &e) && c.legs[from.other()] != nil {
			c.legs[from.other()].Send(e)
		}
	}
}

// Remember keeps end-to-end parameters that came from one side.
func (c *Call) Remember(from Side, access Access) {
	if from == Calling {
		c.setup.Access = c.setup.Access.updated(access)
	} else {
		c.returned = c.returned.updated(access)
	}
}

// follow acts on an event, and reports whether it goes on to the other leg.
func (c *Call) follow(from Side, e *Event) bool {
	switch e.Kind {
	case AddressComplete:
		c.state = Addressed
		c.setup.Carried = nil       // 2.2.9
		c.ctl.Timers.Stop(&c.timer) // T7b (8.2 d)
		if c.controlling() || c.Gateway() == Outgoing {
			c.ctl.Timers.Start(&c.timer, timer.T9b, c)
		} else {
			c.ctl.Timers.Stop(&c.timer)
		}
		return c.progress(e)
	case Progress:
		return c.progress(e)
	case Answer:
		return c.answer(e)
	case Suspend:
		if from == Called && c.state == Answered {
			c.suspend()
		}
	case Resume:
		if from == Called && c.state == Suspended {
			c.state = Answered
			c.ctl.Timers.Stop(&c.timer)
		}
	case ForwardTransfer: // 2.2.7
		if c.Gateway() == Incoming || c.isLocal(Called) {
			c.ctl.Observer.Notice(Notice{Topic: "operator", Peer: c.bearers[Calling].Peer,
				Text: fmt.Sprintf("call %d: the calling operator asks for assistance", c.id)})
			return false
		}
	}
	return true
}

// progress lets the caller hear tones and announcements (2.2.4.7, 2.3.6).
func (c *Call) progress(e *Event) bool {
	if e.Alerting && c.state == Addressed {
		c.state = Alerting
	}
	if c.state >= Answered {
		return true
	}
	c.announced = cmp.Or(e.Cause.Value, c.announced)
	return c.connected[Called] || !e.Access.announcesInBand() || c.connectEarly(false)
}

// suspend is 2.5.1.
func (c *Call) suspend() {
	c.state = Suspended
	switch {
	case c.Gateway() == Incoming:
		c.ctl.Timers.Start(&c.timer, timer.T38b, c)
	case c.controlling():
		c.ctl.Timers.Start(&c.timer, timer.T6b, c)
	}
}

// answer connects both directions before the answer goes on (2.2.4.7, 2.2.6).
func (c *Call) answer(e *Event) bool {
	ok := c.settle(e)
	if ok {
		e.CDVT, ok = c.answerCDVT(e.CDVT)
	}
	if !ok {
		c.fail(CellRateUnavailable) // 2.2.6.1, 2.3.7
		return false
	}
	if !c.program(c.setup.Traffic, true, ResourceUnavailable) {
		return false
	}
	c.ctl.Timers.Stop(&c.timer)
	c.state, c.answered, c.delay, c.announced = Answered, c.ctl.Timers.Now(), e.Delay, 0
	c.setup.Carried, c.routes = nil, nil
	c.Changed()
	c.ctl.Observer.Answered(c.View())
	if c.owner != nil {
		c.owner.hasten()
	}
	return true
}

// Released says that one leg has ended. The other is released with the same
// cause, unless the call can be rerouted (2.3.4).
func (c *Call) Released(from Side, cause q2931.Cause, carried Carried) {
	if c.state == Released {
		return
	}
	if from == Called {
		c.reportRoutingError(cause)
		if c.controlling() && blamesRoute(cause.Value) && c.hasAnotherRoute() {
			c.reroute(cause)
			return
		}
	}
	c.legs[from] = nil
	c.end(cause, carried)
}

// Release ends the call in both directions.
func (c *Call) Release(cause q2931.Cause) { c.end(cause, nil) }

func (c *Call) fail(cause q2931.CauseValue) { c.end(c.networkCause(cause), nil) }

func (c *Call) networkCause(value q2931.CauseValue) q2931.Cause {
	cause := Network(value)
	switch {
	case c.Gateway() != National:
		cause.Location = q2931.International
	case c.InTransit():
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
	if carried == nil {
		c.inviteRerouting(cause.Value)
	}
	c.state, c.cause = Released, cause
	c.Changed()
	if c.change != nil { // 2.8.3
		ctl.Totals.ModifyReleased++
		c.endChange(&ModifyError{Cause: cause, Released: true})
	}
	for side, leg := range c.legs {
		if leg != nil {
			c.legs[side] = nil
			leg.Release(cause, carried)
		}
	}
	ctl.Observer.Ended(c.View())
	if c.owner != nil && c.owner.call == c {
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
	case timer.T6b, timer.T38b: // 2.5.3
		c.fail(TimerExpiry)
	case timer.AwaitRoute:
		c.end(c.cause, nil)
	}
}
