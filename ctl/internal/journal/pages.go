package journal

import (
	"encoding/binary"

	"atmswitch/ctl/internal/journal/record"
)

// bbolt's cursor gives up at the first damaged page, and never returns from a
// branch that points to itself. So the records are read from its pages directly,
// which format 2 of its file lays out as follows, in the machine's byte order.
const (
	pageSize = 4096

	pageHead         = 16 // ID in 8 octets, kind in 2, elements in 2, further pages in 4
	branchPage       = 1
	leafPage         = 2
	elementSize      = 16
	atChild          = 8 // in a branch's element
	atOffset         = 4 // in a leaf's: from there to its key, which its value follows
	atKeySize        = 8
	atValueSize      = 12
	leafRecords      = pageSize / (elementSize + 8 + entryHead) // the most that one has
	kindAt, countsAt = 8, 10
)

var native = binary.NativeEndian

// pages is a database file that may be damaged anywhere.
type pages struct {
	octets  []byte
	visited []bool
	found   record.Saved
}

func newPages(octets []byte) *pages {
	return &pages{octets: octets, visited: make([]bool, len(octets)/pageSize)}
}

func (p *pages) add(entry []byte) {
	if r, _, ok := decodeEntry(entry); ok {
		p.found = append(p.found, r)
	}
}

// open returns the file from the start of a page on, once. The kind is 0 if it is no such page.
func (p *pages) open(id uint64) (page []byte, kind uint16, elements int) {
	if id >= uint64(len(p.visited)) || p.visited[id] || native.Uint64(p.octets[id*pageSize:]) != id {
		return nil, 0, 0
	}
	p.visited[id], page = true, p.octets[id*pageSize:]
	return page, native.Uint16(page[kindAt:]), min(int(native.Uint16(page[countsAt:])), (len(page)-pageHead)/elementSize)
}

// walk finds the records under a page.
func (p *pages) walk(id uint64) {
	switch page, kind, elements := p.open(id); kind {
	case branchPage:
		for i := range min(elements, pageSize/elementSize) {
			p.walk(native.Uint64(page[pageHead+i*elementSize+atChild:]))
		}
	case leafPage:
		eachEntry(page, elements, p.add)
	}
}

func eachEntry(leaf []byte, elements int, visit func([]byte)) {
	for i := range elements {
		element := leaf[pageHead+i*elementSize:]
		start := uint64(native.Uint32(element[atOffset:])) + uint64(native.Uint32(element[atKeySize:]))
		if end := start + uint64(native.Uint32(element[atValueSize:])); end <= uint64(len(element)) {
			visit(element[start:end])
		}
	}
}

// salvage adds the latest copy of each record in the leaves that no branch leads
// to. Some will have been deleted, but a call is kept only if its flows are there.
func (p *pages) salvage() {
	const sound = 1<<32 - 1
	type copyOf struct {
		at     int
		folded uint32
	}
	latest := make(map[record.Key]copyOf, len(p.found))
	for at, r := range p.found {
		latest[r.Key] = copyOf{at, sound}
	}
	for id := range p.visited {
		if page, kind, elements := p.open(uint64(id)); kind == leafPage {
			eachEntry(page, elements, func(entry []byte) {
				r, folded, ok := decodeEntry(entry)
				switch other, known := latest[r.Key]; {
				case ok && !known:
					latest[r.Key], p.found = copyOf{len(p.found), folded}, append(p.found, r)
				case ok && folded > other.folded:
					latest[r.Key], p.found[other.at] = copyOf{other.at, folded}, r
				}
			})
		}
	}
}
