package haltest

import (
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
)

// speaker sends packets of profile 1 to an RTP termination. Each is known by its
// slot: the 5 ms in which it was spoken.
type speaker struct {
	mediaBench
	now      time.Duration
	cells    byte
	sequence uint16
}

// say has the packets of some slots arrive, none before its time nor before
// notBefore. Their timestamps must be ahead by so many slots, and only the first may be marked.
func (s *speaker) say(first, last int, notBefore time.Duration, ahead int, mark byte) {
	s.Helper()
	for slot := first; slot <= last; slot, mark = slot+1, 0 {
		at := max(s.now, notBefore, time.Duration(slot)*aal.VoiceInterval)
		s.Advance(at - s.now)
		uui := byte(slot % aal.VoiceCycle)
		s.sendPayloads(aChannel, voiceCell(s.cells, uui))
		s.expectDatagrams(rtp(mark|pcma, s.sequence, uint32(slot+ahead)*aal.VoiceOctets, run(uui, aal.VoiceOctets)))
		s.now, s.cells, s.sequence = at, s.cells+1, s.sequence+1
	}
}

func delayIsNotSilence(b *bench) {
	s := speaker{mediaBench: b.terminate(hal.AAL1{}, hal.RTPALaw, aal.VoiceOctets)}
	s.say(0, 1, 0, 0, marker)

	// A packet is 100 ms late, and the rest catch up, with a short silence among them.
	s.say(2, 4, 110*ms, 0, 0)
	s.say(7, 24, 0, 0, marker)

	// A late packet ends the speech, and does not shorten the 100 ms of silence.
	s.say(25, 25, 180*ms, 0, 0)
	s.say(46, 47, 0, 0, marker)

	// Speech starts 50 ms late.
	s.say(50, 62, 300*ms, 0, marker)

	// Exactly 80 ms of silence pass for delay, until the next silence makes them up.
	s.say(79, 80, 0, -16, 0)
	s.say(90, 91, 0, 0, marker)

	// Exactly 320 ms are too long for that, and so are 80 ms that follow an error.
	s.say(156, 157, 0, 0, marker)
	s.cells, s.sequence = s.cells+1, s.sequence+16
	s.say(174, 175, 0, 0, 0)

	// A delay of 322 ms passes for silence, which is taken back as the packets catch up.
	s.say(176, 188, 1202*ms, 64, marker)
	for turn := range 3 {
		s.say(189+16*turn, 204+16*turn, 0, 48-16*turn, marker)
	}
	s.say(237, 245, 0, 0, marker)
}
