package atmlayer

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

const (
	portRate   = 10_000
	frameCells = 32 // a 1,500-octet packet
	channels   = 4
	cbrVCI     = 99
)

func aal5Frame(random *rand.Rand, vci hal.VCI) (cells []cell.Cell) {
	pdu := make([]byte, frameCells*cell.PayloadSize)
	for i := range 1500 {
		pdu[i] = byte(random.Uint32())
	}
	binary.BigEndian.PutUint16(pdu[len(pdu)-6:], 1500)
	binary.BigEndian.PutUint32(pdu[len(pdu)-4:], cell.CRC32(pdu[:len(pdu)-4]))
	for ; len(pdu) > 0; pdu = pdu[cell.PayloadSize:] {
		cells = append(cells, cell.Cell{VCI: vci, Payload: [cell.PayloadSize]byte(pdu)})
	}
	cells[frameCells-1].PT = cell.EndOfFrame
	return cells
}

// inGoodFrames counts the cells of one channel that reassemble with a good CRC.
func inGoodFrames(cells []cell.Cell) (count int) {
	var pdu []byte
	for _, c := range cells {
		if pdu = append(pdu, c.Payload[:]...); c.PT&cell.EndOfFrame == 0 {
			continue
		}
		if cell.CRC32(pdu[:len(pdu)-4]) == binary.BigEndian.Uint32(pdu[len(pdu)-4:]) {
			count += len(pdu) / cell.PayloadSize
		}
		pdu = nil
	}
	return count
}

// overload offers twice the port's rate as interleaved AAL5 frames, beside a little
// CBR. It returns the part of the rate that arrives as good frames.
func overload(t *testing.T, frameDiscard bool) float64 {
	ctx, node := t.Context(), testbedtest.Node(t, testbedtest.New(t), "a")
	west, east := testbedtest.Line(t, node, "west"), testbedtest.Line(t, node, "east")
	testbedtest.Start(t, node, "", fmt.Sprintf(`ports: {west: {%s}, east: {%s, rate: %d, buffer: 1000}}
connections:
  data:  {a: west/0/100-103, b: east/0/100-103, frame_discard: %v}
  voice: {a: west/0/99, b: east/0/99, contract: {category: cbr, pcr: 500, cdvt: 100ms}}`, west, east, portRate, frameDiscard))
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	const rounds, batch = 2000, 2 * portRate / 1000 // of a millisecond each
	var pending [channels][]cell.Cell
	frames, voice := make([][]cell.Cell, rounds), 0
	for round := range frames {
		for range batch {
			i := random.IntN(channels)
			if len(pending[i]) == 0 {
				pending[i] = aal5Frame(random, hal.VCI(100+i))
			}
			frames[round], pending[i] = append(frames[round], pending[i][0]), pending[i][1:]
		}
		if round%5 == 0 {
			frames[round] = append(frames[round], testbed.Numbered(0, cbrVCI, voice))
			voice++
		}
	}
	// A sender that was held up catches up by 20 ms at most, and the rest of that time is not counted.
	due := time.Now()
	for _, cells := range frames {
		if due = due.Add(time.Millisecond); time.Since(due) > 20*time.Millisecond {
			due = time.Now().Add(-20 * time.Millisecond)
		}
		time.Sleep(time.Until(due))
		must(t, west.Send(ctx, cells...))
	}
	must(t, testbed.Await(ctx, "every cell to be switched", func() (bool, error) {
		in, err := node.Port(ctx, "west")
		return in.Counters.Received == uint64(rounds*batch+voice) && int(in.Counters.Received-in.Counters.Discarded) == len(east.Cells()), err
	}))
	must(t, testbed.CheckNumbers(east.CellsOn(0, cbrVCI), voice))
	good := 0
	for i := range hal.VCI(channels) {
		good += inGoodFrames(east.CellsOn(0, 100+i))
	}
	// The port's time, measured by what it sent if it had more than was planned.
	capacity := max(rounds*portRate/1000, len(east.Cells()))
	t.Logf("frame_discard %v: %d cells in good frames and %d of CBR, of %d", frameDiscard, good, voice, capacity)
	return float64(good) / float64(capacity)
}

func TestEarlyPacketDiscardKeepsThePortFullOfWholeFrames(t *testing.T) {
	t.Parallel()
	if with, without := overload(t, true), overload(t, false); with < 0.9 || without > with/2 {
		t.Errorf("good frames fill %.1f%% of the port, and %.1f%% without frame discard", 100*with, 100*without)
	}
}
