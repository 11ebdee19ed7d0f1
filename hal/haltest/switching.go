package haltest

import (
	"errors"
	"time"

	"atmswitch/hal"
)

var channels = capability{
	has: func(hal.Capabilities) bool { return true },
	checks: map[string]func(*bench){
		"the header is rewritten and nothing else": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: bChannel, Out: aChannel})
			there, back := b.cell(aChannel), b.cell(bChannel)
			there.PT, back.CLP = 3, 1
			b.send("a", there)
			b.send("b", back)
			b.expect(cellsByPort{"b": {moved(there, bChannel)}, "a": {moved(back, aChannel)}})
			b.wantCounters("counters", bChannel, hal.Counters{Forwarded: hal.ByCLP{0, 1}})
			b.wantPortCounters("a", hal.PortCounters{Received: 1, Sent: 1})
		},
		"every VPI and VCI works": func(b *bench) {
			vpi, vci := b.can.MaxVPI, b.can.MaxVCI
			if !b.can.Cards {
				b.equal("the range", at("a", vpi, vci), at("a", 4095, 65535))
			} else if vci < 65535 {
				b.refuses(setting(hal.Flow{In: at("a", 0, vci+1), Out: bChannel}), hal.ErrInvalid)
			}
			b.refuses(setting(hal.Flow{In: aChannel, Out: at("b", vpi+1, 1)}), hal.ErrInvalid)
			corners := []hal.Endpoint{at("a", 0, 1), at("a", 0, vci), at("a", vpi, 1), at("a", vpi, vci), at("a", min(256, vpi), 256)}
			for i, in := range corners {
				out := corners[len(corners)-1-i]
				out.Port = "b"
				b.set(hal.Flow{In: in, Out: out})
				c := b.cell(in)
				b.send("a", c)
				b.expect(cellsByPort{"b": {moved(c, out)}})
			}
		},
		"unknown cells are counted and dropped": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			for _, unknown := range []hal.Endpoint{at("a", 1, 101), at("a", 1, 356), at("a", 2, 100), at("a", 1, 0)} {
				b.send("a", b.cell(unknown))
			}
			b.send("b", b.cell(aChannel))
			b.expect(cellsByPort{})
			want := hal.PortCounters{Received: 4, Discarded: 4}
			want.Errors[hal.UnknownConnection] = 4
			if b.can.Cards {
				want = hal.PortCounters{} // they get no further than the card
			}
			b.wantPortCounters("a", want)
		},
		"a flow that is removed or moved starts afresh": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			first, second := b.cell(aChannel), b.cell(aChannel)
			b.send("a", first)
			b.set(hal.Flow{In: aChannel, Out: cChannel})
			b.wantCounters("counters after a move", aChannel, hal.Counters{})
			b.send("a", second)
			b.apply(hal.Change{RemoveFlows: []hal.Endpoint{aChannel, at("a", 9, 9), at("z", 1, 1)}})
			b.send("a", b.cell(aChannel))
			b.expect(cellsByPort{"b": {moved(first, bChannel)}, "c": {moved(second, cChannel)}})
			if err := b.sw.ReadCounters([]hal.Endpoint{aChannel}, make([]hal.Counters, 1)); !errors.Is(err, hal.ErrNotFound) {
				b.Errorf("counters of a removed flow: %v", err)
			}
		},
		"a change is all or nothing": func(b *bench) {
			good := hal.Flow{In: aChannel, Out: bChannel}
			b.set(good)
			for want, bad := range map[error]hal.Flow{
				hal.ErrNotFound: {In: cChannel, Out: at("z", 1, 1)},
				hal.ErrInvalid:  {In: cChannel, Out: at("b", 4096, 1)},
			} {
				b.refuses(hal.Change{RemoveFlows: []hal.Endpoint{aChannel}, SetFlows: []hal.Flow{{In: bChannel, Out: aChannel}, bad}}, want)
			}
			b.refuses(hal.Change{RemovePorts: []string{"b"}}, hal.ErrConflict)
			twin := b.ports["a"]
			twin.Name = "twin"
			b.refuses(hal.Change{SetPorts: []hal.Port{twin}}, hal.ErrConflict)
			b.equal("flows", b.flows(), map[hal.Endpoint]hal.Flow{aChannel: good})
		},
		"a port goes with the last flow that uses it": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: bChannel, Out: aChannel})
			b.apply(hal.Change{
				RemovePorts: []string{"b"}, RemoveFlows: []hal.Endpoint{bChannel},
				SetFlows: []hal.Flow{{In: aChannel, Out: cChannel}},
			})
			c := b.cell(aChannel)
			b.send("a", c)
			b.expect(cellsByPort{"c": {moved(c, cChannel)}})
			b.refuses(setting(hal.Flow{In: bChannel, Out: aChannel}), hal.ErrNotFound)
		},
		"a port follows its line": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			select {
			case <-b.sw.PortChanges():
			default:
			}
			b.SetLine("b", false)
			select {
			case <-b.sw.PortChanges():
			case <-time.After(time.Minute):
				b.Error("the change was not signalled")
			}
			if status := b.status("b"); status.Up || status.Detail == "" {
				b.Errorf("a port with no line: %+v", status)
			}
			b.send("a", b.cell(aChannel))
			b.SetLine("b", true)
			c := b.cell(aChannel)
			b.send("a", c)
			b.expect(cellsByPort{"b": {moved(c, bChannel)}})
			if !b.can.Frames {
				b.equal("discards", b.counters(aChannel).Discarded[hal.ReasonPortDown], hal.ByCLP{1, 0})
			}
		},
	},
}

var paths = capability{
	has:     func(can hal.Capabilities) bool { return can.PathSwitching },
	refused: func(*bench) hal.Change { return setting(hal.Flow{In: aPath, Out: bPath}) },
	checks: map[string]func(*bench){
		"cells keep their VCI": func(b *bench) {
			b.set(hal.Flow{In: aPath, Out: bPath})
			for _, vci := range []hal.VCI{1, 5, 6, 32, 65535} {
				c := b.cell(at("a", aPath.VPI, vci))
				b.send("a", c)
				b.expect(cellsByPort{"b": {moved(c, bPath)}})
			}
		},
		"a path is switched whole or by channel": func(b *bench) {
			whole, inside := hal.Flow{In: aPath, Out: bPath}, hal.Flow{In: at("a", aPath.VPI, 40), Out: bChannel}
			b.refuses(setting(whole, inside), hal.ErrConflict)
			b.refuses(setting(hal.Flow{In: aPath, Out: bChannel}), hal.ErrInvalid)
			b.set(whole)
			b.refuses(setting(inside), hal.ErrConflict)
			b.apply(hal.Change{RemoveFlows: []hal.Endpoint{aPath}, SetFlows: []hal.Flow{inside}})
			b.refuses(setting(whole), hal.ErrConflict)
			b.apply(hal.Change{RemoveFlows: []hal.Endpoint{inside.In}, SetFlows: []hal.Flow{whole}})
			b.equal("flows", b.flows(), map[hal.Endpoint]hal.Flow{aPath: whole})
		},
	},
}

var multipoint = capability{
	has:     func(can hal.Capabilities) bool { return can.MaxLeaves > 0 },
	refused: func(*bench) hal.Change { return setting(hal.Flow{In: aChannel}) },
	checks: map[string]func(*bench){
		"each leaf gets a copy and the cell counts once": func(b *bench) {
			leaves := []hal.Endpoint{cChannel}
			for vci := range hal.VCI(b.sw.Capabilities().MaxLeaves - 1) {
				leaves = append(leaves, at("b", 7, 32+vci))
			}
			b.set(hal.Flow{In: aChannel})
			for round, current := range [][]hal.Endpoint{leaves, leaves[:2]} {
				b.apply(hal.Change{SetTrees: []hal.Tree{{Root: aChannel, Leaves: current}}})
				c, want := b.cell(aChannel), cellsByPort{}
				for _, leaf := range current {
					want[leaf.Port] = append(want[leaf.Port], moved(c, leaf))
				}
				b.send("a", c)
				b.expect(want)
				b.equal("counters", b.counters(aChannel), hal.Counters{Forwarded: hal.ByCLP{uint64(round + 1), 0}})
				listed, _ := b.sw.Leaves(aChannel)
				b.equal("leaves", listed, current)
			}
			b.refuses(hal.Change{SetTrees: []hal.Tree{{Root: aChannel, Leaves: append(leaves, bChannel)}}}, hal.ErrFull)
			b.refuses(hal.Change{RemovePorts: []string{"c"}}, hal.ErrConflict)
		},
		"a leaf that is down costs the others nothing": func(b *bench) {
			b.apply(hal.Change{
				SetFlows: []hal.Flow{{In: aChannel}},
				SetTrees: []hal.Tree{{Root: aChannel, Leaves: []hal.Endpoint{bChannel, cChannel}}},
			})
			b.SetLine("b", false)
			c := b.cell(aChannel)
			b.send("a", c)
			b.expect(cellsByPort{"c": {moved(c, cChannel)}})
			b.equal("counters", b.counters(aChannel), hal.Counters{Forwarded: hal.ByCLP{1, 0}})
		},
	},
}
