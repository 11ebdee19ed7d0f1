package change_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/model"
)

func wirePort(name string) hal.Port {
	return hal.Port{Name: name, Pseudowire: hal.Pseudowire{Interface: name, InLabel: 100, OutLabel: 200}}
}

func port(alter func(*hal.Port)) hal.Change {
	p := wirePort("new")
	alter(&p)
	return hal.Change{SetPorts: []hal.Port{p}}
}

func udp(local, remote string) hal.Change {
	return hal.Change{SetPorts: []hal.Port{{Name: "new", UDP: hal.UDP{Local: netip.MustParseAddrPort(local), Remote: netip.MustParseAddrPort(remote)}}}}
}

var (
	aChannel, bChannel = hal.Endpoint{Port: "a", VPI: 1, VCI: 32}, hal.Endpoint{Port: "b", VPI: 1, VCI: 32}
	root               = hal.Endpoint{Port: "a", VPI: 2, VCI: 32}
	cLeaf              = hal.Endpoint{Port: "c", VPI: 1, VCI: 32}
	wholePath          = hal.Flow{In: aChannel.Path(), Out: bChannel.Path()}
)

func flow(f hal.Flow) hal.Change { return hal.Change{SetFlows: []hal.Flow{f}} }

func contract(c hal.Contract) hal.Change {
	return flow(hal.Flow{In: aChannel, Out: bChannel, Contract: c})
}

func tree(at hal.Endpoint, leaves ...hal.Endpoint) hal.Change {
	return hal.Change{SetTrees: []hal.Tree{{Root: at, Leaves: leaves}}}
}

// running has a channel from a to b, and a tree from a to c.
func running(t *testing.T) *model.Switch {
	sw := model.New()
	err := sw.Apply(hal.Change{
		SetPorts: []hal.Port{wirePort("a"), wirePort("b"), wirePort("c")},
		SetFlows: []hal.Flow{{In: aChannel, Out: bChannel}, {In: root}}, SetTrees: tree(root, cLeaf).SetTrees,
	})
	if err != nil {
		t.Fatal(err)
	}
	return sw
}

func TestRefusalsNameTheirCause(t *testing.T) {
	sw := running(t)
	for _, c := range []struct {
		change hal.Change
		kind   error
		words  string
	}{
		{port(func(p *hal.Port) { p.Name = strings.Repeat("n", 64) }), hal.ErrInvalid, "1 to 63 octets"},
		{port(func(p *hal.Port) { p.Rate, p.Buffer = 1000, 15 }), hal.ErrInvalid, "below 16"},
		{port(func(p *hal.Port) { p.Rate, p.Buffer = 1, 3601 }), hal.ErrInvalid, "to drain"},
		{port(func(p *hal.Port) { p.Pseudowire.InLabel = 15 }), hal.ErrInvalid, "labels run from 16"},
		{port(func(p *hal.Port) { p.Pseudowire.VLAN = 4095 }), hal.ErrInvalid, "VLAN 4095"},
		{port(func(p *hal.Port) { p.Pseudowire.Sequencing = true }), hal.ErrInvalid, "control word"},
		{port(func(p *hal.Port) { p.Pseudowire.PackingWait = time.Second }), hal.ErrInvalid, "packing wait 1s"},
		{port(func(p *hal.Port) { p.Pseudowire.Classes[hal.CBR].Priority = 8 }), hal.ErrInvalid, "0 to 7"},
		{port(func(p *hal.Port) { p.Pseudowire.Interface = "a" }), hal.ErrConflict, `"a" and "new"`},
		{udp("[::1]:1", "127.0.0.1:2"), hal.ErrInvalid, "not an IPv4"},
		{udp("127.0.0.1:1", "127.0.0.1:1"), hal.ErrInvalid, "cannot be the remote"},
		{flow(hal.Flow{In: aChannel, Out: bChannel.Path()}), hal.ErrInvalid, "both paths or both channels"},
		{flow(hal.Flow{In: aChannel, Out: hal.Endpoint{Port: "b", VPI: 4096, VCI: 32}}), hal.ErrInvalid, "VPI 4096"},
		{flow(hal.Flow{In: aChannel, Out: hal.Endpoint{Port: "z", VCI: 32}}), hal.ErrNotFound, `port "z"`},
		{flow(hal.Flow{In: aChannel, Out: bChannel, OAM: hal.OAMPoint{SendCC: true}}), hal.ErrInvalid, "needs an end point"},
		{flow(wholePath), hal.ErrConflict, "both whole and by channel"},
		{contract(hal.Contract{PCR: 1 << 24}), hal.ErrInvalid, "above 16777215"},
		{contract(hal.Contract{CDVT: hal.MaxCDVT + 1}), hal.ErrInvalid, "CDVT"},
		{contract(hal.Contract{Conformance: hal.VBR1, PCR: 1, SCR: 2, MBS: 1}), hal.ErrInvalid, "SCR 2 is above PCR 1"},
		{contract(hal.Contract{Conformance: hal.VBR1, PCR: 2, SCR: 1}), hal.ErrInvalid, "MBS of 1"},
		{contract(hal.Contract{Conformance: hal.TwoPeaks, PCR: 1, PCR0: 2}), hal.ErrInvalid, "PCR0 2"},
		{tree(aChannel, cLeaf), hal.ErrNotFound, "multipoint flow"},
		{tree(root, make([]hal.Endpoint, 256)...), hal.ErrFull, "256 leaves"},
		{hal.Change{RemovePorts: []string{"b"}}, hal.ErrConflict, "a/1/32 still uses it"},
		{hal.Change{RemovePorts: []string{"c"}}, hal.ErrConflict, "a/2/32 still uses it"},
	} {
		if err := sw.Check(c.change); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%+v: got %v, want %v with %q", c.change, err, c.kind, c.words)
		}
	}
}

func TestRemovalsMakeRoomInTheSameChange(t *testing.T) {
	sw := running(t)
	for name, c := range map[string]hal.Change{
		"a path for its channel":    {RemoveFlows: []hal.Endpoint{aChannel, aChannel}, SetFlows: []hal.Flow{wholePath}},
		"a flow moved off a port":   {RemovePorts: []string{"b"}, SetFlows: []hal.Flow{{In: aChannel, Out: cLeaf}}},
		"a leaf moved off a port":   {RemovePorts: []string{"c"}, SetTrees: tree(root, bChannel).SetTrees},
		"a label given to new port": {RemovePorts: []string{"c"}, RemoveFlows: []hal.Endpoint{root}, SetPorts: port(func(p *hal.Port) { p.Pseudowire.Interface = "c" }).SetPorts},
	} {
		if err := sw.Check(c); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
