// Package sandboxtest gives tests sandboxes that end with them.
package sandboxtest

import (
	"errors"
	"os"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox"
)

// Patience is how long a test waits for what must happen, even on a busy machine.
const Patience = 20 * time.Second

// Must ends the test on an error, and skips it if that is for want of root.
func Must(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, os.ErrPermission) && os.Geteuid() != 0 {
		t.Skipf("needs root: %v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Namespace makes a network namespace.
func Namespace(t testing.TB) *sandbox.Namespace {
	t.Helper()
	n, err := sandbox.NewNamespace()
	Must(t, err)
	t.Cleanup(func() { n.Close() })
	return n
}

// PinDir makes a BPF file system, and returns its path.
func PinDir(t testing.TB) string {
	t.Helper()
	pins, err := sandbox.NewPinDir()
	Must(t, err)
	t.Cleanup(func() { pins.Close() })
	return pins.Path
}

// Line joins an interface of a switch's namespace to one of the same name in far,
// and returns a socket on the far end.
func Line(t testing.TB, near, far *sandbox.Namespace, name string, mtu int) *sandbox.Socket {
	t.Helper()
	Must(t, near.Veth(name, far, name, mtu))
	Must(t, far.AcceptRedirects(name))
	socket, err := far.Listen(name)
	Must(t, err)
	t.Cleanup(func() { socket.Close() })
	return socket
}

// Await returns once the condition holds, and ends the test if it never does.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	start := time.Now()
	for pause := time.Microsecond; !holds(); pause = min(2*pause, 20*time.Millisecond) {
		if time.Since(start) > Patience {
			t.Fatalf("waited %s for %s", Patience, what)
		}
		time.Sleep(pause)
	}
}
