// Package capture reads and writes M3UA messages in packet capture files, and
// BICC messages that travel straight over SCTP.
package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Transport is the protocol that carried a message.
type Transport string

// The transports.
const (
	SCTP Transport = "sctp"
	TCP  Transport = "tcp"
)

// Message is one message, or word that some could not be recovered.
type Message struct {
	Frame     int // the packet that completed it, counted from 1
	Time      time.Time
	From, To  netip.AddrPort
	Transport Transport
	Stream    uint16 // of SCTP
	BICC      bool   // Data is a BICC message, with no M3UA around it (Q.2150.3)
	Data      []byte
	Lost      error // set in place of Data
}

// Reader finds the messages in a pcap or pcapng file, which may be
// compressed with gzip. It gives each message once, however often it was sent.
type Reader struct {
	packets  gopacket.PacketDataSource
	linkType layers.LinkType // of a pcap file; pcapng has one for each packet
	frames   int

	associations flows[associationKey, *association]
	connections  flows[connectionKey, *connection]
	ready        []Message
	unreadable   error // about the first packet of a link type that we cannot read
	err          error // what ended the file
}

var (
	gzipMagic   = []byte{0x1F, 0x8B}
	pcapngMagic = []byte{0x0A, 0x0D, 0x0D, 0x0A}
)

// NewReader reads the file's header.
func NewReader(file io.Reader) (*Reader, error) {
	in := bufio.NewReader(file)
	if startsWith(in, gzipMagic) {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip file: %w", err)
		}
		in = bufio.NewReader(unpacked)
	}
	if _, err := in.Peek(1); errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty")
	} else if err != nil {
		return nil, err
	}
	r := new(Reader)
	if startsWith(in, pcapngMagic) {
		packets, err := pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return nil, fmt.Errorf("damaged pcapng header: %w", err)
		}
		r.packets = packets
		return r, nil
	}
	packets, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("not a pcap or pcapng file (%w)", err)
	}
	r.packets, r.linkType = packets, packets.LinkType()
	return r, nil
}

func startsWith(in *bufio.Reader, magic []byte) bool {
	start, _ := in.Peek(len(magic)) // an error comes again with the next read
	return bytes.Equal(start, magic)
}

// Frames returns how many packets have been read.
func (r *Reader) Frames() int { return r.frames }

// Next returns the next message, and io.EOF after the last. Any other error
// also comes last, after all that could be read.
func (r *Reader) Next() (Message, error) {
	for len(r.ready) == 0 {
		if r.err != nil {
			return Message{}, r.err
		}
		if r.err = r.readPacket(); r.err != nil {
			r.associations.close(r.frames, r.emit)
			r.connections.close(r.frames, r.emit)
		}
	}
	m := r.ready[0]
	r.ready = r.ready[1:]
	return m, nil
}

func (r *Reader) emit(m Message) { r.ready = append(r.ready, m) }

func lost(at Message, format string, values ...any) Message {
	at.Data, at.Lost = nil, fmt.Errorf(format, values...)
	return at
}

func (r *Reader) readPacket() error {
	data, info, err := r.packets.ReadPacketData()
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF) && info.CaptureLength > 0:
		return fmt.Errorf("the file is cut short after packet %d", r.frames)
	case errors.Is(err, io.EOF) && r.unreadable != nil:
		return r.unreadable
	case errors.Is(err, io.EOF):
		return io.EOF
	case err != nil:
		return fmt.Errorf("after packet %d: %w", r.frames, err)
	}
	r.frames++
	link := r.linkType
	if len(info.AncillaryData) > 0 {
		link, _ = info.AncillaryData[0].(layers.LinkType)
	}
	if link == layers.LinkTypeIPv4 || link == layers.LinkTypeIPv6 {
		link = layers.LinkTypeRaw
	}
	if slices.Contains(linkTypes, link) {
		r.dissect(gopacket.NewPacket(data, link, gopacket.NoCopy), Message{Frame: r.frames, Time: info.Timestamp})
	} else if r.unreadable == nil {
		r.unreadable = fmt.Errorf("packet %d has link type %d; only Ethernet, Linux cooked, loopback and raw IP are read", r.frames, link)
	}
	return nil
}

var linkTypes = []layers.LinkType{
	layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, layers.LinkTypeLinuxSLL2,
	layers.LinkTypeRaw, layers.LinkTypeNull, layers.LinkTypeLoop,
}

// dissect takes the addresses of the innermost IP header, so tunnels are seen through.
func (r *Reader) dissect(packet gopacket.Packet, at Message) {
	var from, to netip.Addr
	between := func(transport Transport, source, destination uint16) Message {
		at.Transport, at.From, at.To = transport, netip.AddrPortFrom(from, source), netip.AddrPortFrom(to, destination)
		return at
	}
	const fragmented = "an SCTP packet was fragmented by IP, and is not reassembled"
	for _, layer := range packet.Layers() {
		switch layer := layer.(type) {
		case *layers.IPv4:
			from, _ = netip.AddrFromSlice(layer.SrcIP)
			to, _ = netip.AddrFromSlice(layer.DstIP)
			if layer.Protocol == layers.IPProtocolSCTP && layer.Flags&layers.IPv4MoreFragments != 0 && layer.FragOffset == 0 {
				r.emit(lost(between(SCTP, 0, 0), fragmented))
			}
		case *layers.IPv6:
			from, _ = netip.AddrFromSlice(layer.SrcIP)
			to, _ = netip.AddrFromSlice(layer.DstIP)
		case *layers.IPv6Fragment:
			if layer.NextHeader == layers.IPProtocolSCTP && layer.FragmentOffset == 0 {
				r.emit(lost(between(SCTP, 0, 0), fragmented))
			}
		case *layers.SCTP:
			r.readChunks(between(SCTP, uint16(layer.SrcPort), uint16(layer.DstPort)), layer.VerificationTag, layer.Payload)
			return
		case *layers.TCP:
			r.readSegment(between(TCP, uint16(layer.SrcPort), uint16(layer.DstPort)), layer)
			return
		}
	}
}
