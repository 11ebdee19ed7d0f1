package xdp_test

import (
	"flag"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/model/modeltest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

var bearerSeed = flag.Uint64("bearer-seed", 0, "replay the bearer streams of this seed")

// bearerTwins are the kernel and the model, given the same bearers and the same
// input. They must send the same after each step, and count the same at the end.
type bearerTwins struct {
	*testing.T
	*rand.Rand
	kernel *rig
	rigs   [2]haltest.MediaRig
	steps  int
	shut   string // the port that is shut down, if any

	// What has been sent, on which both agreed.
	cells     map[hal.Endpoint][]aal.Payload
	datagrams int
}

// newBearerTwins has the ports a, b and c, and the media port m.
func newBearerTwins(t *testing.T) *bearerTwins {
	t.Parallel()
	seed := *bearerSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Logf("-bearer-seed %d", seed)
	const start = 1<<64 - 100_000_000 // the clock wraps
	w := &bearerTwins{T: t, Rand: rand.New(rand.NewPCG(seed, 0)), kernel: newInjectedRig(t, start), cells: map[hal.Endpoint][]aal.Payload{}}
	w.rigs = [2]haltest.MediaRig{w.kernel, modeltest.NewRig(start)}
	for _, r := range w.rigs {
		must(t, r.Switch().Apply(hal.Change{SetPorts: []hal.Port{r.NewPort("a"), r.NewPort("b"), r.NewPort("c"), r.NewMediaPort("m")}}))
	}
	return w
}

func (w *bearerTwins) agree(what any, of func(haltest.MediaRig) any) {
	w.Helper()
	if kernel, model := of(w.rigs[0]), of(w.rigs[1]); !reflect.DeepEqual(kernel, model) {
		w.Fatalf("step %d, %v:\nkernel %v\nmodel  %v", w.steps, what, kernel, model)
	}
}

func (w *bearerTwins) step(what any, do func(haltest.MediaRig)) {
	w.Helper()
	w.steps++
	w.agree(what, func(r haltest.MediaRig) any {
		do(r)
		cells, datagrams := map[hal.Endpoint][]cell.Cell{}, r.SentDatagrams()
		for _, frame := range r.Sent() {
			for _, c := range frame.Cells {
				on := hal.Endpoint{Port: frame.Port, VPI: c.VPI, VCI: c.VCI}
				if cells[on] = append(cells[on], c); r == w.rigs[0] {
					w.cells[on] = append(w.cells[on], c.Payload)
				}
			}
		}
		if r == w.rigs[0] {
			w.datagrams += len(datagrams)
		}
		return []any{cells, datagrams}
	})
}

func (w *bearerTwins) apply(c hal.Change) {
	w.Helper()
	w.step(c, func(r haltest.MediaRig) { must(w, r.Switch().Apply(c)) })
}

func (w *bearerTwins) advance(d time.Duration) {
	w.Helper()
	w.step(d, func(r haltest.MediaRig) { r.Advance(d) })
}

func (w *bearerTwins) oneIn(n int) bool { return w.IntN(n) == 0 }

func (w *bearerTwins) octets(count int) []byte {
	octets := make([]byte, count)
	for i := range octets {
		octets[i] = byte(w.Uint32())
	}
	return octets
}

// damaged loses, repeats, corrupts and adds about one cell in rarity. reach is
// how far into a cell its headers may lie.
func (w *bearerTwins) damaged(cells []cell.Cell, rarity, reach int) (out []cell.Cell) {
	for i := 0; i < len(cells); i++ {
		c, stray := cells[i], cells[i]
		switch stray.Payload = aal.Payload(w.octets(cell.PayloadSize)); w.IntN(8 * rarity) {
		case 0:
			continue
		case 1:
			i += w.IntN(9)
			continue
		case 2:
			out = append(out, c)
		case 3:
			out = append(out, stray)
		case 4:
			c.Payload[0] ^= 1 << w.IntN(8)
		case 5:
			c.Payload[w.IntN(reach)] ^= 1 << w.IntN(8)
		case 6:
			c.Payload[w.IntN(2)] ^= 1<<w.IntN(4) | 0x10<<w.IntN(4)
		case 7:
			stray.PT, c.PT, c.CLP = cell.ResourceManagement, cell.PayloadType(w.IntN(4)), 1
			out = append(out, stray)
		}
		out = append(out, c)
	}
	return out
}

// play interleaves streams of cells in frames of any size, and calls between after each.
func (w *bearerTwins) play(streams map[string][][]cell.Cell, between func()) {
	w.Helper()
	for more := true; more; {
		more = false
		for _, port := range []string{"a", "b", "c"} {
			var frame []cell.Cell
			for range 1 + w.IntN(28) {
				if on := streams[port]; len(on) > 0 {
					next := w.IntN(len(on))
					if frame, on[next] = append(frame, on[next][0]), on[next][1:]; len(on[next]) == 0 {
						streams[port] = append(on[:next], on[next+1:]...)
					}
				}
			}
			if len(frame) > 0 {
				more = true
				w.step(frame, func(r haltest.MediaRig) { r.Send(port, 0, frame...) })
				between()
			}
		}
	}
}

func countersAt[Place, Counters any](t testing.TB, read func([]Place, []Counters) error, place Place) Counters {
	counters := make([]Counters, 1)
	must(t, read([]Place{place}, counters))
	return counters[0]
}

// agreeOnCounters compares those of the ports, and of all that a change has set.
func (w *bearerTwins) agreeOnCounters(c hal.Change) {
	w.Helper()
	bearers := func(r haltest.MediaRig) hal.BearerInspector { return r.Switch().(hal.BearerInspector) }
	for _, f := range c.SetFlows {
		w.agree(f, func(r haltest.MediaRig) any {
			if f.AAL1.Enabled {
				return []any{countersAt(w, r.Switch().ReadCounters, f.In), countersAt(w, bearers(r).ReadAAL1Counters, f.In)}
			}
			return []any{countersAt(w, r.Switch().ReadCounters, f.In), countersAt(w, bearers(r).ReadAAL2Counters, f.In)}
		})
	}
	for _, channel := range c.SetChannels {
		w.agree(channel, func(r haltest.MediaRig) any { return countersAt(w, bearers(r).ReadChannelCounters, channel.In) })
	}
	for _, end := range c.SetTerminations {
		w.agree(end, func(r haltest.MediaRig) any { return countersAt(w, bearers(r).ReadTerminationCounters, end.At) })
		if end.At.CID != 0 {
			w.agree(end, func(r haltest.MediaRig) any { return countersAt(w, bearers(r).ReadChannelCounters, end.At) })
		}
	}
	w.agree("ports", func(r haltest.MediaRig) any {
		ports, err := r.Switch().Ports()
		must(w, err)
		counters := map[string]hal.PortCounters{}
		for _, port := range ports {
			counters[port.Name] = port.Counters
		}
		return counters
	})
}
