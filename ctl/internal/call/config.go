package call

import (
	"fmt"
	"strings"
	"time"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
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
	Routes         map[string][]string   // peers by prefix, in the order they are tried; "" matches every number
	Subscribers    map[string]Subscriber // by number
	PermanentCalls map[string]Request    // soft PVCs, by name
	CDVT           CDVT
	MaxCalls       int   // further calls get cause 47
	HopCount       uint8 // the hop counter's first value; MaxHops by default

	// Controlling makes this the controlling exchange of calls in transit too,
	// as it is of those that it originates: it supervises answer and resume,
	// and reroutes (2.2.4.2, 2.3.4, 2.5).
	Controlling bool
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
}

// Request asks for a call from a local subscriber.
type Request struct {
	From, To string

	// Forward and Backward are of one category. The CDVT of Backward is not
	// signalled: the called party states it, within MaxBackwardCDVT.
	Forward, Backward hal.Contract
	MaxBackwardCDVT   time.Duration // by default, the switch's limit

	Overlap  bool // more digits may follow
	Test     bool // a test call, which may use blocked paths
	Clipping bool // susceptible to clipping, so connected before the answer
}

// Check says what is wrong with r, whatever the configuration.
func (r *Request) Check() error {
	if err := CheckNumber(r.To); err != nil {
		return err
	}
	if r.Forward.Category != r.Backward.Category {
		return fmt.Errorf("a call has one service category, not %s forward and %s backward", r.Forward.Category, r.Backward.Category)
	}
	return nil
}

// CheckNumber says why text is no number.
func CheckNumber(text string) error {
	if text == "" || len(text) > MaxDigits || strings.Trim(text, "0123456789") != "" {
		return fmt.Errorf("number %q is not 1 to %d decimal digits", text, MaxDigits)
	}
	return nil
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
	for prefix, peers := range c.Routes {
		if err := CheckNumber(prefix); err != nil && prefix != "" {
			return fmt.Errorf("route: %w", err)
		}
		for _, peer := range peers {
			if !isPeer(peer) {
				return fmt.Errorf("route %q: there is no peer %q", prefix, peer)
			}
		}
	}
	for number := range c.Subscribers {
		if err := CheckNumber(number); err != nil {
			return fmt.Errorf("subscriber: %w", err)
		}
	}
	for name, request := range c.PermanentCalls {
		if _, ok := c.Subscribers[request.From]; !ok {
			return fmt.Errorf("permanent call %q: there is no subscriber %q", name, request.From)
		}
		if err := request.Check(); err != nil {
			return fmt.Errorf("permanent call %q: %w", name, err)
		}
	}
	return nil
}
