package call

import (
	"cmp"
	"maps"
	"slices"

	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// Fabric is the switch as calls see it. Its methods must not call back.
type Fabric interface {
	paths.Ports

	// Rate is the bandwidth that admission sets aside for a contract.
	Rate(hal.Contract) hal.CellRate

	// Packing is the most cells that a port's peer puts in one frame.
	Packing(port string) int

	// Connect sets a call's flows, all or none: the backward one alone, or
	// forward and backward. It may come again for the same call, with more or
	// altered flows. Their CDVT includes the allowance for packing. The slice
	// is not to be kept.
	Connect(id ID, flows []hal.Flow) error

	// Disconnect removes the flows of a call that enter at these endpoints:
	// all that it has. The slice is not to be kept.
	Disconnect(id ID, ingress []hal.Endpoint)
}

// Observer hears of calls. Its methods must not call back.
type Observer interface {
	Answered(View)

	// Ended gives the call record, once for every call, refused ones included.
	Ended(View)

	Notice(Notice)
}

// Notice is what the Recommendation tells an exchange to report to its
// management or maintenance system.
type Notice struct {
	Topic string // one of a few fixed words
	Peer  string // may be empty
	Text  string
	Alarm bool // something is wrong
}

// Overload is the exchange's own congestion level (3.6).
type Overload uint8

// The levels. Peers are told of either; SevereOverload also refuses new calls beyond the Intake's allowance.
const (
	NoOverload Overload = iota
	MildOverload
	SevereOverload
)

// Totals counts what leaves no trace in a call record.
type Totals struct {
	Modified, ModifyRefused, ModifyReleased uint64    // modifications, by outcome
	Reroutes                                uint64    // after a release from further on
	Checks                                  [3]uint64 // consistency checks begun here, by wire.CheckResult
}

// Control is the call control of one exchange.
type Control struct {
	// What the procedures of every protocol share.
	Timers   *timer.Queue
	Paths    *paths.Table
	Observer Observer
	Overload Overload
	Intake   Intake
	Totals   Totals
	Ledger   *record.Ledger // nil without a journal

	// RestoreService, unless nil, reads a call's DurableService. It returns nil for a call that has none.
	RestoreService func(*Call, *record.Fields) any

	fabric      Fabric
	config      Config
	plan        plan
	trunks      map[string]Trunk
	subscribers map[string]*subscriber
	embedding   map[string]*subscriber // by the number inside their AESA
	faults      Faults
	permanent   map[string]*permanentCall
	calls       map[ID]*Call
	waiting     map[ID]*Call // for a trunk that said NotYet
	last        serial
	restorers   map[LegKind]Restorer
	abandoners  map[LegKind]Abandoner

	// Arguments of interface methods would otherwise be allocated for each call.
	flows   [2]hal.Flow
	ingress [2]hal.Endpoint
}

// NewControl returns call control with nothing configured.
func NewControl(timers *timer.Queue, fabric Fabric, observer Observer) *Control {
	return &Control{
		Timers: timers, Paths: paths.NewTable(fabric), Observer: observer, fabric: fabric,
		trunks: map[string]Trunk{}, permanent: map[string]*permanentCall{},
		calls: map[ID]*Call{}, waiting: map[ID]*Call{},
		restorers: map[LegKind]Restorer{LineLeg: restoreLine}, abandoners: map[LegKind]Abandoner{},
	}
}

// AddTrunk gives routes a peer to name.
func (ctl *Control) AddTrunk(name string, trunk Trunk) { ctl.trunks[name] = trunk }

// RemoveTrunk makes routes pass over a peer.
func (ctl *Control) RemoveTrunk(name string) { delete(ctl.trunks, name) }

// Apply puts a checked configuration in force. It releases the calls of
// subscribers that have gone or moved, and permanent calls that have changed.
func (ctl *Control) Apply(config Config) {
	config.MaxCalls = cmp.Or(config.MaxCalls, DefaultMaxCalls)
	config.HopCount = cmp.Or(config.HopCount, MaxHops)
	config.MaxReroutes = min(cmp.Or(config.MaxReroutes, DefaultMaxReroutes), wire.MaxReroutes)
	config.CDVT.Max = cmp.Or(config.CDVT.Max, hal.MaxCDVT)
	config.CDVT.Default = cmp.Or(config.CDVT.Default, min(DefaultCDVT, config.CDVT.Max))
	ctl.config = config
	ctl.plan = newPlan(&config)
	ctl.applySubscribers(config.Subscribers)
	ctl.applyPermanent(config.PermanentCalls)
}

// MaxCalls is the most calls that the exchange holds.
func (ctl *Control) MaxCalls() int { return ctl.config.MaxCalls }

// Wake says that a trunk may now take calls that it could not.
func (ctl *Control) Wake() {
	for _, c := range inOrder(ctl.waiting) {
		c.nextRoute = 0
		c.hunt()
	}
	for _, p := range inOrder(ctl.permanent) {
		p.hasten()
	}
}

// inOrder lists a map's values by key, so that a run can be replayed.
func inOrder[K cmp.Ordered, V any](m map[K]V) []V {
	values := make([]V, 0, len(m))
	for _, key := range slices.Sorted(maps.Keys(m)) {
		values = append(values, m[key])
	}
	return values
}
