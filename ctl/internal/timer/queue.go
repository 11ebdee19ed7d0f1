package timer

import (
	"cmp"
	"container/heap"
	"time"
)

// Owner is told when its timer expires.
type Owner interface{ Expired(ID) }

// Timer lives inside its owner, and must not be copied while it runs. The zero
// value is stopped.
type Timer struct {
	due   time.Duration // since the queue's start
	order uint64        // timers that are due together expire in the order they were started
	owner Owner
	slot  int32
	id    ID
}

// Running reports whether t has been started, and has neither expired nor been stopped.
func (t *Timer) Running() bool { return t.owner != nil }

// Queue runs timers.
type Queue struct {
	start, now time.Time
	elapsed    time.Duration
	started    uint64
	pending    byDue
	status     [count + 1]Status
	onExpiry   func(ID)
}

// NewQueue returns a queue with default values. It calls onExpiry before it tells an owner.
func NewQueue(now time.Time, onExpiry func(ID)) *Queue {
	q := &Queue{start: now, now: now, onExpiry: onExpiry}
	q.Configure(nil)
	return q
}

// Configure sets the values for timers that start from now on.
func (q *Queue) Configure(values Values) {
	for id, spec := range &table {
		q.status[id].Spec = spec
		q.status[id].Value = cmp.Or(values[ID(id)], spec.Default)
	}
}

// Now is the latest time given to Advance.
func (q *Queue) Now() time.Time { return q.now }

// Value is how long a timer runs.
func (q *Queue) Value(id ID) time.Duration { return q.status[id].Value }

// Table lists every timer.
func (q *Queue) Table() []Status { return append([]Status(nil), q.status[:count]...) }

// Start starts or restarts t.
func (q *Queue) Start(t *Timer, id ID, owner Owner) { q.StartFor(t, id, owner, q.Value(id)) }

// StartFor is Start with another value than the table's.
func (q *Queue) StartFor(t *Timer, id ID, owner Owner, value time.Duration) {
	q.Stop(t)
	q.started++
	*t = Timer{due: q.elapsed + value, order: q.started, owner: owner, id: id}
	q.status[id].Running++
	heap.Push(&q.pending, t)
}

// Stop stops t if it is running.
func (q *Queue) Stop(t *Timer) {
	if t.Running() {
		heap.Remove(&q.pending, int(t.slot))
		q.status[t.id].Running--
		t.owner = nil
	}
}

// Deadline is when the next timer is due.
func (q *Queue) Deadline() (due time.Time, ok bool) {
	if len(q.pending) == 0 {
		return time.Time{}, false
	}
	return q.start.Add(q.pending[0].due), true
}

// Advance moves time on, never back, and expires the timers that are due.
func (q *Queue) Advance(now time.Time) {
	if elapsed := now.Sub(q.start); elapsed > q.elapsed {
		q.now, q.elapsed = now, elapsed
	}
	for len(q.pending) > 0 && q.pending[0].due <= q.elapsed {
		t := q.pending[0]
		owner := t.owner
		q.Stop(t)
		if t.id != Unlisted {
			q.status[t.id].Expiries++
			q.onExpiry(t.id)
		}
		owner.Expired(t.id)
	}
}

type byDue []*Timer

func (h byDue) Len() int { return len(h) }

func (h byDue) Less(i, j int) bool {
	return h[i].due < h[j].due || h[i].due == h[j].due && h[i].order < h[j].order
}

func (h byDue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = int32(i), int32(j)
}

func (h *byDue) Push(x any) {
	t := x.(*Timer)
	t.slot = int32(len(*h))
	*h = append(*h, t)
}

func (h *byDue) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}
