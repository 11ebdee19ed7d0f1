package tables

import (
	"math/bits"
	"unsafe"
)

// pool hands out the records of one region. It stores nothing there: a new
// daemon works out what is in use by walking the tables.
type pool struct {
	*region
	poolShape

	// chunks take the place of region for records that may never move.
	chunks []*region

	// shadow, if set, is a pool whose records go with ours, slot for slot.
	shadow *pool

	used    uint32 // slots that have ever been handed out, and the first, which never is
	free    []ref
	retired []ref // a program may still be reading these
}

type poolShape struct {
	id      bpfPoolId
	name    string // of its map
	holds   string // for messages
	stride  uint32
	initial uint32 // slots
	most    uint32
}

// at returns a record. The pointer is good until the pool grows.
func at[T any](p *pool, r ref) *T { return (*T)(unsafe.Pointer(&p.memory[r])) }

func (p *pool) slotOf(r ref) uint32 { return r / p.stride }

func (p *pool) refOf(slot uint32) ref { return slot * p.stride }

func (p *pool) slots() uint32 {
	if p.region == nil {
		return uint32(len(p.chunks)) * chunkSize / p.stride
	}
	return uint32(len(p.memory)) / p.stride
}

// bound is the pool's POOL_BOUND: its last record, which for a size that is a
// power of two is also the mask of its refs.
func (p *pool) bound() uint32 { return p.refOf(p.slots() - 1) }

// slotsFor returns how many slots the pool needs to hand out count more records.
func (p *pool) slotsFor(count int) uint32 { return p.used + uint32(max(count-len(p.free), 0)) }

// grownTo returns a size with room to spare. Flows take most of the memory, so
// they alone are not rounded up to a power of two.
func (p *pool) grownTo(needed uint32) uint32 {
	if p.id == bpfPoolIdPOOL_FLOWS || p.id == bpfPoolIdPOOL_LEDGERS {
		return min(max(needed+needed/32, 2*p.slots()), p.most)
	}
	return min(1<<bits.Len32(needed), p.most)
}

// take returns a record whose contents are anything. There must be room.
func (p *pool) take() ref {
	if last := len(p.free) - 1; last >= 0 {
		r := p.free[last]
		p.free = p.free[:last]
		return r
	}
	p.used++
	return p.refOf(p.used - 1)
}

func (p *pool) retire(r ref) { p.retired = append(p.retired, r) }

// recycle frees the oldest retired records.
func (p *pool) recycle(count int) {
	p.free = append(p.free, p.retired[:count]...)
	p.retired = append(p.retired[:0], p.retired[count:]...)
}

// census notes which of a pool's records a walk of the tables has reached.
type census struct {
	pool *pool
	live []bool
}

func (c *census) mark(r ref) {
	slot := int(c.pool.slotOf(r))
	if slot >= len(c.live) {
		c.live = append(c.live, make([]bool, slot+1-len(c.live))...)
	}
	c.live[slot] = true
}

// finish retires every other record below the last live one, or below atLeast.
func (c *census) finish(atLeast uint32) {
	p := c.pool
	p.used = max(uint32(len(c.live)), atLeast, 1)
	for slot := uint32(1); slot < p.used; slot++ {
		if int(slot) >= len(c.live) || !c.live[slot] {
			p.retire(p.refOf(slot))
		}
	}
}
