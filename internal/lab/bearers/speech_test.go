package bearers

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/bits"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/aal"
)

const datagramSamples = 160 // 20 ms

// speak returns whole datagrams' worth of A-law at 8 kHz.
func speak(t *testing.T, words string) (speech []byte) {
	wave, err := exec.CommandContext(t.Context(), "espeak-ng", "--stdout", words).Output()
	if err != nil {
		t.Fatalf("espeak-ng: %v", err)
	}
	rate, samples := int(binary.LittleEndian.Uint32(wave[24:])), wave[44:] // of 16 bits, on one channel
	for i := 0; 2*(i*rate/8000)+1 < len(samples); i++ {
		speech = append(speech, aLaw(int16(binary.LittleEndian.Uint16(samples[2*(i*rate/8000):]))))
	}
	if len(speech) < 8000 {
		t.Fatalf("espeak-ng spoke for only %d samples", len(speech))
	}
	return speech[:len(speech)/datagramSamples*datagramSamples]
}

// aLaw follows G.711 Table 1.
func aLaw(sample int16) byte {
	sign := byte(0x80)
	if sample < 0 {
		sign, sample = 0, ^sample
	}
	segment := max(bits.Len16(uint16(sample))-8, 0)
	return (sign | byte(segment)<<4 | byte(sample>>(max(segment, 1)+3))&15) ^ 0x55
}

// talk sends speech 20 ms at a time, as soon as the last has been heard.
func talk(t *testing.T, from, to *testbed.MediaStream, speech []byte) (heard []byte) {
	sent := aal.RTP{PayloadType: aal.PCMA, SSRC: 7, Sequence: 65500}
	for sent.Payload = range slices.Chunk(speech, datagramSamples) {
		if sent.Timestamp == 10*datagramSamples {
			must(t, testbed.Sleep(t.Context(), 200*time.Millisecond)) // a stall is not a loss
		}
		must(t, from.Send(sent.Append(nil)))
		sent.Sequence, sent.Timestamp = sent.Sequence+1, sent.Timestamp+datagramSamples
		for len(heard) < int(sent.Timestamp) {
			datagram, err := to.Receive(t.Context())
			must(t, err)
			packet, err := aal.ParseRTP(datagram)
			must(t, err)
			heard = append(heard, packet.Payload...)
		}
	}
	return heard
}

// The channel crosses the trunk three times, so each switch also switches it.
func TestSpeechCrossesTwoSwitches(t *testing.T) {
	a, b := newPair(t)
	a.terminate(t, "a: trunk/0/40/8", "rtp", 5004)
	b.connections = []string{"back: {a: trunk/0/40/8, b: trunk/0/41/100}"}
	a.connections = append(a.connections, "forth: {a: trunk/0/41/100, b: trunk/0/42/255}")
	b.terminate(t, "a: trunk/0/42/255", "rtp", 5004)
	a.start(t)
	b.start(t)

	question, answer := speak(t, "Can you hear me across two switches?"), speak(t, "Yes, and every octet is in its place.")
	if !bytes.Equal(talk(t, a.streams[5004], b.streams[5004], question), question) || !bytes.Equal(talk(t, b.streams[5004], a.streams[5004], answer), answer) {
		t.Error("the speech was changed")
	}

	packets := len(question) / aal.VoiceOctets
	report := b.tshark(t, packets, "-d", "udp.port==5004,rtp", "-z", "rtp,streams", "-z", "expert", "-T", "fields", "-e", "rtp.payload")
	if !strings.HasPrefix(strings.ReplaceAll(report, "\n", ""), hex.EncodeToString(question)) {
		t.Error("tshark found other octets")
	}
	if summary := report[strings.Index(report, "="):]; !regexp.MustCompile(fmt.Sprintf(`g711A +%d +0 \(0.0%%\)[ .\d-]*\n`, packets)).MatchString(summary) ||
		strings.Contains(report, "Errors") || strings.Contains(report, "Warns") {
		t.Errorf("tshark should find %d packets, no loss and no problem:\n%s", packets, report[2*len(question):])
	}

	shown := strings.Join(strings.Fields(testbedtest.Atmctl(t, b.Node, "show", "bearers")), " ")
	for _, want := range []string{
		"trunk/0/40 trunk/0/40 unpoliced 1ms 1 0 -",
		fmt.Sprintf("back trunk/0/40/8 trunk/0/41/100 - %d %d 0", packets, len(question)),
		fmt.Sprintf("udp-5004 rtp-pcma 198.19.1.1:5004 198.19.1.2:5004 up %d %d 0 -", packets, len(answer)/datagramSamples),
	} {
		if !strings.Contains(shown, want) {
			t.Errorf("show bearers lacks %q:\n%s", want, shown)
		}
	}
}
