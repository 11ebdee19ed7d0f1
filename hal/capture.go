package hal

import (
	"context"
	"time"
)

// Capturer is a switch that can copy cells to its control plane.
type Capturer interface {
	// Capture calls visit for the cells that the tap selects, until ctx ends or
	// visit fails. It returns how many it left out, for the tap's rate or for
	// want of room. A second capture at the same time gets ErrConflict.
	Capture(ctx context.Context, tap Tap, visit func(CapturedCell) error) (missed uint64, err error)
}

// Limits of a Tap.
const (
	MaxTapSpans          = 4
	MaxTapRate  CellRate = 200_000
)

// Tap selects the cells that arrive at or leave by any of its spans.
type Tap struct {
	Spans []Span
	Rate  CellRate // the most cells to copy in a second
}

// Span is the cells of a port from one VPI and VCI to another, both included,
// ordered by VPI first.
type Span struct {
	Port              string
	FirstVPI, LastVPI VPI
	FirstVCI, LastVCI VCI
}

// CapturedCell is a cell as it arrived, before policing, or as it was sent.
type CapturedCell struct {
	Time   time.Time
	Port   string
	Sent   bool
	Octets [52]byte // the header without its HEC, then the payload
}
