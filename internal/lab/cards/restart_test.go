package cards_test

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// manager plays systemd's part of sd_notify(3) and sd_listen_fds(3).
type manager struct {
	address string
	mu      sync.Mutex
	stored  map[string]*os.File
	drops   int
}

func (e edge) newManager() *manager {
	m := &manager{address: filepath.Join(e.node.Dir, "notify"), stored: map[string]*os.File{}}
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: m.address})
	must(e, err)
	var listening sync.WaitGroup
	listening.Go(func() {
		text, control := make([]byte, 4096), make([]byte, 64)
		for {
			size, controlSize, _, _, err := socket.ReadMsgUnix(text, control)
			if err != nil {
				return
			}
			m.hear(string(text[:size]), control[:controlSize])
		}
	})
	e.Cleanup(func() {
		socket.Close()
		listening.Wait()
		for _, file := range m.stored {
			file.Close()
		}
	})
	return m
}

func (m *manager) hear(text string, control []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	fields := map[string]string{}
	for line := range strings.SplitSeq(text, "\n") {
		key, value, _ := strings.Cut(line, "=")
		fields[key] = value
	}
	name := fields["FDNAME"]
	if fields["FDSTOREREMOVE"] == "1" {
		m.stored[name].Close()
		delete(m.stored, name)
		m.drops++
	}
	messages, _ := unix.ParseSocketControlMessage(control)
	if fields["FDSTORE"] == "1" && len(messages) == 1 && len(name) <= 255 && !strings.Contains(name, ":") {
		fds, _ := unix.ParseUnixRights(&messages[0])
		m.stored[name] = os.NewFile(uintptr(fds[0]), name)
	}
}

func (m *manager) counts() (stored, drops int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.stored), m.drops
}

// start runs the daemon under the manager until kill, which returns its log.
func (e edge) start(m *manager) (kill func() string) {
	daemon := exec.Command("sh", "-c", `LISTEN_PID=$$ exec "$0" "$@"`, testbedtest.Binary(e, "atmd"), "--config", e.node.File)
	var names []string
	m.mu.Lock()
	for name, file := range m.stored {
		names, daemon.ExtraFiles = append(names, name), append(daemon.ExtraFiles, file)
	}
	m.mu.Unlock()
	daemon.Env = append(os.Environ(), "NOTIFY_SOCKET="+m.address, "LISTEN_FDS="+strconv.Itoa(len(names)), "LISTEN_FDNAMES="+strings.Join(names, ":"))
	var log bytes.Buffer
	daemon.Stderr = &log
	must(e, daemon.Start())
	kill = sync.OnceValue(func() string {
		_ = daemon.Process.Signal(syscall.SIGKILL) // it fails if the process has gone already
		_ = daemon.Wait()
		return log.String()
	})
	e.Cleanup(func() {
		if text := kill(); e.Failed() {
			e.Log(text)
		}
	})
	await(e, "the daemon", func() bool { _, err := e.node.Ports(e.Context()); return err == nil })
	return kill
}

func (e edge) restarts() {
	const sockets = 8 // two for each of three VCCs of cells, and two VCCs of frames
	if !strings.Contains(e.node.Log(), "there is no descriptor store") {
		e.Error("the daemon did not warn that it has no store")
	}
	e.node.Kill()
	equal(e, "VCCs without a store", len(cards.VCCs(e, 0)), 0)

	m := e.newManager()
	kill := e.start(m)
	e.crosses()
	await(e, "the sockets to be stored", func() bool { stored, _ := m.counts(); return stored == sockets })
	kill()
	e.crossesNow()

	kill = e.start(m)
	e.hasQoS()
	e.crosses()
	_, drops := m.counts()
	equal(e, "sockets given up by the new daemon", drops, 0)

	// A new class needs the same VCCs opened again, while the store still has the old sockets.
	must(e, e.apply(false, "contract: voice, upc: off", "upc: off", "right/2/200}", "right/2/200, contract: video, upc: off}"))
	e.crosses()
	must(e, e.node.Configure("", ""))
	_, err := e.node.Apply(e.Context(), false)
	must(e, err)
	await(e, "the store to empty", func() bool { stored, _ := m.counts(); return stored == 0 && len(cards.VCCs(e, 0)) == 0 })
	if log := kill(); !strings.Contains(log, "circuits_kept=4") {
		e.Errorf("the new daemon did not keep every circuit:\n%s", log)
	}
	must(e, e.node.Unload(e.Context()))
}
