package tables

import (
	"sync/atomic"

	"atmswitch/hal"
)

const (
	isPath = ref(bpfRefTagIS_PATH)
	isTree = ref(bpfRefTagIS_TREE)
)

func headerOf(e hal.Endpoint) uint32 { return uint32(e.VPI)<<20 | uint32(e.VCI)<<4 }

func (t *Tables) endpointAt(portRef ref, header uint32) hal.Endpoint {
	name := t.portInSlot[t.portPool.slotOf(portRef)].settings.Name
	return hal.Endpoint{Port: name, VPI: hal.VPI(header >> 20), VCI: hal.VCI(header >> 4)}
}

func (t *Tables) flow(r ref) *bpfFlow { return at[bpfFlow](t.flowPool, r) }

func (t *Tables) ledger(flow ref) *bpfLedger {
	return at[bpfLedger](t.flowPool.shadow, t.flowPool.shadow.refOf(t.flowPool.slotOf(flow)))
}

func (t *Tables) index(port ref) *bpfPathTable {
	return at[bpfPathTable](t.portPool.shadow, t.portPool.shadow.refOf(t.portPool.slotOf(port)))
}

func (t *Tables) page(r ref) *[256]ref { return &at[bpfIndexPage](t.pagePool, r).Next }

// trail is the way through the index to an endpoint, as far as it goes.
type trail struct {
	directory, page, flow ref
}

func (t *Tables) follow(in hal.Endpoint) (way trail) {
	p := t.ports[in.Port]
	if p == nil || in.VPI > hal.MaxVPI {
		return way
	}
	entry := t.index(p.ref).Paths[in.VPI]
	if entry&isPath != 0 {
		if in.IsPath() {
			way.flow = entry - isPath
		}
		return way
	}
	if way.directory = entry; way.directory != 0 && !in.IsPath() {
		if way.page = t.page(way.directory)[in.VCI>>8]; way.page != 0 {
			way.flow = t.page(way.page)[in.VCI&0xff]
		}
	}
	return way
}

func (t *Tables) egressOf(flow *bpfFlow) hal.Endpoint {
	if flow.Out&isTree != 0 {
		return hal.Endpoint{}
	}
	return t.endpointAt(flow.Out, flow.OutHeader)
}

func (t *Tables) settingsOf(in hal.Endpoint, flow *bpfFlow) hal.Flow {
	return t.profileAt(flow.Profile).flow(in, t.egressOf(flow))
}

func (t *Tables) continues(old ref, f *hal.Flow) bool {
	return old != 0 && f.Continues(t.settingsOf(f.In, t.flow(old)))
}

// setFlows lays a large batch out by ingress port. Processors fetch cache lines
// in pairs, and a line's neighbour is then wanted by the same CPU.
func (t *Tables) setFlows(flows []hal.Flow, emptyBuckets bool) {
	const worthSorting = 64
	if len(flows) < worthSorting {
		for i := range flows {
			t.setFlow(&flows[i], emptyBuckets)
		}
		return
	}
	byPort := map[string][]int32{}
	for i := range flows {
		byPort[flows[i].In.Port] = append(byPort[flows[i].In.Port], int32(i))
	}
	for _, ofPort := range byPort {
		for _, i := range ofPort {
			t.setFlow(&flows[i], emptyBuckets)
		}
	}
}

func (t *Tables) setFlow(f *hal.Flow, emptyBuckets bool) {
	key := keyOf(f)
	old := t.follow(f.In).flow
	if t.continues(old, f) {
		flow := t.flow(old)
		emptyBuckets = emptyBuckets && t.profileAt(flow.Profile).contract != f.Contract
		t.setProfile(old, key)
		if emptyBuckets {
			now := atomic.LoadUint64(&t.ports[f.In.Port].record.Clock)
			atomic.StoreUint64(&flow.PeakWhole, now)
			atomic.StoreUint64(&flow.SecondWhole, now)
		}
		return
	}

	in := t.ports[f.In.Port]
	var out ref
	if f.IsMultipoint() {
		out = t.newTree(nil)
	} else {
		out = t.ports[f.Out.Port].ref
	}
	fresh := t.newFlow(in, f.In, key, bpfLeaf{Header: headerOf(f.Out), Port: out})
	if f.In.IsPath() {
		store(&t.index(in.ref).Paths[f.In.VPI], fresh|isPath)
	} else {
		store(t.channelEntry(in, f.In, old == 0), fresh)
	}
	if old != 0 {
		t.retireFlow(old)
	} else {
		t.flowCount++
	}
}

// newFlow makes a flow whose buckets are empty: the port's clock is never ahead
// of the next cell's time.
func (t *Tables) newFlow(in *port, at hal.Endpoint, key profileKey, out bpfLeaf) ref {
	r := t.flowPool.take()
	now := atomic.LoadUint64(&in.record.Clock)
	*t.flow(r) = bpfFlow{
		OutHeader: out.Header, Out: out.Port, Profile: t.holdProfile(key),
		PeakWhole: now, SecondWhole: now, HeardSinceSweep: 1, Unusual: key.unusual(out.Port),
	}
	*t.ledger(r) = bpfLedger{InHeader: headerOf(at), Bearer: t.newBearer(r, key)}
	t.briefSender(r)
	if t.root.FlowCount != t.flowPool.used {
		store(&t.root.FlowCount, t.flowPool.used)
	}
	store(&t.ledger(r).InPort, in.ref)
	return r
}

// setProfile keeps the buckets' levels. Their fractions of a nanosecond were in
// units of the old rates, and are dropped.
func (t *Tables) setProfile(r ref, key profileKey) {
	flow := t.flow(r)
	old := flow.Profile
	was := t.profileAt(old)
	if was == key {
		return
	}
	if key.oam.MonitorCC && !was.oam.MonitorCC {
		flow.HeardSinceSweep = 1
	}
	if key.frameDiscard && !was.frameDiscard {
		flow.Frame = 0
	}
	store(&flow.Profile, t.holdProfile(key))
	flow.Unusual = key.unusual(flow.Out)
	t.briefSender(r)
	store(&flow.PeakPart, 0)
	if !key.aal1.Enabled { // whose checking is kept there
		store(&flow.SecondPart, 0)
	}
	t.releaseProfile(old)
}

// channelEntry returns a channel's place in the index, making the way to it.
func (t *Tables) channelEntry(in *port, e hal.Endpoint, isNew bool) *ref {
	directory := &t.index(in.ref).Paths[e.VPI]
	if *directory == 0 {
		store(&t.index(in.ref).Ends[e.VPI], t.newFlow(in, e.Path(), endedPath, bpfLeaf{}))
		store(directory, t.newPage())
	}
	page := &t.page(*directory)[e.VCI>>8]
	if *page == 0 {
		store(page, t.newPage())
	}
	if isNew {
		*t.channelsBelow(*directory)++
		*t.channelsBelow(*page)++
	}
	return &t.page(*page)[e.VCI&0xff]
}

func (t *Tables) newPage() ref {
	r := t.pagePool.take()
	clear(t.page(r)[:])
	return r
}

func (t *Tables) channelsBelow(page ref) *uint32 {
	slot := int(t.pagePool.slotOf(page))
	if missing := slot + 1 - len(t.channelsIn); missing > 0 {
		t.channelsIn = append(t.channelsIn, make([]uint32, missing)...)
	}
	return &t.channelsIn[slot]
}

func (t *Tables) removeFlow(e hal.Endpoint) {
	way := t.follow(e)
	if way.flow == 0 {
		return
	}
	in := t.index(t.ports[e.Port].ref)
	t.flowCount--
	defer t.retireFlow(way.flow)
	if e.IsPath() {
		store(&in.Paths[e.VPI], 0)
		return
	}
	store(&t.page(way.page)[e.VCI&0xff], 0)
	t.leavePage(&t.page(way.directory)[e.VCI>>8])
	if t.leavePage(&in.Paths[e.VPI]) {
		t.retireFlow(atomic.SwapUint32(&in.Ends[e.VPI], 0))
	}
}

// leavePage counts one channel less below a page, and removes it once it is empty.
func (t *Tables) leavePage(entry *ref) (removed bool) {
	channels := t.channelsBelow(*entry)
	if *channels--; *channels > 0 {
		return false
	}
	t.pagePool.retire(atomic.SwapUint32(entry, 0))
	return true
}

func (t *Tables) retireFlow(r ref) {
	flow := t.flow(r)
	store(&t.ledger(r).InPort, 0)
	if flow.Out&isTree != 0 {
		t.blockPool.retire(flow.Out - isTree)
	}
	t.retireBearer(t.ledger(r).Bearer, t.profileAt(flow.Profile))
	t.releaseProfile(flow.Profile)
	t.flowPool.retire(r)
}

func (t *Tables) newTree(leaves []hal.Endpoint) ref {
	r := t.blockPool.take()
	tree := at[bpfTree](t.blockPool, r)
	tree.Count = uint32(len(leaves))
	for i, leaf := range leaves {
		tree.Leaves[i] = bpfLeaf{Header: headerOf(leaf), Port: t.ports[leaf.Port].ref}
	}
	return r | isTree
}

func (t *Tables) setTree(tree hal.Tree) {
	root := t.flow(t.follow(tree.Root).flow)
	t.blockPool.retire(atomic.SwapUint32(&root.Out, t.newTree(tree.Leaves)) - isTree)
}

// leavesOf lists where a flow's cells go.
func (t *Tables) leavesOf(flow *bpfFlow) []bpfLeaf {
	if flow.Out&isTree == 0 {
		return []bpfLeaf{{Header: flow.OutHeader, Port: flow.Out}}
	}
	tree := at[bpfTree](t.blockPool, flow.Out-isTree)
	return tree.Leaves[:tree.Count]
}

// eachPoint visits every flow, and every path that ends here.
func (t *Tables) eachPoint(visit func(in hal.Endpoint, flow *bpfFlow, ledger *bpfLedger)) {
	for slot := range t.flowPool.used {
		r := t.flowPool.refOf(slot)
		if ledger := t.ledger(r); ledger.InPort != 0 {
			visit(t.endpointAt(ledger.InPort, ledger.InHeader), t.flow(r), ledger)
		}
	}
}
