// Package journal keeps records in a directory, for the next daemon to find.
//
// The records live in a bbolt database. A transaction costs several times what a
// call does, so a turn's changes are only appended to a log, in one write that
// kill -9 cannot undo. A goroutine folds each finished log into the database,
// and only it ever waits for the disk. A call that ends before its log is folded
// never reaches the database at all.
//
// A journal never stops the switch. What is damaged is passed over, what cannot
// be written waits in memory, and either raises an alarm.
package journal

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/ctl/internal/journal/record"
)

// Why a directory cannot be used.
var (
	ErrInUse = errors.New("another daemon is using it")
	ErrNewer = errors.New("its journal was written by a newer version")
)

const (
	foldSize   = 2 << 20         // a log is folded once it is this long,
	foldPeriod = 5 * time.Second // or this old, which bounds what a power cut loses
	maxLogSize = 256 << 20       // beyond which changes wait in memory, where they merge
	keptBatch  = 1 << 20         // the most room that an empty batch keeps

	retryPause = time.Second
	retryRest  = 20 // a pause lasts at least this many times as long as the attempt
)

// Journal is an open directory. One goroutine at a time may Write and Commit.
type Journal struct {
	log  *slog.Logger
	lock *os.File
	wake chan struct{}
	stop chan struct{}
	done chan struct{}

	batch   batch
	records int // after the batch

	files files // only the folding goroutine uses it

	mu       sync.Mutex
	tail     *logFile // nil if none could be made
	backlog  changes  // what the tail lacks; nil while it lacks nothing
	writeErr error
	foldErr  error
	status   Status

	lastDamage string // which is met again by each attempt to mend it
}

// Status is the health of a journal.
type Status struct {
	Records     int
	WriteErrors uint64

	// Alarms say what is wrong, if anything.
	Damage, Unwritable string
}

// Open takes a directory, which it makes if need be, and returns what it holds.
// After an error nothing in it has changed.
func Open(dir string, log *slog.Logger) (*Journal, record.Saved, error) {
	lock, err := take(dir)
	if err != nil {
		return nil, nil, err
	}
	j := &Journal{log: log, lock: lock, wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{})}
	saved, damage, err := j.files.open(dir)
	if err != nil {
		lock.Close()
		return nil, nil, err
	}
	j.records, j.status.Records = len(saved), len(saved)
	j.noteDamage(damage)
	if j.tail, err = j.files.newLog(); err != nil {
		j.failWrite(err)
	}
	go j.run()
	return j, saved, nil
}

// take locks the directory itself, which works on a full disk too.
func take(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		lock.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, ErrInUse
		}
		return nil, fmt.Errorf("locking it: %w", err)
	}
	return lock, nil
}

// Write adds a change to the next Commit.
func (j *Journal) Write(op record.Op, key record.Key, value []byte) {
	j.batch.add(op, key, value)
	switch op {
	case record.Insert:
		j.records++
	case record.Delete:
		j.records--
	case record.Replace:
	}
}

// Commit makes the changes outlast the process, all or none. If the disk will
// not take them they are written when it does.
func (j *Journal) Commit() {
	if len(j.batch.octets) == 0 {
		return
	}
	frames := j.batch.seal()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.status.Records = j.records
	if j.backlog == nil {
		if err := j.tail.append(frames); err != nil {
			j.failWrite(err)
		} else if j.tail.size >= foldSize && j.tail.size-int64(len(frames)) < foldSize {
			j.hasten()
		}
	}
	if j.backlog != nil {
		replay(frames, j.backlog.mergeCopy)
	}
	j.batch.reset()
}

func (j *Journal) hasten() {
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

func (j *Journal) failWrite(err error) {
	j.status.WriteErrors++
	if j.backlog == nil {
		j.backlog = changes{}
		j.log.Error("cannot write the journal; calls answered from now on would not survive a restart", "error", err)
		j.hasten()
	}
	j.writeErr = err
}

// Status is the journal's health now.
func (j *Journal) Status() Status {
	j.mu.Lock()
	defer j.mu.Unlock()
	status := j.status
	switch {
	case j.writeErr != nil:
		status.Unwritable = fmt.Sprintf("new calls would not survive a restart: %v", j.writeErr)
	case j.foldErr != nil:
		status.Unwritable = fmt.Sprintf("the log keeps growing: %v", j.foldErr)
	}
	return status
}

// ForgetDamage ends the alarm about damage that has been found so far.
func (j *Journal) ForgetDamage() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.status.Damage = ""
}

func (j *Journal) noteDamage(damage error) {
	if damage == nil {
		return
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if text := "records were lost: " + damage.Error(); j.lastDamage != text {
		j.status.Damage, j.lastDamage = text, text
		j.log.Error("the journal is damaged; the calls whose records are lost will not be kept", "detail", damage)
	}
}

// Close lets go of the directory, once all that was committed is on the disk.
func (j *Journal) Close() error {
	close(j.stop)
	<-j.done
	defer j.lock.Close()
	err := j.catchUp()
	if j.tail != nil {
		err = errors.Join(err, j.tail.file.Sync(), j.tail.file.Close(), j.lock.Sync())
	}
	return err
}

// run folds the logs, and retries what has failed.
func (j *Journal) run() {
	defer close(j.done)
	for {
		started, pause := time.Now(), foldPeriod
		if writeErr := j.catchUp(); errors.Join(j.fold(), writeErr) != nil {
			pause = max(retryPause, retryRest*time.Since(started))
		}
		select {
		case <-j.stop:
			return
		case <-j.wake:
		case <-time.After(pause):
		}
	}
}

// catchUp writes the backlog, if there is one.
func (j *Journal) catchUp() (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.backlog == nil {
		return nil
	}
	if j.tail == nil {
		j.tail, err = j.files.newLog()
	}
	if err == nil && len(j.backlog) > 0 {
		var all batch
		for key, c := range j.backlog {
			all.add(c.op, key, c.value)
		}
		err = j.tail.append(all.seal())
	}
	if err != nil {
		j.failWrite(err)
		return err
	}
	j.backlog, j.writeErr = nil, nil
	j.log.Info("the journal is being written again")
	return nil
}

// fold moves all that has been logged to the database. While that fails no
// further log is begun, so their number is bounded.
func (j *Journal) fold() error {
	if j.tail == nil { // only this goroutine sets it
		return nil
	}
	damage, err := j.files.fold()
	if err == nil && j.hasLogged() {
		var next *logFile
		if next, err = j.files.newLog(); err == nil {
			j.mu.Lock()
			finished := j.tail
			j.tail = next
			j.mu.Unlock()
			finished.file.Close()
			j.noteDamage(damage)
			damage, err = j.files.fold()
		}
	}
	j.noteDamage(damage)
	j.mu.Lock()
	defer j.mu.Unlock()
	if err == nil {
		j.lastDamage = "" // it is mended, so the like of it would be news
	} else if j.status.WriteErrors++; j.foldErr == nil {
		j.log.Error("cannot fold the journal's log into its database", "error", err)
	}
	j.foldErr = err
	return err
}

func (j *Journal) hasLogged() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.tail != nil && j.tail.size > headerSize
}
