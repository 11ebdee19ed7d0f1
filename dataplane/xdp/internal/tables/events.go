package tables

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/ringbuf"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// maxLoopbackRate bounds what a peer can make the daemon read.
const maxLoopbackRate hal.CellRate = 1000

func spacingOf(rate hal.CellRate) uint64 { return uint64(time.Second) / uint64(rate) }

// Event is a cell that a program has copied to the daemon.
type Event struct {
	Clock  uint64 // the kernel's monotonic time
	Port   string
	Sent   bool
	Octets [cell.BareSize]byte
}

// Events reads one ring buffer.
type Events struct {
	*ringbuf.Reader
	tables *Tables
	record ringbuf.Record
}

// Loopbacks returns a reader of the answers to our loopback cells.
func (t *Tables) Loopbacks() (*Events, error) { return t.events(t.maps["loopbacks"]) }

// Captures returns a reader of the cells that the tap selects.
func (t *Tables) Captures() (*Events, error) { return t.events(t.maps["captures"]) }

func (t *Tables) events(ring *ebpf.Map) (*Events, error) {
	reader, err := ringbuf.NewReader(ring)
	return &Events{Reader: reader, tables: t}, err
}

// Next waits for an event, or for the reader to be flushed or closed.
func (e *Events) Next() (Event, error) {
	if err := e.ReadInto(&e.record); err != nil {
		return Event{}, err
	}
	var raw bpfCellEvent
	if _, err := binary.Decode(e.record.RawSample, binary.NativeEndian, &raw); err != nil {
		return Event{}, err
	}
	event := Event{Clock: raw.Clock, Sent: raw.Sent != 0}
	binary.BigEndian.PutUint32(event.Octets[:], raw.Header)
	copy(event.Octets[4:], e.record.RawSample[len(e.record.RawSample)-cell.PayloadSize:])

	t := e.tables
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.portInSlot[t.portPool.slotOf(raw.Port)]; p != nil {
		event.Port = p.settings.Name
	}
	return event, nil
}

// Inject sends an OAM cell along the ingress line of a flow or of a path that
// ends here, and returns the time. Call it in the network namespace of the switch.
func (t *Tables) Inject(from hal.Endpoint, c cell.Cell) (clock uint64, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	way := t.follow(from)
	if from.IsPath() && way.directory != 0 {
		way.flow = t.index(t.ports[from.Port].ref).Ends[from.VPI]
	}
	if way.flow == 0 {
		return 0, fmt.Errorf("flow from %s: %w", from, hal.ErrNotFound)
	}
	injection := bpfInjection{Flow: way.flow, Header: c.Header(), Payload: payloadOf(c.Payload)}
	frame, err := binary.Append(make([]byte, ethernetHeaderSize), binary.NativeEndian, injection)
	if err != nil {
		return 0, err
	}
	taken, err := t.programs[programInject].Run(&ebpf.RunOptions{Data: frame})
	if err != nil {
		return 0, fmt.Errorf("send an OAM cell: %w", err)
	}
	if taken == 0 {
		return 0, fmt.Errorf("port %q is down or full", from.Port)
	}
	return atomic.LoadUint64(&t.root.ProbeSent), nil
}

// StartTap has the programs copy cells to Captures.
func (t *Tables) StartTap(tap hal.Tap) error {
	if len(tap.Spans) == 0 || len(tap.Spans) > hal.MaxTapSpans || tap.Rate == 0 || tap.Rate > hal.MaxTapRate {
		return fmt.Errorf("%w: a tap has 1 to %d spans and a rate of 1 to %d cells/s", hal.ErrInvalid, hal.MaxTapSpans, hal.MaxTapRate)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	var spans [hal.MaxTapSpans]bpfTapSpan
	var ports []*port
	for i, span := range tap.Spans {
		p := t.ports[span.Port]
		if p == nil {
			return fmt.Errorf("port %q: %w", span.Port, hal.ErrNotFound)
		}
		ports = append(ports, p)
		spans[i] = bpfTapSpan{
			Port:  p.ref,
			First: headerOf(hal.Endpoint{VPI: span.FirstVPI, VCI: span.FirstVCI}),
			Last:  headerOf(hal.Endpoint{VPI: span.LastVPI, VCI: span.LastVCI}) | keptByChannel,
		}
	}
	t.root.Tap = spans
	t.root.TapThrottle = bpfThrottle{Spacing: spacingOf(tap.Rate)}
	return t.tapOnly(ports)
}

// StopTap returns once no program can add to Captures, with how many cells were left out.
func (t *Tables) StopTap() (missed uint64, err error) {
	t.mu.Lock()
	clear(t.root.Tap[:])
	err = t.tapOnly(nil)
	t.mu.Unlock()
	if err == nil {
		err = t.grace.wait()
	}
	return atomic.LoadUint64(&t.root.TapThrottle.Missed), err
}

func (t *Tables) tapOnly(tapped []*port) error {
	var changed []*port
	for _, p := range t.ports {
		if p.tapped != slices.Contains(tapped, p) {
			p.tapped = !p.tapped
			changed = append(changed, p)
		}
	}
	return t.rewritePorts(changed, nil)
}
