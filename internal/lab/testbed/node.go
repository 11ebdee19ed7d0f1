package testbed

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox"
)

// Node is one switch. Its dataplane outlives its daemons, until the bed closes.
type Node struct {
	*api.Client

	// Process is the latest daemon, and nil before the first.
	*Process

	Name      string
	Namespace *sandbox.Namespace

	// Dir holds File and Socket, and is the node's state_dir.
	Dir, File, Socket string
	PinDir            string

	bed     *Bed
	metrics string
}

// NewNode makes a node in a namespace of its own. Configure it, then Start it.
func (b *Bed) NewNode(name string) (*Node, error) {
	namespace, err := b.NewNamespace()
	if err != nil {
		return nil, err
	}
	return b.NewNodeIn(namespace, name)
}

// NewNodeIn makes a node that may share its namespace, and so its loopback
// interface, with others.
func (b *Bed) NewNodeIn(namespace *sandbox.Namespace, name string) (*Node, error) {
	pins, err := sandbox.NewPinDir()
	if err != nil {
		return nil, err
	}
	b.onClose(pins.Close)
	dir := filepath.Join(b.Dir, name)
	n := &Node{
		Name: name, Namespace: namespace, PinDir: pins.Path, bed: b,
		Dir: dir, File: filepath.Join(dir, "atmd.yaml"), Socket: filepath.Join(dir, "atmd.sock"),
	}
	n.Client = api.NewClient(n.Socket)
	b.nodes = append(b.nodes, n)
	return n, os.Mkdir(dir, 0o700)
}

// Configure writes the node's file: a line with the node section, which nodeKeys
// such as "point_code: 1" join, and then text.
func (n *Node) Configure(nodeKeys, text string) error {
	section := fmt.Sprintf("node: {name: %q, socket: %q, state_dir: %q, pin_dir: %q, metrics: '127.0.0.1:0', %s}\n",
		n.Name, n.Socket, n.Dir, n.PinDir, nodeKeys)
	return os.WriteFile(n.File, []byte(section+text), 0o600)
}

var readyLine = regexp.MustCompile(`msg=ready .*metrics=(\S+)`)

// Start starts a daemon, and returns once it is healthy.
func (n *Node) Start(ctx context.Context, flags ...string) error {
	daemon, err := n.Atmd(flags...)
	if err != nil {
		return err
	}
	n.Process = daemon
	if err := n.AwaitLog(ctx, "msg=ready "); err != nil {
		return err
	}
	match := readyLine.FindStringSubmatch(n.Log())
	if match == nil {
		return fmt.Errorf("atmd logged no metrics address:\n%s", n.Log())
	}
	n.metrics = match[1]
	if _, err = n.Get(ctx, "/healthz"); err == nil && n.bed.OnStart != nil {
		n.bed.OnStart(n)
	}
	return err
}

// Atmd runs atmd on the node's file, without making it the node's daemon.
func (n *Node) Atmd(flags ...string) (*Process, error) {
	return n.bed.Spawn(n.Namespace, n.bed.atmd, append([]string{"--config", n.File}, flags...)...)
}

// Restart is kill -9, then Start.
func (n *Node) Restart(ctx context.Context) error {
	n.Kill()
	return n.Start(ctx)
}

// Hangup is SIGHUP.
func (n *Node) Hangup() error { return n.Signal(syscall.SIGHUP) }

// Unload removes the dataplane of a node whose daemon has ended.
func (n *Node) Unload(ctx context.Context) error {
	unload, err := n.Atmd("--unload")
	if err != nil {
		return err
	}
	return unload.Wait(ctx)
}

// Port returns a port as it is now.
func (n *Node) Port(ctx context.Context, name string) (api.Port, error) {
	ports, err := n.Ports(ctx)
	if err != nil {
		return api.Port{}, err
	}
	if i := slices.IndexFunc(ports, func(p api.Port) bool { return p.Name == name }); i >= 0 {
		return ports[i], nil
	}
	return api.Port{}, fmt.Errorf("node %s has no port %s", n.Name, name)
}

// AwaitPort waits for a port to be up, or down.
func (n *Node) AwaitPort(ctx context.Context, name string, up bool) error {
	return Await(ctx, fmt.Sprintf("port %s of %s to have up=%t", name, n.Name, up), func() (bool, error) {
		port, err := n.Port(ctx, name)
		return port.Up == up, err
	})
}

// Connection returns a permanent connection with its counters.
func (n *Node) Connection(ctx context.Context, name string) (api.Connection, error) {
	page, err := n.Connections(ctx, api.Query{Names: []string{name}})
	if err != nil {
		return api.Connection{}, err
	}
	if len(page.Connections) != 1 {
		return api.Connection{}, fmt.Errorf("node %s has %d connections named %s", n.Name, len(page.Connections), name)
	}
	return page.Connections[0], nil
}
