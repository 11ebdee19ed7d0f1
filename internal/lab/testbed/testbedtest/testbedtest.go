// Package testbedtest gives tests beds of real daemons that end with them.
package testbedtest

import (
	"bytes"
	"context"
	"encoding/json"
	"os/exec"
	"testing"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
)

// New makes a bed, or skips the test for want of root. A test that fails shows
// its daemons' logs.
func New(t testing.TB) *testbed.Bed {
	t.Helper()
	bed, err := testbed.New(Binary(t, "atmd"))
	sandboxtest.Must(t, err)
	t.Cleanup(func() {
		for _, node := range bed.Nodes() {
			if t.Failed() && node.Process != nil {
				t.Logf("the log of %s:\n%s", node.Name, node.Log())
			}
		}
		if err := bed.Close(); err != nil {
			t.Error(err)
		}
	})
	return bed
}

// Node makes a node in a namespace of its own.
func Node(t testing.TB, bed *testbed.Bed, name string) *testbed.Node {
	t.Helper()
	node, err := bed.NewNode(name)
	sandboxtest.Must(t, err)
	return node
}

// Line gives a node an interface, and returns its far end.
func Line(t testing.TB, node *testbed.Node, name string) *testbed.Line {
	t.Helper()
	line, err := node.NewLine(name)
	sandboxtest.Must(t, err)
	return line
}

// Start configures a node and starts its daemon.
func Start(t testing.TB, node *testbed.Node, nodeKeys, text string) {
	t.Helper()
	sandboxtest.Must(t, node.Configure(nodeKeys, text))
	sandboxtest.Must(t, node.Start(t.Context()))
}

// Scrape reads a node's metrics.
func Scrape(t testing.TB, node *testbed.Node) testbed.Metrics {
	t.Helper()
	metrics, err := node.Scrape(t.Context())
	sandboxtest.Must(t, err)
	return metrics
}

// TryAtmctl runs the real atmctl on a node's socket.
func TryAtmctl(t testing.TB, node *testbed.Node, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	var out, complaints bytes.Buffer
	atmctl := exec.CommandContext(ctx, Binary(t, "atmctl"), append([]string{"--socket", node.Socket}, args...)...)
	atmctl.Stdout, atmctl.Stderr = &out, &complaints
	err = atmctl.Run()
	return out.String(), complaints.String(), err
}

// Atmctl insists that atmctl succeeds, and returns its output.
func Atmctl(t testing.TB, node *testbed.Node, args ...string) string {
	t.Helper()
	stdout, stderr, err := TryAtmctl(t, node, args...)
	if err != nil {
		t.Fatalf("atmctl %q: %v\n%s%s", args, err, stdout, stderr)
	}
	return stdout
}

// AtmctlJSON is Atmctl with --json, decoded.
func AtmctlJSON[T any](t testing.TB, node *testbed.Node, args ...string) (value T) {
	t.Helper()
	out := Atmctl(t, node, append([]string{"--json"}, args...)...)
	if err := json.Unmarshal([]byte(out), &value); err != nil {
		t.Fatalf("atmctl %q: %v\n%s", args, err, out)
	}
	return value
}
