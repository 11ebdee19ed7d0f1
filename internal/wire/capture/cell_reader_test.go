package capture

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/hal"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

var plain, marked = cell.Cell{VPI: 1, VCI: 32}, cell.Cell{VPI: 200, VCI: 65535, CLP: 1}

func record(stamp uint64, kind, flags byte, lost, wireLength uint16, body ...[]byte) []byte {
	all := slices.Concat(body...)
	b := append(binary.LittleEndian.AppendUint64(nil, stamp), kind, flags)
	b = bigEndian.AppendUint16(bigEndian.AppendUint16(bigEndian.AppendUint16(b, uint16(16+len(all))), lost), wireLength)
	return append(b, all...)
}

func cellRecord(stamp uint64, c cell.Cell) []byte {
	return record(stamp, 3, 4, 0, 52, c.AppendBare(nil))
}

func wireFrame(vlan uint16, controlWord bool, cells ...cell.Cell) []byte {
	return pseudowire.Frame{Source: hal.MAC{2, 0, 0, 0, 0, 1}, VLAN: vlan, Label: 100, ControlWord: controlWord, Cells: cells}.Append(nil)
}

func datagram(payload []byte) []byte {
	return ipv4(17, 1, append([]byte{0, 7, 0, 9, 0, byte(8 + len(payload)), 0, 0}, payload...))
}

func zipped(t testing.TB, file []byte) []byte {
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	_, err := zip.Write(file)
	must(t, errors.Join(err, zip.Close()))
	return packed.Bytes()
}

// snapped is a capture of the first octets of a packet.
func snapped(t testing.TB, link layers.LinkType, packet []byte, octets int) []byte {
	file := bytes.NewBuffer(pcap(t, link))
	about := info(packet)
	about.CaptureLength = octets
	must(t, pcapgo.NewWriter(file).WritePacket(about, packet[:octets]))
	return file.Bytes()
}

func readCells(file []byte) (cells []Cell, omitted Omissions, err error) {
	r, err := NewCellReader(bytes.NewReader(file))
	for err == nil {
		var c Cell
		if c, err = r.Next(); err == nil {
			cells = append(cells, c)
		} else if errors.Is(err, io.EOF) {
			return cells, r.Omissions, nil
		}
	}
	return cells, omitted, err
}

// cellStory tells a file's cells as VPI/VCI/CLP@packet, each after its source if that is new.
func cellStory(file []byte) string {
	cells, omitted, err := readCells(file)
	var words []string
	for i, c := range cells {
		if i == 0 || c.Source != cells[i-1].Source {
			words = append(words, c.Source)
		}
		words = append(words, fmt.Sprintf("%d/%d/%d@%d", c.VPI, c.VCI, c.CLP, c.Packet))
	}
	if omitted != (Omissions{}) {
		words = append(words, fmt.Sprint(omitted))
	}
	if err != nil {
		words = append(words, err.Error())
	}
	return strings.Join(words, " ")
}

type cellCase struct {
	file []byte
	want string
}

func cellCases(t testing.TB) map[string]cellCase {
	const ethernet, raw, peer = layers.LinkTypeEthernet, layers.LinkTypeRaw, "src=02:00:00:00:00:01,"
	hex := func(text string) []byte { return capturetest.Hex(t, text) }
	one, two, bare := cellRecord(1<<32, plain), wireFrame(0, false, plain, marked), plain.AppendBare(nil)
	labelled := two[:18:18]
	badHEC := plain.Append(nil)
	badHEC[4]++
	return map[string]cellCase{
		"ERF":                {slices.Concat(one, record(1<<32, 3, 2, 5, 53, marked.AppendBare(nil), make([]byte, 12))), "erf=0 1/32/0@1 erf=2 200/65535/1@2 {0 0 5 0}"},
		"ERF in pcapng":      {pcapng(t, linkTypeERF, one), "erf=0 1/32/0@1"},
		"ERF with gzip":      {zipped(t, one), "erf=0 1/32/0@1"},
		"ERF like gzip":      {cellRecord(1<<32|0x088b1f, plain), "erf=0 1/32/0@1"},
		"ERF extensions":     {record(0, 0x83, 0, 0, 52, hex("81000000 00000000 01000000 00000000"), bare), "erf=0 1/32/0@1"},
		"ERF among others":   {slices.Concat(record(0, 48, 0, 0, 0), record(1<<32, 1, 0, 0, 0), record(1<<32, 3, 0x10, 0, 52, bare), one), "erf=0 1/32/0@4 {1 1 0 0}"},
		"ERF of AAL5":        {record(0, 4, 0, 0, 4+3*48, bare), "erf=0 1/32/0@1 1/32/0@1 1/32/0@1 {0 0 0 1}"},
		"ERF of Ethernet":    {record(0, 2, 1, 0, uint16(len(two)), []byte{0, 0}, two, make([]byte, 4)), "erf=1," + peer + "label=100 1/32/0@1 200/65535/1@1"},
		"packed cells":       {pcap(t, ethernet, two, wireFrame(7, true, marked)), peer + "label=100 1/32/0@1 200/65535/1@1 " + peer + "vlan=7,label=100 200/65535/1@2"},
		"a tunnel label":     {pcapng(t, ethernet, slices.Concat(two[:14], hex("000100ff"), two[14:70])), peer + "label=100 1/32/0@1"},
		"a check sequence":   {pcap(t, ethernet, binary.LittleEndian.AppendUint32(two[:70:70], crc32.ChecksumIEEE(two[:70]))), peer + "label=100 1/32/0@1"},
		"a header like IPv4": {pcap(t, ethernet, wireFrame(0, false, cell.Cell{VPI: 0x450, VCI: 3, PT: 2})), peer + "label=100 1104/3/0@1"},
		"labelled IP, and a broken frame": {
			pcap(t, ethernet, slices.Concat(labelled, hex("45000034 00000000 4006f6b9 c0000201 c0000209"), make([]byte, 32)), two[:80], two[:70]),
			peer + "label=100 1/32/0@3 {1 1 0 0}"},
		"all interfaces": {
			pcap(t, layers.LinkTypeLinuxSLL2, slices.Concat(hex("8847 0000 00000005 0001 00 06 0200000000010000"), two[14:70])), "ifindex=5," + peer + "label=100 1/32/0@1"},
		"UDP": {
			pcap(t, raw, datagram(marked.Append(nil)), datagram(badHEC), datagram(bare), tcp(1, ack, 0, nil)), "src=192.0.2.1:7,dst=192.0.2.9:9 200/65535/1@1 {2 1 0 0}"},
		"a snapshot with every header": {snapped(t, ethernet, two, 74), peer + "label=100 1/32/0@1 200/65535/1@1"},

		"a shorter snapshot": {snapped(t, ethernet, two, 73), "packet 1: only 73 of its 122 octets were captured, which leaves out cell headers; capture whole packets"},
		"a cut datagram":     {snapped(t, raw, datagram(plain.Append(nil)), 32), "packet 1: only 32 of its 81 octets were captured, which leaves out cell headers; capture whole packets"},
		"a cut record":       {slices.Concat(one, one[:16]), "erf=0 1/32/0@1 the file is cut short after packet 1"},
		"a cut header":       {pcap(t, raw)[:10], "the file is cut short in its header"},
		"a damaged record":   {slices.Concat(one, one, one, make([]byte, 16)), "erf=0 1/32/0@1 1/32/0@2 1/32/0@3 after packet 3: the file is damaged: no ERF record has type 0 and 0 octets"},
		"an empty record":    {record(0, 3, 0, 0, 52), "packet 1: the ERF record has only 0 octets after its header"},
		"endless extensions": {record(0, 0x83, 0, 0, 52, hex("81000000 00000000")), "packet 1: the ERF record ends inside its header"},
		"nothing":            {nil, "the file is empty"},
		"no packets":         {pcap(t, raw), "the file has no packets"},
		"text":               {bytes.Repeat([]byte("contract: voice\n"), 10_000), "not a pcap, pcapng or ERF file"},
		"another link": {pcap(t, layers.LinkTypeMTP2, bare), "no cells: the file has link type 140, not ERF records of cells or AAL5, " +
			"N-to-one pseudowire frames, or UDP datagrams of one 53-byte cell"},
	}
}

func TestCellsAreFound(t *testing.T) {
	for name, c := range cellCases(t) {
		if got := cellStory(c.file); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
		}
	}
}

func FuzzCellReader(f *testing.F) {
	for _, c := range cellCases(f) {
		f.Add(c.file[:min(len(c.file), 1000)])
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		cells, _, err := readCells(file)
		if err == nil && len(cells) == 0 || slices.ContainsFunc(cells, func(c Cell) bool { return c.Time.Unix() < 0 }) {
			t.Errorf("read %v, %v", cells, err)
		}
	})
}

// agreeWithTshark compares the number, time, VPI, VCI and CLP of each packet's cells.
func agreeWithTshark(t *testing.T, file []byte, clp string, options ...string) []Cell {
	t.Helper()
	var want []string
	for line := range strings.Lines(capturetest.Tshark(t, file, append(options, "-T", "fields",
		"-e", "frame.number", "-e", "frame.time_epoch", "-e", "atm.vpi", "-e", "atm.vci", "-e", clp)...)) {
		f := strings.Fields(line)
		vcis, clps := strings.Split(f[3], ","), strings.Split(f[4], ",")
		for i, vpi := range strings.Split(f[2], ",") {
			want = append(want, strings.Join([]string{f[0], f[1], vpi, vcis[i], clps[i]}, " "))
		}
	}
	cells, _, err := readCells(file)
	if must(t, err); len(cells) != len(want) {
		t.Fatalf("we find %d cells, and tshark %d", len(cells), len(want))
	}
	for i, c := range cells {
		if got := fmt.Sprintf("%d %d.%09d %d %d %d", c.Packet, c.Time.Unix(), c.Time.Nanosecond(), c.VPI, c.VCI, c.CLP); got != want[i] || c.Number != i+1 {
			t.Fatalf("cell %d is %s, and to tshark %s", c.Number, got, want[i])
		}
	}
	return cells
}

func TestCellsAgainstTshark(t *testing.T) {
	t.Parallel()
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	var written, frames bytes.Buffer
	writer, err := NewCellWriter(&written)
	framer := pcapgo.NewWriterNanos(&frames)
	must(t, errors.Join(err, framer.WriteFileHeader(1<<16, layers.LinkTypeEthernet)))
	var records []byte
	var times []time.Time
	for i := range 200 {
		cells := make([]cell.Cell, 1+random.IntN(28))
		for j := range cells {
			cells[j] = cell.Cell{VPI: hal.VPI(random.IntN(256)), VCI: hal.VCI(32 + random.IntN(65000)), CLP: uint8(random.IntN(2))}
		}
		frame := wireFrame(0, true, cells...)
		about := info(frame)
		about.Timestamp = time.Unix(1_700_000_000+int64(i), random.Int64N(1e9))
		must(t, errors.Join(writer.Write(about.Timestamp, uint8(i), cells[0].AppendBare(nil)), framer.WritePacket(about, frame)))
		times = append(times, about.Timestamp)
		// The first fraction rounds up to a whole second.
		records = append(records, cellRecord(uint64(1_700_000_001+i)<<32-1-uint64(min(i, 1))*uint64(random.Uint32()), cells[0])...)
	}
	agreeWithTshark(t, records, "atm.cell_loss_priority")
	agreeWithTshark(t, frames.Bytes(), "atm.clp", "-d", "mpls.label==100,mplspwatmn1cw")
	for i, c := range agreeWithTshark(t, written.Bytes(), "atm.cell_loss_priority") {
		if !c.Time.Equal(times[i]) || c.Source != fmt.Sprint("erf=", i%4) {
			t.Fatalf("a cell written at %v reads back as %+v", times[i], c)
		}
	}
}

func TestPublicCellsAgainstTshark(t *testing.T) {
	t.Parallel()
	file, err := os.ReadFile("../../../../shared/data/captures/atm_cells.erf")
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("the public captures are not in ../shared")
	}
	must(t, err)
	agreeWithTshark(t, file, "atm.cell_loss_priority")
}
