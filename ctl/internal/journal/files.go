package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"atmswitch/ctl/internal/journal/record"
)

const (
	databaseName = "journal.db"
	draftName    = "journal.db.new"
	logPattern   = "journal.%d.log"

	fileMode = 0o600 // records hold the parties' numbers
)

// files is the database and the logs that follow it, which are numbered from 1.
type files struct {
	dir     string
	logs    []uint32 // in order; the last may be the one being written
	lastLog uint32

	// bbolt trusts its file, so it is given only one that this process made.
	own    bool
	buffer []byte
}

func (f *files) path(name string) string { return filepath.Join(f.dir, name) }

func logName(number uint32) string { return fmt.Sprintf(logPattern, number) }

func listLogs(dir string) (numbers []uint32, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		var number uint32
		if _, err := fmt.Sscanf(entry.Name(), logPattern, &number); err == nil && entry.Name() == logName(number) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

func (f *files) open(dir string) (saved record.Saved, damage, err error) {
	f.dir = dir
	if f.logs, err = listLogs(dir); err != nil {
		return nil, nil, err
	}
	return f.read(f.logs)
}

// read returns the records of the database as some logs have changed them.
func (f *files) read(logs []uint32) (saved record.Saved, damage, err error) {
	saved, folded, damage := readDatabase(f.path(databaseName))
	if isRefusal(damage) {
		return nil, nil, damage
	}
	if damage != nil {
		damage = fmt.Errorf("%s: %w", databaseName, damage)
	}
	if (len(f.logs) == 0 || slices.Max(f.logs) <= folded) && Exists(f.dir) { // a log is begun before any fold
		damage = cmp.Or(damage, fmt.Errorf("%s is missing", logName(folded+1)))
	}
	f.lastLog = max(f.lastLog, folded)
	later := changes{}
	for _, number := range logs {
		if f.lastLog = max(f.lastLog, number); number <= folded {
			continue
		}
		if number != folded+1 {
			damage = cmp.Or(damage, fmt.Errorf("what came before %s is missing", logName(number)))
		}
		folded = number
		// A salvaged database may be ahead of an Insert, so nothing is taken to cancel out.
		_, flaw := f.readLog(number, nil, func(op record.Op, key record.Key, value []byte) { later[key] = change{op, value} })
		if isRefusal(flaw) {
			return nil, nil, flaw
		}
		damage = cmp.Or(damage, flaw)
	}
	saved = slices.DeleteFunc(saved, func(r record.Record) bool { return later[r.Key].op != 0 })
	for key, c := range later {
		if c.op != record.Delete {
			saved = append(saved, record.Record{Key: key, Value: c.value})
		}
	}
	slices.SortFunc(saved, func(a, b record.Record) int { return cmp.Compare(a.Key, b.Key) })
	return saved, damage, nil
}

// refusals say nothing against a file. It may well be sound, and so must not be replaced.
var refusals = []error{ErrNewer, fs.ErrPermission, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM}

func isRefusal(err error) bool {
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}

// readLog visits the changes that can be read. Their values lie in the buffer that it returns.
func (f *files) readLog(number uint32, buffer []byte, visit func(record.Op, record.Key, []byte)) ([]byte, error) {
	name := logName(number)
	octets, err := readFile(f.path(name), buffer)
	if err != nil || len(octets) == 0 { // an empty one was about to get its header
		return octets, err
	}
	if err = checkHeader(octets); !errors.Is(err, ErrNewer) {
		if lost := replay(octets[min(headerSize, len(octets)):], visit); lost > 0 {
			err = fmt.Errorf("%d octets are torn or damaged", lost)
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return octets, err
}

func readFile(path string, buffer []byte) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	buffer = slices.Grow(buffer[:0], int(info.Size()))[:info.Size()]
	n, err := file.ReadAt(buffer, 0)
	return buffer[:n], err
}

func (f *files) newLog() (*logFile, error) {
	log, err := createLog(f.path(logName(f.lastLog + 1)))
	if err == nil {
		f.lastLog++
		f.logs = append(f.logs, f.lastLog)
	}
	return log, err
}

// fold moves the logs into the database and removes them, but for the last, which is being written.
func (f *files) fold() (damage, err error) {
	finished, through := f.logs[:len(f.logs)-1], f.lastLog-1
	switch {
	case f.own && len(finished) == 0:
		return nil, nil
	case f.own:
		damage, err = f.update(finished, through)
		f.own = damage == nil && !errors.Is(err, errUnsound)
	}
	if !f.own {
		if damage, err = f.rebuild(finished, through); err == nil {
			f.own = true
		}
	}
	if err != nil {
		return damage, err
	}
	for _, number := range finished {
		_ = os.Remove(f.path(logName(number))) // the database says that it is done with
	}
	f.logs = slices.Delete(f.logs, 0, len(finished))
	return damage, nil
}

func (f *files) update(logs []uint32, through uint32) (damage, err error) {
	net := changes{}
	for i, number := range logs {
		if i > 0 {
			f.buffer = nil // net points into it
		}
		if f.buffer, damage = f.readLog(number, f.buffer, net.merge); isRefusal(damage) {
			return nil, damage
		} else if damage != nil {
			return damage, nil
		}
	}
	if cap(f.buffer) > 2*foldSize || len(f.buffer) < foldSize {
		f.buffer = nil
	}
	return nil, updateDatabase(f.path(databaseName), net, through)
}

// rebuild replaces the database with a new one, which is also as small as can be.
func (f *files) rebuild(logs []uint32, through uint32) (damage, err error) {
	saved, damage, err := f.read(logs)
	if err != nil {
		return nil, err
	}
	draft := f.path(draftName)
	os.Remove(draft)
	if err = createDatabase(draft, saved, through); err == nil {
		err = os.Rename(draft, f.path(databaseName))
	}
	if err != nil {
		os.Remove(draft)
		return damage, err
	}
	dir, err := os.Open(f.dir)
	if err != nil {
		return damage, err
	}
	defer dir.Close()
	return damage, dir.Sync()
}

// Exists reports whether a directory has a journal.
func Exists(dir string) bool {
	logs, _ := listLogs(dir)
	_, err := os.Stat(filepath.Join(dir, databaseName))
	return err == nil || len(logs) > 0
}

// Remove deletes the journal of a directory, unless Open would refuse it.
func Remove(dir string) error {
	lock, err := take(dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	var f files
	if _, _, err := f.open(dir); err != nil {
		return err
	}
	names := []string{databaseName, draftName}
	for _, number := range f.logs {
		names = append(names, logName(number))
	}
	for _, name := range names {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
