package paths

import (
	"math/bits"

	"atmswitch/hal"
)

// occupancy is the set of one path's VCIs that are lent.
type occupancy struct {
	words  []uint64 // grows to the highest VCI
	latest hal.VCI
}

func (o *occupancy) word(vci int) uint64 {
	if vci/64 < len(o.words) {
		return o.words[vci/64]
	}
	return 0
}

func (o *occupancy) has(vci hal.VCI) bool { return o.word(int(vci))>>(vci%64)&1 != 0 }

func (o *occupancy) add(vci hal.VCI) {
	for int(vci/64) >= len(o.words) {
		o.words = append(o.words, 0)
	}
	o.words[vci/64] |= 1 << (vci % 64)
}

func (o *occupancy) remove(vci hal.VCI) { o.words[vci/64] &^= 1 << (vci % 64) }

// next chooses VCIs in rotation, so that the late cells and messages of one
// call do not meet the next.
func (o *occupancy) next(p *Pool) (hal.VCI, bool) {
	first, last := p.Range()
	if first == last {
		return o.search(p, int(first), int(last))
	}
	vci, found := o.search(p, max(int(first), int(o.latest)+1), int(last))
	if !found {
		vci, found = o.search(p, int(first), int(min(o.latest, last)))
	}
	if found {
		o.latest = vci
	}
	return vci, found
}

func (o *occupancy) search(p *Pool, from, to int) (hal.VCI, bool) {
	for vci := from; vci <= to; vci++ {
		free := ^o.word(vci) >> (vci % 64)
		if free == 0 {
			vci |= 63
			continue
		}
		if vci += bits.TrailingZeros64(free); vci <= to && p.offers(hal.VCI(vci)) {
			return hal.VCI(vci), true
		}
	}
	return 0, false
}
