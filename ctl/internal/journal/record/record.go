// Package record is the journal as the procedures see it: the kinds of record,
// how their fields are written, and which of them have changed. It does no I/O.
//
// Whatever is to outlast the daemon is a Keeper, and touches the Ledger when it
// changes. After each turn the runner writes what was touched, and only then
// lets the turn's messages leave.
package record

import (
	"cmp"
	"slices"
)

// Kind says what a record holds.
type Kind uint8

// The kinds. Their numbers are stored, and so never change.
const (
	Boot             Kind = 1 // the boot of the machine that the calls were made in
	LastCall         Kind = 2 // the highest call ID given out
	Call             Kind = 3 // an answered call, by its ID
	BISUPAssociation Kind = 4 // what the peer may hold for a leg or a reset, by this end's SID
	BISUPPath        Kind = 5 // a path's blocking, by point code and VPCI

	Bearer    Kind = 16 // a bearer that ends here, by its serial
	AAL2Relay Kind = 17 // a relayed AAL2 channel, by this end's SAID on the incoming side
	AAL2Path  Kind = 18 // an AAL2 path's blocking, by point code and path identifier
	Circuits  Kind = 19 // the blocking of 32 CICs, by service indicator, point code and CIC / 32
)

// Key names a record: a kind, and 56 bits that tell those of the kind apart.
type Key uint64

const idBits = 56

// Key returns the key of one record of the kind.
func (k Kind) Key(id uint64) Key { return Key(k)<<idBits | Key(id)&(1<<idBits-1) }

// Kind is the kind of the record.
func (k Key) Kind() Kind { return Kind(k >> idBits) }

// ID is what Kind.Key was given.
func (k Key) ID() uint64 { return uint64(k) & (1<<idBits - 1) }

// Record is a stored value.
type Record struct {
	Key   Key
	Value []byte
}

// Fields returns a reader of the value.
func (r Record) Fields() *Fields { return &Fields{reading: true, data: r.Value} }

// Saved is all that a journal holds, in order of key.
type Saved []Record

func (s Saved) search(key Key) (int, bool) {
	return slices.BinarySearchFunc(s, key, func(r Record, key Key) int { return cmp.Compare(r.Key, key) })
}

// Of returns the records of one kind.
func (s Saved) Of(kind Kind) Saved {
	first, _ := s.search(kind.Key(0))
	end, found := s.search(kind.Key(1<<idBits - 1))
	if found {
		end++
	}
	return s[first:end]
}

// Find returns a reader of one record, or nil.
func (s Saved) Find(key Key) *Fields {
	if i, found := s.search(key); found {
		return s[i].Fields()
	}
	return nil
}
