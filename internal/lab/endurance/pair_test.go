package endurance

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/testbed"
)

// callerPatience is how long a caller waits for an outcome that a kill may have taken.
const callerPatience = 3 * time.Second

// errCutShort ends a call that a kill has caught while it was being set up or modified.
var errCutShort = errors.New("cut short")

// pair is two subscribers who call each other again and again, one call at a time.
type pair struct {
	*traffic
	kind
	random   *rand.Rand
	route    []*exchange // those that have the call, from the caller to the called
	from, to string
}

func (p *pair) String() string { return fmt.Sprintf("%s call from %s to %s", p.name, p.from, p.to) }

func (p *pair) caller() *exchange { return p.route[0] }
func (p *pair) called() *exchange { return p.route[len(p.route)-1] }

// view returns the call as an exchange has it, or nil. While daemons are being killed, it waits for one.
func (p *pair) view(ctx context.Context, x *exchange) (call *api.Call, err error) {
	var page api.CallPage
	var failure error
	err = testbed.Await(ctx, "the daemon of "+x.Name, func() (bool, error) {
		page, failure = x.Calls(ctx, api.CallQuery{From: p.from})
		_, refused := errors.AsType[*api.Error](failure)
		return failure == nil || refused || !p.amidKills.Load(), nil
	})
	switch err = errors.Join(err, failure); {
	case err != nil || len(page.Calls) == 0:
		return nil, err
	case len(page.Calls) > 1:
		return nil, fmt.Errorf("%s has it %d times", x.Name, len(page.Calls))
	}
	return &page.Calls[0], nil
}

var errGone = errors.New("it is no longer answered")

// await returns the call at each exchange, once it is ready at all. It must stay answered meanwhile.
func (p *pair) await(ctx context.Context, what string, ready func(*api.Call) bool) ([]*api.Call, error) {
	views := make([]*api.Call, len(p.route))
	for i, x := range p.route {
		err := testbed.Await(ctx, what, func() (_ bool, err error) {
			if views[i], err = p.view(ctx, x); err == nil && (views[i] == nil || views[i].State != "answered") {
				err = errGone
			}
			return err == nil && ready(views[i]), err
		})
		if err != nil {
			return nil, fmt.Errorf("at %s: %w", x.Name, err)
		}
	}
	return views, nil
}

func joined(c *api.Call) bool { return c.Narrowband == nil || c.Narrowband.Joined }

// patiently bounds the wait for an outcome.
func (p *pair) patiently(ctx context.Context) (context.Context, context.CancelFunc) {
	if p.amidKills.Load() {
		return context.WithTimeout(ctx, callerPatience)
	}
	return context.WithTimeout(ctx, testbed.Patience)
}

// conversation is an answered call, with cells both ways.
type conversation struct {
	circuit
	views []*api.Call // as it was answered
	wide  bool        // it has its other rate or codec
}

// place returns once the cells of a new call have started.
func (p *pair) place(ctx context.Context) (*conversation, error) {
	order, excusable := api.CallOrder{From: p.from, To: p.to}, p.amidKills.Load()
	if p.bearer == "" {
		order.Contract = "thin"
	}
	limited, cancel := p.patiently(ctx)
	defer cancel()
	placed, err := p.caller().Place(limited, order)
	if err == nil && placed.State != "answered" {
		err = fmt.Errorf("it was released with cause %d, %s", placed.Cause, placed.CauseText)
	}
	var views []*api.Call
	if err == nil {
		// A BICC answer may overtake the confirmation of its bearer. Otherwise nothing excuses the call from here on.
		views, err = p.await(ctx, "its voice to be joined", joined)
		excusable = excusable && !joined(&placed) && errors.Is(err, errGone)
	}
	switch {
	case err != nil && excusable:
		p.count(p.kind, func(c *callCounts) { c.unanswered++ })
		return nil, errCutShort
	case err != nil:
		return nil, fmt.Errorf("placing it: %w", err)
	}
	a, b := spotOn(p.caller().line, views[0].A), spotOn(p.called().line, views[len(views)-1].B)
	return &conversation{circuit: p.cells.open("its cells", a, b), views: views}, nil
}

// modifiable is false for BICC through b, which negotiates no codec so that it may reuse idle bearers.
func (p *pair) modifiable() bool { return p.bearer == "" || !p.throughB }

func isWide(c *api.Call) bool {
	if c.Narrowband != nil {
		return c.Narrowband.Codec == "g711u"
	}
	return c.AToB.Contract.PCR == 3000
}

// modify changes the call's rate or codec. If a kill interrupts that, the call is either as it was, changed, or
// cleared, but alike at every exchange. Its cells up to here must arrive in any case.
func (p *pair) modify(ctx context.Context, c *conversation) error {
	if err := p.cells.check(ctx, c.circuit); err != nil {
		return err
	}
	p.pause(p.random)
	excusable, wide := p.amidKills.Load(), !c.wide
	limited, cancel := p.patiently(ctx)
	defer cancel()
	var err error
	if id := c.views[0].ID; p.bearer == "" {
		_, err = p.caller().Modify(limited, id, api.Modification{Contract: map[bool]string{false: "thin", true: "wide"}[wide]})
	} else {
		_, err = p.caller().ModifyCodec(limited, id, map[bool]string{false: "g711a", true: "g711u"}[wide])
	}
	if err != nil && excusable {
		return p.afterBrokenModification(ctx, c)
	}
	if err == nil {
		_, err = p.await(ctx, "the change", func(v *api.Call) bool { return isWide(v) == wide })
	}
	if err != nil {
		return fmt.Errorf("modifying it: %w", err)
	}
	c.wide = wide
	p.count(p.kind, func(c *callCounts) { c.modified++ })
	return nil
}

func (p *pair) afterBrokenModification(ctx context.Context, c *conversation) error {
	views, err := p.await(ctx, "the modification to end", func(v *api.Call) bool { return !v.Modifying })
	if errors.Is(err, errGone) {
		p.cells.stop(c.circuit)
		p.count(p.kind, func(c *callCounts) { c.clearedModifying++ })
		return errCutShort
	}
	if err == nil {
		c.wide = isWide(views[0])
	}
	return err
}

// finish insists that the call is what it was at every exchange, and that each has counted all of its cells.
func (p *pair) finish(ctx context.Context, c *conversation) error {
	if _, err := p.await(ctx, "one rate or codec", func(v *api.Call) bool { return isWide(v) == c.wide }); err != nil {
		return err
	}
	sent, err := p.cells.close(ctx, c.circuit)
	if err != nil {
		return err
	}
	views, err := p.await(ctx, "its voice to be joined", joined)
	for i, now := range views {
		x, then := p.route[i].Name, c.views[i]
		if now.ID != then.ID || now.A != then.A || now.B != then.B {
			return fmt.Errorf("at %s it was call %d, %s to %s, and is call %d, %s to %s", x, then.ID, then.A, then.B, now.ID, now.A, now.B)
		}
		if counted := cellsOf(now); counted != sent {
			return fmt.Errorf("%s has counted %d of its cells, and %d were sent", x, counted, sent)
		}
	}
	return err
}

func cellsOf(c *api.Call) (received [2]uint64) {
	if n := c.Narrowband; n != nil {
		return [2]uint64{n.A.Received, n.B.Received}
	}
	for i, counters := range []*api.Counters{c.AToB.Counters, c.BToA.Counters} {
		if counters != nil {
			received[i] = counters.Received.Total
		}
	}
	return received
}

// hangUp releases whatever call one end has. The other exchanges must then clear it by themselves.
func (p *pair) hangUp(ctx context.Context, end *exchange) error {
	for _, x := range append([]*exchange{end}, p.route...) {
		err := testbed.Await(ctx, "it to be cleared at "+x.Name, func() (bool, error) {
			call, err := p.view(ctx, x)
			if call != nil && x == end {
				_, _ = x.Release(ctx, call.ID, normalClearing) // the next look shows whether it worked
			}
			return call == nil, err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// talk holds a call while wait lasts, and then ends it.
func (p *pair) talk(ctx context.Context, c *conversation, wait func(), modify bool) error {
	kills := p.kills.Load()
	wait()
	if modify && p.modifiable() {
		if err := p.modify(ctx, c); err != nil {
			return err
		}
	}
	if err := p.finish(ctx, c); err != nil {
		return err
	}
	p.count(p.kind, func(c *callCounts) {
		if c.completed++; p.kills.Load() != kills {
			c.outlivedKill++
		}
	})
	p.pause(p.random)
	return p.hangUp(ctx, []*exchange{p.caller(), p.called()}[p.random.IntN(2)])
}

// call is one whole call of the churn.
func (p *pair) call(ctx context.Context) error {
	p.pause(p.random)
	c, err := p.place(ctx)
	if err == nil {
		err = p.talk(ctx, c, func() { p.pause(p.random) }, p.random.IntN(2) == 0)
	}
	if errors.Is(err, errCutShort) {
		return p.hangUp(ctx, p.caller())
	}
	return err
}
