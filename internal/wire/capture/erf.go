package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Endace's Extensible Record Format. A file is records and nothing else; pcap
// and pcapng can hold them too.
const (
	linkTypeERF layers.LinkType = 197

	erfHeaderSize    = 16
	erfExtensionSize = 8
	erfExtended      = 0x80 // in the type, and in each extension but the last

	erfTypeEthernet = 2
	erfTypeCell     = 3
	erfTypeAAL5     = 4
	erfTypeMeta     = 27
	erfTypePad      = 48 // the highest

	erfInterface     = 3 // the flags
	erfVaryingLength = 1 << 2
	erfReceiveError  = 1 << 4

	erfLookAhead = 1 << 17 // the longest record, and more
)

// erfHeader is the first erfHeaderSize octets of a record.
type erfHeader []byte

func (h erfHeader) kind() byte      { return h[8] &^ erfExtended }
func (h erfHeader) flags() byte     { return h[9] }
func (h erfHeader) size() int       { return int(bigEndian.Uint16(h[10:])) }
func (h erfHeader) lostBefore() int { return int(bigEndian.Uint16(h[12:])) }
func (h erfHeader) wireLength() int { return int(bigEndian.Uint16(h[14:])) }

func (h erfHeader) plausible() bool {
	return h.kind() >= 1 && h.kind() <= erfTypePad && h.size() >= erfHeaderSize
}

// time rounds the 32.32 seconds to the nearest nanosecond, as Wireshark does.
// That gives back exactly the time that erfTime took.
func (h erfHeader) time() time.Time {
	stamp := binary.LittleEndian.Uint64(h)
	return time.Unix(int64(stamp>>32), int64((uint64(uint32(stamp))*uint64(time.Second)+1<<31)>>32)).UTC()
}

func erfTime(at time.Time) uint64 {
	return uint64(at.Unix())<<32 | uint64(at.Nanosecond())<<32/uint64(time.Second)
}

// splitERF returns a record's header, and what follows its extensions.
func splitERF(record []byte) (h erfHeader, body []byte, ok bool) {
	if len(record) < erfHeaderSize {
		return nil, nil, false
	}
	h, body = record[:erfHeaderSize], record[erfHeaderSize:]
	for more := h[8]; more&erfExtended != 0; more, body = body[0], body[erfExtensionSize:] {
		if len(body) < erfExtensionSize {
			return nil, nil, false
		}
	}
	return h, body, true
}

// startsAsERF judges by the first records, as the format has no magic number.
func startsAsERF(in *bufio.Reader) bool {
	const enough, longestPause = 3, 365 * 24 * time.Hour
	start, _ := in.Peek(in.Size()) // an error comes again with the next read
	var first time.Time
	records := 0
	for ; records < enough && len(start) >= erfHeaderSize; records++ {
		h := erfHeader(start)
		if first.IsZero() && h.kind() != erfTypePad {
			first = h.time()
		}
		if !h.plausible() || h.kind() != erfTypePad && h.time().Sub(first).Abs() > longestPause {
			return false
		}
		if h.size() > len(start) {
			return records > 0 // one header alone is too little to go by
		}
		start = start[h.size():]
	}
	return records > 0
}

// erfFile gives whole records as packets. Each is valid until the next.
type erfFile struct {
	in     io.Reader
	record [1 << 16]byte
}

func (f *erfFile) ReadPacketData() ([]byte, gopacket.CaptureInfo, error) {
	h := erfHeader(f.record[:erfHeaderSize])
	if _, err := io.ReadFull(f.in, h); err != nil {
		return nil, gopacket.CaptureInfo{}, err
	}
	if !h.plausible() {
		return nil, gopacket.CaptureInfo{}, fmt.Errorf("the file is damaged: no ERF record has type %d and %d octets", h.kind(), h.size())
	}
	_, err := io.ReadFull(f.in, f.record[erfHeaderSize:h.size()])
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return f.record[:h.size()], gopacket.CaptureInfo{CaptureLength: h.size(), Length: h.size()}, err
}
