// Package exchange puts call control, its protocols and their timers together
// as one signalling exchange.
//
// An Exchange does no I/O and reads no clock. Each input comes with the time;
// messages, fabric requests and reports leave through the Environment before the
// input's method returns. The runner's loop is: wait for an input or for
// Deadline, call the method or Advance, and repeat. One goroutine at a time may
// use an Exchange, and nothing in the Environment may call back into it.
package exchange

import (
	"iter"
	"time"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// Config is all that an exchange is told. It keeps the maps, so they must not change afterwards.
type Config struct {
	BISUP   bisup.Config // its point code is that of every protocol
	BICC    bicc.Config  // and ISUP
	ALCAP   alcap.Config
	Bearers bearer.Config
	Calls   call.Config
	Timers  timer.Values
}

// Check says what is wrong with c. That ports exist, and that permanent
// connections leave the paths free, is for the fabric to say.
func (c *Config) Check() error {
	if err := c.BISUP.Check(); err != nil {
		return err
	}
	if err := c.Calls.Check(c.isPeer); err != nil {
		return err
	}
	return c.checkNarrowband()
}

// Environment is everything outside an exchange.
type Environment struct {
	Fabric call.Fabric

	// Bearers may be nil, and then narrowband calls cannot be connected.
	Bearers bearer.Fabric

	// Send may keep the message's data. It must not block, and may drop.
	Send func(mtp.Transfer)

	// LastSID is where signalling identifiers count on from. It should be
	// random, so that a restarted exchange does not reuse those of stale calls.
	LastSID wire.SID

	// Ledger hears of what is to outlast the exchange, and may be nil. It is to be
	// flushed after each input, and the messages of that input held until then.
	Ledger *record.Ledger

	// Tester may be nil, and then paths cannot be checked.
	Tester bisup.Tester

	// Any of the observers may be nil.
	Answered func(call.View)
	Ended    func(call.View) // the call record: exactly one for every call
	Notice   func(call.Notice)
	Message  func(bisup.Message)
	Expired  func(timer.ID)

	Narrowband func(adjacent.Message) // as Message, for ISUP, BICC and ALCAP
}

// outlet adapts an Environment to the interfaces of the procedures.
type outlet struct{ env Environment }

func (o *outlet) Send(t mtp.Transfer)   { o.env.Send(t) }
func (o *outlet) Trace(m bisup.Message) { observe(o.env.Message, m) }
func (o *outlet) Answered(v call.View)  { observe(o.env.Answered, v) }
func (o *outlet) Ended(v call.View)     { observe(o.env.Ended, v) }
func (o *outlet) Notice(n call.Notice)  { observe(o.env.Notice, n) }
func (o *outlet) expired(id timer.ID)   { observe(o.env.Expired, id) }

func observe[T any](observer func(T), value T) {
	if observer != nil {
		observer(value)
	}
}

// Exchange is one signalling point.
type Exchange struct {
	timers *timer.Queue
	calls  *call.Control
	bisup  *bisup.UserPart

	narrowband narrowband
}

// New returns an exchange with an empty configuration, to which no destination is available.
func New(now time.Time, env Environment) *Exchange {
	out := &outlet{env}
	x := &Exchange{timers: timer.NewQueue(now, out.expired)}
	x.calls = call.NewControl(x.timers, env.Fabric, out)
	x.calls.Ledger = env.Ledger
	x.calls.Apply(call.Config{})
	x.bisup = bisup.New(x.calls, out, env.LastSID)
	x.bisup.Tester = env.Tester
	x.narrowband.init(x.calls, &env)
	return x
}

// Apply puts a configuration in force, by difference. After an error nothing has changed.
func (x *Exchange) Apply(now time.Time, config Config) error {
	if err := config.Check(); err != nil {
		return err
	}
	x.Advance(now)
	x.timers.Configure(config.Timers)
	x.calls.Apply(x.narrowband.withParties(&config))
	x.narrowband.apply(&config)
	x.bisup.Apply(config.BISUP)
	return nil
}

// Deadline is when Advance is next due, which may be at once. Any input can change it.
func (x *Exchange) Deadline() (due time.Time, ok bool) { return x.timers.Deadline() }

// Advance expires the timers that are due. Every input does so first.
func (x *Exchange) Advance(now time.Time) { x.timers.Advance(now) }

// Receive takes a message, and keeps no reference to its data. It ignores those of other user parts.
func (x *Exchange) Receive(now time.Time, t mtp.Transfer) {
	x.Advance(now)
	switch t.SI {
	case mtp.BISUP:
		x.bisup.Receive(t)
	case mtp.ISUP, mtp.BICC:
		x.narrowband.bicc.Receive(t)
	case mtp.ALCAP:
		x.narrowband.alcap.Receive(t)
	}
}

// Indicate takes news of a destination. Resume must come before the first message from it.
func (x *Exchange) Indicate(now time.Time, i mtp.Indication) {
	x.Advance(now)
	x.bisup.Indicate(i)
	x.narrowband.indicate(i)
}

// SetFaults replaces what the transmission system reports as failed (3.5). It keeps the maps.
func (x *Exchange) SetFaults(now time.Time, faults call.Faults) {
	x.Advance(now)
	x.calls.SetFaults(faults)
	x.bisup.FaultsChanged()
	x.narrowband.bearers.FaultsChanged()
}

// Probed takes the outcome of the Tester's Probe.
func (x *Exchange) Probed(now time.Time, ticket wire.SID, returned bool) {
	x.Advance(now)
	x.bisup.Probed(ticket, returned)
}

// SetOverload sets the exchange's congestion level, which only the runner can judge.
func (x *Exchange) SetOverload(level call.Overload) {
	x.calls.Overload = min(level, call.SevereOverload)
}

// Allow sets how many more new calls may be taken in severe overload.
func (x *Exchange) Allow(calls int) { x.calls.Intake.Allowance = calls }

// Intake counts the new calls that were taken and shed.
func (x *Exchange) Intake() call.Intake { return x.calls.Intake }

// Calls lists the calls in order of ID.
func (x *Exchange) Calls() []call.View { return x.calls.Views() }

// EachCall yields the calls in no order. A view is valid until the next is yielded.
func (x *Exchange) EachCall() iter.Seq[*call.View] { return x.calls.EachView() }

// PermanentCallsUp counts the soft PVCs that have been answered.
func (x *Exchange) PermanentCallsUp() int { return x.calls.PermanentUp() }

// Call describes one call that has not been released.
func (x *Exchange) Call(id call.ID) (call.View, error) {
	c, err := x.calls.Find(id)
	if err != nil {
		return call.View{}, err
	}
	return c.View(), nil
}

// Paths lists the paths to peers.
func (x *Exchange) Paths() []bisup.PathView { return x.bisup.Paths() }

// Timers lists the timers, with their values and counts.
func (x *Exchange) Timers() []timer.Status { return x.timers.Table() }

// Totals counts modifications, reroutes and consistency checks.
func (x *Exchange) Totals() call.Totals { return x.calls.Totals }

// Counts is what an exchange holds. All are 0 when it is idle and its resets are done.
type Counts struct {
	Calls, Associations, Leases int
	bearer.Counts
}

// Counts is what x holds.
func (x *Exchange) Counts() Counts {
	n := &x.narrowband
	associations := x.bisup.Associations() + n.bicc.Associations() + n.alcap.Associations()
	return Counts{x.calls.Count(), associations, x.calls.Paths.Leases(), n.bearers.Counts()}
}
