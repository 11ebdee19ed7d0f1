package sigtran

import (
	"context"
	"net/netip"
	"time"

	"atmswitch/internal/wire/m3ua"
)

// readSize is how much is taken from a socket before the messages are handed on.
const readSize = 64 << 10

// A frame is one message and the SCTP stream that it travels on.
type frame struct {
	octets []byte
	stream uint16
}

// conn is an established association. One goroutine may read while another writes, and close interrupts both.
type conn interface {
	// read waits for a message, and appends all that are at hand. They are valid until the next read.
	read(frames []frame) ([]frame, error)
	write(q *queue, deadline time.Time) error
	// streams is how many streams there are to send on. TCP has none.
	streams() uint16
	addresses() (local, remote netip.AddrPort)
	closeWrite() error
	// close never waits. With abort, it also drops what the peer has not acknowledged.
	close(abort bool)
}

type listener interface {
	accept() (conn, error)
	close()
}

func dial(ctx context.Context, l Link) (conn, error) {
	remote, _ := parseEndpoint(l.Connect, m3ua.Port)
	local, _ := parseEndpoint(l.Local, 0)
	if l.Transport == TCP {
		return dialTCP(ctx, local, remote)
	}
	return dialSCTP(ctx, local, remote)
}

func listen(ctx context.Context, l Link) (listener, error) {
	local, _ := parseEndpoint(l.Listen, m3ua.Port)
	if l.Transport == TCP {
		return listenTCP(ctx, local)
	}
	return listenSCTP(ctx, local)
}

// queue is encoded messages, back to back so that TCP can write them all at once.
type queue struct {
	octets  []byte
	streams []uint16 // of each message
}

func (q *queue) push(m *m3ua.Message, stream uint16) []byte {
	start := len(q.octets)
	q.octets, q.streams = m.Append(q.octets), append(q.streams, stream)
	return q.octets[start:]
}

func (q *queue) frames(yield func(int, frame) bool) {
	rest := q.octets
	for i, stream := range q.streams {
		size, _ := m3ua.Size(rest)
		if !yield(i, frame{rest[:size], stream}) {
			return
		}
		rest = rest[size:]
	}
}

// reset empties the queue, and keeps its memory unless a burst has swollen it.
func (q *queue) reset() {
	if cap(q.octets) > congestionOnset {
		*q = queue{}
	}
	q.octets, q.streams = q.octets[:0], q.streams[:0]
}
