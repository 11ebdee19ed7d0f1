// Package daemontest runs a control plane inside a test.
package daemontest

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"atmswitch/ctl"
	"atmswitch/ctl/api"
	"atmswitch/hal"
)

// Ports is a ports section: west on eth1, with a rate, and east on eth2.
const Ports = `ports:
  west: {rate: oc3, pseudowire: {interface: eth1, in_label: 100, out_label: 200, peer_mac: "02:00:00:00:00:02"}}
  east: {pseudowire: {interface: eth2, in_label: 101, out_label: 201, peer_mac: "02:00:00:00:00:03"}}
`

// Daemon is a running control plane.
type Daemon struct {
	*api.Client
	File, Socket string
	Metrics      string // the HTTP address, as host:port

	// Stop ends the daemon and waits for it. The end of the test does so too.
	Stop func()

	t      testing.TB
	reload chan os.Signal

	mu  sync.Mutex
	log bytes.Buffer
}

// Start runs a daemon on a configuration that has no node section.
func Start(t testing.TB, backend hal.Switch, text string) *Daemon {
	t.Helper()
	return StartNode(t, backend, "", text)
}

// StartNode is Start with more keys for the node section.
func StartNode(t testing.TB, backend hal.Switch, nodeKeys, text string) *Daemon {
	t.Helper()
	dir := ShortDir(t)
	d := &Daemon{t: t, File: filepath.Join(dir, "atmd.yaml"), Socket: filepath.Join(dir, "sock"), reload: make(chan os.Signal, 1)}
	d.Client = api.NewClient(d.Socket)
	d.Configure(nodeKeys, text)
	cfg, err := ctl.Load(d.File)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() {
		done <- ctl.Run(ctx, cfg, backend, ctl.WithLog(slog.New(slog.NewTextHandler(d, nil))), ctl.WithReload(d.reload))
		cancel()
	}()
	d.Stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("daemon: %v", err)
		}
	})
	t.Cleanup(d.Stop)
	d.await("msg=ready", ctx.Done())
	d.Metrics = regexp.MustCompile(`metrics=(\S+)`).FindStringSubmatch(d.Log())[1]
	return d
}

// ShortDir is a temporary directory whose path leaves room for a socket's name.
func ShortDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "atmd")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// Configure rewrites the daemon's file. nodeKeys join its node section, which
// is the first line.
func (d *Daemon) Configure(nodeKeys, text string) {
	d.t.Helper()
	text = "node: {socket: sock, state_dir: ., metrics: '127.0.0.1:0', " + nodeKeys + "}\n" + text
	if err := os.WriteFile(d.File, []byte(text), 0o600); err != nil {
		d.t.Fatal(err)
	}
}

// Hangup is SIGHUP.
func (d *Daemon) Hangup() { d.reload <- syscall.SIGHUP }

// Write takes the daemon's log.
func (d *Daemon) Write(line []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.log.Write(line)
}

// Log returns all that the daemon has logged.
func (d *Daemon) Log() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.log.String()
}

// AwaitLog waits for text to appear in the log.
func (d *Daemon) AwaitLog(text string) {
	d.t.Helper()
	d.await(text, nil)
}

func (d *Daemon) await(text string, ended <-chan struct{}) {
	d.t.Helper()
	timeout := time.After(time.Minute)
	for !strings.Contains(d.Log(), text) {
		select {
		case <-time.After(time.Millisecond):
		case <-ended:
			d.t.Fatalf("the daemon ended without logging %q:\n%s", text, d.Log())
		case <-timeout:
			d.t.Fatalf("the daemon did not log %q:\n%s", text, d.Log())
		}
	}
}

// Get fetches a page from the metrics address, and insists on success.
func (d *Daemon) Get(path string) string {
	d.t.Helper()
	response, err := http.Get("http://" + d.Metrics + path)
	if err != nil {
		d.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		d.t.Fatalf("GET %s: %s, %v: %s", path, response.Status, err, body)
	}
	return string(body)
}
