package testbed

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// Traffic is bursts of numbered cells on one channel.
type Traffic struct {
	VPI hal.VPI
	VCI hal.VCI
	CLP uint8

	// Burst is how many cells go in each frame, and so arrive together. 0 means 1.
	Burst int

	// Bursts is how many frames to send. 0 means until the context ends.
	Bursts int

	// Gap is the least time between bursts. A sender that is late does not catch up.
	Gap time.Duration

	// AfterBurst, if set, runs before each Gap starts. By waiting there for the
	// burst to leave the switch, the gaps are at least Gap at the policer too,
	// however busy the machine is.
	AfterBurst func(cellsSent int) error
}

// Numbered returns a cell whose payload starts with a number.
func Numbered(vpi hal.VPI, vci hal.VCI, number int) cell.Cell {
	c := cell.Cell{VPI: vpi, VCI: vci}
	binary.BigEndian.PutUint32(c.Payload[:], uint32(number))
	return c
}

// Number is the inverse of Numbered.
func Number(c cell.Cell) int { return int(binary.BigEndian.Uint32(c.Payload[:])) }

// CheckNumbers insists that the cells are those numbered 0 to count - 1, in order.
func CheckNumbers(cells []cell.Cell, count int) error {
	for i, c := range cells {
		if Number(c) != i {
			return fmt.Errorf("cell %d came where cell %d was due", Number(c), i)
		}
	}
	if len(cells) != count {
		return fmt.Errorf("%d cells came of %d", len(cells), count)
	}
	return nil
}

// Play sends traffic, numbering its cells from 0, and returns how many it sent.
func (l *Line) Play(ctx context.Context, traffic Traffic) (sent int, err error) {
	burst := make([]cell.Cell, max(traffic.Burst, 1))
	for n := 0; traffic.Bursts == 0 || n < traffic.Bursts; n++ {
		for i := range burst {
			burst[i] = Numbered(traffic.VPI, traffic.VCI, sent+i)
			burst[i].CLP = traffic.CLP
		}
		if err := l.Send(ctx, burst...); err != nil {
			return sent, err
		}
		sent += len(burst)
		if traffic.AfterBurst != nil {
			if err := traffic.AfterBurst(sent); err != nil {
				return sent, err
			}
		}
		if err := Sleep(ctx, traffic.Gap); err != nil {
			return sent, err
		}
	}
	return sent, nil
}

// Stream plays traffic in the background. stop ends it, and returns how many
// cells it sent.
func (l *Line) Stream(ctx context.Context, traffic Traffic) (stop func() (sent int, err error)) {
	ctx, cancel := context.WithCancel(ctx)
	var sent int
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		if sent, err = l.Play(ctx, traffic); ctx.Err() != nil {
			err = nil
		}
	}()
	return func() (int, error) {
		cancel()
		<-done
		return sent, err
	}
}
