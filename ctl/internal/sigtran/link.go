package sigtran

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"atmswitch/ctl/internal/sigtran/asp"
	"atmswitch/internal/wire/mtp"
)

const (
	dialTimeout = 5 * time.Second
	minBackoff  = 100 * time.Millisecond
	maxBackoff  = 5 * time.Second
	logInterval = 10 * time.Second // between a link's logged faults, since a peer can cause any number
)

type dialFunc func(context.Context, Link) (conn, error)

// link is a Link in force. It lasts from the Apply that brings its settings to the one that changes them.
type link struct {
	Link
	name   string
	ctx    context.Context
	cancel context.CancelFunc

	destinations []mtp.PointCode
	association  *association // or nil
	state        State
	since        time.Time
	counters     *Counters // shared with earlier links of the same name
	fault        error
	faultAt      time.Time
	loggedAt     time.Time
}

func (n *Network) startLink(name string, settings Link, predecessor *link) *link {
	l := &link{Link: settings, name: name, since: time.Now(), counters: &Counters{}}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	if predecessor != nil {
		l.counters = predecessor.counters
	}
	if l.isOpenToAll() {
		n.log.Warn("signalling link admits any address: list its peer under allow", "link", name)
	}
	if l.state = l.idleState(); l.state == Connecting {
		n.tasks.Go(func() { n.connectLoop(l) })
	}
	return l
}

func (l *link) idleState() State {
	if len(l.Connect) > 0 {
		return Connecting
	}
	return Listening
}

// stop lets the association finish by itself.
func (l *link) stop() {
	if a := l.association; a != nil {
		a.leaving = true
		a.machine.Stop()
		signal(a.wake)
	}
	l.cancel()
}

func (n *Network) connectLoop(l *link) {
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		ctx, cancel := context.WithTimeout(l.ctx, dialTimeout)
		c, err := n.dial(ctx, l.Link)
		cancel()

		var a *association
		n.mu.Lock()
		switch {
		case err != nil:
			n.noteFault(l, err)
		case l.ctx.Err() != nil:
			c.close(true)
		default:
			a = n.attach(l, c)
		}
		n.mu.Unlock()

		// A peer that accepts and hangs up at once is no reason to hurry.
		if start := time.Now(); a != nil {
			if a.run(); time.Since(start) > backoff {
				backoff = minBackoff
			}
		}
		select {
		case <-l.ctx.Done():
			return
		case <-time.After(backoff/2 + rand.N(backoff/2)):
		}
	}
}

func (n *Network) acceptLoop(socket string, l *sharedListener) {
	for {
		c, err := l.accept()
		if err == nil {
			n.admit(socket, c)
			continue
		}
		select {
		case <-l.done:
			return
		case <-time.After(minBackoff): // descriptors may have run out
			n.log.Debug("signalling connection not accepted", "socket", socket, "error", err)
		}
	}
}

// admit gives a connection to the link that allows its address. A newcomer never displaces a peer that is up, but
// has it probed: if the newcomer is that peer after a restart, the old association is reset and its next try succeeds.
func (n *Network) admit(socket string, c conn) {
	n.mu.Lock()
	defer n.mu.Unlock()
	_, remote := c.addresses()
	var refusers []*link
	for _, l := range n.links {
		if l.socket() != socket {
			continue
		}
		if !l.allows(remote.Addr()) {
			refusers = append(refusers, l)
			continue
		}
		old := l.association
		if old != nil && old.machine.State() != asp.Down {
			old.machine.Probe(time.Now())
			n.refuse(c, []*link{l}, fmt.Errorf("refused %v: the link is in use", remote))
			return
		}
		if old != nil {
			old.fail(errors.New("another connection came before this one was up"))
		}
		n.tasks.Go(n.attach(l, c).run)
		return
	}
	n.refuse(c, refusers, fmt.Errorf("refused %v: the address is not in allow", remote))
}

func (n *Network) refuse(c conn, links []*link, why error) {
	c.close(true)
	for _, l := range links {
		l.counters.Refused++
		n.noteFault(l, why)
	}
}

func (n *Network) noteFault(l *link, err error) {
	if l.ctx.Err() != nil {
		return
	}
	now := time.Now()
	repeated := l.fault != nil && l.fault.Error() == err.Error() && l.loggedAt.After(l.since)
	l.fault, l.faultAt = err, now
	if !repeated && now.Sub(l.loggedAt) >= logInterval {
		l.loggedAt = now
		n.log.Warn("signalling link fault", "link", l.name, "error", err)
	}
}

// update follows a change in the link's association.
func (n *Network) update(l *link) {
	state := l.idleState()
	if l.association != nil {
		state = State(l.association.machine.State().String())
	}
	if state != l.state {
		if state == Active {
			l.counters.Activations++
		}
		if state == Active || l.state == Active {
			n.log.Info("signalling link", "link", l.name, "state", state)
		}
		l.state, l.since = state, time.Now()
	}
	for _, pc := range l.destinations {
		n.refresh(pc, n.destinations[pc])
	}
}
