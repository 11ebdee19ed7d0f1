package xdp_test

import (
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

const upcModes = 3

// pathContract is one that busyPaths' cells mostly keep.
func pathContract(definition hal.Conformance) hal.Contract {
	c := hal.Contract{Category: hal.RTVBR, Conformance: definition, PCR: 3001, CDVT: 3 * time.Millisecond}
	if definition.HasSCR() {
		c.SCR, c.MBS = 701, 20
	}
	if definition.HasPCR0() {
		c.PCR0 = 1499
	}
	return c
}

// busyPaths lays more paths on a port than a chunk of records holds, with every
// conformance definition in every mode, and returns a source of cells for each.
func (w *bearerTwins) busyPaths(port string) (change hal.Change, streams []func() cell.Cell) {
	exits := []hal.Endpoint{vcc("b", 40), vcc("b", 41), vcc("c", 40)}
	for _, exit := range exits {
		change.SetFlows = append(change.SetFlows, pathAt(exit, 45, time.Millisecond))
	}
	for i := range upcModes * int(hal.TwoPeaksTagging+1) {
		path := pathAt(vcc(port, 100+i), 45, 0)
		path.Contract, path.UPC = pathContract(hal.Conformance(i/upcModes)), hal.UPC(i%upcModes)
		change.SetFlows = append(change.SetFlows, path)
		for n, exit := range exits {
			change.SetChannels = append(change.SetChannels, hal.Channel{In: channelOf(path.In, 8+n), Out: channelOf(exit, 8+i)})
		}
		size := []int{aal.VoiceOctets, aal.VoiceOctets, 45, 44, 20, 1}[w.IntN(6)]
		var made []cell.Cell
		m := aal.Multiplexer{Send: func(payload aal.Payload, _ int) bool {
			made = append(made, aal.Cells(path.In, payload)...)
			return true
		}}
		streams = append(streams, func() (c cell.Cell) {
			for len(made) == 0 {
				m.Add(aal.Packet{CID: hal.CID(8 + w.IntN(len(exits))), UUI: uint8(w.IntN(32)), Payload: w.octets(size)})
			}
			if c, made = made[0], made[1:]; w.oneIn(10) {
				c.CLP = 1
			}
			return c
		})
	}
	return change, streams
}

// Cells are taken in batches until one is out of the ordinary, so frames here are of every length.
func TestAAL2InLongFramesOfManyPaths(t *testing.T) {
	w := newBearerTwins(t)
	w.kernel.mtu = jumboMTU
	for _, r := range w.rigs {
		must(t, r.Switch().Apply(hal.Change{SetPorts: []hal.Port{r.NewPort("jumbo")}}))
	}
	change, streams := w.busyPaths("jumbo")
	w.apply(change)
	for range 120 {
		// Paths of one mode to a frame, so that those without UPC are taken to its end.
		frame, mode := make([]cell.Cell, 1+w.IntN([]int{40, 255}[w.IntN(2)])), w.IntN(upcModes)
		for i := range frame {
			next := streams[mode+upcModes*w.IntN(len(streams)/upcModes)]
			frame[i] = next()
		}
		w.step(frame, func(r haltest.MediaRig) { r.Send("jumbo", 0, frame...) })
		w.advance(time.Duration(w.IntN(len(frame)*100)) * time.Microsecond)
	}
	w.agreeOnCounters(change)
	if c := w.kernel.status("jumbo").Counters; c.Discarded == 0 || c.Tagged == 0 || c.Discarded > c.Received/4 {
		t.Errorf("the contracts should be broken now and then: %+v", c)
	}
}

// At 7 cells a second, T is 142,857,142 and 6/7 ns. The sevenths must not outlast an idle time.
func TestAPathIsPolicedToTheNanosecond(t *testing.T) {
	w, path := newBearerTwins(t), pathAt(vcc("a", 40), 45, 0)
	path.Contract = hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: 7, CDVT: time.Nanosecond}
	w.apply(hal.Change{SetFlows: []hal.Flow{path}})
	var passed uint64
	for i, arrival := range []struct {
		after  time.Duration
		passes bool
	}{{time.Second, true}, {time.Second, true}, {142_857_141, false}, {1, true}} {
		w.advance(arrival.after)
		w.step(i, func(r haltest.MediaRig) { r.Send("a", 0, cellOn(path.In)) })
		if arrival.passes {
			passed++
		}
		if got := w.kernel.counters(path.In).Forwarded[0]; got != passed {
			t.Fatalf("%d of the first %d cells passed, want %d", got, i+1, passed)
		}
	}
}
