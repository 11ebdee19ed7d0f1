package hal

import "fmt"

// VPI is a virtual path identifier, in the 12 bits of the NNI header (I.361).
type VPI uint16

// VCI is a virtual channel identifier.
type VCI uint16

// MaxVPI is the largest VPI.
const MaxVPI VPI = 4095

// Endpoint is a virtual channel on a port or, with VCI 0, a whole virtual path.
type Endpoint struct {
	Port string
	VPI  VPI
	VCI  VCI
}

// IsPath reports whether e is a whole virtual path.
func (e Endpoint) IsPath() bool { return e.VCI == 0 }

// Path returns the virtual path that holds e.
func (e Endpoint) Path() Endpoint { return Endpoint{Port: e.Port, VPI: e.VPI} }

// String returns port/VPI or port/VPI/VCI.
func (e Endpoint) String() string {
	if e.IsPath() {
		return fmt.Sprintf("%s/%d", e.Port, e.VPI)
	}
	return fmt.Sprintf("%s/%d/%d", e.Port, e.VPI, e.VCI)
}

// UPC is what usage parameter control does about a cell that breaks its contract.
type UPC uint8

// The modes of usage parameter control.
const (
	UPCOn      UPC = iota // tag or discard it
	UPCMonitor            // count it, and forward it unchanged
	UPCOff                // do not look
)

var upcNames = []string{"on", "monitor", "off"}

// String returns on, monitor or off.
func (u UPC) String() string { return nameOf(upcNames, u) }

// Flow is one direction of a connection. Both endpoints are paths, and each
// cell keeps its VCI, or both are channels. A flow without Out is the root of
// a Tree.
type Flow struct {
	In, Out  Endpoint
	Contract Contract
	UPC      UPC

	// HeldCells is how many cells the sender may hold back while it waits to
	// fill a frame: its packing less one. It adds HeldCells/PCR to the CDVT.
	HeldCells uint8

	// FrameDiscard drops whole AAL5 frames, or their tails, in place of single
	// cells. It is for channels only.
	FrameDiscard bool

	// Shutdown discards every cell, and sends AIS downstream.
	Shutdown bool

	OAM OAMPoint

	// At most one is set, on a channel. A flow whose AAL1 changes, or that
	// gains or loses AAL2, starts afresh.
	AAL1 AAL1
	AAL2 AAL2
}

// EndsHere reports whether f is an AAL2 path or a terminated AAL1 circuit. Such
// a flow is an OAM end point at both levels, and sends no AIS.
func (f Flow) EndsHere() bool { return f.In == f.Out && (f.AAL1.Enabled || f.AAL2 != AAL2{}) }

// Continues reports whether setting f in place of old keeps its state.
func (f Flow) Continues(old Flow) bool {
	return f.Out == old.Out && f.AAL1 == old.AAL1 && (f.AAL2 == AAL2{}) == (old.AAL2 == AAL2{})
}

// IsMultipoint reports whether f is the root of a Tree.
func (f Flow) IsMultipoint() bool { return f.Out == Endpoint{} }

// Tree gives a multipoint flow its egress endpoints.
type Tree struct {
	Root   Endpoint
	Leaves []Endpoint
}

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprintf("unknown(%d)", uint8(value))
}
