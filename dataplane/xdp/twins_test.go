package xdp_test

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

var fixedSeed = flag.Uint64("seed", 0, "replay the random tests of this seed")

// twins gives the real programs and the model the same cells at the same times,
// and ends the test where they differ.
type twins struct {
	*rig
	*rand.Rand
	model *model.Switch
	ports map[string]hal.Port
	flows map[hal.Endpoint]hal.Flow

	// What one has sent and the other not yet, by port.
	ofKernel, ofModel map[string]*stream

	cells, steps, lateSteps int
}

// stream keeps apart the cells that the switch makes, as their order is its own choice.
type stream struct{ switched, made []markedCell }

type markedCell struct {
	cell.Cell
	class hal.Class
}

func newTwins(t *testing.T, start uint64) *twins {
	seed := cmp.Or(*fixedSeed, rand.Uint64())
	t.Logf("-seed %d", seed)
	w := &twins{
		rig: newInjectedRig(t, start), Rand: rand.New(rand.NewPCG(seed, 0)), model: model.New(),
		ports: map[string]hal.Port{}, flows: map[hal.Endpoint]hal.Flow{},
		ofKernel: map[string]*stream{}, ofModel: map[string]*stream{},
	}
	w.model.Advance(model.Clock(start))
	return w
}

func oneOf[T any](w *twins, choices ...T) T { return choices[w.IntN(len(choices))] }

func (w *twins) oneIn(n int) bool { return w.IntN(n) == 0 }

func (w *twins) change(c hal.Change) {
	must(w.t, errors.Join(w.sw.Apply(c), w.model.Apply(c)))
	for _, p := range c.SetPorts {
		if w.ports[p.Name] = p; w.ofKernel[p.Name] == nil {
			w.ofKernel[p.Name], w.ofModel[p.Name] = &stream{}, &stream{}
		}
	}
	for _, in := range c.RemoveFlows {
		delete(w.flows, in)
	}
	for _, f := range c.SetFlows {
		w.flows[f.In] = f
	}
}

// ballast is flows that carry nothing, and take many pages and profiles.
func ballast(port string, flows int) (c hal.Change) {
	for i := range flows {
		in := hal.Endpoint{Port: port, VPI: hal.VPI(3000 + i%200), VCI: hal.VCI(32 + i/200*100)}
		c.SetFlows = append(c.SetFlows, hal.Flow{In: in, Out: in, Contract: hal.Contract{PCR: hal.CellRate(i / 8)}})
	}
	return c
}

// grow has the kernel's tables grow, and leaves the flows as they were.
func (w *twins) grow(port string, flows int) {
	var undo hal.Change
	c := ballast(port, flows)
	for _, f := range c.SetFlows {
		undo.RemoveFlows = append(undo.RemoveFlows, f.In)
	}
	must(w.t, errors.Join(w.sw.Apply(c), w.sw.Apply(undo)))
}

func (w *twins) pass(d time.Duration) {
	w.now += uint64(d)
	w.sw.SetClock(w.now)
	w.note(w.model.Advance(model.Clock(w.now)))
}

func (w *twins) note(frames []model.Frame) {
	for _, frame := range frames {
		w.ofModel[frame.Port].add(haltest.Frame(frame))
	}
}

// Octets at the end of a payload, where OAM cells have none in use.
const (
	originAt   = 45
	fromTester = 0xa5
	asRequest  = 0xa6 // a loopback request, whose answer the switch makes
)

func (s *stream) add(frame haltest.Frame) {
	for _, c := range frame.Cells {
		if origin := c.Payload[originAt]; origin == fromTester || origin == asRequest && cell.LoopbackOf(c).Request {
			s.switched = append(s.switched, markedCell{c, frame.Class})
		} else {
			s.made = append(s.made, markedCell{c, frame.Class})
		}
	}
}

// userCell is like no other.
func (w *twins) userCell(on hal.Endpoint) cell.Cell {
	c := cell.Cell{VPI: on.VPI, VCI: on.VCI}
	if on.IsPath() {
		c.VCI = hal.VCI(7 + w.IntN(65529))
	}
	noise := w.Uint64()
	for i := range c.Payload {
		c.Payload[i] = byte(noise>>(i%8*8)) + byte(i)
	}
	c.Payload[originAt] = fromTester
	return c
}

// arrive sends a frame, or a datagram for each cell.
func (w *twins) arrive(name string, sequence uint16, cells ...cell.Cell) {
	w.cells += len(cells)
	if port := w.ports[name]; !port.IsUDP() {
		frame := pseudowire.Towards(port.Pseudowire, cells...)
		frame.Sequence = sequence
		must(w.t, w.lines[name].Send(frame.Append(nil)))
		w.note(w.model.ReceiveNumbered(name, sequence, cells...))
		w.follow()
		return
	}
	for _, c := range cells {
		_, err := w.udpPeers[name].Write(c.Append(nil))
		must(w.t, err)
		w.note(w.model.Receive(name, c))
		w.follow()
	}
}

// awaitPorts waits until the ports' counters agree, but for Sent if that may lag.
func (w *twins) awaitPorts(sentMayLag bool) (kernel []hal.PortStatus, lags bool) {
	want, err := w.model.Ports()
	must(w.t, err)
	agree := func(k, m hal.PortStatus) bool {
		if sentMayLag {
			lags = lags || k.Counters.Sent != m.Counters.Sent
			k.Counters.Sent = m.Counters.Sent
		}
		return k.Counters == m.Counters && k.Up == m.Up
	}
	agreed := false
	defer func() {
		for i := 0; !agreed && i < len(kernel); i++ {
			w.t.Logf("port %s at %d:\nkernel %+v\n model %+v", want[i].Name, w.now, kernel[i].Counters, want[i].Counters)
		}
	}()
	await(w.t, "the ports' counters to be the model's", func() bool {
		kernel, err = w.sw.Ports()
		must(w.t, err)
		lags = false
		agreed = slices.EqualFunc(kernel, want, agree)
		return agreed
	})
	return kernel, lags
}

// follow lets the kernel catch up, and compares what both have sent.
func (w *twins) follow() {
	w.steps++
	ports, lags := w.awaitPorts(true)
	if lags {
		await(w.t, "the dataplane to settle", w.sw.Settled)
		if ports, lags = w.awaitPorts(true); lags {
			w.lateSteps++
		}
	}
	w.compareStreams(ports)
}

func (w *twins) compareStreams(ports []hal.PortStatus) {
	for _, port := range ports {
		kernel, model := w.ofKernel[port.Name], w.ofModel[port.Name]
		for w.collected[port.Name] < port.Counters.Sent {
			frame := w.receive(port.Port)
			if most := int(port.Pseudowire.OutPacking); most != 0 && len(frame.Cells) > most {
				w.t.Fatalf("port %s packed %d cells", port.Name, len(frame.Cells))
			}
			w.collected[port.Name] += uint64(len(frame.Cells))
			kernel.add(frame)
		}
		both := min(len(kernel.switched), len(model.switched))
		w.expectSame(port.Name, kernel.switched[:both], model.switched[:both])
		kernel.switched, model.switched = kernel.switched[both:], model.switched[both:]
	}
}

func (w *twins) expectSame(port string, kernel, model []markedCell) {
	for i := range max(len(kernel), len(model)) {
		if i >= min(len(kernel), len(model)) || kernel[i] != model[i] {
			w.t.Fatalf("at %d port %s sent\n%+v\nand the model\n%+v", w.now, port, kernel[i:min(i+8, len(kernel))], model[i:min(i+8, len(model))])
		}
	}
}

// compareAll needs every packing wait to be over. It returns the sum of the flows' counters.
func (w *twins) compareAll() (total hal.Counters) {
	ports, _ := w.awaitPorts(false)
	w.compareStreams(ports)
	for name, kernel := range w.ofKernel {
		model := w.ofModel[name]
		for _, s := range []*stream{kernel, model} {
			slices.SortFunc(s.made, func(a, b markedCell) int {
				return cmp.Or(cmp.Compare(a.Header(), b.Header()), bytes.Compare(a.Payload[:], b.Payload[:]),
					cmp.Compare(a.class.TrafficClass, b.class.TrafficClass))
			})
		}
		w.expectSame(name, slices.Concat(kernel.switched, kernel.made), slices.Concat(model.switched, model.made))
		kernel.made, model.made = nil, nil
	}

	ingress := slices.Collect(maps.Keys(w.flows))
	kernel, model := make([]hal.Counters, len(ingress)), make([]hal.Counters, len(ingress))
	must(w.t, errors.Join(w.sw.ReadCounters(ingress, kernel), w.model.ReadCounters(ingress, model)))
	for i, in := range ingress {
		if kernel[i] != model[i] {
			w.t.Fatalf("at %d, %+v:\nkernel %+v\n model %+v", w.now, w.flows[in], kernel[i], model[i])
		}
		total.Add(&kernel[i])
	}
	if kernel, model := alarmsOf(w.t, w.sw), alarmsOf(w.t, w.model); !maps.Equal(kernel, model) {
		w.t.Fatalf("alarms at %d:\nkernel %v\n model %v", w.now, kernel, model)
	}
	return total
}

func alarmsOf(t testing.TB, sw hal.Maintainer) map[hal.Alarm]bool {
	alarms := map[hal.Alarm]bool{}
	must(t, sw.Alarms(func(a hal.Alarm) { alarms[a] = true }))
	return alarms
}

// adopt has a new Switch take over, and checks that it finds every flow as it was set.
func (w *twins) adopt() {
	w.restart()
	found := map[hal.Endpoint]hal.Flow{}
	must(w.t, w.sw.Flows(func(f hal.Flow) { found[f.In] = f }))
	if !maps.Equal(found, w.flows) {
		w.t.Fatalf("adopted %v\nwant %v", found, w.flows)
	}
}

// finish allows for a tick that read the clock just before it moved, and so
// sent a packed frame early.
func (w *twins) finish() {
	w.expectSilence()
	w.t.Logf("%d cells in %d steps, %d of them with cells sent at another time", w.cells, w.steps, w.lateSteps)
	if w.lateSteps > w.steps/200 {
		w.t.Error("cells do not leave when the model's do")
	}
}
