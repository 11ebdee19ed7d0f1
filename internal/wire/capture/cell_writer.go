package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/internal/wire/cell"
)

// Of pcap's link types, only Endace's record format holds single cells.
const erfSize = erfHeaderSize + cell.BareSize

// The sizes in a file of cells, in octets.
const (
	CellFileHeaderSize = 24
	CellRecordSize     = 16 + erfSize
)

// CellWriter writes ATM cells as a pcap file.
type CellWriter struct{ file *pcapgo.Writer }

// NewCellWriter writes the file's header.
func NewCellWriter(w io.Writer) (*CellWriter, error) {
	file := pcapgo.NewWriterNanos(w)
	return &CellWriter{file}, file.WriteFileHeader(erfSize, linkTypeERF)
}

// Write adds a cell that has no HEC. Wireshark shows place, from 0 to 3, as the
// capture interface.
func (w *CellWriter) Write(at time.Time, place uint8, bare []byte) error {
	if len(bare) != cell.BareSize {
		return fmt.Errorf("a cell without its HEC has %d octets, not %d", cell.BareSize, len(bare))
	}
	record := binary.LittleEndian.AppendUint64(make([]byte, 0, erfSize), erfTime(at))
	record = append(record, erfTypeCell, erfVaryingLength|place&erfInterface, 0, erfSize, 0, 0, 0, cell.BareSize)
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: erfSize, Length: erfSize}, append(record, bare...))
}
