package endurance

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

const (
	// cellGap is the least time between the cells of a stream, which keeps it below the rate of a voice call.
	cellGap       = 10 * time.Millisecond
	cellsInAFrame = 28
	packetOctets  = 40

	// aal2VCI, in VPI 0, is the AAL2 path of every port.
	aal2VCI = 40
)

// spot is a VCC of a line, or with a CID a channel of its AAL2 path.
type spot struct {
	line *testbed.Line
	hal.BearerEnd
}

// spotOn reads port/VPI/VCI or port/VPI/VCI/CID.
func spotOn(line *testbed.Line, text string) spot {
	s := spot{line: line}
	// A VCC has no CID to read, and a stream between spots that were misread loses its cells.
	_, _ = fmt.Sscanf(text, line.Wire.Interface+"/%d/%d/%d", &s.VPI, &s.VCI, &s.CID)
	return s
}

// stream is the cells of one direction of a connection. Each bears the number of its stream, and its own.
type stream struct {
	from, to      spot
	stopped       bool
	sent, arrived uint32
	fault         error // the first
}

// circuit is the streams of both directions.
type circuit struct {
	name    string
	streams [2]uint32
}

// pump sends the cells of every circuit, and checks each that comes out.
type pump struct {
	mu        sync.Mutex
	streams   map[uint32]*stream
	last      uint32
	delivered int
}

// startPump serves the lines until the test ends.
func startPump(t *testing.T, lines ...*testbed.Line) *pump {
	p := &pump{streams: map[uint32]*stream{}}
	var running sync.WaitGroup
	for _, line := range lines {
		running.Go(func() {
			if err := p.serve(t.Context(), line); t.Context().Err() == nil {
				t.Error(err)
			}
		})
	}
	t.Cleanup(running.Wait)
	return p
}

func (p *pump) serve(ctx context.Context, line *testbed.Line) error {
	var due []cell.Cell
	var demultiplexer aal.Demultiplexer
	multiplexer := aal.Multiplexer{Send: func(payload aal.Payload, _ int) bool {
		due = append(due, cell.Cell{VCI: aal2VCI, Payload: payload})
		return true
	}}
	for {
		due = due[:0]
		p.next(line, func(at spot, payload aal.Payload) {
			if at.CID == 0 {
				due = append(due, cell.Cell{VPI: at.VPI, VCI: at.VCI, Payload: payload})
			} else {
				multiplexer.Add(aal.Packet{CID: at.CID, Payload: payload[:packetOctets]})
			}
		})
		multiplexer.Flush()
		for cells := range slices.Chunk(due, cellsInAFrame) {
			if err := line.Send(ctx, cells...); err != nil {
				return err
			}
		}
		err := testbed.Sleep(ctx, cellGap)
		for _, c := range line.Take() {
			at := spot{line: line}
			if at.VPI, at.VCI = c.VPI, c.VCI; c.VPI != 0 || c.VCI != aal2VCI {
				err = errors.Join(err, p.arrive(at, c.Payload[:]))
				continue
			}
			demultiplexer.Add(c.Payload, func(packet aal.Packet) {
				at.CID = packet.CID
				err = errors.Join(err, p.arrive(at, packet.Payload))
			})
		}
		if err != nil {
			return err
		}
	}
}

// numbered is a payload that AAL1 takes too.
func numbered(stream, number uint32) aal.Payload {
	payload := aal.Payload{aal.Sequence{Count: uint8(number)}.Header()}
	binary.BigEndian.PutUint32(payload[1:], stream)
	binary.BigEndian.PutUint32(payload[5:], number)
	return payload
}

// next yields one payload for each stream that starts on a line.
func (p *pump) next(line *testbed.Line, send func(spot, aal.Payload)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, s := range p.streams {
		if s.from.line == line && !s.stopped {
			send(s.from, numbered(id, s.sent))
			s.sent++
		}
	}
}

// arrive fails only for a cell that belongs to no stream. Other faults are kept for the stream's owner.
func (p *pump) arrive(at spot, payload []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	s, number := p.streams[binary.BigEndian.Uint32(payload[1:])], binary.BigEndian.Uint32(payload[5:])
	switch {
	case s == nil:
		return fmt.Errorf("a cell of no stream came out at %v: %x", at.BearerEnd, payload)
	case s.fault != nil:
	case at != s.to:
		s.fault = fmt.Errorf("cell %d came out at %v at %s", number, at.BearerEnd, stamp())
	case number != s.arrived:
		s.fault = fmt.Errorf("cell %d came at %s, when cell %d was due", number, stamp(), s.arrived)
	default:
		s.arrived++
		p.delivered++
	}
	return nil
}

// stamp is the time, to be found again in the daemons' logs.
func stamp() string { return time.Now().Format("15:04:05.000") }

// open starts cells both ways.
func (p *pump) open(name string, a, b spot) circuit {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := circuit{name, [2]uint32{p.last + 1, p.last + 2}}
	p.streams[c.streams[0]], p.streams[c.streams[1]] = &stream{from: a, to: b}, &stream{from: b, to: a}
	p.last += 2
	return c
}

func (p *pump) read(c circuit) [2]stream {
	p.mu.Lock()
	defer p.mu.Unlock()
	return [2]stream{*p.streams[c.streams[0]], *p.streams[c.streams[1]]}
}

// check waits until all that a circuit has sent so far, and at least a cell each way, has arrived in order.
func (p *pump) check(ctx context.Context, c circuit) error {
	for i, then := range p.read(c) {
		var now stream
		err := testbed.Await(ctx, "its cells", func() (bool, error) {
			now = p.read(c)[i]
			return now.arrived >= max(then.sent, 1), now.fault
		})
		if err != nil {
			return fmt.Errorf("%s, %v to %v: %w; %d came of %d", c.name, now.from.BearerEnd, now.to.BearerEnd, err, now.arrived, now.sent)
		}
	}
	return nil
}

// stop ends the sending. What is on its way may still arrive.
func (p *pump) stop(c circuit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, id := range c.streams {
		p.streams[id].stopped = true
	}
}

// close insists that every cell has arrived, and returns how many went each way.
func (p *pump) close(ctx context.Context, c circuit) (sent [2]uint64, err error) {
	if err := p.check(ctx, c); err != nil {
		return sent, err
	}
	p.stop(c)
	if err := p.check(ctx, c); err != nil {
		return sent, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, id := range c.streams {
		sent[i] = uint64(p.streams[id].sent)
		delete(p.streams, id)
	}
	return sent, nil
}

// total is how many cells and AAL2 packets have arrived as they should.
func (p *pump) total() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.delivered
}
