package haltest

import (
	"strings"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// limitB gives port b 1,000 cells a second and a buffer of 32 cells.
func (b *bench) limitB() hal.Change {
	return b.altered("b", func(p *hal.Port) { p.Rate, p.Buffer = 1000, 32 })
}

// frames sends a user cell on aChannel for each letter, gap apart, where "."
// ends an AAL5 frame. It returns the letters of those that passed.
func (b *bench) frames(letters string, gap time.Duration) (passed string) {
	for _, letter := range letters {
		c := b.cell(aChannel)
		if letter == '.' {
			c.PT = cell.EndOfFrame
		}
		b.Advance(gap)
		b.send("a", c)
		if len(b.Sent()) > 0 {
			passed += string(letter)
		}
	}
	return passed
}

var congestion = capability{
	has:     func(can hal.Capabilities) bool { return can.Congestion },
	refused: (*bench).limitB,
	checks: map[string]func(*bench){
		"the least important cells go first": func(b *bench) {
			b.apply(b.limitB())
			fits := func(category hal.Category, clp uint8) (passed, marked int) {
				b.set(hal.Flow{In: aChannel, Out: bChannel, Contract: hal.Contract{Category: category}})
				for _, c := range b.cells(aChannel, 20) {
					c.CLP = clp
					b.send("a", c)
				}
				for _, c := range b.sentCells()["b"] {
					passed++
					marked += int(c.PT & cell.EFCI / cell.EFCI)
				}
				return passed, marked
			}
			for _, step := range []struct {
				category       hal.Category
				clp            uint8
				passed, marked int
			}{
				{hal.RTVBR, 1, 12, 4}, {hal.UBR, 0, 4, 4}, {hal.ABR, 0, 4, 4}, {hal.NRTVBR, 0, 4, 4}, {hal.RTVBR, 0, 2, 2}, {hal.CBR, 1, 6, 6},
			} {
				passed, marked := fits(step.category, step.clp)
				b.equal("passed and marked of "+step.category.String(), []int{passed, marked}, []int{step.passed, step.marked})
			}
			b.Advance(3 * ms)
			passed, _ := fits(hal.CBR, 0)
			b.equal("passed after 3 cell times", passed, 3)
			b.equal("congestion discards", b.counters(aChannel).Discarded[hal.ReasonCongestion].Total(), uint64(7*20-35))

			b.Advance(1 << 48) // where a clock of 65,536ths of a nanosecond wraps
			passed, marked := fits(hal.CBR, 0)
			b.equal("passed and marked after a long idle time", []int{passed, marked}, []int{20, 12})
		},
		"early packet discard drops whole frames": func(b *bench) {
			b.apply(b.limitB())
			b.set(hal.Flow{In: aChannel, Out: bChannel, FrameDiscard: true})
			// UBR frames may start below 12 cells, and go on up to 16.
			b.equal("passed", b.frames("aaaa.bbbb.cccc.dddd.e.", 0), "aaaa.bbbb.cccc.")
			b.Advance(4 * ms)
			b.equal("passed", b.frames("ff.", 0), "ff.")
			b.equal("discards", b.counters(aChannel).Discarded[hal.ReasonFrame], hal.ByCLP{7, 0})
		},
		"partial packet discard keeps the last cell": func(b *bench) {
			b.apply(b.limitB())
			b.set(hal.Flow{In: aChannel, Out: bChannel, FrameDiscard: true})
			b.equal("passed", b.frames(strings.Repeat("a", 20)+".", 0), strings.Repeat("a", 16)+".")
		},
		"policing drops the rest of a frame": func(b *bench) {
			b.set(with(policed(peak(hal.CBR1, 2*ms)), func(f *hal.Flow) { f.FrameDiscard = true }))
			b.equal("passed", b.frames("aaaaa.bb.", 0), "aaa.")

			// The last cell was kept on credit, which the next frame waits for.
			b.Advance(ms)
			b.equal("passed", b.frames("c.", 0), "")
			b.Advance(ms)
			b.equal("passed", b.frames("d.", 0), "d.")
			discarded := b.counters(aChannel).Discarded
			b.equal("discards", []uint64{discarded[hal.ReasonPCR][0], discarded[hal.ReasonFrame][0]}, []uint64{3, 4})
		},
		"a path has no frames": onPaths(func(b *bench) {
			b.refuses(setting(hal.Flow{In: aPath, Out: bPath, FrameDiscard: true}), hal.ErrInvalid)
		}),
	},
}
