package call

import (
	"errors"
	"fmt"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// Limits and defaults.
const (
	MaxDigits       = 32
	MaxHops         = 31 // 2.12.1
	DefaultMaxCalls = 250_000
	DefaultCDVT     = time.Millisecond
)

// Config is what call control is told. A zero field has its default.
type Config struct {
	Routes         map[string][]string   // peers by prefix, in the order they are tried; "" matches every address
	Subscribers    map[string]Subscriber // by number or AESA
	PermanentCalls map[string]Request    // soft PVCs, by name
	CDVT           CDVT
	MaxCalls       int   // further calls get cause 47
	HopCount       uint8 // the hop counter's first value; MaxHops by default

	// Controlling makes this the controlling exchange of calls in transit too,
	// as it is of those that it originates: it supervises answer and resume,
	// and reroutes (2.2.4.2, 2.3.4, 2.5).
	Controlling bool

	// TemporaryRoutes are tried after Routes, by one exchange of a call at most (2.11).
	TemporaryRoutes map[string][]string

	TransitNetworks map[string][]string // peers by the network that a caller selects (2.2.8)
	TransitNetwork  string              // the network that this switch is part of
	Translations    map[string]string   // numbers by AESA prefix (2.2.2.9)

	NoRerouting bool  // take no part in automatic rerouting (2.13)
	MaxReroutes uint8 // DefaultMaxReroutes by default

	CDV           time.Duration // the cell delay variation that this switch adds (2.14.1)
	ABR           ABRLimits
	International International
}

// CDVT says how the switch treats cell delay variation tolerance.
type CDVT struct {
	Added   time.Duration // what this switch adds, in each direction
	Default time.Duration // applies where none is signalled; DefaultCDVT by default
	Max     time.Duration // more gets cause 37; hal.MaxCDVT by default
}

// AnswerMode says when a subscriber answers.
type AnswerMode uint8

// The answer modes.
const (
	AnswerAuto   AnswerMode = iota // after the subscriber's AnswerDelay
	AnswerManual                   // when the operator says so
	AnswerNever
)

// Subscriber is a local party.
type Subscriber struct {
	At          hal.Endpoint // a path, from which each call gets a VCI, or the one channel
	Limits      paths.Limits
	Answer      AnswerMode
	AnswerDelay time.Duration
	AccessDelay time.Duration // the propagation delay of its line (2.6)

	// CDVT is that of the cells it sends in a call that it answers. By default
	// it takes the forward value, or the backward maximum if that is less.
	CDVT time.Duration

	AALs           Set[q2931.AALType] // that it accepts (2.17)
	Confirm        bool               // it asks for Connection Available (2.2.11, 2.7.3)
	Multihomed     bool               // another exchange reaches it too, so its failures are rerouted (2.13.3)
	TransitNetwork string             // for its calls that select none (2.2.8)
	Tones          bool               // it sends a ringing tone while it alerts (2.2.4.7)

	// Announcement makes it answer no call, and tell of this cause in band (2.3.6).
	Announcement q2931.CauseValue

	// Attendant, unless nil, makes the leg of each call to it, and the rest does not apply.
	Attendant Trunk
}

// Check says what is wrong with c, given which peers exist.
func (c *Config) Check(isPeer func(name string) bool) error {
	if c.HopCount > MaxHops {
		return fmt.Errorf("hop count %d is above %d", c.HopCount, MaxHops)
	}
	for _, value := range []time.Duration{c.CDVT.Added, c.CDVT.Default, c.CDVT.Max} {
		if value < 0 || value > hal.MaxCDVT {
			return fmt.Errorf("CDVT %v is outside 0 to %v", value, hal.MaxCDVT)
		}
	}
	if err := c.checkRoutes(isPeer); err != nil {
		return err
	}
	subscribers := make(map[string]bool, len(c.Subscribers))
	for written := range c.Subscribers {
		address, err := ParseAddress(written)
		if err != nil {
			return fmt.Errorf("subscriber: %w", err)
		}
		if subscribers[address] {
			return fmt.Errorf("two subscribers have the address %s", address)
		}
		subscribers[address] = true
	}
	for name, request := range c.PermanentCalls {
		if !subscribers[canonical(request.From)] {
			return fmt.Errorf("permanent call %q: there is no subscriber %q", name, request.From)
		}
		if err := request.Check(); err != nil {
			return fmt.Errorf("permanent call %q: %w", name, err)
		}
	}
	return nil
}

func (c *Config) checkRoutes(isPeer func(name string) bool) error {
	for _, routes := range []map[string][]string{c.Routes, c.TemporaryRoutes, c.TransitNetworks} {
		for prefix, peers := range routes {
			if _, err := ParsePrefix(prefix); err != nil {
				return fmt.Errorf("route: %w", err)
			}
			for _, peer := range peers {
				if !isPeer(peer) {
					return fmt.Errorf("route %q: there is no peer %q", prefix, peer)
				}
			}
		}
	}
	for prefix, number := range c.Translations {
		_, err := ParsePrefix(prefix)
		if err = errors.Join(err, CheckNumber(number)); err != nil {
			return fmt.Errorf("translation: %w", err)
		}
	}
	return nil
}
