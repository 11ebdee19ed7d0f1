package main

import (
	"log/slog"
	"net"
	"path/filepath"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
)

func TestSystemdHearsWhatIsNew(t *testing.T) {
	address := filepath.Join(daemontest.ShortDir(t), "notify")
	t.Setenv("NOTIFY_SOCKET", address)
	t.Setenv("WATCHDOG_USEC", "36000000000")
	n := newNotifier(slog.New(slog.DiscardHandler))
	node := api.Node{Name: "edge", Ports: 2, Connections: 7, LastApplyOK: true}
	n.beat(node) // nobody listens yet, so this must be said again

	systemd, err := net.ListenPacket("unixgram", address)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	_ = systemd.SetDeadline(time.Now().Add(time.Minute))
	hear := func(want string) {
		t.Helper()
		n.beat(node)
		message := make([]byte, 256)
		if size, _, err := systemd.ReadFrom(message); string(message[:size]) != want {
			t.Fatalf("heard %q (%v), want %q", message[:size], err, want)
		}
	}
	hear("READY=1\nSTATUS=edge: ports 2, permanent connections 7\nWATCHDOG=1")
	n.beat(node) // nothing to say
	node.LastApplyOK = false
	hear("STATUS=edge: ports 2, permanent connections 7; the last apply was refused")
	n.pinged = n.pinged.Add(-time.Hour)
	hear("WATCHDOG=1")
}
