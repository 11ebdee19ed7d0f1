package xdp_test

import (
	"slices"
	"testing"
	"time"

	"atmswitch/dataplane/atmnic"
	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/linuxatm"
	"atmswitch/internal/wire/cell"
)

// TestCardsConform judges atmnic. It is here, as only this package's tests can
// set the clock of the XDP switch under it. Loading that is slow in the guest,
// so the checks take turns on one.
func TestCardsConform(t *testing.T) {
	under := &rig{t: t, near: cards.Require(t), options: xdp.Options{Node: nodeName, PinDir: sandboxtest.PinDir(t)}.WithInjectedClock()}
	must(t, under.open())
	sw, err := atmnic.Open(under.sw, atmnic.Options{Node: nodeName})
	must(t, err)
	defer func() {
		must(t, sw.Close())
		must(t, xdp.Unload(under.options))
	}()
	for _, payload := range []hal.Payload{hal.AAL5Frames, hal.RawCells} {
		t.Run(payload.String(), func(t *testing.T) {
			haltest.Run(t, func(t *testing.T) haltest.Rig {
				r := &cardRig{
					rig: newRigOn(t, under), cards: sw, payload: payload,
					devices: map[string]uint16{}, taps: map[string]*cards.VCC{}, far: map[hal.Endpoint]*cards.VCC{},
				}
				r.receiveCell = func(port string) cell.Cell { return r.taps[port].ReceiveCell() }
				t.Cleanup(r.clear)
				r.now = uint64(time.Hour)
				r.Advance(0)
				return r
			})
		})
	}
}

// cardRig has a virtual card for each port. As AAL5, a "cell" is a frame of its
// payload type, its CLP and its payload.
type cardRig struct {
	*rig
	cards   *atmnic.Switch
	payload hal.Payload
	devices map[string]uint16
	taps    map[string]*cards.VCC       // for raw cells
	far     map[hal.Endpoint]*cards.VCC // for frames
}

func (r *cardRig) Switch() hal.Switch { return r.cards }

func (r *cardRig) NewPort(name string) hal.Port {
	device := uint16(2 * len(r.devices))
	r.devices[name] = device
	if r.payload == hal.RawCells {
		r.taps[name] = cards.Open(r.t, device+1, hal.RawCells, 0, 32)
		cards.Set(r.t, "tap", device+1, 1)
	}
	return hal.Port{Name: name, ATM: hal.ATM{Device: device, Payload: r.payload}}
}

// clear leaves the switch and the cards as they were found.
func (r *cardRig) clear() {
	var all hal.Change
	must(r.t, r.cards.Flows(func(f hal.Flow) { all.RemoveFlows = append(all.RemoveFlows, f.In) }))
	must(r.t, r.cards.Channels(func(c hal.Channel) { all.RemoveChannels = append(all.RemoveChannels, c.In) }))
	must(r.t, r.cards.Terminations(func(t hal.Termination) { all.RemoveTerminations = append(all.RemoveTerminations, t.At) }))
	ports, err := r.cards.Ports()
	must(r.t, err)
	for _, port := range ports {
		all.RemovePorts = append(all.RemovePorts, port.Name)
	}
	must(r.t, r.cards.Apply(all))
	for _, device := range r.devices {
		cards.Set(r.t, "carrier", device, 1)
		cards.Set(r.t, "tap", device+1, 0)
		if left := cards.VCCs(r.t, device); len(left) > 0 {
			r.t.Errorf("device %d still has %q", device, left)
		}
	}
}

func (r *cardRig) SetLine(port string, up bool) {
	carrier := 0
	if up {
		carrier = 1
	}
	cards.Set(r.t, "carrier", r.devices[port], carrier)
	await(r.t, "the port to follow its line", func() bool {
		ports, err := r.cards.Ports()
		must(r.t, err)
		return slices.ContainsFunc(ports, func(p hal.PortStatus) bool { return p.Name == port && p.Up == up }) &&
			(r.payload == hal.AAL5Frames || r.status(port).Up == up)
	})
}

func (r *cardRig) Send(port string, _ uint16, cells ...haltest.Cell) {
	if r.payload == hal.AAL5Frames {
		r.sendFrames(port, cells)
		return
	}
	seen := func() uint64 {
		counters := r.status(port).Counters
		return counters.Received + counters.Errors[hal.PortShutDown]
	}
	delivered := func() uint32 {
		devices, err := linuxatm.Devices(func(number uint16) bool { return number == r.devices[port] })
		must(r.t, err)
		return devices[r.devices[port]].Cells.Received
	}
	seenBefore, deliveredBefore := seen(), delivered()
	for _, c := range cells {
		r.taps[port].SendCell(c)
	}
	cards.Flush(r.t)
	want := seenBefore + uint64(delivered()-deliveredBefore)
	await(r.t, "the cells to be switched", func() bool { return seen() == want })
	r.settle()
}

func (r *cardRig) farEnd(at hal.Endpoint) *cards.VCC {
	if r.far[at] == nil {
		r.far[at] = cards.Open(r.t, r.devices[at.Port]+1, hal.AAL5Frames, at.VPI, at.VCI)
	}
	return r.far[at]
}

func (r *cardRig) sendFrames(port string, cells []haltest.Cell) {
	open, err := linuxatm.InUse()
	must(r.t, err)
	for name, device := range r.devices {
		for at := range open {
			if at.Device == device {
				r.farEnd(hal.Endpoint{Port: name, VPI: at.VPI, VCI: at.VCI})
			}
		}
	}
	for _, c := range cells {
		r.farEnd(hal.Endpoint{Port: port, VPI: c.VPI, VCI: c.VCI}).Send(append([]byte{byte(c.PT), c.CLP}, c.Payload[:]...))
	}
	cards.Flush(r.t)
	for at, vcc := range r.far {
		for frame := vcc.Poll(); frame != nil; frame = vcc.Poll() {
			c := cell.Cell{VPI: at.VPI, VCI: at.VCI, PT: cell.PayloadType(frame[0]), CLP: frame[1], Payload: [cell.PayloadSize]byte(frame[2:])}
			r.sent = append(r.sent, haltest.Frame{Port: at.Port, Cells: []cell.Cell{c}})
		}
	}
}

// newRigOn is a rig with no lines of its own, on the switch of another.
func newRigOn(t testing.TB, under *rig) *rig {
	return &rig{t: t, near: under.near, sw: under.sw, collected: map[string]uint64{}}
}
