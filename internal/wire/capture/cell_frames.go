package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net"
	"strconv"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"atmswitch/internal/wire/cell"
)

const (
	controlWordSize = 4
	udpHeaderSize   = 8
)

// readFrame looks for a pseudowire or a UDP cell, inside tunnels too. source is
// empty or ends in a comma.
func (r *CellReader) readFrame(p packet, source string) error {
	missing := max(0, p.Length-len(p.data))
	if p.link == layers.LinkTypeEthernet {
		p.data = withoutFCS(p.data)
	}
	var sender net.HardwareAddr
	var hosts gopacket.Flow
	vlans := ""
	for _, layer := range gopacket.NewPacket(p.data, p.link, gopacket.NoCopy).Layers() {
		switch layer := layer.(type) {
		case *layers.Ethernet:
			sender = layer.SrcMAC
		case *layers.LinuxSLL:
			// A capture on all interfaces sees a frame leave one, and enter the next.
			if sender = layer.Addr; layer.PacketType == layers.LinuxSLLPacketTypeOutgoing {
				source += "outgoing,"
			}
		case *layers.LinuxSLL2:
			sender, source = layer.Addr, fmt.Sprintf("%sifindex=%d,", source, layer.InterfaceIndex)
		case *layers.Dot1Q:
			vlans += fmt.Sprintf("vlan=%d,", layer.VLANIdentifier)
		case gopacket.NetworkLayer:
			hosts = layer.NetworkFlow()
		case *layers.MPLS:
			if layer.StackBottom && !isIP(layer.Payload, missing) {
				return r.readPseudowire(p, fmt.Sprintf("%ssrc=%v,%slabel=%d", source, sender, vlans, layer.Label), layer.Payload, missing)
			}
		case *layers.UDP:
			if layer.Length == udpHeaderSize+cell.Size {
				from := net.JoinHostPort(hosts.Src().String(), strconv.Itoa(int(layer.SrcPort)))
				to := net.JoinHostPort(hosts.Dst().String(), strconv.Itoa(int(layer.DstPort)))
				return r.readDatagram(p, source+"src="+from+",dst="+to, layer.Payload)
			}
		}
	}
	r.OtherPackets++
	return nil
}

// withoutFCS drops a frame check sequence, which would pass for a control word's length.
func withoutFCS(frame []byte) []byte {
	if end := len(frame) - crc32.Size; end > 0 && crc32.ChecksumIEEE(frame[:end]) == binary.LittleEndian.Uint32(frame[end:]) {
		return frame[:end]
	}
	return frame
}

// isIP tells a labelled IP packet from cells, as MPLS does not say what it carries.
func isIP(payload []byte, missing int) bool {
	const ipv4Size, ipv6Size = 20, 40
	size := len(payload) + missing
	switch {
	case len(payload) >= ipv4Size && payload[0]>>4 == 4:
		header := payload[:min(4*int(payload[0]&15), len(payload))]
		return int(bigEndian.Uint16(payload[2:])) <= size && gopacket.FoldChecksum(gopacket.ComputeChecksum(header, 0)) == 0
	case len(payload) >= ipv6Size && payload[0]>>4 == 6:
		next := layers.IPProtocol(payload[6])
		return int(bigEndian.Uint16(payload[4:])) == size-ipv6Size &&
			(next == layers.IPProtocolTCP || next == layers.IPProtocolUDP || next == layers.IPProtocolICMPv6)
	}
	return false
}

// readPseudowire takes the length to tell whether there is a control word (RFC 4717 8.1).
func (r *CellReader) readPseudowire(p packet, source string, payload []byte, missing int) error {
	size := len(payload) + missing
	switch lead := size % cell.BareSize; {
	case size < cell.BareSize, lead != 0 && lead != controlWordSize, lead != 0 && len(payload) > 0 && payload[0]>>4 != 0:
		r.BadPackets++
		return nil
	case missing > cell.PayloadSize:
		return cutBySnapshot(p)
	default:
		for at := lead; at < size; at += cell.BareSize {
			r.add(p.Timestamp, source, payload[at:])
		}
		return checkTime(p)
	}
}

func (r *CellReader) readDatagram(p packet, source string, payload []byte) error {
	switch {
	case len(payload) <= cellHeaderSize:
		return cutBySnapshot(p)
	case cell.HEC(payload[:cellHeaderSize]) != payload[cellHeaderSize]:
		r.BadPackets++
		return nil
	}
	r.add(p.Timestamp, source, payload)
	return checkTime(p)
}

func cutBySnapshot(p packet) error {
	return fmt.Errorf("only %d of its %d octets were captured, which leaves out cell headers; capture whole packets", len(p.data), p.Length)
}

// checkTime holds pcapng to the times that pcap and ERF can have.
func checkTime(p packet) error {
	if seconds := p.Timestamp.Unix(); seconds < 0 || seconds >= 1<<32 {
		return errors.New("it has no time, or one outside the years 1970 to 2106")
	}
	return nil
}
