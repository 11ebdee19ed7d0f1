package haltest

import (
	"time"

	"atmswitch/hal"
)

// framesOf returns how many cells each frame that left a port had.
func (b *bench) framesOf(port string) []int {
	sizes := []int{}
	for _, frame := range b.Sent() {
		if frame.Port == port {
			sizes = append(sizes, len(frame.Cells))
		}
	}
	return sizes
}

func (b *bench) cells(on hal.Endpoint, count int) []Cell {
	cells := make([]Cell, count)
	for i := range cells {
		cells[i] = b.cell(on)
	}
	return cells
}

var pseudowires = capability{
	has: func(can hal.Capabilities) bool { return can.Pseudowires },
	checks: map[string]func(*bench){
		"discarded cells are cut out of their frame": func(b *bench) {
			free, freeOut := at("a", 1, 101), at("b", 2, 201)
			b.set(policed(peak(hal.CBR1, 0)), hal.Flow{In: free, Out: freeOut})
			cells := []Cell{b.cell(at("a", 9, 9)), b.cell(aChannel), b.cell(aChannel), b.cell(free), b.cell(aChannel), b.cell(free)}
			b.send("a", cells...)
			kept := []Cell{moved(cells[1], bChannel), moved(cells[3], freeOut), moved(cells[5], freeOut)}
			b.equal("frames", b.Sent(), []Frame{{Port: "b", Cells: kept}})
		},
		"a frame for two ports is split": func(b *bench) {
			other := at("a", 1, 101)
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: other, Out: cChannel})
			cells := []Cell{b.cell(aChannel), b.cell(other), b.cell(aChannel), b.cell(aChannel)}
			b.send("a", cells[:3]...)
			b.send("a", cells[3])
			b.expect(cellsByPort{
				"b": {moved(cells[0], bChannel), moved(cells[2], bChannel), moved(cells[3], bChannel)},
				"c": {moved(cells[1], cChannel)},
			})
		},
		"any encapsulation switches to any other": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			for kinds := range 16 {
				for i, port := range []string{"a", "b"} {
					b.apply(b.altered(port, func(p *hal.Port) {
						p.Pseudowire.ControlWord, p.Pseudowire.VLAN = kinds>>(2*i)&1 == 1, uint16(kinds>>(2*i)&2*(i+1)*1000)
					}))
				}
				cells := b.cells(aChannel, 3)
				b.send("a", cells[0])
				b.send("a", cells[1:]...)
				b.expect(cellsByPort{"b": {moved(cells[0], bChannel), moved(cells[1], bChannel), moved(cells[2], bChannel)}})
			}
		},
		"cells wait to fill a frame, but not too long": func(b *bench) {
			b.apply(b.altered("b", func(p *hal.Port) { p.Pseudowire.OutPacking, p.Pseudowire.PackingWait = 4, 5*ms }))
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			b.send("a", b.cells(aChannel, 3)...)
			b.equal("frames of a part load", b.framesOf("b"), []int{})
			b.Advance(ms)
			b.send("a", b.cells(aChannel, 7)...)
			b.equal("frames of ten cells", b.framesOf("b"), []int{4, 4})
			b.Advance(5*ms - time.Nanosecond)
			b.equal("frames before the wait is over", b.framesOf("b"), []int{})
			b.Advance(time.Nanosecond)
			b.equal("frames after it", b.framesOf("b"), []int{2})
		},
		"a packing of one unpacks": func(b *bench) {
			b.apply(b.altered("b", func(p *hal.Port) { p.Pseudowire.OutPacking = 1 }))
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			b.send("a", b.cells(aChannel, 3)...)
			b.equal("frames", b.framesOf("b"), []int{1, 1, 1})
		},
		"each category has its class": func(b *bench) {
			gold, voice := hal.Class{TrafficClass: 5, Priority: 6}, at("a", 1, 101)
			b.apply(b.altered("b", func(p *hal.Port) { p.Pseudowire.VLAN, p.Pseudowire.Classes[hal.CBR] = 7, gold }))
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: voice, Out: at("b", 2, 201), Contract: hal.Contract{Category: hal.CBR}})
			b.send("a", b.cell(voice))
			b.send("a", b.cell(aChannel))
			b.send("a", b.cell(aChannel), b.cell(voice))
			var classes []hal.Class
			for _, frame := range b.Sent() {
				classes = append(classes, frame.Class)
			}
			b.equal("classes", classes, []hal.Class{gold, {}, {}, gold})
		},
		"sequence numbers show loss and disorder": func(b *bench) {
			b.apply(b.altered("a", func(p *hal.Port) { p.Pseudowire.ControlWord, p.Pseudowire.Sequencing = true, true }))
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			// 65532 is lost, 65533 comes late, 0 is unnumbered, and 1 is lost at the wrap.
			for _, number := range []uint16{65531, 65534, 65533, 0, 65535, 2, 2} {
				b.Send("a", number, b.cell(aChannel))
			}
			want := hal.PortCounters{Received: 5}
			want.Errors[hal.FramesLost], want.Errors[hal.FramesOutOfOrder] = 3, 2
			b.equal("port counters", b.status("a").Counters, want)

			// The peer restarts with numbers that seem old, and is believed after 8 of them.
			b.Send("a", 3, b.cell(aChannel))
			for number := range uint16(10) {
				b.Send("a", 60000+number, b.cell(aChannel))
			}
			b.equal("received", b.status("a").Counters.Received, uint64(5+1+2))
		},
	},
}
