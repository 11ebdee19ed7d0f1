package hal

import (
	"context"
	"time"
)

// Maintainer is a switch that runs the F4 and F5 flows of I.610.
//
// Each flow is a connecting point, or the end point that its OAMPoint makes it.
// A path whose channels are switched ends here, so it is an end point at both
// levels without being asked.
type Maintainer interface {
	// Alarms visits every endpoint that has a defect. visit must not call the
	// switch.
	Alarms(visit func(Alarm)) error

	// Loopback sends one loopback cell and waits for its return, or for ctx.
	Loopback(ctx context.Context, probe Probe) (roundTrip time.Duration, err error)
}

// Level tells the two OAM flows of a connection apart.
type Level uint8

// The levels.
const (
	EndToEnd Level = iota
	Segment
)

var levelNames = []string{"end-to-end", "segment"}

// String returns end-to-end or segment.
func (l Level) String() string { return nameOf(levelNames, l) }

// SegmentRole is a flow's place in an OAM segment.
type SegmentRole uint8

// The roles. Segment cells pass through the first two.
const (
	NoSegment     SegmentRole = iota
	InsideSegment             // a fault here raises segment AIS as well
	SegmentEnd                // the segment on the ingress line ends here
	SegmentEntry              // a segment starts at the egress, and stray segment cells are kept out of it
)

// OAMPoint is what a flow does with the OAM cells of its ingress line. An end
// point takes them out, and answers back along that line.
type OAMPoint struct {
	EndPoint bool // of the end-to-end flow
	Segment  SegmentRole

	// SendCC sends a continuity check cell along the ingress line each second,
	// and MonitorCC expects cells from it. The point must end CCLevel.
	SendCC    bool
	MonitorCC bool
	CCLevel   Level
}

// Ends reports whether the point is an end point at the level.
func (p OAMPoint) Ends(level Level) bool {
	if level == Segment {
		return p.Segment == SegmentEnd
	}
	return p.EndPoint
}

// Defect is a fault that a line's OAM cells, or their absence, have shown.
type Defect uint8

// The defects of I.610 9.2.
const (
	AIS Defect = iota // the connection has failed upstream
	RDI               // the far end does not hear us
	LOC               // loss of continuity
)

var defectNames = []string{"ais", "rdi", "loc"}

// String returns ais, rdi or loc.
func (d Defect) String() string { return nameOf(defectNames, d) }

// Alarm is a defect that stands at an ingress endpoint.
type Alarm struct {
	At     Endpoint
	Defect Defect
	Level  Level
}

// Location identifies a switch in OAM cells.
type Location [16]byte

// LocationOf returns the location of the named node: the octet FF, which leaves
// the coding to the operator (I.610 10.2.4), and the first 15 octets of the name.
func LocationOf(node string) Location {
	location := Location{0xff}
	copy(location[1:], node)
	return location
}

// Probe describes a loopback cell.
type Probe struct {
	// From is where it leaves, and its answer is expected: the ingress of a
	// flow, or a path whose channels are switched.
	From  Endpoint
	Level Level

	// Target is the switch that should answer. The zero value means the end point.
	Target Location
}
