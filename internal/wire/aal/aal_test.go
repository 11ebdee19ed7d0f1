package aal_test

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func counting(size int) []byte {
	octets := make([]byte, size)
	for i := range octets {
		octets[i] = byte(i % 251)
	}
	return octets
}

func TestAAL1HeadersAreThePublishedOnes(t *testing.T) {
	for number, header := range []byte("\x00\x17\x2d\x3a\x4e\x59\x63\x74\x8b\x9c\xa6\xb1\xc5\xd2\xe8\xff") {
		want := aal.Sequence{CSI: number >= 8, Count: uint8(number % 8)}
		equal(t, "header", want.Header(), header)
		for first := range 8 {
			once := header ^ 1<<first
			_, intact := aal.ParseSequence(once)
			if got, ok := aal.CorrectSequence(once); intact || !ok || got != want {
				t.Errorf("%02x was corrected to %+v, want %+v", once, got, want)
			}
			for second := range first {
				if got, ok := aal.CorrectSequence(once ^ 1<<second); ok {
					t.Errorf("%02x has two wrong bits, and was read as %+v", once^1<<second, got)
				}
			}
		}
	}
}

func TestAAL2HeadersAreThePublishedOnes(t *testing.T) {
	for want, p := range map[string]aal.Packet{
		"ffffe9": {CID: 0xff, UUI: 0x1f, Payload: counting(64)},
		"1a1810": {CID: 0x1a, Payload: counting(7)},
		"089c01": {CID: 8, Payload: counting(40)},
		"089c24": {CID: 8, UUI: 1, Payload: counting(40)},
		"089df7": {CID: 8, UUI: 15, Payload: counting(40)},
	} {
		equal(t, "header", hex.EncodeToString(p.Append(nil)[:aal.HeaderSize]), want)
	}
	starts := []byte{aal.StartField(0, 0), aal.StartField(0, 1), aal.StartField(47, 0), aal.StartField(47, 1)}
	equal(t, "start fields", starts, []byte{0x01, 0x02, 0xbc, 0xbf})
}

func TestEveryPacketSizeAtEveryPosition(t *testing.T) {
	for size := 1; size <= 64; size++ {
		for lead := 1; lead <= aal.Room; lead++ {
			want := []aal.Packet{{CID: 8, UUI: 1, Payload: counting(lead)}, {CID: 9, UUI: 31, Payload: counting(size)}, {CID: 255, Payload: counting(5)}}
			got, errors := aal.Demultiplex(aal.Multiplex(want...)...)
			equal(t, "packets", got, want)
			equal(t, "errors", errors, [hal.AAL2ErrorCount]uint64{})
		}
	}
}

// A cycle holds 375 octets, so with 24 timeslots the boundary moves by 9 each time.
func TestPointersOfADS1(t *testing.T) {
	segmenter := aal.Segmenter{Structure: aal.Structure{Timeslots: 24}}
	var pointers []byte
	for cells := range slices.Chunk(segmenter.Add(counting(4*375)), 8) {
		pointers = append(pointers, cells[0][1])
	}
	equal(t, "pointers", pointers, []byte{0, 9, 18, 3})
	equal(t, "with parity", []byte{aal.Pointer(1), aal.Pointer(93), aal.Pointer(127)}, []byte{0x81, 0xdd, 0xff})
}

func TestALostCellKeepsTheOthersInPlace(t *testing.T) {
	for _, structure := range []aal.Structure{{}, {Timeslots: 1}, {Timeslots: 2}, {Timeslots: 31}, {Timeslots: 4, Fill: 10}} {
		for lost := 1; lost <= 17; lost++ {
			want := counting(1200)
			segmenter, reassembler := aal.Segmenter{Structure: structure}, aal.Reassembler{Structure: structure}
			var got []byte
			for _, payload := range slices.Delete(segmenter.Add(want), lost, lost+1) {
				for _, s := range reassembler.Add(cell.Cell{Payload: payload}) {
					if s.Lost {
						copy(want[len(got):], bytes.Repeat([]byte{0xff}, len(s.Octets)))
					}
					equal(t, "timeslot", s.Timeslot, len(got)%max(structure.Timeslots, 1))
					got = append(got, s.Octets...)
				}
			}
			equal(t, "octets", got, want[:max(len(got), len(want)-aal.Room)])
			equal(t, "counters", reassembler.Counters, hal.AAL1Counters{SeqErrors: 1, LostCells: 1})
		}
	}
}

func TestDatagrams(t *testing.T) {
	rtp := aal.RTP{Marker: true, PayloadType: aal.PCMA, Sequence: 0x102, Timestamp: 0x3040506, SSRC: 0x708090a, Payload: []byte{0xd5}}
	equal(t, "RTP", hex.EncodeToString(rtp.Append(nil)), "80880102030405060708090ad5")
	ornate, _ := hex.DecodeString("b1880102030405060708090a" + "11111111" + "bede000122222222" + "d5" + "000003")
	got, err := aal.ParseRTP(ornate)
	equal(t, "with a source, an extension and padding", []any{got, err}, []any{rtp, nil})
	if _, err := aal.ParseRTP(ornate[:18]); err == nil {
		t.Error("a packet that ends in its extension was accepted")
	}
	equal(t, "short TDM", aal.TDM{Failed: true, Sequence: 0x102, Payload: counting(59)}.Append(nil)[:4], []byte{8, 63, 1, 2})
	equal(t, "long TDM", aal.TDM{Payload: counting(60)}.Append(nil)[:4], []byte{0, 0, 0, 0})
}

func FuzzReceivers(f *testing.F) {
	f.Add(uint8(24), uint8(0), aal.RTP{Payload: counting(200)}.Append(nil))
	f.Fuzz(func(t *testing.T, timeslots, fill uint8, octets []byte) {
		if p, err := aal.ParseRTP(octets); err == nil && !bytes.Contains(octets, p.Payload) {
			t.Errorf("payload %x is not from the packet", p.Payload)
		}
		reassembler := aal.Reassembler{Structure: aal.Structure{Timeslots: int(timeslots % 33), Fill: int(fill % 47)}}
		var demultiplexer aal.Demultiplexer
		for ; len(octets) >= cell.PayloadSize; octets = octets[cell.PayloadSize:] {
			if settled := reassembler.Add(cell.Cell{Payload: aal.Payload(octets)}); len(settled) > 9 {
				t.Errorf("one cell settled %d", len(settled))
			}
			demultiplexer.Add(aal.Payload(octets), func(p aal.Packet) {
				if p.CID == 0 || len(p.Payload) == 0 || len(p.Payload) > 64 {
					t.Errorf("delivered %+v", p)
				}
			})
		}
	})
}
