package apiserver

import (
	"errors"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"
)

func TestSocketIsForItsOwnerAndOneGroup(t *testing.T) {
	t.Chdir(t.TempDir())
	for group, want := range map[string]os.FileMode{"": 0o600, strconv.Itoa(os.Getgid()): 0o660} {
		listener, err := Listen("run/sock", group)
		if err != nil {
			t.Fatal(err)
		}
		if info, err := os.Stat("run/sock"); err != nil || info.Mode().Perm() != want {
			t.Errorf("group %q: got %v, %v; want %v", group, info, err, want)
		}
		listener.Close()
	}
	if _, err := Listen("sock", "no-such-group"); err == nil || !strings.Contains(err.Error(), "node.socket_group") {
		t.Errorf("unknown group: got %v", err)
	}
}

func TestOnlyADeadSocketIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	first, err := Listen("sock", "")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Listen("sock", ""); !errors.Is(err, errInUse) {
		t.Errorf("live socket: got %v", err)
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false) // as after kill -9
	first.Close()
	second, err := Listen("sock", "")
	if err != nil {
		t.Fatalf("dead socket: %v", err)
	}
	second.Close()

	if err := os.WriteFile("sock", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Listen("sock", ""); err == nil || !strings.Contains(err.Error(), "not a socket") {
		t.Errorf("plain file: got %v", err)
	}
}
