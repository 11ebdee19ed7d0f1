package exchange_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	"atmswitch/internal/model"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

const pathBandwidth = 10_000

func both(c hal.Contract) [2]hal.Contract {
	c.CDVT = 250 * time.Microsecond
	return [2]hal.Contract{c, c}
}

func cbr(pcr hal.CellRate) hal.Contract {
	return hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: pcr, CDVT: 250 * time.Microsecond}
}

// contracts holds a forward and a backward contract for each name.
var contracts = map[string][2]hal.Contract{
	"voice":     both(cbr(5000)),
	"thin":      both(cbr(100)),
	"full":      both(cbr(pathBandwidth)),
	"huge":      both(cbr(pathBandwidth + 1)),
	"one-way":   {cbr(pathBandwidth), cbr(0)},
	"two-peaks": both(hal.Contract{Category: hal.CBR, Conformance: hal.TwoPeaksTagging, PCR: 5000, PCR0: 4000}),
	"vbr.1":     both(hal.Contract{Category: hal.RTVBR, Conformance: hal.VBR1, PCR: 5000, SCR: 2000, MBS: 200}),
	"vbr.2":     both(hal.Contract{Category: hal.NRTVBR, Conformance: hal.VBR2, PCR: 5000, SCR: 2000, MBS: 200}),
	"vbr.3":     both(hal.Contract{Category: hal.RTVBR, Conformance: hal.VBR3, PCR: 5000, SCR: 2000, MBS: 200}),
	"abr":       both(hal.Contract{Category: hal.ABR, Conformance: hal.ABRPeak, PCR: 5000, MCR: 100}),
	"ubr.2":     both(hal.Contract{Conformance: hal.UBR2, PCR: 5000}),
	"unpoliced": {},
}

func request(from, to, contract string) call.Request {
	t := traffic(contract)
	return call.Request{From: from, To: to, Forward: t.Forward, Backward: t.Backward}
}

// node is one switch of a test network. Node a has point code 1 and the numbers
// that start with 1, b has 2, and so on. A port is named after the node that it leads to.
type node struct {
	name   string
	config exchange.Config
	fabric *fabric
	*exchange.Exchange

	miswired map[hal.Endpoint]hal.VPI // where a path really ends; 0 for nowhere
	watched  map[hal.Endpoint]bool    // whether test cells have come

	journal record.Memory
	ledger  *record.Ledger
	dying   bool // in the turn that a kill cuts short

	diskFull bool
}

func pointCode(name string) mtp.PointCode { return mtp.PointCode(name[0]-'a') + 1 }
func nameOf(pc mtp.PointCode) string      { return string(rune('a' + pc - 1)) }

func newNode(t testing.TB, name string) *node {
	n := &node{name: name, fabric: newFabric(t), miswired: map[hal.Endpoint]hal.VPI{}, watched: map[hal.Endpoint]bool{}}
	n.fabric.addPort("line")
	line := hal.Endpoint{Port: "line", VPI: 1}
	n.config = exchange.Config{
		BISUP:  bisup.Config{PointCode: pointCode(name), Peers: map[string]bisup.Peer{}},
		Timers: timer.Values{},
		Calls: call.Config{
			Routes: map[string][]string{}, PermanentCalls: map[string]call.Request{},
			TemporaryRoutes: map[string][]string{}, TransitNetworks: map[string][]string{}, Translations: map[string]string{},
			International: call.International{Peers: map[string]string{}},
			Subscribers: map[string]call.Subscriber{
				n.number(1): {At: line},
				n.number(2): {At: hal.Endpoint{Port: "line", VCI: 101}},
				n.number(3): {At: line, Answer: call.AnswerManual},
				n.number(4): {At: line, Answer: call.AnswerNever},
				n.number(5): {At: line, AnswerDelay: 2 * time.Second},
			},
		},
	}
	return n
}

func (n *node) number(subscriber int) string {
	return fmt.Sprintf("%d%03d", pointCode(n.name), subscriber)
}

func (n *node) aesa() string { return fmt.Sprintf("47.%04d.%034d", pointCode(n.name), 0) }

// addPeer gives n two paths to a peer, so that each end assigns one.
func (n *node) addPeer(name string) {
	n.fabric.addPort(name)
	peer := bisup.Peer{PointCode: pointCode(name), Paths: map[wire.VPCI]bisup.Path{}}
	for vpci := range wire.VPCI(2) {
		peer.Paths[vpci+1] = bisup.Path{At: hal.Endpoint{Port: name, VPI: hal.VPI(vpci + 1)}, Limits: paths.Limits{Bandwidth: pathBandwidth}}
	}
	n.config.BISUP.Peers[name] = peer
}

// leftovers says what n still holds.
func (n *node) leftovers() error {
	var errs []error
	if counts := n.Counts(); counts != (exchange.Counts{}) {
		errs = append(errs, fmt.Errorf("%s holds %+v", n.name, counts))
	}
	for _, p := range n.Paths() {
		if p.Usage != (paths.Usage{}) {
			errs = append(errs, fmt.Errorf("%s uses %+v of path %d to %s", n.name, p.Usage, p.VPCI, p.Peer))
		}
	}
	for port, load := range n.fabric.reserved {
		if load != (paths.Load{}) {
			errs = append(errs, fmt.Errorf("%s has bandwidth %+v reserved on port %s", n.name, load, port))
		}
	}
	for _, flow := range n.fabric.flows() {
		errs = append(errs, fmt.Errorf("%s has a flow from %s", n.name, flow.In))
	}
	for path := range n.watched {
		errs = append(errs, fmt.Errorf("%s watches %s for test cells", n.name, path))
	}
	errs = append(errs, n.narrowbandLeftovers())
	if due, running := n.Deadline(); running {
		errs = append(errs, fmt.Errorf("%s has a timer due at %v", n.name, due.Sub(epoch)))
	}
	return errors.Join(errs...)
}

// fabric is a call.Fabric on the model switch. It fails the test if two calls meet on one channel.
type fabric struct {
	t        testing.TB
	model    *model.Switch
	ports    int
	owners   map[hal.Endpoint]call.ID
	reserved map[string]paths.Load

	rate      map[string]hal.CellRate // of ports that have one
	packing   map[string]int
	permanent map[hal.Endpoint]bool
	broken    bool
	log       func(format string, args ...any)
}

func newFabric(t testing.TB) *fabric {
	return &fabric{
		t: t, model: model.New(), owners: map[hal.Endpoint]call.ID{}, reserved: map[string]paths.Load{},
		rate: map[string]hal.CellRate{}, packing: map[string]int{}, permanent: map[hal.Endpoint]bool{},
	}
}

func (f *fabric) apply(change hal.Change) {
	if err := f.model.Apply(change); err != nil {
		f.t.Fatalf("the switch refuses %+v: %v", change, err)
	}
}

func (f *fabric) addPort(name string) {
	f.ports++
	label := hal.MinLabel + hal.Label(f.ports)
	f.apply(hal.Change{SetPorts: []hal.Port{{
		Name: name, Pseudowire: hal.Pseudowire{Interface: "eth0", InLabel: label, OutLabel: label, PeerMAC: hal.MAC{2}},
	}}})
}

func (f *fabric) flows() map[hal.Endpoint]hal.Flow {
	flows := map[hal.Endpoint]hal.Flow{}
	if err := f.model.Flows(func(flow hal.Flow) {
		if flow.AAL2 == (hal.AAL2{}) { // a path is no call's
			flows[flow.In] = flow
		}
	}); err != nil {
		f.t.Fatal(err)
	}
	return flows
}

// forget does what a new daemon does with the flows of calls.
func (f *fabric) forget() {
	f.apply(f.joined())
	for in := range f.flows() {
		f.apply(hal.Change{RemoveFlows: []hal.Endpoint{in}})
	}
	clear(f.owners)
	clear(f.reserved)
}

func (f *fabric) Rate(c hal.Contract) hal.CellRate {
	if c.Category == hal.CBR {
		return c.PCR
	}
	return c.SCR + c.MCR
}

func (f *fabric) Packing(port string) int         { return f.packing[port] }
func (f *fabric) Taken(channel hal.Endpoint) bool { return f.permanent[channel] }

func (f *fabric) Reserve(port string, load paths.Load) bool {
	sum := f.reserved[port]
	sum.In, sum.Out = sum.In+load.In, sum.Out+load.Out
	if rate := f.rate[port]; rate > 0 && max(sum.In, sum.Out) > rate {
		return false
	}
	f.reserved[port] = sum
	return true
}

func (f *fabric) Return(port string, load paths.Load) {
	sum := f.reserved[port]
	f.reserved[port] = paths.Load{In: sum.In - load.In, Out: sum.Out - load.Out}
}

func (f *fabric) Connect(id call.ID, flows []hal.Flow) error {
	if f.broken {
		return hal.ErrFull
	}
	for _, flow := range flows {
		for _, channel := range []hal.Endpoint{flow.In, flow.Out} {
			if owner, used := f.owners[channel]; used && owner != id || channel.IsPath() {
				f.t.Fatalf("call %d is given %s, which is a whole path or belongs to call %d", id, channel, owner)
			}
			f.owners[channel] = id
		}
		if c := flow.Contract; f.log != nil {
			f.log("connect %s to %s %s %s pcr=%d pcr0=%d scr=%d mcr=%d mbs=%d cdvt=%dus",
				flow.In, flow.Out, c.Category, c.Conformance, c.PCR, c.PCR0, c.SCR, c.MCR, c.MBS, c.CDVT.Microseconds())
		}
	}
	f.apply(hal.Change{SetFlows: slices.Clone(flows)})
	return nil
}

func (f *fabric) Disconnect(id call.ID, ingress []hal.Endpoint) {
	for _, in := range ingress {
		if f.owners[in] != id {
			f.t.Fatalf("call %d disconnects %s, which is not its own", id, in)
		}
	}
	for channel, owner := range f.owners {
		if owner == id {
			delete(f.owners, channel)
		}
	}
	f.apply(hal.Change{RemoveFlows: slices.Clone(ingress)})
	if f.log != nil {
		f.log("disconnect %v", ingress)
	}
}
