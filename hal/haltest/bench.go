package haltest

import (
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
)

// bench is a rig with the ports a, b and c.
type bench struct {
	*testing.T
	Rig
	sw     hal.Switch
	can    hal.PortCapabilities // of a, b and c
	ports  map[string]hal.Port
	serial byte
}

func newBench(t *testing.T, rig Rig) *bench {
	b := &bench{T: t, Rig: rig, sw: rig.Switch(), ports: map[string]hal.Port{}}
	var change hal.Change
	for _, name := range []string{"a", "b", "c"} {
		b.ports[name] = rig.NewPort(name)
		change.SetPorts = append(change.SetPorts, b.ports[name])
	}
	b.apply(change)
	b.can = hal.CapabilitiesOf(b.sw, b.ports["a"])
	return b
}

func at(port string, vpi hal.VPI, vci hal.VCI) hal.Endpoint {
	return hal.Endpoint{Port: port, VPI: vpi, VCI: vci}
}

// The channel and the path that most checks use.
var (
	aChannel, bChannel, cChannel = at("a", 1, 100), at("b", 2, 200), at("c", 3, 300)
	aPath, bPath                 = at("a", 10, 0), at("b", 20, 0)
)

func setting(flows ...hal.Flow) hal.Change { return hal.Change{SetFlows: flows} }

func (b *bench) apply(c hal.Change) {
	b.Helper()
	if err := errors.Join(b.sw.Check(c), b.sw.Apply(c)); err != nil {
		b.Fatal(err)
	}
}

func (b *bench) set(flows ...hal.Flow) {
	b.Helper()
	b.apply(setting(flows...))
}

func (b *bench) altered(name string, alter func(*hal.Port)) hal.Change {
	port := b.ports[name]
	alter(&port)
	b.ports[name] = port
	return hal.Change{SetPorts: []hal.Port{port}}
}

// refuses checks that a change fails, and leaves nothing behind.
func (b *bench) refuses(c hal.Change, want error) {
	b.Helper()
	before := b.flows()
	for verb, err := range map[string]error{"Check": b.sw.Check(c), "Apply": b.sw.Apply(c)} {
		if !errors.Is(err, want) {
			b.Errorf("%s: got %v, want %v", verb, err, want)
		}
	}
	b.equal("flows after a refusal", b.flows(), before)
}

func (b *bench) equal(what string, got, want any) {
	b.Helper()
	if !reflect.DeepEqual(got, want) {
		b.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func (b *bench) flows() map[hal.Endpoint]hal.Flow {
	b.Helper()
	flows := map[hal.Endpoint]hal.Flow{}
	if err := b.sw.Flows(func(f hal.Flow) { flows[f.In] = f }); err != nil {
		b.Fatal(err)
	}
	return flows
}

func (b *bench) counters(in hal.Endpoint) hal.Counters {
	b.Helper()
	counters := make([]hal.Counters, 1)
	if err := b.sw.ReadCounters([]hal.Endpoint{in}, counters); err != nil {
		b.Fatal(err)
	}
	return counters[0]
}

// wantCounters checks a flow's counters, which a port of frames must say are absent.
func (b *bench) wantCounters(what string, in hal.Endpoint, want hal.Counters) {
	b.Helper()
	if b.can.Frames {
		want = hal.Counters{Absent: true}
	}
	b.equal(what, b.counters(in), want)
}

func (b *bench) wantPortCounters(port string, want hal.PortCounters) {
	b.Helper()
	if b.can.Frames {
		want = hal.PortCounters{Absent: true}
	}
	b.equal("port counters", b.status(port).Counters, want)
}

// onPaths is a check that needs whole paths as well as its group's capability.
func onPaths(check func(*bench)) func(*bench) {
	return func(b *bench) {
		if b.can.PathSwitching {
			check(b)
		} else {
			b.refuses(setting(hal.Flow{In: aPath, Out: bPath}), hal.ErrUnsupported)
		}
	}
}

func (b *bench) status(port string) hal.PortStatus {
	b.Helper()
	all, err := b.sw.Ports()
	i := slices.IndexFunc(all, func(s hal.PortStatus) bool { return s.Name == port })
	if err != nil || i < 0 {
		b.Fatalf("port %s is not among %v: %v", port, all, err)
	}
	return all[i]
}

// cell returns a user cell that is like no other near it.
func (b *bench) cell(on hal.Endpoint) Cell {
	b.serial++
	c := Cell{VPI: on.VPI, VCI: on.VCI}
	for i := range c.Payload {
		c.Payload[i] = b.serial + byte(i)
	}
	return c
}

// moved returns a cell as it should leave by an endpoint.
func moved(c Cell, to hal.Endpoint) Cell {
	c.VPI = to.VPI
	if !to.IsPath() {
		c.VCI = to.VCI
	}
	return c
}

func (b *bench) send(port string, cells ...Cell) { b.Send(port, 0, cells...) }

type cellsByPort map[string][]Cell

func (b *bench) sentCells() cellsByPort {
	cells := cellsByPort{}
	for _, frame := range b.Sent() {
		cells[frame.Port] = append(cells[frame.Port], frame.Cells...)
	}
	return cells
}

func (b *bench) expect(want cellsByPort) {
	b.Helper()
	b.equal("cells sent", b.sentCells(), want)
}

// verdicts sends a cell on aChannel for each letter, 0 or 1 for its CLP, gap
// apart. It returns p, t or d for each that was passed, tagged or discarded.
func (b *bench) verdicts(clps string, gap time.Duration) string {
	var verdicts []byte
	for _, clp := range []byte(clps) {
		c := b.cell(aChannel)
		c.CLP = clp - '0'
		b.Advance(gap)
		b.send("a", c)
		switch left := b.sentCells()["b"]; {
		case len(left) == 0:
			verdicts = append(verdicts, 'd')
		case left[0].CLP != c.CLP:
			verdicts = append(verdicts, 't')
		default:
			verdicts = append(verdicts, 'p')
		}
	}
	return string(verdicts)
}
