package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"

	"atmswitch/ctl/internal/journal/record"
)

// version is that of the files and of the records in them. It rises only for a
// change that an older daemon would misread: a new field or kind needs none.
const version = 1

var (
	order      = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// seal puts in the first four octets the checksum of the rest.
func seal(b []byte) []byte {
	order.PutUint32(b, crc32.Checksum(b[4:], castagnoli))
	return b
}

func isSealed(b []byte) bool {
	return len(b) >= 4 && order.Uint32(b) == crc32.Checksum(b[4:], castagnoli)
}

// A header is a checksum, the magic and the version. Every version has this one.
const (
	magic      = "ATMJ"
	headerSize = 12
)

func header() []byte { return seal(order.AppendUint32(append(make([]byte, 4), magic...), version)) }

var errHeader = errors.New("its header is damaged")

func checkHeader(b []byte) error {
	if len(b) < headerSize || !isSealed(b[:headerSize]) || string(b[4:8]) != magic {
		return errHeader
	}
	if found := order.Uint32(b[8:]); found > version {
		return fmt.Errorf("%w: it has format %d, and this one reads up to %d", ErrNewer, found, version)
	}
	return nil
}

// A frame is a checksum, an operation, the value's length in three octets, a key and the value.
const (
	frameHead = 16
	atOp      = 4
	atKey     = 8
	endsBatch = 0x80 // in the operation
	maxValue  = 1 << 20
)

// batch is frames that count only if all are written.
type batch struct {
	octets []byte
	last   int // where the last frame starts; it is not sealed yet
}

func (b *batch) add(op record.Op, key record.Key, value []byte) {
	if len(b.octets) > 0 {
		seal(b.octets[b.last:])
	}
	b.last = len(b.octets)
	b.octets = order.AppendUint64(b.octets, uint64(op)<<24|uint64(len(value)))
	b.octets = append(order.AppendUint64(b.octets, uint64(key)), value...)
}

func (b *batch) seal() []byte {
	b.octets[b.last+atOp] |= endsBatch
	seal(b.octets[b.last:])
	return b.octets
}

func (b *batch) reset() {
	if b.octets = b.octets[:0]; cap(b.octets) > keptBatch {
		b.octets = nil
	}
}

// frameSize is that of the frame which b starts with, or 0 if it starts with none.
func frameSize(b []byte) int {
	if len(b) < frameHead {
		return 0
	}
	op, length := record.Op(b[atOp]&^endsBatch), int(order.Uint32(b[atOp:])&(1<<24-1))
	if op < record.Insert || op > record.Delete || length > min(maxValue, len(b)-frameHead) || !isSealed(b[:frameHead+length]) {
		return 0
	}
	return frameHead + length
}

// replay visits the changes of whole batches, and counts the octets that it
// could not use. After damage it looks for the next frame.
func replay(frames []byte, visit func(record.Op, record.Key, []byte)) (lost int) {
	var pending [][]byte
	for len(frames) > 0 {
		size := frameSize(frames)
		if size == 0 {
			frames, lost = frames[1:], lost+1
			continue
		}
		if pending = append(pending, frames[:size]); frames[atOp]&endsBatch != 0 {
			for _, f := range pending {
				visit(record.Op(f[atOp]&^endsBatch), record.Key(order.Uint64(f[atKey:])), f[frameHead:])
			}
			pending = pending[:0]
		}
		frames = frames[size:]
	}
	for _, f := range pending {
		lost += len(f)
	}
	return lost
}

// logFile is a log that is being written.
type logFile struct {
	file *os.File
	size int64
}

func createLog(path string) (*logFile, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
	if err != nil {
		return nil, err
	}
	l := &logFile{file: file}
	if err := l.append(header()); err != nil {
		file.Close()
		os.Remove(path)
		return nil, err
	}
	return l, nil
}

var errLogFull = fmt.Errorf("the log has reached %d MiB", maxLogSize>>20)

func (l *logFile) append(frames []byte) error {
	if l.size > maxLogSize {
		return errLogFull
	}
	if _, err := l.file.WriteAt(frames, l.size); err != nil {
		_ = l.file.Truncate(l.size) // or else the part that was written reads as a torn batch
		return err
	}
	l.size += int64(len(frames))
	return nil
}

// change is what has become of a record.
type change struct {
	op    record.Op
	value []byte
}

// changes is the net effect of a series of them. It is bounded by the records
// that there were and those that there are.
type changes map[record.Key]change

func (all changes) merge(op record.Op, key record.Key, value []byte) {
	switch earlier := all[key].op; {
	case earlier == record.Insert && op == record.Delete:
		delete(all, key)
		return
	case earlier == record.Insert:
		op = record.Insert
	case earlier != 0 && op == record.Insert:
		op = record.Replace
	}
	all[key] = change{op, value}
}

func (all changes) mergeCopy(op record.Op, key record.Key, value []byte) {
	all.merge(op, key, bytes.Clone(value))
}
