package haltest

import (
	"slices"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
)

// headers are those of AAL1 for the counts 0 to 7. With CSI set, 0 is 8B and 2 is A6.
var headers = []byte{0x00, 0x17, 0x2d, 0x3a, 0x4e, 0x59, 0x63, 0x74}

// counted returns cells with these counts, each filled with its count.
func counted(counts ...byte) (cells []aal.Payload) {
	for _, count := range counts {
		cells = append(cells, payload(headers[count%8:count%8+1], run(count, 47)))
	}
	return cells
}

func dummy(start ...byte) aal.Payload { return payload(start, run(0xff, 47)) }

func circuit(settings hal.AAL1) hal.Flow {
	settings.Enabled = true
	return hal.Flow{In: aChannel, Out: bChannel, AAL1: settings}
}

func (b *bench) faults(want hal.AAL1Counters) {
	b.Helper()
	b.equal("faults", readOne(b, b.bearers().ReadAAL1Counters, aChannel), want)
}

var aal1 = capability{
	has:     hasBearers,
	refused: func(*bench) hal.Change { return setting(circuit(hal.AAL1{})) },
	checks: map[string]func(*bench){
		"faults are counted, and cells pass unchanged": func(b *bench) {
			b.set(circuit(hal.AAL1{}))
			b.equal("flow", b.flows()[aChannel], circuit(hal.AAL1{}))
			// 8 and 9 are lost, and 15 is a stranger.
			cells := counted(5, 6, 7, 10, 11, 15, 12, 13, 14, 15, 16, 17)
			cells[1][0] ^= 0x20 // corrected
			cells[8][0] ^= 0x40 // corrected
			cells[9][0] ^= 0x10 // only detected, as it follows an error
			b.sendPayloads(aChannel, cells...)
			b.expectPayloads(bChannel, cells...)
			b.faults(hal.AAL1Counters{HdrErrors: 3, SeqErrors: 2, LostCells: 2, MisinsertedCells: 1})
		},
		"dummy cells keep the count of bits": func(b *bench) {
			b.set(circuit(hal.AAL1{DummyCells: true}))
			b.sendPayloads(aChannel, counted(0, 3)...)
			b.expectPayloads(bChannel, counted(0)...)
			b.sendPayloads(aChannel, counted(4, 1, 5)...)
			b.expectPayloads(bChannel, slices.Concat([]aal.Payload{dummy(0x17), dummy(0x2d)}, counted(3, 4, 5))...)
			b.faults(hal.AAL1Counters{SeqErrors: 2, LostCells: 2, MisinsertedCells: 1})
		},
		"pointers are followed": func(b *bench) {
			b.set(circuit(hal.AAL1{Timeslots: 24, DummyCells: true}))
			// A cycle holds 375 octets, so the boundary moves on by 9 in each.
			cycle := func(pointer byte) []aal.Payload {
				return append([]aal.Payload{payload([]byte{0x8b, pointer})}, counted(1, 2, 3, 4, 5, 6, 7)...)
			}
			b.sendPayloads(aChannel, slices.Concat(cycle(0), cycle(9), cycle(18)[1:], cycle(3))...)
			b.equal("the dummy for a pointer cell", b.sentCells()["b"][16].Payload, dummy(0x8b, 18))
			b.faults(hal.AAL1Counters{SeqErrors: 1, LostCells: 1})

			// 12 with the wrong parity; none; 6 as expected; 5 for 15; 14 as follows from that; and 94.
			b.sendPayloads(aChannel, slices.Concat(cycle(0x80|12), cycle(0xff), cycle(6), cycle(5), cycle(0x80|14), cycle(0x80|94))...)
			b.faults(hal.AAL1Counters{SeqErrors: 1, LostCells: 1, PointerParityErrors: 1, PointerReframes: 2})
		},
	},
}
