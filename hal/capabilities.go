package hal

import "math"

// Capabilities states what a back end does. It refuses the rest with
// ErrUnsupported.
type Capabilities struct {
	Backend  string // a short name, for display
	MaxPorts int
	MaxFlows int

	// MaxLeaves bounds a Tree. It is 0 without multipoint flows.
	MaxLeaves int

	Pseudowires   bool // ports of kind Pseudowire
	UDPPorts      bool // ports of kind UDP
	Cards         bool // ports of kind ATM; the switch is Mixed
	PathSwitching bool // flows between whole virtual paths
	Policing      bool // every Conformance, under UPCOn and UPCMonitor
	Congestion    bool // Port.Rate and Flow.FrameDiscard
	OAM           bool // Flow.OAM and Flow.Shutdown; the switch is a Maintainer
	Bearers       bool // AAL1, AAL2 and Media ports; the switch is a BearerInspector
	Persistent    bool // cells flow and count after Close
}

// PortCapabilities states what a back end does for the flows of one port.
type PortCapabilities struct {
	Capabilities

	Missing  bool     // its device is not there, so it takes no new flow
	LineRate CellRate // 0 if unknown
	MaxVPI   VPI
	MaxVCI   VCI

	// Frames says that the port switches whole AAL5 frames. Its channels are
	// joined in pairs, to channels of such ports alone. Their contracts have no
	// rate but the peak, and their Counters are Absent.
	Frames bool
}

// Mixed is a switch whose ports differ in what they can do.
type Mixed interface {
	// PortCapabilities answers for a port whether or not it has been set.
	PortCapabilities(Port) PortCapabilities
}

// CapabilitiesOf returns what any switch can do on a port.
func CapabilitiesOf(s Programmer, port Port) PortCapabilities {
	if mixed, ok := s.(Mixed); ok {
		return mixed.PortCapabilities(port)
	}
	return PortCapabilities{Capabilities: s.Capabilities(), MaxVPI: MaxVPI, MaxVCI: math.MaxUint16}
}
