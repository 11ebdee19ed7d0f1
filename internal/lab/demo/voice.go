package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/wire/aal"
)

var voice = scene{"voice", "A voice channel, from RTP over AAL2 to RTP", playVoice}

// milliwatt is the A-law test tone of G.711 Table 5: 1 kHz at 0 dBm0.
var milliwatt = []byte{0x34, 0x21, 0x21, 0x34, 0xb4, 0xa1, 0xa1, 0xb4}

const (
	voiceDatagrams = 25
	voiceSamples   = 160 // in each: 20 ms
)

// phone is a switch with an RTP host.
type phone struct {
	*testbed.Node
	stream *testbed.MediaStream
}

func (s *stage) newPhone(name string) (p phone, err error) {
	if p.Node, err = s.NewNode(name); err != nil {
		return p, err
	}
	gateway, err := p.NewGateway()
	if err != nil {
		return p, err
	}
	p.stream, err = gateway.Open(5004)
	return p, err
}

func (p phone) bearers() string {
	return fmt.Sprintf(`aal2_paths:
  voice: {at: trunk/0/40, timer_cu: 1ms}
connections:
  call: {a: trunk/0/40/8, b: {rtp: {%s}}}
`, p.stream)
}

func (p phone) start(ctx context.Context, trunk testbed.TrunkEnd) error {
	if err := p.Configure("", fmt.Sprintf("ports: {trunk: {%s}}\n%s", trunk, p.bearers())); err != nil {
		return err
	}
	if err := p.Start(ctx); err != nil {
		return err
	}
	return p.AwaitTerminations(ctx)
}

func playVoice(ctx context.Context, s *stage) error {
	a, errA := s.newPhone("a")
	b, errB := s.newPhone("b")
	if err := errors.Join(errA, errB); err != nil {
		return err
	}
	atA, atB, err := s.Trunk(a.Node, b.Node)
	if err != nil {
		return err
	}
	if err := errors.Join(a.start(ctx, atA), b.start(ctx, atB)); err != nil {
		return err
	}
	s.say("Switches a and b share an AAL2 path, and each ends its channel 8 on an RTP host.")
	s.quote(a.bearers())
	s.say("Half a second of a 1 kHz tone goes into a, 20 ms to a datagram. Halfway, b's daemon is killed.\n")

	tone := aal.RTP{PayloadType: aal.PCMA, Payload: bytes.Repeat(milliwatt, voiceSamples/len(milliwatt))}
	var heard []aal.RTP
	for ; tone.Sequence < voiceDatagrams; tone.Sequence++ {
		if tone.Sequence == voiceDatagrams/2 {
			b.Kill()
		}
		if err := errors.Join(a.stream.Send(tone.Append(nil)), testbed.Sleep(ctx, 20*time.Millisecond)); err != nil {
			return err
		}
		for tone.Timestamp += voiceSamples; len(heard) < int(tone.Timestamp)/aal.VoiceOctets; {
			datagram, err := b.stream.Receive(ctx)
			packet, parseErr := aal.ParseRTP(datagram)
			if err := errors.Join(err, parseErr); err != nil {
				return err
			}
			heard = append(heard, packet)
		}
	}
	page, err := a.Bearers(ctx, api.Query{Names: []string{"voice"}})
	if err != nil {
		return err
	}
	var samples []byte
	for _, packet := range heard {
		samples = append(samples, packet.Payload...)
	}
	use := page.Bearers[0].Use
	s.say("a sent %d packets of 5 ms in %d cells, which were %.0f%% full.\n", len(heard), use.SentCells, 100*use.Fill)
	s.expect("The tone came out of b octet for octet", bytes.Equal(samples, bytes.Repeat(tone.Payload, voiceDatagrams)), true)
	s.expect("Gaps in its RTP sequence numbers", int(heard[len(heard)-1].Sequence-heard[0].Sequence)+1-len(heard), 0)
	return nil
}
