// Package bearer is the bearer control function of a BICC serving node.
//
// Call control asks for a Bearer, and hears when it is up or down, without
// knowing how it is signalled: that is left to a Technology. One end expects a
// bearer under a BNC-ID of its own, and the other sets it up. That other end
// owns it: it alone reuses the bearer once it is idle, so the two never seize
// it together, and it releases the bearer when it has no more use for it.
//
// A Joint puts two ends together in the dataplane.
//
// Nothing here does I/O or reads a clock. Clauses are those of Q.Sup16.
package bearer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/q2931"
)

// DefaultTolerance lets a termination pass on the bursts of a packet network.
const DefaultTolerance = 100 * time.Millisecond

// Config is what bearer control is told.
type Config struct {
	// Address is that of the bearer interworking function. Without one, the
	// switch relays bearers but ends none.
	Address q2931.AESA

	// Tolerance is how far a bearer may run ahead of its rate; DefaultTolerance by default.
	Tolerance time.Duration

	Hairpin Hairpin
}

// Hairpin is a media port whose remote address is its own. An AAL1 circuit is
// joined to an AAL2 channel by terminating both on it.
type Hairpin struct {
	Port        string // empty for none
	First, Last uint16 // UDP ports; a call takes two
}

// HasAddress reports whether bearers can end here.
func (c *Config) HasAddress() bool { return c.Address != q2931.AESA{} }

// Check says what is wrong with c.
func (c *Config) Check() error {
	if c.Tolerance < 0 || c.Tolerance > hal.MaxCDVT {
		return fmt.Errorf("bearer tolerance %v is outside 0 to %v", c.Tolerance, hal.MaxCDVT)
	}
	if h := c.Hairpin; h.Port != "" && (h.First == 0 || h.Last <= h.First) {
		return fmt.Errorf("the hairpin needs at least two UDP ports, not %d to %d", h.First, h.Last)
	}
	return nil
}

// Fabric is the switch as bearers see it.
type Fabric interface {
	// Program makes the whole change or none of it. It must not call back, nor keep the slices.
	Program(hal.Change) error
}

// Technology signals bearers of one kind.
type Technology interface {
	// Equipped reports whether there is any peer to signal to.
	Equipped() bool

	// Establish begins to set b up. It calls Attach, and then Up or Down, perhaps before it returns.
	Establish(b *Bearer)

	// Restore reads what b's connection saved, and reports whether b can go on. It
	// calls Attach, now or when the calls are restored.
	Restore(b *Bearer, f *record.Fields) bool
}

// Totals counts bearers since the start.
type Totals struct {
	Established, Accepted uint64 // set up by this end, and by the far end
	Reused                uint64
	Refused               uint64 // for an unknown BNC-ID, or for not being what was agreed
	Failed                uint64 // never came, or went, while a call had them
}

// Control is the bearer control of one exchange.
type Control struct {
	AAL1, AAL2 Technology
	Totals     Totals

	ctl    *call.Control
	fabric Fabric
	config Config

	bearers    map[uint64]*Bearer // by serial
	byID       map[uint32]*Bearer // those whose BNC-ID is ours
	idle       map[idleKey][]*Bearer
	lastSerial uint64
	lastID     uint32

	joints  []*Joint
	hairpin map[uint16]bool // the first UDP port of each pair in use
	lastUDP uint16
	change  hal.Change // reused, so that a call allocates none
}

// New returns bearer control without technologies. Its BNC-IDs follow lastID.
func New(ctl *call.Control, fabric Fabric, lastID uint32) *Control {
	return &Control{
		ctl: ctl, fabric: fabric, lastID: lastID,
		bearers: map[uint64]*Bearer{}, byID: map[uint32]*Bearer{}, idle: map[idleKey][]*Bearer{}, hairpin: map[uint16]bool{},
	}
}

// Apply puts a checked configuration in force. A new address ends every
// bearer, and a new hairpin the calls through the old one.
func (c *Control) Apply(config Config) {
	config.Tolerance = cmp.Or(config.Tolerance, DefaultTolerance)
	old := c.config
	c.config = config
	if config.Address != old.Address {
		c.fail(func(*Bearer) bool { return true }, call.TemporaryFailure)
	}
	if config.Hairpin != old.Hairpin {
		for _, j := range slices.Clone(c.joints) {
			if j.udp != 0 {
				j.Broken()
			}
		}
	}
}

// FaultsChanged releases the bearers on which no cell can pass.
func (c *Control) FaultsChanged() {
	c.fail(func(b *Bearer) bool { return b.state == up && c.ctl.Failed(b.End.At.Endpoint) }, call.NetworkOutOfOrder)
}

func (c *Control) fail(chosen func(*Bearer) bool, cause q2931.CauseValue) {
	for _, b := range c.inOrder() {
		if conn := b.conn; b.state != ended && chosen(b) {
			b.Down(cause)
			if conn != nil {
				conn.Release(cause)
			}
		}
	}
}

func (c *Control) inOrder() []*Bearer {
	return slices.SortedFunc(maps.Values(c.bearers), func(a, b *Bearer) int { return cmp.Compare(a.serial, b.serial) })
}

// Address is that of this bearer interworking function.
func (c *Control) Address() q2931.AESA { return c.config.Address }

// IsLocal reports whether bearers to an address end here.
func (c *Control) IsLocal(address q2931.AESA) bool {
	return c.config.HasAddress() && address == c.config.Address
}

// Tolerance is how far a bearer may run ahead of its rate.
func (c *Control) Tolerance() time.Duration { return c.config.Tolerance }

// Supports reports whether bearers of a technology can end here.
func (c *Control) Supports(technology bat.Bearer) bool {
	t := c.technology(technology)
	return t != nil && t.Equipped() && c.config.HasAddress()
}

func (c *Control) technology(technology bat.Bearer) Technology {
	switch technology {
	case bat.AAL1, bat.StructuredAAL1:
		return c.AAL1
	case bat.AAL2:
		return c.AAL2
	}
	return nil
}

// Counts is what bearer control holds.
type Counts struct{ Bearers, BNCIDs, Joints int }

// Counts is what c holds.
func (c *Control) Counts() Counts { return Counts{len(c.bearers), len(c.byID), len(c.joints)} }

// View is a bearer as it is now.
type View struct {
	Serial     uint64 // names it at this switch
	ID         bat.BNCID
	Technology bat.Bearer
	State      string     // expected, connecting, busy or idle
	Owned      bool       // this end set it up
	Far        q2931.AESA // if Owned
	End        End
}

// Views lists the bearers that end here, oldest first.
func (c *Control) Views() []View {
	views := make([]View, 0, len(c.bearers))
	for _, b := range c.inOrder() {
		state := [...]string{expected: "expected", connecting: "connecting", up: "busy"}[b.state]
		if b.user == nil {
			state = "idle"
		}
		views = append(views, View{b.serial, b.ID, b.Technology, state, b.owned, b.Far, b.End})
	}
	return views
}

// ReleaseIdle releases the idle bearer with a serial, or with 0 all of them,
// whichever end owns them (8.3). It returns how many there were.
func (c *Control) ReleaseIdle(serial uint64) (released int, err error) {
	for _, b := range c.inOrder() {
		if b.state == up && b.user == nil && (serial == 0 || serial == b.serial) {
			b.Release()
			released++
		}
	}
	if released == 0 && serial != 0 {
		return 0, fmt.Errorf("idle bearer %d: %w", serial, call.ErrNotFound)
	}
	return released, nil
}
