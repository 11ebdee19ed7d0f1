package capture

import (
	"cmp"
	"slices"
)

// maxFlows bounds the directions of associations, and of connections, that are followed at once.
const maxFlows = 1024

// flow is the state of one direction.
type flow interface {
	lastFrame() int

	// flush gives up waiting, and emits what it holds or word of its loss.
	flush(emit func(Message))
}

// flows is a table that makes room by closing those that have long been idle.
type flows[K comparable, F flow] struct{ byKey map[K]F }

func (t *flows[K, F]) add(key K, f F, emit func(Message)) {
	if t.byKey == nil {
		t.byKey = make(map[K]F)
	}
	if len(t.byKey) >= maxFlows {
		t.close(f.lastFrame()-maxFlows/2, emit) // a packet belongs to one flow, so this frees about half
	}
	t.byKey[key] = f
}

// close flushes and forgets the flows that have had no packet since the given one, oldest first.
func (t *flows[K, F]) close(frame int, emit func(Message)) {
	var idle []F
	for key, f := range t.byKey {
		if f.lastFrame() <= frame {
			idle = append(idle, f)
			delete(t.byKey, key)
		}
	}
	slices.SortFunc(idle, func(a, b F) int { return cmp.Compare(a.lastFrame(), b.lastFrame()) })
	for _, f := range idle {
		f.flush(emit)
	}
}
