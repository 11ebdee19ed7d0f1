package xdp_test

import (
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
)

// The speaker keeps time, with silences and losses, and the way holds its packets up now and then.
func TestVoiceTimestampsFollowTheSpeaker(t *testing.T) {
	w := newBearerTwins(t)
	path := hal.Endpoint{Port: "a", VPI: 1, VCI: 32}
	w.apply(hal.Change{
		SetFlows: []hal.Flow{{In: path, Out: path, AAL2: hal.AAL2{MaxPacket: 45}}},
		SetTerminations: []hal.Termination{{
			At: hal.BearerEnd{Endpoint: path, CID: 8}, Port: "m", LocalPort: 5004, RemotePort: 6004, Format: hal.RTPALaw, PacketOctets: aal.VoiceOctets,
		}},
	})
	var now time.Duration
	var slot, cells int
	// say returns by how many packets the timestamp is ahead of the speaker's.
	say := func(delay time.Duration) (ahead int) {
		at := max(now, time.Duration(slot)*aal.VoiceInterval+delay)
		c := cell.Cell{VPI: path.VPI, VCI: path.VCI, Payload: aal.Payload{0x01 + byte(cells%2)}}
		copy(c.Payload[1:], aal.Packet{CID: 8, UUI: uint8(slot % aal.VoiceCycle), Payload: w.octets(aal.VoiceOctets)}.Append(nil))
		w.agree(slot, func(r haltest.MediaRig) any {
			r.Advance(at - now)
			r.Send(path.Port, 0, c)
			sent := r.SentDatagrams()
			packet, err := aal.ParseRTP(sent[0].Payload)
			must(t, err)
			ahead = int(packet.Timestamp)/aal.VoiceOctets - slot
			return sent
		})
		now, slot, cells = at, slot+1, cells+1
		return ahead
	}
	say(0)
	for range 25 {
		slot += []int{0, 0, 16, 64, w.IntN(100)}[w.IntN(5)]
		cells += w.IntN(8) / 7
		say(time.Duration(w.Int64N(int64(100 * time.Millisecond << w.IntN(3)))))
		for time.Duration(slot)*aal.VoiceInterval < now {
			say(0)
		}
		if ahead := say(0); ahead > 0 {
			t.Fatalf("after catching up, the timestamp is %d packets ahead", ahead)
		}
		slot += 17
		if ahead := say(0); ahead != 0 {
			t.Fatalf("after a silence, the timestamp is %d packets ahead", ahead)
		}
	}
}
