package call

import (
	"errors"
	"fmt"
	"iter"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// ErrNotFound is wrapped when a command names something that does not exist.
var ErrNotFound = errors.New("not found")

// View is a call as it is now. That of a released call is its record.
type View struct {
	ID        ID
	State     State
	From, To  string
	Permanent string // the name of the soft PVC that it serves, if any
	A, B      Bearer // of the calling and the called leg

	// Forward and Backward have the CDVT that this switch polices.
	Forward, Backward hal.Contract
	Delay             time.Duration // of propagation, end to end; known once answered

	Started, Answered, Ended time.Time   // zero until they happen
	Cause                    q2931.Cause // once released

	Capability Capability
	ABT        ABT
	ABR        *q2931.ABRSetup    // nil for other capabilities
	QoS        *q2931.ExtendedQoS // once answered, with the variation of the whole connection
	Class      q2931.Opt[q2931.QoS]
	Gateway    Gateway
	Reroutes   uint8

	Access, Returned Access           // the end-to-end parameters from the calling and the called side
	Announced        q2931.CauseValue // of a failure that is being told in band
	Modifying        bool
	Unconfirmed      bool // the called subscriber awaits Connection Available

	Service any // of a narrowband call, for bicc.Describe
}

// Role is "originating", "transit", "destination" or "local"; or "incoming" for
// a call from a peer that has had no called leg.
func (v *View) Role() string {
	toSubscriber := v.B.Peer == "" && v.B.At.Port != "" || v.B.Attended
	switch {
	case v.A.Peer == "" && toSubscriber:
		return "local"
	case v.A.Peer == "":
		return "originating"
	case toSubscriber:
		return "destination"
	case v.B.Peer != "":
		return "transit"
	}
	return "incoming"
}

// View describes c.
func (c *Call) View() View {
	v := View{
		ID: c.id, State: c.state, From: c.setup.From, To: c.setup.called(), A: c.bearers[Calling], B: c.bearers[Called],
		Delay: c.delay, Started: c.started, Answered: c.answered,
		Capability: c.setup.Capability(), ABT: c.setup.ABT, ABR: c.setup.ABR, QoS: c.setup.QoS, Class: c.setup.Class,
		Gateway: c.Gateway(), Reroutes: c.setup.Reroutes, Access: c.setup.Access, Returned: c.returned,
		Announced: c.announced, Modifying: c.change != nil, Unconfirmed: c.unconfirmed, Service: c.setup.Service,
	}
	t := c.contracts(c.setup.Traffic)
	v.Forward, v.Backward = t.Forward, t.Backward
	if c.owner != nil {
		v.Permanent = c.owner.name
	}
	if c.state == Released {
		v.Ended, v.Cause = c.ctl.Timers.Now(), c.cause
	}
	return v
}

// Count is the number of calls.
func (ctl *Control) Count() int { return len(ctl.calls) }

// Views lists the calls in order of ID.
func (ctl *Control) Views() []View {
	views := make([]View, 0, len(ctl.calls))
	for _, c := range inOrder(ctl.calls) {
		views = append(views, c.View())
	}
	return views
}

// EachView yields the calls in no order. A view is valid until the next is yielded.
func (ctl *Control) EachView() iter.Seq[*View] {
	return func(yield func(*View) bool) {
		var view View
		for _, c := range ctl.calls {
			if view = c.View(); !yield(&view) {
				return
			}
		}
	}
}

// Find returns a call that has not been released.
func (ctl *Control) Find(id ID) (*Call, error) {
	if c := ctl.calls[id]; c != nil {
		return c, nil
	}
	return nil, fmt.Errorf("call %d: %w", id, ErrNotFound)
}

// Place originates a call. It may be answered or released already when Place returns.
func (ctl *Control) Place(r Request) (*Call, error) {
	s := ctl.subscribers[canonical(r.From)]
	if s == nil || s.Attendant != nil {
		return nil, fmt.Errorf("subscriber %q: %w", r.From, ErrNotFound)
	}
	if err := r.Check(); err != nil {
		return nil, err
	}
	return ctl.originate(s, &r, nil), nil
}

// Dial adds digits to a call placed in overlap. With complete they are the last, and may be none.
func (c *Call) Dial(digits string, complete bool) error {
	if err := CheckNumber(digits); err != nil && (digits != "" || !complete) {
		return err
	}
	if !c.isLocal(Calling) || c.state > Proceeding || c.setup.Complete {
		return fmt.Errorf("call %d takes no more digits from this switch", c.id)
	}
	c.Indicate(Calling, Event{Kind: SubsequentAddress, Digits: digits, Complete: complete})
	return nil
}

// Answer answers for the called subscriber.
func (c *Call) Answer() error {
	l, local := c.legs[Called].(*line)
	party, attended := c.legs[Called].(answerer)
	switch {
	case !local && !attended:
		return fmt.Errorf("call %d is not to a subscriber of this switch", c.id)
	case c.state != Alerting:
		return fmt.Errorf("call %d is %s, not alerting", c.id, c.state)
	case attended:
		if err := party.Answer(); err != nil {
			return fmt.Errorf("call %d: %w", c.id, err)
		}
	case l.subscriber.Answer == AnswerNever:
		return fmt.Errorf("call %d: subscriber %q is set never to answer", c.id, c.setup.called())
	default:
		l.answer()
	}
	if c.state == Released {
		return fmt.Errorf("call %d was released with cause %d, %s", c.id, c.cause.Value, c.cause.Value.Text())
	}
	return nil
}

// HangUp releases the call: as its subscriber, or in transit as the network.
// What there is in parting goes just ahead, as pre-release information (2.4.5).
func (c *Call) HangUp(value q2931.CauseValue, parting Access) error {
	if value < 1 || value > 127 {
		return fmt.Errorf("cause %d is outside 1 to 127", value)
	}
	if parting != "" {
		c.tellPeers(Event{Kind: PreRelease, Access: parting})
	}
	cause := c.networkCause(value)
	if !c.InTransit() {
		cause.Location = q2931.User
	}
	c.Release(cause)
	return nil
}

func (c *Call) tellPeers(e Event) {
	for side, leg := range c.legs {
		if leg != nil && !c.isLocal(Side(side)) {
			leg.Send(e)
		}
	}
}

// ForwardTransfer asks for an operator at the incoming international exchange (2.2.7).
func (c *Call) ForwardTransfer() error {
	if !c.isLocal(Calling) || c.state < Addressed {
		return fmt.Errorf("call %d was not placed at this switch, or has not reached the called party", c.id)
	}
	c.Indicate(Calling, Event{Kind: ForwardTransfer})
	return nil
}

// ManageResources sends echo control information to the exchanges on either side (Table 2-13).
func (c *Call) ManageResources(echo Access) error {
	if c.state < Addressed {
		return fmt.Errorf("call %d is %s, and has not reached the called party", c.id, c.state)
	}
	c.tellPeers(Event{Kind: ResourceManagement, Access: echo})
	return nil
}

// Suspend acts as if the network on the called side had suspended the call (2.5.1).
func (c *Call) Suspend() error { return c.indicateIn(Answered, Suspend) }

// Resume undoes Suspend (2.5.2).
func (c *Call) Resume() error { return c.indicateIn(Suspended, Resume) }

func (c *Call) indicateIn(state State, kind Kind) error {
	if c.state != state {
		return fmt.Errorf("call %d is %s, not %s", c.id, c.state, state)
	}
	c.Indicate(Called, Event{Kind: kind})
	return nil
}
