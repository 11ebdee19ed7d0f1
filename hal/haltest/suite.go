// Package haltest is the conformance suite that every back end passes: it must
// do what its capabilities state, and refuse the rest.
package haltest

import (
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Cell is an ATM cell with an NNI header: VPI, VCI, PT, CLP and Payload.
// Its Append encodes all 53 octets, and AppendBare leaves out the HEC.
type Cell = cell.Cell

// PayloadType is the three bits of a Cell's PT.
type PayloadType = cell.PayloadType

// Frame is cells that left a port together.
type Frame struct {
	Port  string
	Class hal.Class
	Cells []Cell
}

// Rig is a back end with a tester at the far end of each port, and a clock that
// moves only when told to. Each method returns once the switch has finished
// with what it caused, and ends the test if it cannot.
type Rig interface {
	Switch() hal.Switch

	// NewPort lays a line, and returns settings for it. The suite alters what
	// it tests, and applies them.
	NewPort(name string) hal.Port

	// SetLine cuts or mends a port's line.
	SetLine(port string, up bool)

	// Advance moves the clock.
	Advance(time.Duration)

	// Send has cells arrive together. sequence is for a port with Sequencing.
	Send(port string, sequence uint16, cells ...Cell)

	// Sent returns the frames that have left since the last call, in order for each port.
	Sent() []Frame
}

// A check runs if the back end has the capability. If not, refused must fail
// with hal.ErrUnsupported.
type capability struct {
	has     func(hal.Capabilities) bool
	refused func(*bench) hal.Change
	checks  map[string]func(*bench)
}

// Run runs the suite, with a new rig for each check.
func Run(t *testing.T, newRig func(*testing.T) Rig) {
	groups := map[string]capability{
		"channels": channels, "paths": paths, "policing": policing, "pseudowires": pseudowires,
		"multipoint": multipoint, "congestion": congestion, "oam": oam,
		"aal1": aal1, "aal2": aal2, "terminations": terminations,
	}
	for groupName, group := range groups {
		for name, check := range group.checks {
			t.Run(groupName+"/"+name, func(t *testing.T) {
				b := newBench(t, newRig(t))
				if group.has(b.can.Capabilities) {
					check(b)
				} else if group.refused != nil {
					b.refuses(group.refused(b), hal.ErrUnsupported)
				}
			})
		}
	}
}
