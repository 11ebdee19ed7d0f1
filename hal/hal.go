// Package hal says what a switch back end can do.
//
// A back end holds ports and flows. A flow is one direction of a connection:
// cells that arrive at its ingress endpoint are policed, counted, and sent to
// its egress endpoint. The ingress endpoint is the flow's identity, so a new
// control plane can adopt what an earlier one left running by listing it.
//
// Names, admission and the pairing of two flows into a connection belong to
// the control plane. Structs and enumerations here may gain members; abilities
// that not every back end has come as interfaces of their own. Package haltest
// has the tests that a back end must pass.
package hal

// Switch is a whole back end. Its methods are safe for concurrent use.
type Switch interface {
	Programmer
	Inspector

	// Close lets go of the back end. One that is Persistent keeps switching.
	Close() error
}

// Programmer changes what a switch does.
type Programmer interface {
	Capabilities() Capabilities

	// Check returns the error that Apply would, as far as it can be known
	// without changing anything.
	Check(Change) error

	// Apply makes the whole change, or none of it. What the change does not
	// name is not disturbed.
	Apply(Change) error
}

// Inspector reads a switch's state. Counters are read when asked for.
type Inspector interface {
	// Ports lists every port, in order of name.
	Ports() ([]PortStatus, error)

	// PortChanges is signalled after a port has gone up or down. Signals
	// coalesce, and one reader is expected.
	PortChanges() <-chan struct{}

	// Flows visits every flow, in no stated order. visit must not call the
	// switch.
	Flows(visit func(Flow)) error

	// Leaves lists where the multipoint flow that enters at root sends its cells.
	Leaves(root Endpoint) ([]Endpoint, error)

	// ReadCounters fills counters[i] for the flow that enters at ingress[i].
	ReadCounters(ingress []Endpoint, counters []Counters) error
}

// Change is one batch of work. Removals come first, so a flow that is both
// removed and set starts afresh. Removing what is absent is no error.
type Change struct {
	// RemovePorts names ports that no flow will use after the change.
	RemovePorts []string

	// SetPorts adds ports, or alters them and keeps their flows and counters.
	SetPorts []Port

	// RemoveFlows lists ingress endpoints.
	RemoveFlows []Endpoint

	// SetFlows adds or alters flows. One that keeps its egress endpoint keeps
	// its counters and bucket state; any other starts afresh. No ingress
	// endpoint may be listed twice.
	SetFlows []Flow

	// EmptyBuckets has the flows whose contract changes keep only their
	// counters. A level is a time, so under a contract with less tolerance it
	// would cost cells that keep to both.
	EmptyBuckets bool

	// SetTrees replaces the leaves of multipoint flows. Leaves that stay lose
	// no cell.
	SetTrees []Tree

	// Channels and terminations go by their ingress and their At. A flow that
	// they use cannot go, or start afresh, unless they are removed. A channel
	// that keeps its egress keeps its counters, and so does a termination that
	// is set as it is.
	RemoveChannels     []BearerEnd
	SetChannels        []Channel
	RemoveTerminations []BearerEnd
	SetTerminations    []Termination
}
