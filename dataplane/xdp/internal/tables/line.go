package tables

import (
	"encoding/binary"
	"encoding/json"
	"net/netip"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

const (
	ethernetHeaderSize = 14
	labelSize          = 4
	controlWordSize    = 4
)

// line returns the record that tells the programs how to use the port.
func (p *port) line() bpfLine {
	line := bpfLine{
		Ifindex: uint32(p.link.Ifindex), Up: flag(!p.isDown()), Shutdown: flag(p.settings.Shutdown),
		Tapped: flag(p.tapped), MostCells: 1, Buffer: p.settings.Buffer,
	}
	if rate := uint64(p.settings.Rate); rate != 0 {
		line.CellTime = (uint64(time.Second)<<16 + rate - 1) / rate // up, so as never to gain on the rate
	}
	switch {
	case p.settings.IsUDP():
		p.describeUDP(&line)
	case p.settings.IsMedia():
		line.Kind = uint8(bpfLineKindLINE_MEDIA)
		setHeader(&line, 0, p.datagramHeaders(0, netip.AddrPortFrom(p.settings.Media.Remote, 0), 0))
	default:
		p.describePseudowire(&line)
	}
	if p.isDown() {
		line.DirectCells = uint8(bpfLimitMAX_DIRECT_CELLS) // XDP can discard as well as tc
	}

	// A hal.Port holds nothing that fails to marshal, and its longest fits.
	settings, _ := json.Marshal(p.settings)
	line.SettingsSize = uint32(copy(line.Settings[:], settings))
	return line
}

func settingsIn(line *bpfLine) (settings hal.Port, err error) {
	err = json.Unmarshal(line.Settings[:min(int(line.SettingsSize), len(line.Settings))], &settings)
	return settings, err
}

func (p *port) describePseudowire(line *bpfLine) {
	wire := p.settings.Pseudowire
	for category, class := range wire.Classes {
		frame := pseudowire.Frame{
			Destination: p.link.Destination, Source: p.link.Source,
			VLAN: wire.VLAN, Label: wire.OutLabel, Class: class, ControlWord: wire.ControlWord,
		}
		setHeader(line, category, frame.Append(nil))
	}

	room := p.link.MTU - labelSize - controlWordSize*int(flag(wire.ControlWord))
	line.MostCells = uint8(min(max(room/cell.BareSize, 1), hal.MaxFrameCells))
	if wire.OutPacking != 0 {
		line.MostCells = min(line.MostCells, wire.OutPacking)
		line.Packs, line.PackingWait = 1, uint32(wire.PackingWait)
	}
	line.Sequenced = flag(wire.Sequencing)

	waits := line.PackingWait != 0 && line.MostCells > 1
	if p.link.TakesRedirects && !waits && !wire.Sequencing && !p.tapped {
		line.DirectCells = min(line.MostCells, uint8(bpfLimitMAX_DIRECT_CELLS))
	}
}

func (p *port) describeUDP(line *bpfLine) {
	remote := p.settings.UDP.Remote
	line.Kind = uint8(bpfLineKindLINE_UDP)
	line.RemoteAddress = binary.NativeEndian.Uint32(remote.Addr().AsSlice())
	line.RemotePort = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, remote.Port()))
	for category := range int(hal.CategoryCount) {
		setHeader(line, category, p.datagramHeaders(p.settings.UDP.Local.Port(), remote, cell.Size))
	}
}

// datagramHeaders are the same for every cell: a datagram that may not be
// fragmented needs no identification (RFC 6864), and UDP's checksum is optional.
func (p *port) datagramHeaders(from uint16, to netip.AddrPort, size uint8) []byte {
	const (
		etherTypeIPv4, ipHeaderSize, udpHeaderSize = 0x0800, 20, 8
		dontFragment, timeToLive, protocolUDP      = 0x40, 64, 17
	)
	if !p.link.Address.IsValid() {
		return nil
	}
	ip := []byte{0x45, 0, 0, ipHeaderSize + udpHeaderSize + size, 0, 0, dontFragment, 0, timeToLive, protocolUDP, 0, 0}
	ip = slices.Concat(ip, p.link.Address.AsSlice(), to.Addr().AsSlice())
	sum := uint32(0)
	for word := range slices.Chunk(ip, 2) {
		sum += uint32(binary.BigEndian.Uint16(word))
		sum = sum&0xffff + sum>>16
	}
	binary.BigEndian.PutUint16(ip[10:], ^uint16(sum))

	headers := binary.BigEndian.AppendUint16(slices.Concat(p.link.Destination[:], p.link.Source[:]), etherTypeIPv4)
	headers = append(headers, ip...)
	for _, field := range []uint16{from, to.Port(), udpHeaderSize + uint16(size), 0} {
		headers = binary.BigEndian.AppendUint16(headers, field)
	}
	return headers
}

// setHeader must be called in order of category.
func setHeader(line *bpfLine, category int, header []byte) {
	var padded [cell.PayloadSize]byte
	line.HeaderSize = uint8(copy(padded[:], header))
	line.Headers[category] = payloadOf(padded)
	line.ClassOf[category] = uint8(slices.Index(line.Headers[:], line.Headers[category]))
	line.Classed |= flag(line.ClassOf[category] != 0)
}

func payloadOf(octets [cell.PayloadSize]byte) (payload bpfPayload) {
	for i := range payload.Words {
		payload.Words[i] = binary.NativeEndian.Uint64(octets[8*i:])
	}
	return payload
}
