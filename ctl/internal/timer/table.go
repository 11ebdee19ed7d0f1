// Package timer holds the table of signalling timers, and a queue that runs
// them without a clock: time passes only when its owner says so.
package timer

import (
	"fmt"
	"strings"
	"time"
)

// ID names a row of the table.
type ID uint8

// The timers of Q.2764 clause 11.
const (
	T1b ID = iota
	T4b
	T6b
	T7b
	T9b // Table 11-1 calls it T7b too; it is T9 in ISUP
	T12b
	T14b
	T16b
	T17b
	T29b
	T30b
	T34b
	T35b
	T38b
	T40b
	T41b
	T42b
	T43b

	// Those of ISUP, BICC and ALCAP that have no counterpart above.

	T5
	T8
	AwaitBearer
	BearerReply
	IdleBearer
	AAL2Establish
	AAL2Reply

	// The switch's own timers.

	AwaitRoute
	OverloadRecovery
	PermanentRetry
	Announcement
	count

	// Unlisted is for a wait whose length is set elsewhere. It has no row, and
	// its expiry is not reported.
	Unlisted = count
)

// Spec is a row of the table.
type Spec struct {
	Name, Purpose     string
	Default, Min, Max time.Duration
}

const (
	ms     = time.Millisecond
	second = time.Second
	minute = time.Minute
)

var table = [count]Spec{
	T1b:  {"T1b", "await release complete", 15 * second, 15 * second, 60 * second},
	T4b:  {"T4b", "repeat the user part test", 5 * minute, 5 * minute, 15 * minute},
	T6b:  {"T6b", "await network resume", 60 * second, 60 * second, 120 * second},
	T7b:  {"T7b", "await address complete", 20 * second, 20 * second, 30 * second},
	T9b:  {"T9b", "await answer", 90 * second, 90 * second, 180 * second},
	T12b: {"T12b", "await blocking acknowledgement", 15 * second, 15 * second, 60 * second},
	T14b: {"T14b", "await unblocking acknowledgement", 15 * second, 15 * second, 60 * second},
	T16b: {"T16b", "await reset acknowledgement", 15 * second, 15 * second, 60 * second},
	T17b: {"T17b", "repeat a reset", 5 * minute, 5 * minute, 15 * minute},
	T29b: {"T29b", "ignore further signalling congestion", 300 * ms, 300 * ms, 600 * ms},
	T30b: {"T30b", "restore traffic after signalling congestion", 5 * second, 5 * second, 10 * second},
	T34b: {"T34b", "await a segment", 2 * second, 2 * second, 4 * second},
	T35b: {"T35b", "await further digits", 15 * second, 15 * second, 20 * second},
	T38b: {"T38b", "await network resume, international", 120 * second, 60 * second, 180 * second},
	T40b: {"T40b", "await IAM acknowledgement", 4 * second, 4 * second, 6 * second},
	T41b: {"T41b", "await consistency check request acknowledgement", 15 * second, 15 * second, 60 * second},
	T42b: {"T42b", "await consistency check end acknowledgement", 15 * second, 15 * second, 60 * second},
	T43b: {"T43b", "await modification acknowledgement", 20 * second, 20 * second, 30 * second},

	T5:            {"T5", "give up a narrowband release, and reset the circuit", 5 * minute, 5 * minute, 15 * minute},
	T8:            {"T8", "await continuity", 15 * second, 10 * second, 15 * second},
	AwaitBearer:   {"await_bearer", "await the bearer of a BICC call", 10 * second, second, minute},
	BearerReply:   {"bearer_reply", "await the reply to a codec change, a signal or a redirection", 10 * second, second, minute},
	IdleBearer:    {"idle_bearer", "keep an idle bearer for reuse", minute, second, 24 * 60 * minute},
	AAL2Establish: {"aal2_establish", "await the confirmation of an AAL2 channel, or of its modification", 5 * second, 5 * second, 30 * second},
	AAL2Reply:     {"aal2_reply", "await the confirmation of an AAL2 release, reset or blocking", 5 * second, 2 * second, minute},

	AwaitRoute:       {"await_route", "hold a call while its paths are reset", 2 * second, 10 * ms, 10 * second},
	OverloadRecovery: {"overload_recovery", "restore traffic to an overloaded peer", 5 * second, second, minute},
	PermanentRetry:   {"permanent_retry", "place a permanent call again", second, 100 * ms, 5 * minute},
	Announcement:     {"announcement", "let a caller hear a tone or announcement", 30 * second, second, 5 * minute},
}

// Specs lists the rows of the table.
func Specs() []Spec { return append([]Spec(nil), table[:]...) }

func (id ID) String() string { return table[id].Name }

// Values holds the timers that are not to have their default.
type Values map[ID]time.Duration

// Set checks a timer's name and range, and stores its value.
func (v Values) Set(name string, value time.Duration) error {
	names := make([]string, count)
	for id, spec := range &table {
		names[id] = spec.Name
		if !strings.EqualFold(name, spec.Name) {
			continue
		}
		if value < spec.Min || value > spec.Max {
			return fmt.Errorf("timer %s: %v is outside %v to %v", spec.Name, value, spec.Min, spec.Max)
		}
		v[ID(id)] = value
		return nil
	}
	return fmt.Errorf("unknown timer %q: the timers are %s", name, strings.Join(names, ", "))
}

// Status is a row of the table as it is now.
type Status struct {
	Spec
	Value    time.Duration
	Running  int
	Expiries uint64
}
