package bisup

import (
	"maps"
	"slices"
)

// index finds legs by a number that is handed out in sequence. Neighbours share
// a page, and so a cache line. In a plain map of many calls, each would miss the cache.
type index[K ~uint16 | ~uint32] struct {
	pages map[K]*page
	count int
}

const pageSize = 16

type page [pageSize]*leg

func (x *index[K]) get(key K) *leg {
	if p := x.pages[key/pageSize]; p != nil {
		return p[key%pageSize]
	}
	return nil
}

// add needs a key that is not in use.
func (x *index[K]) add(key K, l *leg) {
	p := x.pages[key/pageSize]
	if p == nil {
		if x.pages == nil {
			x.pages = map[K]*page{}
		}
		p = new(page)
		x.pages[key/pageSize] = p
	}
	p[key%pageSize] = l
	x.count++
}

// remove does nothing unless key is that of l.
func (x *index[K]) remove(key K, l *leg) {
	p := x.pages[key/pageSize]
	if p == nil || p[key%pageSize] != l {
		return
	}
	p[key%pageSize] = nil
	x.count--
	if *p == (page{}) {
		delete(x.pages, key/pageSize)
	}
}

func (x *index[K]) inOrder() []*leg { return x.matching(func(*leg) bool { return true }) }

func (x *index[K]) matching(wanted func(*leg) bool) (legs []*leg) {
	for _, number := range slices.Sorted(maps.Keys(x.pages)) {
		for _, l := range x.pages[number] {
			if l != nil && wanted(l) {
				legs = append(legs, l)
			}
		}
	}
	return legs
}
