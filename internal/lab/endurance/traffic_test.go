package endurance

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
)

// callCounts is what became of the calls of one kind.
type callCounts struct {
	completed, modified int
	outlivedKill        int // of those completed
	unanswered          int // refused, or cleared half-way
	clearedModifying    int
}

// traffic is cells on the permanent connections, and the calls of every pair
// of subscribers. The first pair of each kind holds one call throughout.
type traffic struct {
	*network
	t         *testing.T
	pace      time.Duration // the longest pause between two steps of a call
	permanent []circuit

	amidKills atomic.Bool
	kills     atomic.Int64

	ctx           context.Context // ends at the first fault
	fail          context.CancelCauseFunc
	ending, ended chan struct{} // for the pairs that churn, and then for those that hold
	churning      sync.WaitGroup
	holding       sync.WaitGroup

	mu      sync.Mutex
	stirred chan struct{}
	counts  map[kind]callCounts
}

func (n *network) startTraffic(t *testing.T, random *rand.Rand, pace time.Duration, amidKills bool) *traffic {
	tr := &traffic{
		network: n, t: t, pace: pace, permanent: n.openPermanent(), counts: map[kind]callCounts{},
		ending: make(chan struct{}), ended: make(chan struct{}), stirred: make(chan struct{}),
	}
	tr.ctx, tr.fail = context.WithCancelCause(t.Context())
	t.Cleanup(func() {
		tr.churning.Wait()
		tr.holding.Wait()
	})
	for i := range kinds {
		p := tr.newPair(random, i, 0)
		c, err := p.place(tr.ctx)
		sandboxtest.Must(t, err)
		tr.holding.Go(func() { p.blame(p.talk(tr.ctx, c, func() { tr.sleep(nil, tr.ended) }, true)) })
	}
	tr.amidKills.Store(amidKills)
	for i, k := range kinds {
		for j := 1; j < k.pairs; j++ {
			tr.churning.Go(tr.newPair(random, i, j).churn)
		}
	}
	return tr
}

func (tr *traffic) newPair(random *rand.Rand, kind, index int) *pair {
	p := &pair{traffic: tr, kind: kinds[kind], random: rand.New(rand.NewPCG(random.Uint64(), 0)), route: tr.exchanges()}
	if !p.throughB {
		p.route = []*exchange{tr.a, tr.c}
	}
	if p.bearer == "aal1" || p.bearer == "" && index%2 == 1 {
		slices.Reverse(p.route)
	}
	p.from, p.to = number(p.caller().pointCode, kind, index), number(p.called().pointCode, kind, index)
	return p
}

func (p *pair) churn() {
	for p.ctx.Err() == nil {
		select {
		case <-p.ending:
			return
		default:
			p.blame(p.call(p.ctx))
		}
	}
}

func (p *pair) blame(err error) {
	if err != nil {
		p.fail(fmt.Errorf("%s: the %v: %w", stamp(), p, err))
	}
}

// must ends the test at an error, or at a fault that a pair has found.
func (tr *traffic) must(err error) {
	tr.t.Helper()
	sandboxtest.Must(tr.t, context.Cause(tr.ctx))
	sandboxtest.Must(tr.t, err)
}

func (tr *traffic) sleep(timer <-chan time.Time, until <-chan struct{}) {
	select {
	case <-timer:
	case <-until:
	case <-tr.ctx.Done():
	}
}

// pause lasts a random time, unless the traffic is stirred.
func (tr *traffic) pause(random *rand.Rand) {
	tr.mu.Lock()
	stirred := tr.stirred
	tr.mu.Unlock()
	tr.sleep(time.After(between(random, 0, tr.pace)), stirred)
}

// stir has every pair take its next step at once, so that a kill finds many messages on their way.
func (tr *traffic) stir() {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	close(tr.stirred)
	tr.stirred = make(chan struct{})
}

func (tr *traffic) count(k kind, add func(*callCounts)) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	counts := tr.counts[k]
	add(&counts)
	tr.counts[k] = counts
}

// completed counts the calls of each kind that have carried all their cells.
func (tr *traffic) completed() (calls [len(kinds)]int) {
	for i, k := range kinds {
		tr.count(k, func(c *callCounts) { calls[i] = c.completed })
	}
	return calls
}

// awaitCalls waits until the network is whole, and every kind has then completed one more call.
func (tr *traffic) awaitCalls() {
	tr.t.Helper()
	tr.must(testbed.AwaitCircuits(tr.ctx, tr.a.Node, tr.b.Node, tr.c.Node))
	for i, before := range tr.completed() {
		tr.must(testbed.Await(tr.ctx, "another call of "+kinds[i].name, func() (bool, error) { return tr.completed()[i] > before, nil }))
	}
}

// stop lets every call end, and insists that no cell was lost. Nothing excuses the calls that were held.
func (tr *traffic) stop() {
	tr.t.Helper()
	close(tr.ending)
	tr.churning.Wait()
	tr.must(testbed.AwaitCircuits(tr.ctx, tr.a.Node, tr.b.Node, tr.c.Node))
	tr.amidKills.Store(false)
	close(tr.ended)
	tr.holding.Wait()
	for _, c := range tr.permanent {
		_, err := tr.cells.close(tr.ctx, c)
		tr.must(err)
	}
}

func (tr *traffic) report() {
	tr.t.Helper()
	for _, k := range kinds {
		c := tr.counts[k]
		text := fmt.Sprintf("%s: %d calls and %d modifications", k.name, c.completed, c.modified)
		if tr.kills.Load() > 0 {
			text += fmt.Sprintf("; %d outlived a kill, and %d were cleared amid a modification; %d more were not answered", c.outlivedKill, c.clearedModifying, c.unanswered)
		}
		tr.t.Log(text)
	}
	tr.t.Logf("%d cells and AAL2 packets crossed, and none was lost", tr.cells.total())
}
