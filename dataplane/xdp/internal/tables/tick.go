package tables

import (
	"encoding/binary"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cilium/ebpf"
)

// The tick is a frame that a queue lets through once a period.
const (
	TickPeriod    = 500 * time.Microsecond
	TickFrameSize = 125

	etherTypeTick = 0x88b5
	sweepPeriod   = 250 * time.Millisecond
)

// SetTickInterfaces names the two ends of the tick's veth pair.
func (t *Tables) SetTickInterfaces(pacer, kick int) {
	store(&t.root.PacerIfindex, uint32(pacer))
	store(&t.root.KickIfindex, uint32(kick))
}

// StartTick puts a frame into the tick's loop, which counts as one tick. Call
// it in the network namespace of the switch.
func (t *Tables) StartTick() error {
	frame := make([]byte, TickFrameSize)
	binary.BigEndian.PutUint16(frame[12:], etherTypeTick)
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, err := t.programs.attachable().Tick.Run(&ebpf.RunOptions{Data: frame}); err != nil {
		return fmt.Errorf("start the tick: %w", err)
	}
	return nil
}

// Ticks counts the ticks so far.
func (t *Tables) Ticks() uint64 { return atomic.LoadUint64(&t.root.Ticks) }

// SetClock sets the injected clock.
func (t *Tables) SetClock(now uint64) { atomic.StoreUint64(&t.root.InjectedClock, now) }

// Backlog tells a test with an injected clock whether the ticks have work left.
// Cells that only wait to fill a frame are not work, once a tick has seen them.
func (t *Tables) Backlog() (work, waiting bool) {
	work = atomic.LoadUint64(&t.root.SweptRound) != atomic.LoadUint64(&t.root.InjectedClock)/uint64(sweepPeriod)
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := range t.root.WaitingPaths {
		waiting = waiting || atomic.LoadUint64(&t.root.WaitingPaths[i]) != 0
	}
	for _, p := range t.ports {
		head := atomic.LoadUint32(&p.record.Head)
		if queued := atomic.LoadUint32(&p.record.Tail) - head; queued > 0 {
			line := at[bpfLine](t.blockPool, p.record.Line)
			busy := atomic.LoadUint32(&p.record.Draining) != 0 || atomic.LoadUint64(&p.record.QueueHoldUntil) != 0
			waiting, work = true, work || busy || line.PackingWait == 0 || queued >= uint32(line.MostCells)
		}
	}
	return work, waiting
}
