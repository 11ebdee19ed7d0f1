// Package testbed runs real daemons in sandboxes, and plays the equipment
// around them. Tests and the demo share it.
//
// A Bed holds Nodes, each a daemon with a network namespace and a BPF file
// system of its own. A Trunk joins two nodes. A Line joins a node to this
// process, which sends cells into it and collects those that come out.
package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"atmswitch/internal/lab/sandbox"
)

// Patience bounds every wait. It allows for a busy machine, or an emulated one.
const Patience = time.Minute

// Bed is a private network. One goroutine builds and closes it.
type Bed struct {
	// Far holds the far end of every Line.
	Far *sandbox.Namespace

	// Dir is a temporary directory with a short path.
	Dir string

	// OnStart, if set, runs whenever a node's daemon has become healthy.
	OnStart func(*Node)

	atmd    string
	nodes   []*Node
	trunks  int
	closers []func() error
}

// New makes an empty bed whose nodes run the program atmd. The error wraps
// os.ErrPermission if the process may not.
func New(atmd string) (_ *Bed, err error) {
	b := &Bed{atmd: atmd}
	if b.Far, err = b.NewNamespace(); err != nil {
		return nil, err
	}
	if b.Dir, err = os.MkdirTemp("", "atmlab"); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	b.onClose(func() error { return os.RemoveAll(b.Dir) })
	return b, nil
}

// NewNamespace makes a namespace that ends with the bed.
func (b *Bed) NewNamespace() (*sandbox.Namespace, error) {
	namespace, err := sandbox.NewNamespace()
	if err == nil {
		b.onClose(namespace.Close)
	}
	return namespace, err
}

// Nodes lists the nodes in the order that they were made.
func (b *Bed) Nodes() []*Node { return b.nodes }

func (b *Bed) onClose(closer func() error) { b.closers = append(b.closers, closer) }

// Close kills the daemons, and removes all that the bed made.
func (b *Bed) Close() (err error) {
	for _, closer := range slices.Backward(b.closers) {
		err = errors.Join(err, closer())
	}
	b.closers = nil
	return err
}

// Await returns once holds does, fails with it, or gives up after Patience.
func Await(ctx context.Context, what string, holds func() (bool, error)) error {
	start := time.Now()
	for pause := 50 * time.Microsecond; ; pause = min(2*pause, 10*time.Millisecond) {
		if done, err := holds(); done || err != nil {
			return err
		}
		if time.Since(start) > Patience {
			return fmt.Errorf("waited %s for %s", Patience, what)
		}
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// Sleep lets at least the given time pass, unless ctx ends.
func Sleep(ctx context.Context, pause time.Duration) error {
	if pause > 0 {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
