package ring

import (
	"math/rand/v2"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

// chain is connections in the order that a cell visits them.
type chain []int

// newChain is the same in every run.
func newChain(connections int) chain { return rand.New(rand.NewPCG(1, 2)).Perm(connections) }

func (c chain) at(step int) int { return c[step%len(c)] }

// channel numbers the VCCs of a port.
func channel(port hal.Port, n int) hal.Endpoint {
	const perPath, firstVCI = 32768, 32
	return hal.Endpoint{Port: port.Name, VPI: hal.VPI(1 + n/perPath), VCI: hal.VCI(firstVCI + n%perPath)}
}

// contract charges both buckets for every cell. Its MBS is the ring's budget.
func (c chain) contract() hal.Contract {
	return hal.Contract{
		Category: hal.RTVBR, Conformance: hal.VBR2, PCR: hal.MaxCellRate, CDVT: 10 * time.Millisecond,
		SCR: 3, MBS: uint32(min(budget/len(c), hal.MaxBurstSize)),
	}
}

// flows returns both directions of each connection, in order of number as a
// file would list them. Connection n enters at in(n), and leaves by out(next).
func (c chain) flows(in, out func(n int) hal.Endpoint) []hal.Flow {
	flows := make([]hal.Flow, 2*len(c))
	for step, n := range c {
		a, b := in(n), out(c.at(step+1))
		flows[2*n] = hal.Flow{In: a, Out: b, Contract: c.contract()}
		flows[2*n+1] = hal.Flow{In: b, Out: a, Contract: c.contract()}
	}
	return flows
}

func channelsOf(port hal.Port) func(int) hal.Endpoint {
	return func(n int) hal.Endpoint { return channel(port, n) }
}

// cells are spread evenly round the chain, so that none finds the cache warmed by another.
func (c chain) cells(count int, in func(n int) hal.Endpoint) (byPort map[string][]cell.Cell) {
	byPort = map[string][]cell.Cell{}
	for _, i := range newChain(count) {
		at := in(c.at(i * len(c) / count))
		byPort[at.Port] = append(byPort[at.Port], cell.Cell{VPI: at.VPI, VCI: at.VCI})
	}
	return byPort
}

// framesFor packs cells as the port's peer would.
func framesFor(port hal.Port, cells []cell.Cell, cellsInFrame int) (frames [][]byte) {
	for ; len(cells) >= cellsInFrame; cells = cells[cellsInFrame:] {
		frames = append(frames, pseudowire.Towards(port.Pseudowire, cells[:cellsInFrame]...).Append(nil))
	}
	return frames
}

// plain is VCCs from one port to another.
func plain(connections, cellsInFrame int) func(veth) circuit {
	return func(pair veth) circuit {
		in, out := pair.join(0)
		c := newChain(connections)
		return circuit{
			Change: hal.Change{SetPorts: []hal.Port{in, out}, SetFlows: c.flows(channelsOf(in), channelsOf(out))},
			frames: framesFor(in, c.cells(framesInRing*cellsInFrame, channelsOf(in))[in.Name], cellsInFrame),
			direct: true,
		}
	}
}

// rated gives the ports a rate that the ring cannot reach.
func rated(connections, cellsInFrame int) func(veth) circuit {
	return func(pair veth) circuit {
		ring := plain(connections, cellsInFrame)(pair)
		for i := range ring.SetPorts {
			ring.SetPorts[i].Rate, ring.SetPorts[i].Buffer = 500_000_000, 1<<16
		}
		return ring
	}
}

// split has the cells of every frame leave by two ports, which pack them again.
func split(connections, cellsInFrame int) func(veth) circuit {
	return func(pair veth) (ring circuit) {
		var ins, outs [2]hal.Port
		for i := range ins {
			ins[i], outs[i] = pair.join(i)
			outs[i].Pseudowire.OutPacking, outs[i].Pseudowire.PackingWait = uint8(cellsInFrame), hal.MaxPackingWait
		}
		in := func(n int) hal.Endpoint { return channel(ins[n%2], n/2) }
		out := func(n int) hal.Endpoint { return channel(outs[n%2], n/2) }
		c := newChain(connections)
		ring.SetPorts, ring.SetFlows = append(ins[:], outs[:]...), c.flows(in, out)
		cells := c.cells(framesInRing*cellsInFrame, in)
		for _, port := range ins {
			ring.frames = append(ring.frames, framesFor(port, cells[port.Name], cellsInFrame)...)
		}
		return ring
	}
}

// multipoint copies each cell to several ports, of which one leads back.
func multipoint(connections, cellsInFrame, leaves int) func(veth) circuit {
	return func(pair veth) (ring circuit) {
		in, _ := pair.join(0)
		ring.SetPorts = []hal.Port{in}
		for i := range leaves {
			_, out := pair.join(i)
			ring.SetPorts = append(ring.SetPorts, out)
		}
		c := newChain(connections)
		for step, n := range c {
			tree := hal.Tree{Root: channel(in, n)}
			for _, out := range ring.SetPorts[1:] {
				tree.Leaves = append(tree.Leaves, channel(out, c.at(step+1)))
			}
			ring.SetFlows = append(ring.SetFlows, hal.Flow{In: tree.Root, Contract: c.contract()})
			ring.SetTrees = append(ring.SetTrees, tree)
		}
		// The copies share the veth's queue with the frames that go on.
		ring.frames = framesFor(in, c.cells(framesInRing/leaves*cellsInFrame, channelsOf(in))[in.Name], cellsInFrame)
		return ring
	}
}
