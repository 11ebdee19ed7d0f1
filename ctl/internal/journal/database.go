package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"atmswitch/ctl/internal/journal/record"
)

// The bucket "journal" has the header and the summary, and "records" the rest.
var (
	journalBucket, recordsBucket = []byte("journal"), []byte("records")
	headerKey, summaryKey        = []byte("header"), []byte("summary")
)

// summary lets a reader tell that records, or whole transactions, are missing.
type summary struct {
	folded  uint32 // the last log that the database includes
	records uint32
}

func (s summary) encode() []byte {
	return seal(order.AppendUint32(order.AppendUint32(make([]byte, 4), s.folded), s.records))
}

func decodeSummary(b []byte) (s summary, ok bool) {
	if len(b) != 12 || !isSealed(b) {
		return s, false
	}
	return summary{order.Uint32(b[4:]), order.Uint32(b[8:])}, true
}

// An entry is a checksum, the key again, the log that it was folded with, and the value.
const entryHead = 16

func putEntry(records *bolt.Bucket, key record.Key, value []byte, folded uint32) error {
	entry := order.AppendUint64(make([]byte, 4, entryHead+len(value)), uint64(key))
	entry = seal(append(order.AppendUint32(entry, folded), value...))
	return records.Put(entry[4:12], entry)
}

func decodeEntry(entry []byte) (r record.Record, folded uint32, ok bool) {
	if len(entry) < entryHead || len(entry) > entryHead+maxValue || !isSealed(entry) {
		return r, 0, false
	}
	return record.Record{Key: record.Key(order.Uint64(entry[4:])), Value: entry[entryHead:]}, order.Uint32(entry[12:]), true
}

var errUnsound = errors.New("it is not a sound database")

// withDatabase keeps the file open no longer than it must, as its mapping
// counts as the daemon's memory. bbolt meets damage with a panic or a fault.
func withDatabase(path string, flag int, use func(*bolt.DB) error) (err error) {
	file, err := os.OpenFile(path, flag, fileMode)
	if err != nil {
		return err
	}
	defer file.Close()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errUnsound, cause)
		}
	}()
	db, err := bolt.Open(path, fileMode, &bolt.Options{
		ReadOnly: flag == os.O_RDONLY, Timeout: time.Second, PageSize: pageSize, NoStatistics: true,
		OpenFile: func(string, int, os.FileMode) (*os.File, error) { return file, nil },
	})
	if err != nil {
		return fmt.Errorf("%w: %w", errUnsound, err)
	}
	defer db.Close()
	return use(db)
}

// transact makes a change, and then an empty one. bbolt falls back on the
// transaction before if a meta page is damaged, and so that loses nothing.
func transact(db *bolt.DB, change func(*bolt.Tx) error) error {
	if err := db.Update(change); err != nil {
		return err
	}
	db.NoSync = true
	_ = db.Update(func(*bolt.Tx) error { return nil }) // the change stands without it
	return nil
}

func createDatabase(path string, saved record.Saved, folded uint32) error {
	err := withDatabase(path, os.O_RDWR|os.O_CREATE, func(db *bolt.DB) error {
		return transact(db, func(tx *bolt.Tx) error {
			about, err := tx.CreateBucket(journalBucket)
			if err != nil {
				return err
			}
			records, err := tx.CreateBucket(recordsBucket)
			if err != nil {
				return err
			}
			records.FillPercent = 1
			for _, r := range saved {
				if err := putEntry(records, r.Key, r.Value, folded); err != nil {
					return err
				}
			}
			return errors.Join(about.Put(headerKey, header()), about.Put(summaryKey, summary{folded, uint32(len(saved))}.encode()))
		})
	})
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return cause // a new file is not unsound: the disk is full
	}
	return err
}

func updateDatabase(path string, net changes, folded uint32) error {
	err := withDatabase(path, os.O_RDWR, func(db *bolt.DB) error {
		return transact(db, func(tx *bolt.Tx) error { return applyChanges(tx, net, folded) })
	})
	if errors.Is(err, fs.ErrNotExist) {
		return errUnsound
	}
	return err
}

func applyChanges(tx *bolt.Tx, net changes, folded uint32) (err error) {
	about, records := tx.Bucket(journalBucket), tx.Bucket(recordsBucket)
	if about == nil || records == nil {
		return errUnsound
	}
	before, ok := decodeSummary(about.Get(summaryKey))
	if !ok {
		return errUnsound
	}
	records.FillPercent = 0.9 // most keys are higher than any before
	count := int(before.records)
	var name [8]byte
	for _, key := range slices.Sorted(maps.Keys(net)) {
		order.PutUint64(name[:], uint64(key))
		if records.Get(name[:]) != nil { // the operation cannot tell, as damage may have taken the record
			count--
		}
		if c := net[key]; c.op == record.Delete {
			err = records.Delete(name[:])
		} else {
			count++
			err = putEntry(records, key, c.value, folded)
		}
		if err != nil {
			return fmt.Errorf("%w: %w", errUnsound, err)
		}
	}
	return about.Put(summaryKey, summary{folded, uint32(count)}.encode())
}

// readDatabase returns the records that can be read, in no order, and the last
// log that they include. The error says why there may have been more.
func readDatabase(path string) (saved record.Saved, folded uint32, err error) {
	octets, err := readFile(path, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, nil
	}
	if isRefusal(err) {
		return nil, 0, err
	}
	file := newPages(octets)
	var expected summary
	err = withDatabase(path, os.O_RDONLY, func(db *bolt.DB) error {
		return db.View(func(tx *bolt.Tx) error {
			about, records := tx.Bucket(journalBucket), tx.Bucket(recordsBucket)
			if about == nil {
				return errUnsound
			}
			if err := checkHeader(about.Get(headerKey)); err != nil {
				return err
			}
			var ok bool
			if expected, ok = decodeSummary(about.Get(summaryKey)); !ok || records == nil {
				return errUnsound
			}
			if root := uint64(records.Root()); root != 0 {
				file.walk(root)
				return nil
			}
			return records.ForEach(func(_, entry []byte) error { // so few that they have no page of their own
				file.add(bytes.Clone(entry[:min(len(entry), pageSize)]))
				return nil
			})
		})
	})
	if isRefusal(err) {
		return nil, 0, err
	}
	missing := int(expected.records) - len(file.found)
	if err != nil || missing > leafRecords {
		file.salvage()
	}
	if err == nil && missing != 0 {
		err = fmt.Errorf("it should have %d records, and %d are in order", expected.records, int(expected.records)-missing)
	}
	return file.found, expected.folded, err
}
