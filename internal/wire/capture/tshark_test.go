package capture

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

func TestTsharkReadsWhatIsWritten(t *testing.T) {
	t.Parallel()
	a, b := netip.MustParseAddrPort("192.0.2.1:40000"), netip.MustParseAddrPort("[::ffff:192.0.2.2]:12905")
	v6 := netip.MustParseAddrPort("[2001:db8::1]:2905")
	transfer := mtp.Transfer{OPC: 1, DPC: 258, SI: mtp.BISUP, Data: []byte{0x34, 0, 1, 0xa9, 0}}
	data := (&m3ua.Message{Type: m3ua.DATA, Transfer: transfer}).Append(nil)
	at := time.Unix(1700000000, 123456000)
	sent := []Message{
		{Time: at, From: a, To: b, Data: beat(1)}, {Time: at, From: a, To: b, Data: beat(1)},
		{Time: at, From: b, To: a, Data: data, Transport: TCP}, {Time: at, From: v6, To: v6, Data: data, Stream: 5},
	}
	var file bytes.Buffer
	w, err := NewWriter(&file)
	must(t, err)
	for _, m := range sent {
		must(t, w.Write(m))
	}
	must(t, w.WriteTransfer(at, transfer))
	if w.Write(Message{Data: data}) == nil || w.Write(Message{From: a, To: b}) == nil {
		t.Error("a message without addresses or without data was written")
	}

	got := capturetest.Tshark(t, file.Bytes(), "-o", "sctp.checksum:CRC-32C", "-o", "ip.check_checksum:TRUE", "-T", "fields", "-E", "separator=,",
		"-e", "_ws.col.Destination", "-e", "sctp.checksum.status", "-e", "sctp.data_sid", "-e", "m3ua.message_class", "-e", "m3ua.protocol_data_si", "-e", "_ws.expert")
	const want = "192.0.2.2,1,0x0000,3,,\n192.0.2.2,1,0x0000,3,,\n258,1,0x0001,1,9,\n258,1,0x0005,1,9,\n258,1,0x0001,1,9,\n"
	if got != want {
		t.Errorf("tshark read\n%swant\n%s", got, want)
	}
	read, err := readAll(file.Bytes())
	if err != nil || len(read) != len(sent)+1 || read[4].To.String() != "10.0.1.2:2905" {
		t.Fatalf("read back %+v, %v", read, err)
	}
	for i, m := range sent {
		if !bytes.Equal(read[i].Data, m.Data) || !read[i].Time.Equal(at) || read[i].From.Addr() != m.From.Addr().Unmap() {
			t.Errorf("message %d reads back as %+v", i, read[i])
		}
	}
}

func TestPublicCaptureAgainstTshark(t *testing.T) {
	t.Parallel()
	file, err := os.ReadFile("../../../../shared/data/captures/3gpp_mc.cap")
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("the public captures are not in ../shared")
	}
	must(t, err)
	var want []string
	for line := range strings.Lines(capturetest.Tshark(t, file, "-Y", "m3ua", "-T", "fields", "-e", "frame.number", "-e", "m3ua.message_length")) {
		frame, lengths, _ := strings.Cut(strings.TrimSpace(line), "\t")
		for length := range strings.SplitSeq(lengths, ",") {
			want = append(want, frame+":"+length)
		}
	}
	messages, err := readAll(file)
	must(t, err)
	var got []string
	for _, m := range messages {
		if _, err := m3ua.Decode(m.Data); err != nil {
			t.Errorf("frame %d: %v, %v", m.Frame, err, m.Lost)
		}
		got = append(got, fmt.Sprintf("%d:%d", m.Frame, len(m.Data)))
	}
	if !slices.Equal(got, want) {
		t.Errorf("we find %d messages and tshark %d:\n%v\n%v", len(got), len(want), got, want)
	}
}
