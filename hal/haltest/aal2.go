package haltest

import (
	"bytes"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

func hasBearers(can hal.Capabilities) bool { return can.Bearers }

func (b *bench) bearers() hal.BearerInspector { return b.sw.(hal.BearerInspector) }

func readOne[Place, Counters any](b *bench, read func([]Place, []Counters) error, place Place) Counters {
	b.Helper()
	counters := make([]Counters, 1)
	if err := read([]Place{place}, counters); err != nil {
		b.Fatal(err)
	}
	return counters[0]
}

func aal2Path(on hal.Endpoint, timerCU time.Duration) hal.Flow {
	return hal.Flow{In: on, Out: on, AAL2: hal.AAL2{MaxPacket: 64, TimerCU: timerCU}}
}

func cid(on hal.Endpoint, id hal.CID) hal.BearerEnd { return hal.BearerEnd{Endpoint: on, CID: id} }

// joinPaths switches CID 8 of aChannel to 18 of bChannel, 9 to 19, and 8 of cChannel to 28.
func (b *bench) joinPaths(timerCU time.Duration) {
	b.Helper()
	b.apply(hal.Change{
		SetFlows: []hal.Flow{aal2Path(aChannel, 0), aal2Path(bChannel, timerCU), aal2Path(cChannel, 0)},
		SetChannels: []hal.Channel{
			{In: cid(aChannel, 8), Out: cid(bChannel, 18)},
			{In: cid(aChannel, 9), Out: cid(bChannel, 19)},
			{In: cid(cChannel, 8), Out: cid(bChannel, 28)},
		},
	})
}

func run(octet byte, count int) []byte { return bytes.Repeat([]byte{octet}, count) }

// packet is of one octet over and over, which is its UUI too.
func packet(id hal.CID, mark byte, size int) aal.Packet {
	return aal.Packet{CID: id, UUI: mark % 32, Payload: run(mark, size)}
}

// payload pads with zeros.
func payload(parts ...[]byte) (whole aal.Payload) {
	copy(whole[:], slices.Concat(parts...))
	return whole
}

func (b *bench) sendPayloads(on hal.Endpoint, payloads ...aal.Payload) {
	for cells := range slices.Chunk(aal.Cells(on, payloads...), 20) {
		b.send(on.Port, cells...)
	}
}

func (b *bench) expectPayloads(on hal.Endpoint, payloads ...aal.Payload) {
	b.Helper()
	b.expect(cellsByPort{on.Port: aal.Cells(on, payloads...)})
}

// marksSent returns the UUI of each packet that has left port b, and checks that its payload agrees.
func (b *bench) marksSent() (marks []byte) {
	b.Helper()
	var payloads []aal.Payload
	for _, c := range b.sentCells()["b"] {
		payloads = append(payloads, c.Payload)
	}
	packets, errors := aal.Demultiplex(payloads...)
	b.equal("errors in the cells sent", errors, aal2Errors{})
	for _, p := range packets {
		b.equal("payload", p.Payload, run(p.UUI, len(p.Payload)))
		marks = append(marks, p.UUI)
	}
	return marks
}

type aal2Errors = [hal.AAL2ErrorCount]uint64

// fivePackets are 37 octets each, marked 1 to 5. The offsets of their cells are 0, 27, 17 and 7.
func fivePackets() []aal.Payload {
	return aal.Multiplex(packet(8, 1, 34), packet(9, 2, 34), packet(8, 3, 34), packet(9, 4, 34), packet(8, 5, 34))
}

var aal2 = capability{
	has:     hasBearers,
	refused: func(*bench) hal.Change { return setting(aal2Path(aChannel, 0)) },
	checks: map[string]func(*bench){
		"a packet gets a new CID and HEC": func(b *bench) {
			b.joinPaths(0)
			b.apply(hal.Change{SetChannels: []hal.Channel{{In: cid(aChannel, 0x1a), Out: cid(bChannel, 8)}, {In: cid(aChannel, 8), Out: cid(cChannel, 0x1a)}}})
			b.sendPayloads(aChannel, payload([]byte{0x01}, packet(0x1a, 15, 40).Append(nil)), payload([]byte{0x02}, packet(8, 32, 7).Append(nil)))
			b.expect(cellsByPort{
				"b": aal.Cells(bChannel, payload([]byte{0x01, 0x08, 0x9d, 0xf7}, run(15, 40))),
				"c": aal.Cells(cChannel, payload([]byte{0x01, 0x1a, 0x18, 0x10}, run(32, 7))),
			})
			b.equal("channel", readOne(b, b.bearers().ReadChannelCounters, cid(aChannel, 0x1a)), hal.ChannelCounters{Packets: 1, Octets: 40})
			b.equal("cells", b.counters(aChannel), hal.Counters{Forwarded: hal.ByCLP{2}})
		},
		"paths share cells until Timer_CU": func(b *bench) {
			b.joinPaths(2 * ms)
			b.sendPayloads(aChannel, aal.Multiplex(packet(8, 1, 43))...)
			b.Advance(ms)
			b.expect(cellsByPort{})
			// One octet of this header fits, and the packet covers the whole next cell.
			b.sendPayloads(cChannel, aal.Multiplex(packet(8, 2, 64))...)
			second := packet(28, 2, 64).Append(nil)
			b.expectPayloads(bChannel, payload([]byte{0x01}, packet(18, 1, 43).Append(nil), second[:1]), payload([]byte{0xbf}, second[1:48]))
			b.Advance(2*ms - time.Nanosecond)
			b.expect(cellsByPort{})
			b.Advance(time.Nanosecond)
			b.expectPayloads(bChannel, payload([]byte{19 << 2}, second[48:]))
			b.equal("path", readOne(b, b.bearers().ReadAAL2Counters, bChannel), hal.AAL2Counters{SentCells: 3, SentOctets: 113})
		},
		"damage costs only the packets that it touches": func(b *bench) {
			for _, test := range []struct {
				what   string
				damage func(cells []aal.Payload) []aal.Payload
				marks  []byte
				errors aal2Errors
			}{
				{"none", func(c []aal.Payload) []aal.Payload { return c }, []byte{1, 2, 3, 4, 5}, aal2Errors{}},
				{"lost cell", func(c []aal.Payload) []aal.Payload { return slices.Delete(c, 1, 2) },
					[]byte{1, 4, 5}, aal2Errors{hal.AAL2Sequence: 1, hal.AAL2Reassembly: 1}},
				{"two lost cells", func(c []aal.Payload) []aal.Payload { return slices.Delete(c, 1, 3) },
					[]byte{1, 5}, aal2Errors{hal.AAL2Mismatch: 1, hal.AAL2Reassembly: 1}},
				{"repeated cell", func(c []aal.Payload) []aal.Payload { return slices.Insert(c, 1, c[1]) },
					[]byte{1, 2, 3, 4, 5}, aal2Errors{hal.AAL2Sequence: 1, hal.AAL2Reassembly: 1}},
				{"parity", func(c []aal.Payload) []aal.Payload { c[1][0] ^= 1; return c },
					[]byte{1, 4, 5}, aal2Errors{hal.AAL2Parity: 1, hal.AAL2Reassembly: 1}},
				{"offset", func(c []aal.Payload) []aal.Payload { c[1][0] = aal.StartField(48, 1); return c },
					[]byte{1, 4, 5}, aal2Errors{hal.AAL2BadOffset: 1, hal.AAL2Reassembly: 1}},
				{"header", func(c []aal.Payload) []aal.Payload { c[1][1+27] ^= 1; return c },
					[]byte{1, 2, 4, 5}, aal2Errors{hal.AAL2HEC: 1}},
			} {
				b.apply(hal.Change{
					RemoveChannels: []hal.BearerEnd{cid(aChannel, 8), cid(aChannel, 9), cid(cChannel, 8)},
					RemoveFlows:    []hal.Endpoint{aChannel, bChannel},
				})
				b.joinPaths(0)
				b.sendPayloads(aChannel, test.damage(fivePackets())...)
				b.equal(test.what, b.marksSent(), test.marks)
				b.equal(test.what, readOne(b, b.bearers().ReadAAL2Counters, aChannel).Errors, test.errors)
			}
		},
		"a stray or long packet is dropped alone": func(b *bench) {
			b.joinPaths(0)
			short := func(on hal.Endpoint) hal.Flow { return hal.Flow{In: on, Out: on, AAL2: hal.AAL2{MaxPacket: 45}} }
			b.set(short(bChannel), short(cChannel))
			packets := []aal.Packet{packet(7, 1, 5), packet(8, 2, 45), packet(8, 3, 46), packet(200, 4, 64), packet(8, 5, 1)}
			b.sendPayloads(aChannel, aal.Multiplex(packets...)...)
			b.sendPayloads(cChannel, aal.Multiplex(packets...)...)
			b.equal("packets", b.marksSent(), []byte{2, 5, 2, 5})
			b.equal("channel", readOne(b, b.bearers().ReadChannelCounters, cid(aChannel, 8)), hal.ChannelCounters{Packets: 2, Octets: 46, Discarded: 1})
			b.equal("long path", readOne(b, b.bearers().ReadAAL2Counters, aChannel).Errors, aal2Errors{hal.AAL2UnknownCID: 2})
			b.equal("short path", readOne(b, b.bearers().ReadAAL2Counters, cChannel).Errors, aal2Errors{hal.AAL2UnknownCID: 1, hal.AAL2TooLong: 2})
		},
		"a path and a channel are each policed": func(b *bench) {
			b.joinPaths(0)
			// 34 octets take 4 ms, so with 4 ms of tolerance two may come at once.
			b.apply(hal.Change{SetChannels: []hal.Channel{{In: cid(aChannel, 8), Out: cid(bChannel, 18), Rate: 68_000, Tolerance: 4 * ms}}})
			b.sendPayloads(aChannel, fivePackets()...)
			b.equal("at once", b.marksSent(), []byte{1, 2, 3, 4})
			b.Advance(4 * ms)
			b.sendPayloads(aChannel, fivePackets()...)
			b.equal("a packet's time later", b.marksSent(), []byte{1, 2, 4})

			policed := aal2Path(aChannel, 0)
			policed.Contract = hal.Contract{Category: hal.CBR, Conformance: hal.CBR1, PCR: 1000, CDVT: ms}
			b.set(policed)
			b.Advance(time.Second)
			b.sendPayloads(aChannel, fivePackets()...)
			b.equal("in two cells", b.marksSent(), []byte{1, 2})
			b.equal("cells discarded", b.counters(aChannel).Discarded[hal.ReasonPCR], hal.ByCLP{2})
		},
		"a path ends OAM, and shows the cells that it could not send": func(b *bench) {
			b.joinPaths(0)
			cells := aal.Cells(aChannel, fivePackets()...)
			b.send("a", slices.Insert(cells, 1, defect(aChannel, hal.EndToEnd, cell.RDI), defect(aChannel, hal.Segment, cell.RDI))...)
			b.equal("packets", b.marksSent(), []byte{1, 2, 3, 4, 5})
			b.equal("OAM cells", b.counters(aChannel).OAMReceived, uint64(2))
			b.SetLine("b", false)
			b.sendPayloads(cChannel, aal.Multiplex(packet(8, 1, 1), packet(8, 2, 1))...)
			b.SetLine("b", true)
			b.sendPayloads(cChannel, payload([]byte{0x02}, packet(8, 3, 1).Append(nil)))
			b.expectPayloads(bChannel, payload([]byte{0x01}, packet(28, 3, 1).Append(nil))) // numbered like the fifth
			b.equal("dropped", readOne(b, b.bearers().ReadAAL2Counters, bChannel).DroppedCells, uint64(2))
		},
		"channels are listed, and hold their paths": func(b *bench) {
			b.joinPaths(0)
			b.refuses(hal.Change{RemoveFlows: []hal.Endpoint{bChannel}}, hal.ErrConflict)
			b.refuses(setting(hal.Flow{In: aChannel, Out: bChannel}), hal.ErrConflict)
			b.refuses(hal.Change{SetChannels: []hal.Channel{{In: cid(aChannel, 7), Out: cid(bChannel, 8)}}}, hal.ErrInvalid)
			b.refuses(hal.Change{SetChannels: []hal.Channel{{In: cid(aChannel, 8), Out: cid(at("b", 9, 99), 8)}}}, hal.ErrNotFound)
			kept := hal.Channel{In: cid(aChannel, 9), Out: cid(bChannel, 19), Rate: 64_000, Tolerance: time.Second}
			b.apply(hal.Change{RemoveChannels: []hal.BearerEnd{cid(aChannel, 8), cid(cChannel, 8)}, SetChannels: []hal.Channel{kept}})
			var listed []hal.Channel
			err := b.bearers().Channels(func(c hal.Channel) { listed = append(listed, c) })
			b.equal("channels", []any{listed, err}, []any{[]hal.Channel{kept}, nil})
			b.equal("path", b.flows()[bChannel], aal2Path(bChannel, 0))
			b.sendPayloads(aChannel, fivePackets()...)
			b.equal("packets", b.marksSent(), []byte{2, 4})
		},
	},
}
