package sigtran

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"atmswitch/ctl/internal/sigtran/asp"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

const (
	writeTimeout = 30 * time.Second // for a peer that talks but does not read
	leaveTimeout = time.Second
)

var (
	errPeerClosed  = errors.New("the peer closed the connection")
	errPeerIsDeaf  = errors.New("the peer does not read the answers to its messages")
	errLeftUnheard = errors.New("the peer did not close the connection")
)

// association joins a connection to its state machine, for which it is the asp.Output.
type association struct {
	network *Network
	link    *link
	conn    conn
	ctx     context.Context
	fail    context.CancelCauseFunc
	wake    chan struct{} // for the writer

	machine machine
	queued  queue
	writing int  // octets that the writer has taken
	stalled bool // the reader waits for room in the inbox
	leaving bool
	brought share
}

// share is what an association has put in the inbox of one batch.
type share struct {
	batch          uint64
	events, octets int
}

// hasRoom spares a quiet link the wait behind a flood, as it has the answers for the calls already taken.
func (a *association) hasRoom() bool {
	if a.brought.batch != a.network.batch {
		a.brought = share{batch: a.network.batch}
	}
	return !a.network.inbox.full() || a.brought.events < inboxEvents/linkShare && a.brought.octets < inboxOctets/linkShare
}

// attach makes c the link's association. The caller then runs it.
func (n *Network) attach(l *link, c conn) *association {
	a := &association{network: n, link: l, conn: c, wake: make(chan struct{}, 1)}
	a.ctx, a.fail = context.WithCancelCause(context.Background())
	now := time.Now()
	a.machine = a.newMachine(now)
	a.machine.SetDestinations(now, l.destinations)
	l.association = a
	n.update(l)
	a.tick(now)
	return a
}

// run serves the association until it fails or its link stops.
func (a *association) run() {
	var loops sync.WaitGroup
	loops.Go(func() { a.fail(a.readLoop()) })
	loops.Go(func() {
		if err := a.writeLoop(); err != nil {
			a.fail(err)
		}
	})
	a.runTimers()
	cause := context.Cause(a.ctx)

	n, l := a.network, a.link
	n.mu.Lock()
	if l.association == a {
		l.association = nil
		n.noteFault(l, cause)
		n.update(l)
	}
	a.divert()
	n.mu.Unlock()

	a.conn.close(!errors.Is(cause, errPeerClosed))
	loops.Wait()
}

func (a *association) runTimers() {
	period := asp.AckTimeout
	if a.link.Heartbeat != NoHeartbeat {
		period = min(period, a.link.Heartbeat)
	}
	ticker := time.NewTicker(period / 4)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			a.network.mu.Lock()
			a.tick(time.Now())
			a.network.mu.Unlock()
		case <-a.link.ctx.Done():
			defer time.AfterFunc(leaveTimeout, func() { a.fail(errLeftUnheard) }).Stop()
			<-a.ctx.Done()
			return
		case <-a.ctx.Done():
			return
		}
	}
}

func (a *association) tick(now time.Time) {
	if a.stalled {
		a.machine.Excuse(now)
	}
	if err := a.machine.Tick(now); err != nil {
		a.fail(err)
	}
}

func (a *association) readLoop() error {
	var frames []frame
	var err error
	for err == nil {
		frames, err = a.conn.read(frames[:0])
		a.receive(frames)
	}
	if errors.Is(err, io.EOF) {
		return errPeerClosed
	}
	return err
}

func (a *association) receive(frames []frame) {
	n := a.network
	n.mu.Lock()
	defer n.mu.Unlock()
	now, hasStreams := time.Now(), a.conn.streams() > 0
	for _, f := range frames {
		for !a.hasRoom() && !a.leaving && a.ctx.Err() == nil {
			a.awaitRoom()
			now = time.Now()
		}
		if a.link.association != a {
			return
		}
		a.link.counters.Received.add(f.octets, a.link.Bare)
		a.brought.events++
		a.brought.octets += len(f.octets)
		a.trace(false, f)
		a.machine.Receive(now, f.octets, hasStreams && f.stream == 0)
	}
}

// awaitRoom releases the lock until the user has taken the inbox.
func (a *association) awaitRoom() {
	n := a.network
	if n.room == nil {
		n.room = make(chan struct{})
	}
	room := n.room
	a.stalled = true
	n.mu.Unlock()
	select {
	case <-room:
	case <-a.ctx.Done():
	case <-a.link.ctx.Done():
	}
	n.mu.Lock()
	a.stalled = false
}

func (a *association) writeLoop() error {
	var batch queue
	for {
		a.network.mu.Lock()
		batch, a.queued = a.queued, batch
		a.writing = len(batch.octets)
		leaving := a.leaving
		a.network.mu.Unlock()

		switch {
		case len(batch.octets) > 0:
			if err := a.conn.write(&batch, time.Now().Add(writeTimeout)); err != nil {
				return err
			}
			batch.reset()
		case leaving:
			return a.conn.closeWrite()
		default:
			select {
			case <-a.wake:
			case <-a.ctx.Done():
				return nil
			}
		}
	}
}

func (a *association) backlog() int { return len(a.queued.octets) + a.writing }

// enqueue keeps DATA off stream 0, and all DATA with one SLS on one stream (RFC 4666 1.4.7).
func (a *association) enqueue(m *m3ua.Message) {
	var stream uint16
	if streams := a.conn.streams(); m.Type == m3ua.DATA && streams > 0 {
		stream = 1 + uint16(m.Transfer.SLS)%(streams-1)
	}
	if len(a.queued.octets) == 0 {
		signal(a.wake)
	}
	octets := a.queued.push(m, stream)
	if a.link.Bare {
		octets = m.Transfer.Data
	}
	a.link.counters.Sent.add(octets, a.link.Bare)
	a.trace(true, frame{octets, stream})
}

// divert moves the DATA that the writer has not yet taken to the other links, in order.
func (a *association) divert() {
	stranded := a.queued
	a.queued = queue{}
	for _, f := range stranded.frames {
		if !isData(f.octets) {
			a.queued.octets, a.queued.streams = append(a.queued.octets, f.octets...), append(a.queued.streams, f.stream)
		} else if m, _ := m3ua.Decode(f.octets); errors.Is(a.network.route(m.Transfer), ErrUnreachable) {
			a.link.counters.Dropped++
		}
	}
}

func isData(octets []byte) bool {
	return len(octets) >= m3ua.HeaderSize && m3ua.Type(octets[2])<<8|m3ua.Type(octets[3]) == m3ua.DATA
}

func (a *association) trace(sent bool, f frame) {
	if a.network.tap == nil {
		return
	}
	if a.conn.streams() == 0 && isData(f.octets) {
		f.stream = 1
	}
	local, remote := a.conn.addresses()
	a.network.tap(Traced{Link: a.link.name, Sent: sent, Local: local, Remote: remote, Stream: f.stream, Bare: a.link.Bare, Octets: f.octets})
}

func (a *association) Send(m *m3ua.Message) {
	if a.backlog() >= queueLimit+controlReserve {
		a.fail(errPeerIsDeaf)
		return
	}
	a.enqueue(m)
}

func (a *association) Deliver(t *mtp.Transfer) {
	box := &a.network.inbox
	start, event := len(box.octets), Event{Transfer: *t}
	box.octets = append(box.octets, t.Data...)
	event.Transfer.Data = box.octets[start:len(box.octets):len(box.octets)]
	a.network.post(event)
}

func (a *association) Indicate(i mtp.Indication) { a.network.post(Event{Indication: i}) }

func (a *association) Changed() {
	wasActive := a.link.state == Active
	a.network.update(a.link)
	if wasActive && a.link.state != Active && !a.leaving {
		a.divert()
	}
}

func (a *association) Fault(err error) {
	a.link.counters.Faults++
	a.network.noteFault(a.link, err)
}
