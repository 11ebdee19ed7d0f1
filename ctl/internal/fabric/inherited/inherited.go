// Package inherited is what the calls of an earlier daemon left in the back end.
// A call that is restored keeps its part, untouched. The fabric removes the rest.
package inherited

import (
	"cmp"
	"errors"
	"slices"

	"atmswitch/hal"
)

// Dataplane is the flows, channels and terminations that no permanent
// connection accounts for. The zero value has none.
type Dataplane struct {
	Flows        Table[hal.Endpoint, hal.Flow]
	Channels     Table[hal.BearerEnd, hal.Channel]
	Terminations Table[hal.BearerEnd, hal.Termination]
}

// Table holds items by the place where they enter.
type Table[Place comparable, Item any] struct {
	index map[Place]int
	items []Item
	kept  []bool
}

func (t *Table[Place, Item]) add(at Place, item Item) {
	if t.index == nil {
		t.index = map[Place]int{}
	}
	t.index[at] = len(t.items)
	t.items, t.kept = append(t.items, item), append(t.kept, false)
}

// Find returns the item at a place, unless there is none or it has been kept already.
func (t *Table[Place, Item]) Find(at Place) (item Item, ok bool) {
	if i, found := t.index[at]; found && !t.kept[i] {
		return t.items[i], true
	}
	return item, false
}

// Keep spares the item at a place, if there is one.
func (t *Table[Place, Item]) Keep(at Place) {
	if i, found := t.index[at]; found {
		t.kept[i] = true
	}
}

// Kept reports whether the item at a place is spared.
func (t *Table[Place, Item]) Kept(at Place) bool {
	i, found := t.index[at]
	return found && t.kept[i]
}

// Strays lists what nothing has kept.
func (t *Table[Place, Item]) Strays() (strays []Item) {
	for i, kept := range t.kept {
		if !kept {
			strays = append(strays, t.items[i])
		}
	}
	return strays
}

// StrayEndpoints lists, in order, the endpoints of the flows that nothing has kept.
func (d *Dataplane) StrayEndpoints() (endpoints []hal.Endpoint) {
	for _, flow := range d.Flows.Strays() {
		endpoints = append(endpoints, flow.In, flow.Out)
	}
	slices.SortFunc(endpoints, func(a, b hal.Endpoint) int {
		return cmp.Or(cmp.Compare(a.Port, b.Port), cmp.Compare(a.VPI, b.VPI), cmp.Compare(a.VCI, b.VCI))
	})
	return slices.Compact(endpoints)
}

// Survey lists what a back end has at the places that are open to calls. A
// media port is asked about as a Port alone.
func Survey(backend hal.Switch, open func(hal.BearerEnd) bool) (*Dataplane, error) {
	d := new(Dataplane)
	err := backend.Flows(func(f hal.Flow) {
		if open(hal.BearerEnd{Endpoint: f.In}) {
			d.Flows.add(f.In, f)
		}
	})
	bearers, ok := backend.(hal.BearerInspector)
	if err != nil || !ok || !backend.Capabilities().Bearers {
		return d, err
	}
	return d, errors.Join(
		bearers.Channels(func(c hal.Channel) {
			if open(c.In) && open(c.Out) {
				d.Channels.add(c.In, c)
			}
		}),
		bearers.Terminations(func(t hal.Termination) {
			if open(t.At) && open(hal.BearerEnd{Endpoint: hal.Endpoint{Port: t.Port}}) {
				d.Terminations.add(t.At, t)
			}
		}),
	)
}
