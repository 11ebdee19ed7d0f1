package record

import (
	"bytes"
	"maps"
	"slices"
)

// Memory is a journal without a file.
type Memory map[Key][]byte

// Write makes a change.
func (m Memory) Write(op Op, key Key, value []byte) {
	if op == Delete {
		delete(m, key)
	} else {
		m[key] = bytes.Clone(value)
	}
}

// Saved lists the records.
func (m Memory) Saved() Saved {
	saved := make(Saved, 0, len(m))
	for _, key := range slices.Sorted(maps.Keys(m)) {
		saved = append(saved, Record{key, m[key]})
	}
	return saved
}
