package xdp_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

var aToB = hal.Flow{In: vc("a", 32), Out: vc("b", 33)}

func (r *rig) join(a, b hal.Port) {
	r.t.Helper()
	r.apply(hal.Change{SetPorts: []hal.Port{a, b}, SetFlows: []hal.Flow{aToB, {In: aToB.Out, Out: aToB.In}}})
}

// gather returns the next user cells that leave a port, on the real clock.
func (r *rig) gather(port hal.Port, count int) (cells []cell.Cell) {
	for len(cells) < count {
		// A port that was down has raised AIS.
		cells = append(cells, slices.DeleteFunc(r.receive(port).Cells, func(c cell.Cell) bool { return c.PT == cell.F5EndToEnd })...)
	}
	return cells
}

// carries checks that cells which arrive at one end of aToB come out of the other.
func (r *rig) carries(from, to hal.Port, count int) {
	r.t.Helper()
	in, out := aToB.In, aToB.Out
	if from.Name == out.Port {
		in, out = out, in
	}
	var sent, want []cell.Cell
	for i := range count {
		payload := [cell.PayloadSize]byte(bytes.Repeat([]byte{byte(i + 1)}, cell.PayloadSize))
		sent = append(sent, cell.Cell{VPI: in.VPI, VCI: in.VCI, Payload: payload})
		want = append(want, cell.Cell{VPI: out.VPI, VCI: out.VCI, Payload: payload})
	}
	if from.IsUDP() {
		for _, c := range sent {
			_, err := r.udpPeers[from.Name].Write(c.Append(nil))
			must(r.t, err)
		}
	} else {
		must(r.t, r.lines[from.Name].Send(pseudowire.Towards(from.Pseudowire, sent...).Append(nil)))
	}
	if got := r.gather(to, count); !slices.Equal(got, want) {
		r.t.Fatalf("%s sent %v, want %v", to.Name, got, want)
	}
}

// countsError checks that send adds one error to a port's counters, and nothing else.
func (r *rig) countsError(port, what string, kind hal.PortError, send func() error) {
	r.t.Helper()
	want := r.status(port).Counters
	want.Errors[kind]++
	must(r.t, send())
	await(r.t, what+" to count as "+kind.String(), func() bool {
		got := r.status(port).Counters
		got.Sent = want.Sent // which is counted a moment after the cells leave
		return got == want
	})
}

func TestOddFramesAreCountedAndDropped(t *testing.T) {
	for name, shape := range map[string]struct {
		mtu         int
		controlWord bool
		vlan        uint16
	}{"xdp": {0, true, 0}, "xdp with a tag": {0, false, 9}, "tc": {jumboMTU, true, 9}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, xdp.Options{})
			b := r.NewPort("b")
			r.mtu = shape.mtu
			a := r.NewPort("a")
			a.Pseudowire.ControlWord, a.Pseudowire.VLAN = shape.controlWord, shape.vlan
			r.join(a, b)
			frameOf := func(cells int) []byte {
				return pseudowire.Towards(a.Pseudowire, slices.Repeat([]cell.Cell{cellOn(aToB.In)}, cells)...).Append(nil)
			}
			refused := func(what string, kind hal.PortError, frame []byte) {
				r.countsError("a", what, kind, func() error { return r.lines["a"].Send(frame) })
			}

			empty := len(frameOf(0))
			for _, octets := range []int{0, 1, 4, 8, 38, 48, 51, 53, 56, 103, 105, 28*cell.BareSize - 1} {
				refused("a frame of no whole cells", hal.Malformed, frameOf(28)[:empty+octets])
			}
			if shape.controlWord {
				refused("half a control word", hal.Malformed, frameOf(0)[:empty-2])
				associatedChannel := frameOf(1)
				associatedChannel[empty-4] = 0x10
				refused("the associated channel", hal.Malformed, associatedChannel)
			}
			if shape.mtu == jumboMTU {
				refused("one cell too many", hal.FrameTooLong, frameOf(hal.MaxFrameCells+1))
				r.carries(a, b, hal.MaxFrameCells)
			}

			// Frames of another label or VLAN, or with a second label, are not the port's.
			before := r.status("a").Counters
			otherLabel, otherVLAN, stacked := a.Pseudowire, a.Pseudowire, frameOf(1)
			otherLabel.InLabel++
			otherVLAN.VLAN++
			stacked[bytes.Index(stacked, []byte{0x88, 0x47})+4] &^= 1
			for _, wire := range []hal.Pseudowire{otherLabel, otherVLAN} {
				must(t, r.lines["a"].Send(pseudowire.Towards(wire, cellOn(aToB.In)).Append(nil)))
			}
			must(t, r.lines["a"].Send(stacked))
			r.carries(a, b, 28)
			r.carries(b, a, 1)
			if after := r.status("a").Counters; after.Received != before.Received+28 || after.Errors != before.Errors {
				t.Errorf("counters went from %+v to %+v", before, after)
			}
			r.expectSilence()
		})
	}
}

func TestInterfacesWithoutXDPWorkThroughTC(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a := r.NewPort("a")
	r.mtu = jumboMTU
	b := r.NewPort("b")

	const xdpPass = 2
	other, err := ebpf.NewProgram(&ebpf.ProgramSpec{
		Type: ebpf.XDP, AttachType: ebpf.AttachXDP, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, xdpPass), asm.Return()},
	})
	must(t, err)
	defer other.Close()
	iface, err := r.near.Netlink.LinkByName("a")
	must(t, err)
	var attached link.Link
	must(t, r.near.Do(func() (err error) {
		attached, err = link.AttachXDP(link.XDPOptions{Program: other, Interface: iface.Attrs().Index, Flags: link.XDPDriverMode})
		return err
	}))
	defer attached.Close()

	r.join(a, b)
	for port, reason := range map[string]string{"a": "another XDP program", "b": "MTU of 16000"} {
		if status := r.status(port); !status.Up || status.Mode != "tc" || !strings.Contains(status.Detail, reason) {
			t.Errorf("got %+v, want it up through tc for %s", status, reason)
		}
	}
	r.carries(a, b, 5)
	r.carries(b, a, 100)

	must(t, attached.Close())
	await(t, "the port to take the free hook", func() bool { return r.status("a").Mode == "xdp-native" })
	r.carries(a, b, 5)
}

func TestCapture(t *testing.T) {
	t.Parallel()
	r := newInjectedRig(t, uint64(time.Hour))
	a, b := r.NewPort("a"), r.NewPort("b")
	r.join(a, b)
	only := func(e hal.Endpoint) hal.Span {
		return hal.Span{Port: e.Port, FirstVPI: e.VPI, LastVPI: e.VPI, FirstVCI: e.VCI, LastVCI: e.VCI}
	}
	tap := hal.Tap{Spans: []hal.Span{only(aToB.In), only(aToB.Out)}, Rate: 100}

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	captured, ended := make(chan hal.CapturedCell, 1000), make(chan error, 1)
	var missed uint64
	go func() {
		var err error
		missed, err = r.sw.Capture(ctx, tap, func(c hal.CapturedCell) error { captured <- c; return nil })
		ended <- err
	}()
	await(t, "the capture to begin", func() bool {
		r.Advance(time.Second)
		r.Send("a", 0, cellOn(aToB.In))
		return len(captured) > 0
	})
	if _, err := r.sw.Capture(ctx, tap, nil); !errors.Is(err, hal.ErrConflict) {
		t.Errorf("a second capture got %v", err)
	}

	// A tenth of a second's worth may come at once: 11 cells.
	marked := cellOn(aToB.In)
	marked.CLP, marked.Payload[47] = 1, 0x77
	r.Advance(time.Second)
	r.Send("a", 0, cellOn(vc("a", 31)), marked, cellOn(vc("a", 33)))
	r.Advance(time.Second)
	r.Send("a", 0, slices.Repeat([]cell.Cell{marked}, 20)...)
	stop()
	must(t, <-ended)
	close(captured)

	var got []hal.CapturedCell
	for c := range captured {
		if c.Octets[cell.BareSize-1] == 0x77 || cell.FromBare(c.Octets).VCI != map[string]hal.VCI{"a": 32, "b": 33}[c.Port] {
			c.Time = time.Time{}
			got = append(got, c)
		}
	}
	arrived := hal.CapturedCell{Port: "a", Octets: [cell.BareSize]byte(marked.AppendBare(nil))}
	marked.VCI = aToB.Out.VCI
	left := hal.CapturedCell{Port: "b", Sent: true, Octets: [cell.BareSize]byte(marked.AppendBare(nil))}
	if want := append([]hal.CapturedCell{arrived, left}, slices.Repeat([]hal.CapturedCell{arrived}, 11)...); !slices.Equal(got, want) || missed != 29 {
		t.Errorf("missed %d and captured %v\nwant 29 and %v", missed, got, want)
	}

	tap.Spans[0].Port = "nowhere"
	if _, err := r.sw.Capture(t.Context(), tap, nil); !errors.Is(err, hal.ErrNotFound) {
		t.Errorf("a capture on no port got %v", err)
	}
}
