package capture

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

const cellHeaderSize = cell.BareSize - cell.PayloadSize

// Cell is the header of a captured cell, and when and where it was seen.
type Cell struct {
	Number int // among the file's cells, from 1
	Packet int // as Wireshark numbers them
	Time   time.Time

	// Source tells apart the lines, and the directions of a line, that share a
	// file. It is a list such as "erf=0" or "src=02:00:00:00:00:01,label=100".
	Source string

	VPI hal.VPI
	VCI hal.VCI
	CLP uint8
}

// Omissions counts what a file's cells do not tell.
type Omissions struct {
	OtherPackets int // that hold no cells
	BadPackets   int // that may have been meant as cells, and that a port would drop
	LostRecords  int // by the capture card's own count
	AAL5Frames   int // whose cells were all given the frame's one time
}

// CellReader finds the cells in a pcap, pcapng or ERF file, which may be
// compressed with gzip: in ERF records, pseudowire frames and UDP datagrams.
type CellReader struct {
	Omissions

	file       *packetFile
	cells      int
	ready      []Cell // of one packet
	given      int    // of them
	unreadable string // the first kind of packet that we cannot look into
}

// NewCellReader reads the file's header.
func NewCellReader(file io.Reader) (*CellReader, error) {
	in, err := unpack(file)
	if err != nil {
		return nil, err
	}
	switch {
	case slices.ContainsFunc(pcapMagics, func(magic []byte) bool { return startsWith(in, magic) }):
		packets, err := openPcap(in)
		if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
			err = errors.New("the file is cut short in its header")
		}
		return &CellReader{file: packets}, err
	case startsAsERF(in):
		return &CellReader{file: &packetFile{packets: &erfFile{in: in}, linkType: linkTypeERF}}, nil
	}
	return nil, errors.New("not a pcap, pcapng or ERF file")
}

var pcapMagics = [][]byte{
	pcapngMagic,
	{0xA1, 0xB2, 0xC3, 0xD4}, {0xD4, 0xC3, 0xB2, 0xA1}, // microseconds
	{0xA1, 0xB2, 0x3C, 0x4D}, {0x4D, 0x3C, 0xB2, 0xA1}, // nanoseconds
}

// Next returns the next cell, and io.EOF after the last. A file without any is an error.
func (r *CellReader) Next() (Cell, error) {
	for r.given == len(r.ready) {
		r.ready, r.given = r.ready[:0], 0
		p, err := r.file.next()
		if errors.Is(err, io.EOF) && r.cells == 0 {
			return Cell{}, r.noCells()
		} else if err != nil {
			return Cell{}, err
		}
		if err := r.readPacket(p); err != nil {
			return Cell{}, fmt.Errorf("packet %d: %w", r.file.frames, err)
		}
	}
	r.given++
	return r.ready[r.given-1], nil
}

func (r *CellReader) noCells() error {
	const sought = "ERF records of cells or AAL5, N-to-one pseudowire frames, or UDP datagrams of one 53-byte cell"
	switch {
	case r.file.frames == 0:
		return errors.New("the file has no packets")
	case r.unreadable != "":
		return fmt.Errorf("no cells: the file has %s, not %s", r.unreadable, sought)
	}
	return fmt.Errorf("no cells: the file has no %s", sought)
}

func (r *CellReader) readPacket(p packet) error {
	source := ""
	if p.InterfaceIndex != 0 {
		source = fmt.Sprintf("interface=%d,", p.InterfaceIndex)
	}
	switch {
	case p.link == linkTypeERF:
		return r.readRecord(p.data, source)
	case slices.Contains(linkTypes, p.link):
		return r.readFrame(p, source)
	}
	r.cannotRead("link type", int(p.link))
	return nil
}

func (r *CellReader) cannotRead(what string, number int) {
	if r.OtherPackets++; r.unreadable == "" {
		r.unreadable = fmt.Sprint(what, " ", number)
	}
}

var erfSources = [...]string{"erf=0", "erf=1", "erf=2", "erf=3"}

func (r *CellReader) readRecord(record []byte, source string) error {
	h, body, ok := splitERF(record)
	if !ok {
		return errors.New("the ERF record ends inside its header")
	}
	source += erfSources[h.flags()&erfInterface]
	const ethernetPad = 2
	switch kind := h.kind(); {
	case kind == erfTypePad, kind == erfTypeMeta:
		return nil
	case kind != erfTypeCell && kind != erfTypeAAL5 && kind != erfTypeEthernet:
		r.cannotRead("ERF type", int(kind))
		return nil
	case len(body) < cellHeaderSize:
		return fmt.Errorf("the ERF record has only %d octets after its header", len(body))
	}
	r.LostRecords += h.lostBefore()
	switch {
	case h.flags()&erfReceiveError != 0:
		r.BadPackets++
	case h.kind() == erfTypeEthernet:
		p := packet{link: layers.LinkTypeEthernet, data: body[ethernetPad:min(len(body), ethernetPad+h.wireLength())]}
		p.Timestamp, p.Length = h.time(), h.wireLength()
		return r.readFrame(p, source+",")
	case h.kind() == erfTypeAAL5:
		r.AAL5Frames++
		for range max(1, (h.wireLength()-cellHeaderSize+cell.PayloadSize-1)/cell.PayloadSize) {
			r.add(h.time(), source, body)
		}
	default:
		r.add(h.time(), source, body)
	}
	return nil
}

// add takes a cell of which at least the header is there.
func (r *CellReader) add(at time.Time, source string, octets []byte) {
	var bare [cell.BareSize]byte
	copy(bare[:], octets[:cellHeaderSize])
	c := cell.FromBare(bare)
	r.cells++
	r.ready = append(r.ready, Cell{Number: r.cells, Packet: r.file.frames, Time: at, Source: source, VPI: c.VPI, VCI: c.VCI, CLP: c.CLP})
}
