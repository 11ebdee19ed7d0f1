package ring

import (
	"fmt"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

const (
	voiceChannels   = 2016 // an OC-3's worth
	voiceOctets     = 40
	channelsPerPath = 224
	aal1Cycle       = 8
)

// bearerRows are measured against plain VC switching with as many cells in a frame.
var bearerRows = []struct {
	name         string
	cellsInFrame int
	lay, plain   func(veth) circuit
}{
	{"aal2", 1, aal2Ring(1), plain(voiceChannels, 1)},
	{"aal2", 28, aal2Ring(28), plain(voiceChannels, 28)},
	{"aal1-unstructured", 24, aal1Ring(hal.AAL1{Enabled: true}, 24), aal1Ring(hal.AAL1{}, 24)},
	{"aal1-structured", 24, aal1Ring(hal.AAL1{Enabled: true, Timeslots: 25}, 24), aal1Ring(hal.AAL1{}, 24)},
}

func BenchmarkBearers(b *testing.B) {
	for _, row := range bearerRows {
		b.Run(fmt.Sprintf("%sx%d", row.name, row.cellsInFrame), func(b *testing.B) {
			n := newNode(b)
			bearers := n.newRing(row.lay)
			_, yardstick := race(b, bearers, newNode(b).newRing(row.plain))
			b.ReportMetric(yardstick/1e6, "plain-Mcells/s")
			n.expectSoundCircuits()
		})
	}
}

func TestBearerRingsGoRound(t *testing.T) {
	for _, row := range bearerRows {
		t.Run(fmt.Sprintf("%sx%d", row.name, row.cellsInFrame), func(t *testing.T) {
			n := newNode(t)
			ring := n.newRing(row.lay)
			ring.start()
			await(t, "the cells to go round", func() bool { return ring.count() > 500_000 })
			n.expectSoundPaths() // stopping cuts their streams
			ring.stop()
			n.expectSoundCircuits()
		})
	}
}

// expectSoundCircuits shows that an AAL1 ring was measured on its usual path.
func (n *node) expectSoundCircuits() {
	var circuits []hal.Endpoint
	must(n.t, n.Flows(func(f hal.Flow) {
		if f.AAL1.Enabled {
			circuits = append(circuits, f.In)
		}
	}))
	counters := make([]hal.AAL1Counters, len(circuits))
	must(n.t, n.ReadAAL1Counters(circuits, counters))
	for i, c := range counters {
		if c != (hal.AAL1Counters{}) {
			n.t.Fatalf("circuit %s: %+v", circuits[i], c)
		}
	}
}

// expectSoundPaths shows that a busy CPU and the tick, which both send, keep an AAL2 ring's cells in order.
func (n *node) expectSoundPaths() {
	var paths []hal.Endpoint
	must(n.t, n.Flows(func(f hal.Flow) {
		if f.AAL2 != (hal.AAL2{}) {
			paths = append(paths, f.In)
		}
	}))
	counters := make([]hal.AAL2Counters, len(paths))
	must(n.t, n.ReadAAL2Counters(paths, counters))
	for i, c := range counters {
		if c.Errors != [hal.AAL2ErrorCount]uint64{} || c.DroppedCells != 0 {
			n.t.Fatalf("path %s: %+v", paths[i], c)
		}
	}
}

func cellsOf(on hal.Endpoint, payloads []aal.Payload) (cells []cell.Cell) {
	for _, payload := range payloads {
		cells = append(cells, cell.Cell{VPI: on.VPI, VCI: on.VCI, Payload: payload})
	}
	return cells
}

// aal1Ring sends whole sequence cycles round, so that every circuit sees an
// unbroken count. A cycle's 375 octets are whole frames of 25 timeslots.
func aal1Ring(service hal.AAL1, cellsInFrame int) func(veth) circuit {
	return func(pair veth) circuit {
		in, out := pair.join(0)
		c := newChain(voiceChannels)
		ring := circuit{direct: true}
		ring.SetPorts, ring.SetFlows = []hal.Port{in, out}, c.flows(channelsOf(in), channelsOf(out))
		for i := range ring.SetFlows {
			// Circuits have one bucket, so its tolerance is the ring's budget.
			ring.SetFlows[i].Contract = hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: 10_000, CDVT: hal.MaxCDVT}
			ring.SetFlows[i].AAL1 = service
		}
		segmenter := aal.Segmenter{Structure: aal.Structure{Timeslots: int(service.Timeslots)}}
		cycle := segmenter.Add(make([]byte, 47*aal1Cycle))
		var cells []cell.Cell
		for _, first := range c.cells(framesInRing*cellsInFrame/aal1Cycle, channelsOf(in))[in.Name] {
			cells = append(cells, cellsOf(hal.Endpoint{VPI: first.VPI, VCI: first.VCI}, cycle)...)
		}
		ring.frames = framesFor(in, cells, cellsInFrame)
		return ring
	}
}

func voiceChannel(port hal.Port, n int) hal.BearerEnd {
	return hal.BearerEnd{Endpoint: channel(port, n/channelsPerPath), CID: hal.MinCID + hal.CID(n%channelsPerPath)}
}

func aal2Paths(port hal.Port, channels int, contract hal.Contract, timerCU time.Duration) (paths []hal.Flow) {
	for n := 0; n < channels; n += channelsPerPath {
		at := voiceChannel(port, n).Endpoint
		paths = append(paths, hal.Flow{In: at, Out: at, Contract: contract, AAL2: hal.AAL2{MaxPacket: 45, TimerCU: timerCU}})
	}
	return paths
}

// aal2Ring chains voice channels across nine paths. Packets are put in by a
// path of their own, as the ring's paths number their own cells.
func aal2Ring(cellsInFrame int) func(veth) circuit {
	return func(pair veth) (ring circuit) {
		in, out := pair.join(0)
		out.Pseudowire.OutPacking, out.Pseudowire.PackingWait = uint8(cellsInFrame), time.Millisecond
		c := newChain(voiceChannels)
		contract := c.contract()
		contract.MBS = hal.MaxBurstSize
		ring.SetPorts = []hal.Port{in, out}
		ring.SetFlows = append(aal2Paths(in, voiceChannels+1, contract, time.Millisecond),
			aal2Paths(out, voiceChannels, contract, time.Millisecond)...)
		for step, n := range c {
			ring.SetChannels = append(ring.SetChannels, hal.Channel{In: voiceChannel(in, n), Out: voiceChannel(out, c.at(step+1))})
		}

		var packets []aal.Packet
		for i := range channelsPerPath {
			entry := voiceChannel(in, voiceChannels+i)
			ring.SetChannels = append(ring.SetChannels, hal.Channel{In: entry, Out: voiceChannel(out, c.at(i*len(c)/channelsPerPath))})
		}
		for i := range framesInRing * cellsInFrame * 47 / (voiceOctets + 3) {
			packets = append(packets, aal.Packet{CID: voiceChannel(in, i).CID, Payload: make([]byte, voiceOctets)})
		}
		ring.frames = framesFor(in, cellsOf(voiceChannel(in, voiceChannels).Endpoint, aal.Multiplex(packets...)), cellsInFrame)
		return ring
	}
}
