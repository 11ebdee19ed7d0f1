package capture

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// beat is a message of 16 octets, known by its last.
func beat(n byte) []byte { return []byte{1, 0, 3, 3, 0, 0, 0, 16, 0, 9, 0, 8, 0, 0, 0, n} }

func ipv4(protocol, host byte, payload []byte) []byte {
	length := 20 + len(payload)
	return append([]byte{0x45, 0, byte(length >> 8), byte(length), 0, 0, 0, 0, 64, protocol, 0, 0, 192, 0, 2, host, 192, 0, 2, 9}, payload...)
}

func sctp(host byte, chunks ...[]byte) []byte {
	return ipv4(132, host, append([]byte{0, 1, 0, 2, 0, 0, 0, 7, 0, 0, 0, 0}, slices.Concat(chunks...)...))
}

func chunk(flags byte, tsn, ppid uint32, data []byte) []byte {
	b := bigEndian.AppendUint32(bigEndian.AppendUint16([]byte{0, flags}, uint16(16+len(data))), tsn)
	b = append(bigEndian.AppendUint32(append(b, 0, 1, 0, 0), ppid), data...)
	return append(b, make([]byte, -len(b)&3)...)
}

const syn, ack = 0x02, 0x10

func tcp(port uint16, flags byte, seq uint32, data []byte) []byte {
	b := bigEndian.AppendUint32(append(bigEndian.AppendUint16(nil, port), 0x30, 0x39), seq)
	return ipv4(6, 1, slices.Concat(b, []byte{0, 0, 0, 0, 0x50, flags, 0xff, 0xff, 0, 0, 0, 0}, data))
}

func info(packet []byte) gopacket.CaptureInfo {
	return gopacket.CaptureInfo{Timestamp: time.Unix(1, 0), CaptureLength: len(packet), Length: len(packet)}
}

func pcap(t testing.TB, link layers.LinkType, packets ...[]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(t, w.WriteFileHeader(1<<16, link))
	for _, packet := range packets {
		must(t, w.WritePacket(info(packet), packet))
	}
	return file.Bytes()
}

func pcapng(t testing.TB, link layers.LinkType, packet []byte) []byte {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, link)
	must(t, err)
	must(t, w.WritePacket(info(packet), packet))
	must(t, w.Flush())
	return file.Bytes()
}
