// Package cards drives the virtual ATM cards of vatm/vatm.c, which exist only in
// the guest, and tests real daemons on them. Even devices are the switch's, and
// the next odd one is the far end of each one's line.
package cards

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/linuxatm"
	"atmswitch/internal/wire/cell"
)

const control = "/sys/module/vatm/parameters/control"

// Require skips a test without the cards, and returns the namespace that they are in.
func Require(t testing.TB) *sandbox.Namespace {
	t.Helper()
	if _, err := os.Stat(control); err != nil {
		t.Skip("this kernel has no virtual ATM cards; make test-guest has")
	}
	// Closing a bridge waits for a grace period, which is long under emulation.
	sandboxtest.Must(t, os.WriteFile("/sys/kernel/rcu_expedited", []byte("1"), 0))
	// The kernel runs modprobe for every VCC that it makes a channel of, which takes far longer still.
	sandboxtest.Must(t, os.WriteFile("/proc/sys/kernel/modprobe", []byte("\n"), 0))
	first, err := sandbox.Current()
	sandboxtest.Must(t, err)
	t.Cleanup(func() { first.Close() })
	return first
}

// Set changes one of the module's settings.
func Set(t testing.TB, setting string, device uint16, value int) {
	t.Helper()
	sandboxtest.Must(t, os.WriteFile(control, fmt.Appendf(nil, "%s %d %d", setting, device, value), 0))
}

// Flush returns once all that was sent has been received, and relayed if it is to be.
func Flush(t testing.TB) { Set(t, "flush", 0, 0) }

// VCCs lists a device's VCCs in order, with the QoS that its driver was given.
func VCCs(t testing.TB, device uint16) []string {
	t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/net/atm/vatm:%d", device))
	sandboxtest.Must(t, err)
	return slices.Sorted(strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '\n' }))
}

// VCC is a test's own socket.
type VCC struct {
	t  testing.TB
	FD int
	at linuxatm.Address

	// Close may be called before the test ends.
	Close func()
}

// Open opens a VCC until the test ends.
func Open(t testing.TB, device uint16, payload hal.Payload, vpi hal.VPI, vci hal.VCI) *VCC {
	t.Helper()
	at, ubr := linuxatm.Address{ATM: hal.ATM{Device: device, Payload: payload}, VPI: vpi, VCI: vci}, linuxatm.Traffic{Class: linuxatm.UBR}
	socket, err := linuxatm.Open(at, linuxatm.QoS{Send: ubr, Receive: ubr})
	sandboxtest.Must(t, err)
	vcc := &VCC{t, int(socket), at, sync.OnceFunc(socket.Close)}
	t.Cleanup(vcc.Close)
	sandboxtest.Must(t, unix.SetsockoptInt(int(socket), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 64<<20))
	return vcc
}

// Send sends a frame.
func (v *VCC) Send(frame []byte) {
	v.t.Helper()
	_, err := unix.Write(v.FD, frame)
	sandboxtest.Must(v.t, err)
}

// SendCell sends a raw cell with the header that it has.
func (v *VCC) SendCell(c cell.Cell) {
	v.t.Helper()
	v.Send(append(binary.NativeEndian.AppendUint32(nil, c.Header()), c.Payload[:]...))
}

// Poll returns a frame if one has arrived.
func (v *VCC) Poll() []byte {
	v.t.Helper()
	size := 1 << 16
	if v.at.Payload == hal.RawCells {
		size = cell.BareSize + 1
	}
	frame := make([]byte, size)
	size, _, err := unix.Recvfrom(v.FD, frame, unix.MSG_DONTWAIT)
	if errors.Is(err, unix.EAGAIN) {
		return nil
	}
	sandboxtest.Must(v.t, err)
	return frame[:size]
}

// Receive waits for a frame.
func (v *VCC) Receive() []byte {
	v.t.Helper()
	for start := time.Now(); time.Since(start) < sandboxtest.Patience; {
		if frame := v.Poll(); frame != nil {
			return frame
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(v.FD), Events: unix.POLLIN}}, 100) // an interruption only shortens the wait
	}
	v.t.Fatalf("nothing arrived on %v", v.at)
	return nil
}

// ReceiveCell waits for a raw cell.
func (v *VCC) ReceiveCell() cell.Cell {
	v.t.Helper()
	raw := v.Receive()
	if len(raw) != cell.BareSize {
		v.t.Fatalf("a raw cell of %d octets: %x", len(raw), raw)
	}
	binary.BigEndian.PutUint32(raw, binary.NativeEndian.Uint32(raw))
	return cell.FromBare([cell.BareSize]byte(raw))
}
