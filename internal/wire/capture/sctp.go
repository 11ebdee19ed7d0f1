package capture

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"atmswitch/internal/wire/m3ua"
)

var bigEndian = binary.BigEndian

// The DATA chunk (RFC 9260 3.3.1).
const (
	chunkHeaderSize = 4
	dataHeaderSize  = 16
	dataChunk       = 0
	beginningFlag   = 0x02
	endingFlag      = 0x01
)

// Bounds on what is remembered of one direction of an association.
const (
	maxFragments      = 256
	maxFragmentOctets = 4 * m3ua.MaxSize
	recentChunks      = 1024
)

// associationKey leaves out the addresses, which vary under multihoming. Tools
// that make up their SCTP headers use a tag of 0, and need them.
type associationKey struct {
	connectionKey
	from, to uint16
	tag      uint32
}

type fragment struct {
	flags byte
	data  []byte
}

type association struct {
	last      Message
	recent    [recentChunks]uint64 // TSN and checksum, to know a retransmission by
	fragments map[uint32]fragment  // by TSN
	held      int                  // octets in fragments
}

func (r *Reader) readChunks(at Message, tag uint32, chunks []byte) {
	for len(chunks) >= chunkHeaderSize {
		length := int(bigEndian.Uint16(chunks[2:]))
		if length < chunkHeaderSize {
			return
		}
		chunk := chunks[:min(length, len(chunks))]
		if chunk[0] == dataChunk && len(chunk) >= dataHeaderSize && (carriesM3UA(at, chunk) || carriesBICC(chunk)) {
			at.BICC = carriesBICC(chunk)
			if at.Stream = bigEndian.Uint16(chunk[8:]); len(chunk) < length {
				r.emit(lost(at, "only %d of a chunk's %d octets were captured", len(chunk), length))
				return
			}
			r.association(at, tag).receive(at, chunk, r.emit)
		}
		chunks = chunks[min(padded(length), len(chunks)):]
	}
}

func padded(length int) int { return (length + 3) &^ 3 }

// biccPPID is the payload protocol identifier of BICC over Q.2150.3.
const biccPPID = 8

func carriesBICC(chunk []byte) bool {
	ppid := bigEndian.Uint32(chunk[12:])
	return ppid == biccPPID || ppid == biccPPID<<24
}

// carriesM3UA allows for stacks that leave the protocol identifier at 0, or swap its octets.
func carriesM3UA(at Message, chunk []byte) bool {
	switch bigEndian.Uint32(chunk[12:]) {
	case m3ua.PPID, m3ua.PPID << 24:
		return true
	case 0:
		_, err := m3ua.Decode(chunk[dataHeaderSize:])
		return err == nil || at.From.Port() == m3ua.Port || at.To.Port() == m3ua.Port
	}
	return false
}

func (r *Reader) association(at Message, tag uint32) *association {
	key := associationKey{from: at.From.Port(), to: at.To.Port(), tag: tag}
	if tag == 0 {
		key.connectionKey = connectionKey{at.From, at.To}
	}
	a, ok := r.associations.byKey[key]
	if !ok {
		a = &association{last: at, fragments: make(map[uint32]fragment)}
		r.associations.add(key, a, r.emit)
	}
	return a
}

func (a *association) receive(at Message, chunk []byte, emit func(Message)) {
	a.last = at
	tsn, f := bigEndian.Uint32(chunk[4:]), fragment{chunk[1], chunk[dataHeaderSize:]}
	mark := uint64(tsn)<<32 | uint64(crc32.ChecksumIEEE(chunk[8:])|1)
	if a.recent[tsn%recentChunks] == mark {
		return
	}
	a.recent[tsn%recentChunks] = mark

	if f.flags&beginningFlag != 0 && f.flags&endingFlag != 0 {
		at.Data = f.data
		emit(at)
		return
	}
	if len(a.fragments) >= maxFragments || a.held+len(f.data) > maxFragmentOctets {
		a.flush(emit)
	}
	a.held += len(f.data) - len(a.fragments[tsn].data)
	a.fragments[tsn] = fragment{f.flags, slices.Clone(f.data)} // so as not to hold the whole packet

	first, begun := a.walk(tsn, beginningFlag, ^uint32(0))
	last, ended := a.walk(tsn, endingFlag, 1)
	if !begun || !ended {
		return
	}
	for tsn := first; tsn != last+1; tsn++ {
		at.Data = append(at.Data, a.fragments[tsn].data...)
		delete(a.fragments, tsn)
	}
	a.held -= len(at.Data)
	emit(at)
}

// walk steps through consecutive fragments until one has the flag.
func (a *association) walk(tsn uint32, flag byte, step uint32) (uint32, bool) {
	for ; ; tsn += step {
		if f, ok := a.fragments[tsn]; !ok || f.flags&flag != 0 {
			return tsn, ok
		}
	}
}

func (a *association) lastFrame() int { return a.last.Frame }

func (a *association) flush(emit func(Message)) {
	if len(a.fragments) > 0 {
		emit(lost(a.last, "%d octets of SCTP fragments make no whole message", a.held))
	}
	clear(a.fragments)
	a.held = 0
}
