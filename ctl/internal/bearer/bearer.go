package bearer

import (
	"fmt"
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// User is the call control that has a bearer. It may be called before the method that caused the news returns.
type User interface {
	BearerUp(*Bearer)

	// BearerDown says that the bearer has failed, and is no more.
	BearerDown(*Bearer, q2931.CauseValue)

	// BearerResized gives the outcome of Resize.
	BearerResized(b *Bearer, ok bool)

	// BearerAltered says that the far end has changed the bearer's rate.
	BearerAltered(*Bearer)
}

// Connection is a technology's side of a bearer.
type Connection interface {
	// Release ends the connection, which must make no further use of its bearer.
	Release(q2931.CauseValue)

	// Resize leads to Resized or Down, perhaps before it returns.
	Resize(Traffic)

	// Save writes what its technology's Restore will read.
	Save(*record.Fields)
}

type state uint8

const (
	expected state = iota
	connecting
	up
	ended
)

// Bearer is a backbone network connection. Its exported fields are for reading.
type Bearer struct {
	Technology bat.Bearer
	Traffic    Traffic // as last asked for by this end
	ID         bat.BNCID
	Far        q2931.AESA // where it was set up to, if this end did so
	End        End        // once it is up

	control *Control
	serial  uint64
	state   state
	owned   bool
	user    User // nil while it is idle
	conn    Connection
	timer   timer.Timer // while it is idle
	grace   bool        // another term follows this one

	resizing bool
	wanted   Traffic

	mark      record.Mark
	unclaimed bool // restored, and its call is not yet
}

// New returns a bearer, which its user must go on to Expect or Establish.
func (c *Control) New(technology bat.Bearer, traffic Traffic, user User) *Bearer {
	c.lastSerial++
	b := &Bearer{Technology: technology, Traffic: traffic, control: c, serial: c.lastSerial, user: user}
	c.bearers[b.serial] = b
	return b
}

// Expect gives b a BNC-ID, under which the far end is to set it up. They count
// upwards, so that a late bearer finds its own unassigned.
func (b *Bearer) Expect() {
	c := b.control
	for c.lastID++; c.byID[c.lastID] != nil || c.lastID == 0; {
		c.lastID++
	}
	b.ID, c.byID[c.lastID] = bat.NewBNCID(c.lastID), b
}

// Establish sets b up to a function that expects it (6.1.2.1).
func (b *Bearer) Establish(far q2931.AESA, id bat.BNCID) {
	b.Far, b.ID, b.owned, b.state = far, id, true, connecting
	b.control.technology(b.Technology).Establish(b)
}

// IsUp reports whether b can carry its call.
func (b *Bearer) IsUp() bool { return b.state == up }

// Ended reports whether b has been released, or has failed.
func (b *Bearer) Ended() bool { return b.state == ended }

// Owned reports whether this end set b up.
func (b *Bearer) Owned() bool { return b.owned }

// Resize fits a bearer that is up to other traffic. The user hears only of the latest request.
func (b *Bearer) Resize(t Traffic) {
	if b.wanted = t; !b.resizing {
		b.resizing, b.Traffic = true, t
		b.changed()
		b.conn.Resize(t)
	}
}

// Release ends b. Its user hears no more.
func (b *Bearer) Release() {
	conn := b.conn
	b.end()
	if conn != nil {
		conn.Release(call.NormalUnspecified)
	}
}

func (b *Bearer) end() {
	c := b.control
	if b.timer.Running() {
		b.wake()
	}
	if c.byID[b.ID.Uint32()] == b {
		delete(c.byID, b.ID.Uint32())
	}
	if delete(c.bearers, b.serial); b.state == up {
		b.changed()
	}
	b.state, b.user, b.conn = ended, nil, nil
}

// idleKey is what a bearer must match to be reused.
type idleKey struct {
	far        q2931.AESA
	technology bat.Bearer
	traffic    Traffic
}

func (b *Bearer) key() idleKey { return idleKey{b.Far, b.Technology, b.Traffic} }

// Leave parts b from its call (8.2). The owner keeps it if it has fewer than
// keep such bearers idle, and otherwise releases it. The other end waits for that.
func (b *Bearer) Leave(keep int) {
	c := b.control
	switch {
	case b.state != up:
		b.Release()
	case !b.owned:
		b.awaitOwner()
	case keep == 0 || b.Traffic.Negotiated || len(c.idle[b.key()]) >= keep: // 6.10
		b.Release()
	default:
		b.rest()
	}
}

func (b *Bearer) serve(user User) {
	b.user = user
	b.changed()
}

// awaitOwner leaves b idle at the end that did not set it up. That waits two terms for
// the owner's release, which never comes if a journal has missed b or its end.
func (b *Bearer) awaitOwner() {
	b.serve(nil)
	b.grace = true
	b.control.ctl.Timers.Start(&b.timer, timer.IdleBearer, b)
}

// rest puts b on the list of idle bearers.
func (b *Bearer) rest() {
	c := b.control
	b.serve(nil)
	c.idle[b.key()] = append(c.idle[b.key()], b)
	c.ctl.Timers.Start(&b.timer, timer.IdleBearer, b)
}

// Expired releases a bearer that has been idle too long.
func (b *Bearer) Expired(id timer.ID) {
	if b.grace {
		b.grace = false
		b.control.ctl.Timers.Start(&b.timer, id, b)
		return
	}
	b.wake()
	b.Release()
}

// wake ends b's term, and takes it off the list of idle bearers.
func (b *Bearer) wake() {
	c, key := b.control, b.key()
	if c.ctl.Timers.Stop(&b.timer); !b.owned {
		return
	}
	list := c.idle[key]
	i := len(list) - 1
	if list[i] != b {
		i = slices.Index(list, b)
	}
	if c.idle[key] = slices.Delete(list, i, i+1); len(list) == 1 {
		delete(c.idle, key)
	}
}

// Reuse gives a user an idle bearer of this end's, or nil (6.1.2.2). It takes
// the latest, so that a surplus grows old and is released.
func (c *Control) Reuse(far q2931.AESA, technology bat.Bearer, traffic Traffic, user User) *Bearer {
	if len(c.idle) == 0 {
		return nil
	}
	list := c.idle[idleKey{far, technology, traffic}]
	if len(list) == 0 {
		return nil
	}
	b := list[len(list)-1]
	b.wake()
	b.serve(user)
	c.Totals.Reused++
	return b
}

// Claim gives a user the idle bearer that the far end has chosen in place of one that is expected, or nil.
func (c *Control) Claim(id bat.BNCID, instead *Bearer) *Bearer {
	b := c.byID[id.Uint32()]
	if b == nil || b.state != up || b.user != nil || b.Technology != instead.Technology || b.Traffic.Channels != instead.Traffic.Channels {
		c.Totals.Refused++
		return nil
	}
	b.wake()
	b.serve(instead.user)
	instead.Release()
	c.Totals.Reused++
	return b
}

// The rest is for technologies.

// Admit finds the bearer that an arriving connection is for, or says why it is
// refused. The technology goes on to Attach and Up.
func (c *Control) Admit(id uint32, suits func(*Bearer) bool) (*Bearer, q2931.CauseValue) {
	b, why, cause := c.byID[id], "", q2931.CauseValue(0)
	switch {
	case b == nil || b.state != expected:
		why, cause = "no call expects it", UnknownConnection
	case !suits(b):
		why, cause = "it is not the "+b.Technology.String()+" bearer that the call needs", IncompatibleDestination
	default:
		b.state = connecting
		return b, 0
	}
	c.Totals.Refused++
	c.ctl.Observer.Notice(call.Notice{Topic: "bearer", Text: fmt.Sprintf("bearer with BNC-ID %08x refused: %s", id, why)})
	return nil, cause
}

// Causes of Q.850 that only narrowband calls and their bearers give.
const (
	UnknownConnection       q2931.CauseValue = 81 // invalid call reference
	IncompatibleDestination q2931.CauseValue = 88
)

// Attach gives b the connection that carries it.
func (b *Bearer) Attach(conn Connection) { b.conn = conn }

// Up says that b is through.
func (b *Bearer) Up(end End) {
	if b.state, b.End = up, end; b.owned {
		b.control.Totals.Established++
	} else {
		b.control.Totals.Accepted++
	}
	b.changed()
	b.user.BearerUp(b)
}

// Down says that b's connection has ended, or could not be made.
func (b *Bearer) Down(cause q2931.CauseValue) {
	user := b.user
	if b.end(); user != nil {
		user.BearerDown(b, cause)
	}
}

// Resized gives the outcome of the connection's Resize.
func (b *Bearer) Resized(end End, ok bool) {
	b.End, b.resizing = end, false
	b.changed()
	switch {
	case b.wanted != b.Traffic:
		b.Resize(b.wanted)
	case b.user != nil:
		b.user.BearerResized(b, ok)
	}
}

// Altered says that the far end has changed the connection.
func (b *Bearer) Altered(end End) {
	b.changed()
	if b.End = end; b.user != nil {
		b.user.BearerAltered(b)
	}
}
