package tables

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
)

// grace waits for running programs to finish. An update of a map of maps
// returns only after an RCU grace period, which is the one way to ask for one
// that works on every kernel configuration.
type grace struct{ outer, inner *ebpf.Map }

func newGrace() (*grace, error) {
	innerSpec := &ebpf.MapSpec{Type: ebpf.Array, KeySize: 4, ValueSize: 4, MaxEntries: 1}
	inner, err := ebpf.NewMap(innerSpec)
	if err != nil {
		return nil, err
	}
	outer, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.ArrayOfMaps, KeySize: 4, ValueSize: 4, MaxEntries: 1, InnerMap: innerSpec})
	if err != nil {
		inner.Close()
		return nil, err
	}
	return &grace{outer, inner}, nil
}

func (g *grace) wait() error {
	if err := g.outer.Put(uint32(0), g.inner); err != nil {
		return fmt.Errorf("wait for running programs: %w", err)
	}
	return nil
}

func (g *grace) close() error { return errors.Join(g.outer.Close(), g.inner.Close()) }

// recycleSoon has what was retired made free, without waiting for it.
func (t *Tables) recycleSoon() {
	select {
	case t.recycling <- struct{}{}:
	default:
	}
}

func (t *Tables) recycleInBackground() {
	for range t.recycling {
		t.mu.Lock()
		round := t.recycleRound
		counts := make([]int, len(t.allPools))
		for i, p := range t.allPools {
			counts[i] = len(p.retired)
		}
		t.mu.Unlock()

		if t.grace.wait() != nil {
			continue // the records stay retired, and reserve reports the error if they are missed
		}
		t.mu.Lock()
		if round == t.recycleRound {
			for i, p := range t.allPools {
				p.recycle(counts[i])
			}
		}
		t.mu.Unlock()
	}
}

func (t *Tables) recycleNow() error {
	if err := t.grace.wait(); err != nil {
		return err
	}
	t.recycleRound++
	for _, p := range t.allPools {
		p.recycle(len(p.retired))
	}
	return nil
}
