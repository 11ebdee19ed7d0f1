package capture

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// Writer makes a pcap file of raw IP packets, each one SCTP chunk. It frames
// messages that came over TCP the same way, because Wireshark looks for M3UA
// only in SCTP.
type Writer struct {
	file    *pcapgo.Writer
	packet  gopacket.SerializeBuffer
	senders map[connectionKey]*sender
	written uint32
}

// sender numbers the chunks of one direction.
type sender struct {
	tag, tsn uint32
	ssn      map[uint16]uint16 // by stream
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// NewWriter writes the file's header. The writer holds nothing back.
func NewWriter(file io.Writer) (*Writer, error) {
	w := &Writer{file: pcapgo.NewWriter(file), packet: gopacket.NewSerializeBuffer(), senders: make(map[connectionKey]*sender)}
	if err := w.file.WriteFileHeader(1<<16, layers.LinkTypeRaw); err != nil {
		return nil, err
	}
	return w, nil
}

// WriteTransfer adds a DATA message for a caller that knows no addresses. Point
// code 258 appears as 10.0.1.2.
func (w *Writer) WriteTransfer(at time.Time, t mtp.Transfer) error {
	address := func(pc mtp.PointCode) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(pc >> 16), byte(pc >> 8), byte(pc)}), m3ua.Port)
	}
	data := m3ua.Message{Type: m3ua.DATA, Transfer: t}
	return w.Write(Message{Time: at, From: address(t.OPC), To: address(t.DPC), Data: data.Append(nil)})
}

// Write adds a message, using its Time, From, To, Stream, BICC and Data.
func (w *Writer) Write(m Message) error {
	if len(m.Data) == 0 || len(m.Data) > m3ua.MaxSize {
		return fmt.Errorf("a message of %d octets is outside 1 to %d", len(m.Data), m3ua.MaxSize)
	}
	if !m.From.IsValid() || !m.To.IsValid() {
		return fmt.Errorf("a message from %v to %v needs both addresses", m.From, m.To)
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(w.packet, options, ipHeader(m.From.Addr(), m.To.Addr()), gopacket.Payload(w.frame(m))); err != nil {
		return err
	}
	packet := w.packet.Bytes()
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: m.Time, CaptureLength: len(packet), Length: len(packet)}, packet)
}

func ipHeader(from, to netip.Addr) gopacket.SerializableLayer {
	const hopLimit = 64
	if from, to = from.Unmap(), to.Unmap(); from.Is4() && to.Is4() {
		return &layers.IPv4{
			Version: 4, TTL: hopLimit, Flags: layers.IPv4DontFragment, Protocol: layers.IPProtocolSCTP,
			SrcIP: from.AsSlice(), DstIP: to.AsSlice(),
		}
	}
	source, destination := from.As16(), to.As16()
	return &layers.IPv6{Version: 6, HopLimit: hopLimit, NextHeader: layers.IPProtocolSCTP, SrcIP: source[:], DstIP: destination[:]}
}

func (w *Writer) sender(key connectionKey) *sender {
	s, ok := w.senders[key]
	if !ok {
		if len(w.senders) >= maxFlows {
			clear(w.senders) // each goes on as a new association, under a new tag
		}
		s = &sender{tag: w.written, ssn: make(map[uint16]uint16)}
		w.senders[key] = s
	}
	return s
}

// frame returns an SCTP packet (RFC 9260 3).
func (w *Writer) frame(m Message) []byte {
	w.written++
	s := w.sender(connectionKey{m.From, m.To})
	ppid := uint32(m3ua.PPID)
	if m.BICC {
		ppid = biccPPID
	} else if m.Stream == 0 && len(m.Data) >= m3ua.HeaderSize && m3ua.Type(bigEndian.Uint16(m.Data[2:])) == m3ua.DATA {
		m.Stream = 1 // DATA may not use stream 0 (RFC 4666 1.4.7), and TCP has no streams
	}
	b := make([]byte, 0, 12+dataHeaderSize+padded(len(m.Data)))
	b = bigEndian.AppendUint16(bigEndian.AppendUint16(b, m.From.Port()), m.To.Port())
	b = bigEndian.AppendUint32(bigEndian.AppendUint32(b, s.tag), 0)

	b = bigEndian.AppendUint16(append(b, dataChunk, beginningFlag|endingFlag), uint16(dataHeaderSize+len(m.Data)))
	b = bigEndian.AppendUint32(b, s.tsn)
	b = bigEndian.AppendUint16(bigEndian.AppendUint16(b, m.Stream), s.ssn[m.Stream])
	b = append(bigEndian.AppendUint32(b, ppid), m.Data...)
	b = b[:padded(len(b))]
	s.tsn++
	s.ssn[m.Stream]++

	binary.LittleEndian.PutUint32(b[8:], crc32.Checksum(b, castagnoli))
	return b
}
