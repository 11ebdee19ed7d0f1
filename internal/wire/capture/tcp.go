package capture

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"

	"atmswitch/internal/wire/m3ua"
)

// Bounds on the segments of one direction that wait for an earlier one.
const (
	maxWaiting       = 128
	maxWaitingOctets = 1 << 17
)

type connectionKey struct{ from, to netip.AddrPort }

type segment struct {
	Message
	seq uint32
}

// connection is one direction of a TCP connection. Any port may carry M3UA, so
// a stream is known by its content, and picked up at a segment that starts a message.
type connection struct {
	last    Message
	next    uint32 // the sequence number that follows partial
	partial []byte // the start of a message
	waiting []segment
	held    int  // octets in waiting
	inStep  bool // partial starts where a message does
	proven  bool // a message has been seen
}

func (r *Reader) readSegment(at Message, tcp *layers.TCP) {
	key, seq := connectionKey{at.From, at.To}, tcp.Seq
	c := r.connections.byKey[key]
	if tcp.SYN {
		seq++
		if c != nil {
			c.flush(r.emit)
		}
	}
	if tcp.SYN || c == nil && startsMessage(tcp.Payload) {
		c = &connection{last: at, next: seq, inStep: true}
		r.connections.add(key, c, r.emit)
	}
	if c == nil || len(tcp.Payload) == 0 {
		return
	}
	c.last, at.Data = at, tcp.Payload
	c.receive(segment{at, seq}, r.emit)
	if !c.inStep && !c.proven {
		delete(r.connections.byKey, key) // some other protocol
	}
}

// startsMessage reports whether b starts with the header of a known message.
func startsMessage(b []byte) bool {
	if _, err := m3ua.Size(b); err != nil || b[1] != 0 {
		return false
	}
	header := [m3ua.HeaderSize]byte{b[0], b[1], b[2], b[3], 0, 0, 0, m3ua.HeaderSize}
	_, err := m3ua.Decode(header[:])
	return err == nil || errors.Is(err, m3ua.MissingParameter)
}

// ahead is how far a sequence number lies beyond the next one expected.
func (c *connection) ahead(seq uint32) int { return int(int32(seq - c.next)) }

func (c *connection) receive(s segment, emit func(Message)) {
	i, _ := slices.BinarySearchFunc(c.waiting, s, func(a, b segment) int { return c.ahead(a.seq) - c.ahead(b.seq) })
	c.waiting, c.held = slices.Insert(c.waiting, i, s), c.held+len(s.Data)
	c.drain(emit)
	for len(c.waiting) > maxWaiting || c.held > maxWaitingOctets {
		c.skipGap(emit)
	}
}

func (c *connection) drain(emit func(Message)) {
	for len(c.waiting) > 0 && c.ahead(c.waiting[0].seq) <= 0 {
		s := c.waiting[0]
		c.waiting, c.held = slices.Delete(c.waiting, 0, 1), c.held-len(s.Data)
		if repeated := -c.ahead(s.seq); repeated < len(s.Data) {
			s.Data = s.Data[repeated:]
			c.next += uint32(len(s.Data))
			c.split(s.Message, emit)
		}
	}
}

func (c *connection) skipGap(emit func(Message)) {
	first := c.waiting[0]
	if c.proven || startsMessage(first.Data) {
		emit(lost(first.Message, "%d octets of the TCP stream were not captured", c.ahead(first.seq)))
	}
	c.next, c.partial, c.inStep = first.seq, nil, false
	c.drain(emit)
}

// split emits the messages that the next octets of the stream complete.
func (c *connection) split(at Message, emit func(Message)) {
	if c.inStep = c.inStep || startsMessage(at.Data); !c.inStep {
		return
	}
	c.partial = append(c.partial, at.Data...)
	for len(c.partial) >= m3ua.HeaderSize {
		size, err := m3ua.Size(c.partial)
		if err != nil || !c.proven && !startsMessage(c.partial) {
			if c.proven {
				emit(lost(at, "the TCP stream stops being M3UA: %w", err))
			}
			c.partial, c.inStep = nil, false
			return
		}
		if c.proven = true; len(c.partial) < size {
			return
		}
		at.Data, c.partial = c.partial[:size:size], c.partial[size:]
		emit(at)
	}
}

func (c *connection) lastFrame() int { return c.last.Frame }

func (c *connection) flush(emit func(Message)) {
	for len(c.waiting) > 0 {
		c.skipGap(emit)
	}
	if c.proven && len(c.partial) > 0 {
		emit(lost(c.last, "the TCP stream ends %d octets into a message", len(c.partial)))
	}
}
