package decode

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/mtp"
)

const (
	release = "0c0011a94700060382000000071200044180" + "83a5"
	data    = "01000101 0000002c 02100024 00000001 00000002 09020005" + release
)

var pasted = []string{
	release, "0x" + strings.ToUpper(release) + "\r\n", "\ufeff“" + release + "”",
	"0c 00 11 a9 47 00 06 03 82 00\n00\u00a000 07 12 00 04 41 80 83 a5",
	"0c:00:11:a9:47:00:06:03:82:00:00:00:07:12:00:04:41:80:83:a5",
	"{0xc, 0x0, 0x11, 0xA9, 0x47, 0x0006, 0x0382, 0x00000007, 0x12, 0x0004, 0x4180, 0x83a5};",
	`"\x0c\x00\x11\xa9\x47\x00\x06\x03\x82\x00\x00\x00\x07\x12\x00\x04\x41\x80\x83\xa5"`,
	// Wireshark, hexdump -C, xxd and tcpdump -X, with characters that could pass for hex.
	"0000   0c 00 11 a9 47 00 06 03 82 00 00 00 07 12 00 04   ab cd...........\r\n0010   41 80 83 a5                                       ab12\r\n",
	"00000000  0c 00 11 a9 47 00 06 03  82 00 00 00 07 12 00 04  |....G...........|\n00000010  41 80 83 a5                                       |A...|\n00000014\n",
	"00000000: 0c00 11a9 4700 0603 8200 0000 0712 0004  ab..G...........\n00000010: 4180 83a5                                abcd\n",
	"\t0x0000:  0c00 11a9 4700 0603 8200 0000 0712 0004  abcd G..........\n\t0x0010:  4180 83a5                                A...\n",
}

func TestParseHex(t *testing.T) {
	for _, text := range pasted {
		if got, err := ParseHex(text); err != nil || hex.EncodeToString(got) != release {
			t.Errorf("%q: got %x, %v", text, got, err)
		}
	}
	if got, err := ParseHex("00000000: 3400 01a9 ff                             4...."); err != nil || len(got) != 5 {
		t.Errorf("a dump of odd length: got %x, %v", got, err)
	}
	for text, want := range map[string]string{
		" ": "no hex digits", "0c 0 11": `"0" has an odd number`, "0c0": "odd number", "0c 0g": `'g' in "0g" is not a hex digit`,
		"0000  0c 00\n0010  11": "line 2 of the dump has offset 0x10, but 0x2 octets", "0000  0c 00\n*": "line 2 of the dump does not start",
	} {
		if _, err := ParseHex(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestExplainThroughM3UA(t *testing.T) {
	m, err := Decoder{}.Explain("M3UA", capturetest.Hex(t, data))
	if err != nil {
		t.Fatal(err)
	}
	const want = `m3ua DATA opc=1 dpc=2 si=9 ni=2 sls=5 octets=20
  message type: DATA
  originating point code: 1
  destination point code: 2
  service indicator: bisup
  network indicator: national
  priority: 0
  link selection: 5
bisup REL dsid=7 cause=37
  message type: release  [0c]
  if unrecognised: discard message; towards ISUP discard message  [a9]
  destination signalling identifier  [470006038200000007]
    identifier: 7
    if unrecognised: release call; towards ISUP release call  [0382]
  cause indicators  [120004418083a5]
    cause: user cell rate not available (37)
    location: transit (3)
    if unrecognised: pass on or else discard parameter; towards ISUP pass on  [4180]
`
	if got := m.Text(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestExplainFails(t *testing.T) {
	for _, c := range []struct{ protocol, hex, want string }{
		{"B-ISUP", release[:len(release)-2], "bisup: format error: the message has a length of 17 octets, but only 16 follow"},
		{"m3ua", strings.Replace(data, "0c0011", "0c0012", 1), "bisup: format error"},
		{"m3ua", data[:len(data)-2], "m3ua: protocol error"},
		{"m3ua", "01000101 00000008", "m3ua: missing parameter"},
		{"sip", release, `protocol "sip" is not one of bisup`},
	} {
		if _, err := (Decoder{}).Explain(c.protocol, capturetest.Hex(t, c.hex)); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func lines(file []byte, only string) (lines []string, err error) {
	err = Decoder{}.Capture(bytes.NewReader(file), only, func(c *Captured) error {
		lines = append(lines, c.Origin()+" "+c.Line())
		return nil
	})
	return lines, err
}

func TestCaptureGoesOnPastABadMessage(t *testing.T) {
	var file bytes.Buffer
	w, err := capture.NewWriter(&file)
	for _, transfer := range []mtp.Transfer{
		{SI: mtp.BISUP, Data: []byte{0x0c}}, {SI: mtp.SCCP, Data: []byte{9}}, {SI: mtp.BISUP, OPC: 1, DPC: 2, Data: capturetest.Hex(t, release)},
	} {
		err = errors.Join(err, w.WriteTransfer(time.Unix(1, 5000), transfer))
	}
	if err != nil {
		t.Fatal(err)
	}
	const last = "3 1970-01-01T00:00:01.000005Z 10.0.0.1:2905 > 10.0.0.2:2905 m3ua DATA opc=1 dpc=2 si=9 ni=0 sls=0 octets=20 | bisup REL dsid=7 cause=37"
	for only, want := range map[string]string{"": "1 of 3 messages", "bisup": "1 of 2 messages"} {
		got, err := lines(file.Bytes(), only)
		if err == nil || !strings.HasPrefix(err.Error(), want) || !slices.Contains(got, last) || !strings.Contains(got[0], "bisup ! format error") {
			t.Errorf("only %q: got %q, %v", only, got, err)
		}
	}
}

func TestPublicCaptures(t *testing.T) {
	// The counts and labels are those that tshark shows.
	for name, want := range map[string]struct {
		count int
		first string
	}{
		"isup.cap":    {6, "opc=11522 dpc=12163 si=5 ni=3 sls=5"},
		"bicc.pcap":   {1, "opc=329729 dpc=75781 si=13"},
		"3gpp_mc.cap": {403, "m3ua"},
	} {
		file, err := os.ReadFile("../../../shared/data/captures/" + name)
		if errors.Is(err, os.ErrNotExist) {
			t.Skip("the public captures are not in ../shared")
		}
		if got, err := lines(file, ""); err != nil || len(got) != want.count || !strings.Contains(got[0], want.first) {
			t.Errorf("%s: %d messages, %v; the first are %q", name, len(got), err, got[:min(len(got), 1)])
		}
	}
}

// FuzzExplain checks that nothing a peer or a user writes reaches a terminal as a control character.
func FuzzExplain(f *testing.F) {
	for _, text := range append(pasted, data, "01000301 00000014 0004000c 1b5b324a 0a9bc29b", "01000101 00000014 00020009 8501400000 000000") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		b, err := ParseHex(text)
		if err != nil {
			b = []byte(text)
		}
		for _, name := range Protocols() {
			m, _ := Decoder{}.Explain(name, b)
			encoded, err := json.Marshal(m)
			shown := strings.ReplaceAll(m.Text(), "\n", "") + m.Line() + string(encoded)
			if err != nil || strings.ContainsFunc(shown, unicode.IsControl) {
				t.Fatalf("%s %x is shown as %q, %v", name, b, shown, err)
			}
		}
	})
}
