package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// packetFile gives the packets of a file, whatever its format.
type packetFile struct {
	packets  gopacket.PacketDataSource
	linkType layers.LinkType // of the whole file; pcapng has one for each packet
	frames   int
}

var (
	gzipMagic   = []byte{0x1F, 0x8B}
	pcapngMagic = []byte{0x0A, 0x0D, 0x0D, 0x0A}
)

// unpack returns the contents of a file that may be compressed with gzip.
func unpack(file io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(file, erfLookAhead)
	// An ERF file starts with a fraction of a second, which may look like gzip's magic.
	if startsWith(in, gzipMagic) && (!startsAsERF(in) || startsAsGzip(in)) {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip file: %w", err)
		}
		in = bufio.NewReaderSize(unpacked, erfLookAhead)
	}
	if _, err := in.Peek(1); errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty")
	} else if err != nil {
		return nil, err
	}
	return in, nil
}

func startsWith(in *bufio.Reader, magic []byte) bool {
	start, _ := in.Peek(len(magic)) // an error comes again with the next read
	return bytes.Equal(start, magic)
}

func startsAsGzip(in *bufio.Reader) bool {
	start, _ := in.Peek(in.Size())
	unpacked, err := gzip.NewReader(bytes.NewReader(start))
	if err == nil {
		_, err = unpacked.Read(make([]byte, 1))
	}
	return err == nil
}

// openPcap reads the header of a pcap or pcapng file.
func openPcap(in *bufio.Reader) (*packetFile, error) {
	if startsWith(in, pcapngMagic) {
		packets, err := pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return nil, fmt.Errorf("damaged pcapng header: %w", err)
		}
		return &packetFile{packets: packets}, nil
	}
	packets, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("not a pcap or pcapng file (%w)", err)
	}
	return &packetFile{packets: packets, linkType: packets.LinkType()}, nil
}

type packet struct {
	gopacket.CaptureInfo
	link layers.LinkType
	data []byte
}

// next returns io.EOF after the last packet.
func (f *packetFile) next() (packet, error) {
	data, info, err := f.packets.ReadPacketData()
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF) && info.CaptureLength > 0:
		return packet{}, fmt.Errorf("the file is cut short after packet %d", f.frames)
	case errors.Is(err, io.EOF):
		return packet{}, io.EOF
	case err != nil:
		return packet{}, fmt.Errorf("after packet %d: %w", f.frames, err)
	}
	f.frames++
	link := f.linkType
	if len(info.AncillaryData) > 0 {
		link, _ = info.AncillaryData[0].(layers.LinkType)
	}
	if link == layers.LinkTypeIPv4 || link == layers.LinkTypeIPv6 {
		link = layers.LinkTypeRaw
	}
	return packet{info, link, data}, nil
}

// linkTypes are those that gopacket dissects for us.
var linkTypes = []layers.LinkType{
	layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, layers.LinkTypeLinuxSLL2,
	layers.LinkTypeRaw, layers.LinkTypeNull, layers.LinkTypeLoop,
}
