package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

const mostFrames = 1 << 20

// Arrival is a frame that a Collector saw.
type Arrival struct {
	pseudowire.Frame // the zero value if it is none
	Octets           []byte
	Time             time.Time
}

// Collector keeps the frames that arrive at an interface and reach its network
// stack. Any goroutine may ask for them.
type Collector struct {
	socket *sandbox.Socket

	mu       sync.Mutex
	frames   []Arrival
	cells    []cell.Cell
	channels map[channel][]cell.Cell
	err      error // why it stopped
}

type channel struct {
	vpi hal.VPI
	vci hal.VCI
}

// Collect watches an interface until the bed closes.
func (b *Bed) Collect(in *sandbox.Namespace, name string) (*Collector, error) {
	socket, err := in.Listen(name)
	if err != nil {
		return nil, err
	}
	c := &Collector{socket: socket, channels: map[channel][]cell.Cell{}}
	var reader sync.WaitGroup
	reader.Go(func() {
		for c.keep(socket.Receive(time.Hour)) {
		}
	})
	b.onClose(func() error {
		defer reader.Wait()
		return socket.Close()
	})
	return c, nil
}

func (c *Collector) keep(octets []byte, err error) (more bool) {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return true
	}
	arrival := Arrival{Octets: slices.Clone(octets), Time: time.Now()}
	arrival.Frame, _ = pseudowire.Parse(octets) // other frames are kept as octets alone
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err = err; len(c.frames) == mostFrames {
		c.err = fmt.Errorf("a collector holds at most %d frames", mostFrames)
	}
	if c.err != nil {
		return false
	}
	c.frames, c.cells = append(c.frames, arrival), append(c.cells, arrival.Cells...)
	for _, each := range arrival.Cells {
		on := channel{each.VPI, each.VCI}
		c.channels[on] = append(c.channels[on], each)
	}
	return true
}

// Frames returns the frames so far.
func (c *Collector) Frames() []Arrival {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clip(c.frames)
}

// Cells returns the cells so far.
func (c *Collector) Cells() []cell.Cell {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clip(c.cells)
}

// CellsOn returns the cells of one channel so far.
func (c *Collector) CellsOn(vpi hal.VPI, vci hal.VCI) []cell.Cell {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clip(c.channels[channel{vpi, vci}])
}

// Reset forgets all that has arrived.
func (c *Collector) Reset() { c.Take() }

// Take returns the cells so far, and forgets all that has arrived.
func (c *Collector) Take() []cell.Cell {
	c.mu.Lock()
	defer c.mu.Unlock()
	cells := c.cells
	c.frames, c.cells = nil, nil
	clear(c.channels)
	return cells
}

// AwaitCells returns Cells once there are at least count.
func (c *Collector) AwaitCells(ctx context.Context, count int) ([]cell.Cell, error) {
	return c.await(ctx, count, c.Cells)
}

// AwaitCellsOn returns CellsOn once there are at least count.
func (c *Collector) AwaitCellsOn(ctx context.Context, vpi hal.VPI, vci hal.VCI, count int) ([]cell.Cell, error) {
	cells, err := c.await(ctx, count, func() []cell.Cell { return c.CellsOn(vpi, vci) })
	if err != nil {
		err = fmt.Errorf("channel %d/%d: %w", vpi, vci, err)
	}
	return cells, err
}

func (c *Collector) await(ctx context.Context, count int, read func() []cell.Cell) (cells []cell.Cell, err error) {
	err = Await(ctx, fmt.Sprintf("%d cells", count), func() (bool, error) {
		cells = read()
		c.mu.Lock()
		defer c.mu.Unlock()
		return len(cells) >= count, c.err
	})
	if err != nil {
		err = fmt.Errorf("%w; %d came", err, len(cells))
	}
	return cells, err
}
