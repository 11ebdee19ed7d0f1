// Package capture reads and writes packet capture files: of M3UA messages, of
// BICC messages that travel straight over SCTP, and of ATM cells.
package capture

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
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
	file *packetFile

	associations flows[associationKey, *association]
	connections  flows[connectionKey, *connection]
	ready        []Message
	unreadable   error // about the first packet of a link type that we cannot read
	err          error // what ended the file
}

// NewReader reads the file's header.
func NewReader(file io.Reader) (*Reader, error) {
	in, err := unpack(file)
	if err != nil {
		return nil, err
	}
	packets, err := openPcap(in)
	if err != nil {
		return nil, err
	}
	return &Reader{file: packets}, nil
}

// Frames returns how many packets have been read.
func (r *Reader) Frames() int { return r.file.frames }

// Next returns the next message, and io.EOF after the last. Any other error
// also comes last, after all that could be read.
func (r *Reader) Next() (Message, error) {
	for len(r.ready) == 0 {
		if r.err != nil {
			return Message{}, r.err
		}
		if r.err = r.readPacket(); r.err != nil {
			r.associations.close(r.Frames(), r.emit)
			r.connections.close(r.Frames(), r.emit)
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
	p, err := r.file.next()
	switch {
	case errors.Is(err, io.EOF) && r.unreadable != nil:
		return r.unreadable
	case err != nil:
		return err
	case slices.Contains(linkTypes, p.link):
		r.dissect(gopacket.NewPacket(p.data, p.link, gopacket.NoCopy), Message{Frame: r.Frames(), Time: p.Timestamp})
	case r.unreadable == nil:
		r.unreadable = fmt.Errorf("packet %d has link type %d; only Ethernet, Linux cooked, loopback and raw IP are read", r.Frames(), p.link)
	}
	return nil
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
