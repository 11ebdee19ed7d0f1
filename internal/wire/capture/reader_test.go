package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"atmswitch/internal/wire/capture/capturetest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readAll(file []byte) (messages []Message, err error) {
	r, err := NewReader(bytes.NewReader(file))
	for err == nil {
		var m Message
		if m, err = r.Next(); err == nil {
			messages = append(messages, m)
		}
	}
	if errors.Is(err, io.EOF) && r != nil {
		err = nil
	}
	return messages, err
}

// story tells which beats a file holds, as beat@frame, and what went wrong.
func story(file []byte) string {
	var events []string
	messages, err := readAll(file)
	for _, m := range messages {
		switch {
		case m.Lost != nil:
			events = append(events, m.Lost.Error())
		case len(m.Data) == 16 && bytes.Equal(m.Data, beat(m.Data[15])):
			events = append(events, fmt.Sprintf("%d@%d", m.Data[15], m.Frame))
		default:
			events = append(events, fmt.Sprintf("%x", m.Data))
		}
	}
	if err != nil {
		events = append(events, err.Error())
	}
	return strings.Join(events, "; ")
}

var (
	sack   = []byte{3, 0, 0, 16, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0}
	stream = slices.Concat(beat(1), beat(2), beat(3))

	stories = map[string]struct {
		packets [][]byte
		want    string
	}{
		"bundled chunks": {[][]byte{sctp(1, sack, chunk(3, 1, 3, beat(1)), chunk(3, 2, 46, []byte("odd")), chunk(3, 3, 3, beat(2)))}, "1@1; 2@1"},
		"odd protocol identifiers": {
			[][]byte{sctp(1, chunk(3, 1, 0, beat(1)), chunk(3, 2, 3<<24, beat(2)), chunk(3, 3, 0, []byte("something else")))}, "1@1; 2@1"},
		"retransmission on another path": {[][]byte{sctp(1, chunk(3, 1, 3, beat(1))), sctp(2, chunk(3, 1, 3, beat(1)), chunk(3, 2, 3, beat(1)))}, "1@1; 1@2"},
		"fragments out of order, across the wrap": {[][]byte{
			sctp(1, chunk(1, 1, 3, beat(1)[10:])), sctp(1, chunk(2, 1<<32-1, 3, beat(1)[:5])), sctp(2, chunk(0, 0, 3, beat(1)[5:10])),
		}, "1@3"},
		"a fragment missing": {
			[][]byte{sctp(1, chunk(2, 1, 3, beat(1)[:5]), chunk(3, 3, 3, beat(2)))}, "2@1; 5 octets of SCTP fragments make no whole message"},
		"a short snapshot": {[][]byte{sctp(1, chunk(3, 1, 3, beat(1)))[:55]}, "only 23 of a chunk's 32 octets were captured"},
		"IP fragments": {
			[][]byte{slices.Replace(sctp(1, chunk(3, 1, 3, beat(1))), 6, 7, 0x20)}, "an SCTP packet was fragmented by IP, and is not reassembled"},

		"a stream cut anywhere": {
			[][]byte{tcp(1, syn, 1<<32-3, nil), tcp(1, ack, 1<<32-2, stream[:3]), tcp(1, ack, 1, stream[3:40]), tcp(1, ack, 38, stream[40:])}, "1@3; 2@3; 3@4"},
		"reordered and overlapping segments": {
			[][]byte{tcp(1, ack, 0, stream[:16]), tcp(1, ack, 32, stream[32:]), tcp(1, ack, 8, stream[8:36]), tcp(1, ack, 0, stream)}, "1@1; 2@3; 3@2"},
		"joined in the middle": {[][]byte{tcp(1, ack, 5, stream[5:16]), tcp(1, ack, 16, stream[16:])}, "2@2; 3@2"},
		"a segment missing": {
			[][]byte{tcp(1, ack, 0, stream[:20]), tcp(1, ack, 32, stream[32:])}, "1@1; 12 octets of the TCP stream were not captured; 3@2"},
		"a port used again": {
			[][]byte{tcp(1, ack, 0, stream[:25]), tcp(1, syn, 999, nil), tcp(1, ack, 1000, beat(4))}, "1@1; the TCP stream ends 9 octets into a message; 4@3"},
		"garbage between messages": {
			[][]byte{tcp(1, ack, 0, beat(1)), tcp(1, ack, 16, make([]byte, 8)), tcp(1, ack, 24, beat(2))},
			"1@1; the TCP stream stops being M3UA: protocol error: message length 0 is outside 8 to 16384; 2@3"},
		"another protocol": {[][]byte{tcp(1, syn, 0, nil), tcp(1, ack, 1, []byte("GET / HTTP/1.1\r\n")), tcp(1, ack, 99, []byte("more"))}, ""},
	}
)

func TestReassembly(t *testing.T) {
	for name, s := range stories {
		if got := story(pcap(t, layers.LinkTypeRaw, s.packets...)); got != s.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, s.want)
		}
	}
}

func TestFileAndLinkTypes(t *testing.T) {
	for link, header := range map[layers.LinkType]string{
		layers.LinkTypeEthernet:  "020000000001 020000000002 8100 0005 0800",
		layers.LinkTypeLinuxSLL:  "0000 0304 0006 0000000000000000 0800",
		layers.LinkTypeLinuxSLL2: "0800 0000 00000001 0304 00 06 0000000000000000",
		layers.LinkTypeNull:      "02000000",
		layers.LinkTypeRaw:       "",
		layers.LinkTypeIPv4:      "",
	} {
		packet := slices.Concat(capturetest.Hex(t, header), tcp(1, ack, 0, beat(1)), []byte{0, 0}) // with padding
		for _, file := range [][]byte{pcap(t, link, packet), pcapng(t, link, packet), zipped(t, pcapng(t, link, packet))} {
			if got := story(file); got != "1@1" {
				t.Errorf("link type %d: got %q", link, got)
			}
		}
	}
}

func TestBadFiles(t *testing.T) {
	second := tcp(1, ack, 16, beat(2))
	whole := pcap(t, layers.LinkTypeRaw, tcp(1, ack, 0, beat(1)), second)
	for cut := 1; cut < 16+len(second); cut++ {
		if got := story(whole[:len(whole)-cut]); got != "1@1; the file is cut short after packet 1" {
			t.Errorf("less %d octets: got %q", cut, got)
		}
	}
	ng := pcapng(t, layers.LinkTypeRaw, second)
	for cut := 1; cut < 32+len(second); cut++ {
		if got := story(ng[:len(ng)-cut]); !strings.Contains(got, "the file is cut short") {
			t.Errorf("pcapng less %d octets: got %q", cut, got)
		}
	}
	for want, file := range map[string][]byte{
		"the file is empty":          nil,
		"not a pcap or pcapng file":  []byte(strings.Repeat("01 00 03 03\n", 4)),
		"packet 1 has link type 140": pcap(t, layers.LinkTypeMTP2, second),
	} {
		if got := story(file); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	packets := [][]byte{tcp(0, ack, 0, beat(1))}
	for i := range uint32(3 * maxFlows) {
		packets = append(packets,
			sctp(1, chunk(0, 2*i, 3, make([]byte, 1000))), tcp(0, ack, 100+20*i, beat(2)), tcp(uint16(i+1), ack, 0, stream[:20]))
	}
	r, err := NewReader(bytes.NewReader(pcap(t, layers.LinkTypeRaw, packets...)))
	must(t, err)
	found := 0
	for m, err := r.Next(); err == nil; m, err = r.Next() {
		if m.Lost == nil {
			found++
		}
		for _, a := range r.associations.byKey {
			if a.held > maxFragmentOctets {
				t.Fatalf("%d octets of fragments are held", a.held)
			}
		}
		c := r.connections.byKey[connectionKey{m.From, m.To}]
		if len(r.connections.byKey) > maxFlows || c != nil && len(c.waiting) > maxWaiting {
			t.Fatalf("the tables outgrew their bounds at packet %d", r.Frames())
		}
	}
	if want := 1 + 6*maxFlows; found != want {
		t.Errorf("found %d messages, want %d", found, want)
	}
}

func FuzzReader(f *testing.F) {
	for _, s := range stories {
		f.Add(pcap(f, layers.LinkTypeRaw, s.packets...))
	}
	f.Add(pcapng(f, layers.LinkTypeRaw, tcp(1, ack, 0, stream)))
	f.Fuzz(func(t *testing.T, file []byte) {
		messages, _ := readAll(file)
		for _, m := range messages {
			if m.Frame < 1 || m.Lost != nil && m.Data != nil || len(m.Data) > maxFragmentOctets {
				t.Fatalf("got %+v", m)
			}
		}
	})
}
