package journal

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/lab/sandbox/sandboxtest"
)

var (
	quiet = slog.New(slog.DiscardHandler)
	must  = sandboxtest.Must
)

// bench is a journal beside what it should hold.
type bench struct {
	*Journal
	t      *testing.T
	dir    string
	want   record.Memory
	random *rand.Rand
	last   uint64
}

func newBench(t *testing.T, dir string) *bench {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	b := &bench{t: t, dir: dir, want: record.Memory{}, random: rand.New(rand.NewPCG(seed, 0))}
	b.open()
	return b
}

func (b *bench) open() {
	b.t.Helper()
	j, saved, err := Open(b.dir, quiet)
	must(b.t, err)
	b.Journal = j
	if wrong := differences(b.want, saved); wrong != 0 || j.Status().Damage != "" || j.Status().Records != len(b.want) {
		b.t.Fatalf("%d of %d records are wrong: %+v", wrong, len(b.want), j.Status())
	}
}

func (b *bench) write(op record.Op, key record.Key) {
	value := bytes.Repeat([]byte{byte(b.random.Uint32())}, 100+b.random.IntN(100))
	if op == record.Delete {
		value = nil
	}
	b.Write(op, key, value)
	b.want.Write(op, key, value)
}

// churn commits turns that each add a record, and may change or delete another.
func (b *bench) churn(turns int) {
	for range turns {
		b.last++
		b.write(record.Insert, record.Call.Key(b.last))
		if other := record.Call.Key(1 + b.random.Uint64N(b.last)); b.want[other] != nil {
			b.write(record.Replace+record.Op(b.random.IntN(2)), other)
		} else if b.random.IntN(4) == 0 {
			b.write(record.Insert, other)
		}
		b.Commit()
	}
}

// settle waits until the database has everything.
func (b *bench) settle() {
	sandboxtest.Await(b.t, "the logs to be folded", func() bool {
		b.hasten()
		idle := b.Status().Unwritable == "" && !b.hasLogged()
		logs, _ := listLogs(b.dir)
		return idle && len(logs) == 1 && b.Status().Unwritable == ""
	})
}

func differences(want record.Memory, got record.Saved) int {
	wrong, left := 0, maps.Clone(want)
	for _, r := range got {
		if !bytes.Equal(left[r.Key], r.Value) {
			wrong++
		}
		delete(left, r.Key)
	}
	return wrong + len(left)
}

func contents(t *testing.T, dir string) map[string][]byte {
	all := map[string][]byte{}
	entries, err := os.ReadDir(dir)
	must(t, err)
	for _, entry := range entries {
		all[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
		must(t, err)
	}
	return all
}

// readAs reads a directory as it would be with one file changed, or with nil removed.
func readAs(t *testing.T, dir, name string, octets []byte) (saved record.Saved, damage error) {
	path := filepath.Join(dir, name)
	sound, err := os.ReadFile(path)
	must(t, err)
	must(t, os.Remove(path))
	if octets != nil {
		must(t, os.WriteFile(path, octets, fileMode))
	}
	saved, damage, err = new(files).open(dir)
	must(t, errors.Join(err, os.WriteFile(path, sound, fileMode)))
	return saved, damage
}

func TestRecordsOutlastFoldsAndRestarts(t *testing.T) {
	b := newBench(t, filepath.Join(t.TempDir(), "new", "state"))
	for _, turns := range []int{1, 0, 30, 10_000, 500} { // one of them fills more than a log
		b.churn(turns)
		if b.random.IntN(2) == 0 {
			b.settle()
			b.churn(turns / 10)
		}
		must(t, b.Close())
		b.open()
	}
	b.settle()
	must(t, b.Close())
	if names := contents(t, b.dir); len(names) != 2 {
		t.Errorf("the directory has %d files, want the database and a log", len(names))
	}
}

// A kill between a fold and the removal of its log must not bring old records back.
func TestAFoldedLogIsPassedOver(t *testing.T) {
	b := newBench(t, t.TempDir())
	b.settle()
	stale := batch{}
	stale.add(record.Insert, record.Call.Key(1<<20), []byte("stale"))
	b.churn(10)
	b.settle()
	must(t, b.Close())
	must(t, os.WriteFile(filepath.Join(b.dir, logName(1)), append(header(), stale.seal()...), fileMode))
	b.open()
	must(t, b.Close())
}

func TestATornTurnIsLostWhole(t *testing.T) {
	dir, log := t.TempDir(), header()
	var ends []int
	for turn := range uint64(3) {
		var frames batch
		frames.add(record.Insert, record.Call.Key(2*turn), []byte("one"))
		frames.add(record.Insert, record.Call.Key(2*turn+1), []byte("other"))
		log = append(log, frames.seal()...)
		ends = append(ends, len(log))
	}
	must(t, os.WriteFile(filepath.Join(dir, logName(1)), log, fileMode))
	for size := headerSize + 1; size <= len(log); size++ {
		want, whole := 0, false
		for _, end := range ends {
			if whole = whole || end == size; end <= size {
				want += 2
			}
		}
		if saved, damage := readAs(t, dir, logName(1), log[:size]); len(saved) != want || (damage == nil) != whole {
			t.Fatalf("%d octets give %d records and %v, want %d", size, len(saved), damage, want)
		}
	}
	for at := range log {
		damaged := bytes.Clone(log)
		damaged[at] ^= 0x10
		if saved, damage := readAs(t, dir, logName(1), damaged); len(saved) < 4 || damage == nil {
			t.Fatalf("a fault in octet %d leaves %d of 6 records, and gives %v", at, len(saved), damage)
		}
	}
}

// filled returns a closed journal whose database has two levels of pages, and some that are free.
func filled(t *testing.T) (*bench, []byte) {
	b := newBench(t, t.TempDir())
	b.churn(600)
	b.settle()
	b.churn(20)
	b.settle()
	must(t, b.Close())
	return b, bytes.TrimRight(contents(t, b.dir)[databaseName], "\x00")
}

func TestADamagedPageCostsOnlyItsRecords(t *testing.T) {
	b, used := filled(t)
	sound := contents(t, b.dir)[databaseName]
	harms := map[string]func(page []byte){
		"zeros": func(page []byte) { clear(page) },
		"a bit": func(page []byte) { page[b.random.IntN(1+b.random.IntN(pageSize))] ^= 1 << b.random.IntN(8) },
		"noise": func(page []byte) {
			for i := pageHead; i < pageSize; i++ {
				page[i] = byte(b.random.Uint32())
			}
		},
		"a loop": func(page []byte) {
			if native.Uint16(page[kindAt:]) == branchPage {
				copy(page[pageHead+atChild:], page[:8])
			}
		},
	}
	alarms := 0
	for start := 0; start < len(used); start += pageSize {
		for name, harm := range harms {
			damaged := bytes.Clone(sound)
			harm(damaged[start : start+pageSize])
			saved, damage := readAs(t, b.dir, databaseName, damaged)
			const most = pageSize/100 + 20 // a leaf's, and those deleted since the free pages were written
			if wrong := differences(b.want, saved); wrong > most || wrong > 0 && damage == nil {
				t.Fatalf("%s in page %d: %d of %d records are wrong, with %v", name, start/pageSize, wrong, len(b.want), damage)
			}
			if damage != nil {
				alarms++
			}
		}
	}
	if alarms == 0 {
		t.Error("no damage was noticed")
	}
}

func TestADatabaseThatIsCutShortOrGoneRaisesAnAlarm(t *testing.T) {
	b, used := filled(t)
	for _, octets := range [][]byte{nil, {}, []byte("no database"), used[:pageSize], used[:len(used)/2]} {
		saved, damage := readAs(t, b.dir, databaseName, octets)
		if damage == nil || len(octets) > pageSize && len(saved) < len(b.want)/4 {
			t.Errorf("%d octets give %d of %d records, with %v", len(octets), len(saved), len(b.want), damage)
		}
	}

	must(t, os.WriteFile(filepath.Join(b.dir, databaseName), used[:len(used)/2], fileMode))
	j, saved, err := Open(b.dir, quiet)
	must(t, err)
	if b.Journal, b.want = j, (record.Memory{}); !strings.Contains(j.Status().Damage, databaseName) {
		t.Errorf("the alarm is %q", j.Status().Damage)
	}
	for _, r := range saved {
		b.want[r.Key] = r.Value
	}
	b.churn(10)
	b.settle()
	must(t, b.Close())
	b.open() // it has mended itself
	must(t, b.Close())
}

func TestDamageWhileRunningRaisesAnAlarm(t *testing.T) {
	b := newBench(t, t.TempDir())
	b.churn(100)
	b.settle()
	must(t, os.WriteFile(filepath.Join(b.dir, databaseName), make([]byte, 8*pageSize), fileMode))
	b.churn(1)
	b.settle()
	if b.Status().Damage == "" {
		t.Error("there is no alarm")
	}
	must(t, b.Close())
}

func TestANewerVersionIsRefusedAndLeftAlone(t *testing.T) {
	newer := seal(order.AppendUint32(header()[:8], version+1))
	for name, upgrade := range map[string]func(dir string) error{
		"log": func(dir string) error { return os.WriteFile(filepath.Join(dir, logName(99)), newer, fileMode) },
		"database": func(dir string) error {
			return withDatabase(filepath.Join(dir, databaseName), os.O_RDWR, func(db *bolt.DB) error {
				return db.Update(func(tx *bolt.Tx) error { return tx.Bucket(journalBucket).Put(headerKey, newer) })
			})
		},
	} {
		b, _ := filled(t)
		must(t, upgrade(b.dir))
		before := contents(t, b.dir)
		_, _, err := Open(b.dir, quiet)
		if !errors.Is(err, ErrNewer) || !strings.Contains(err.Error(), "format 2") || !errors.Is(Remove(b.dir), ErrNewer) {
			t.Errorf("a newer %s gives %v", name, err)
		}
		if !reflect.DeepEqual(before, contents(t, b.dir)) {
			t.Errorf("a newer %s was changed", name)
		}
	}
}

func TestADirectoryHasOneUser(t *testing.T) {
	b := newBench(t, t.TempDir())
	if _, _, err := Open(b.dir, quiet); !errors.Is(err, ErrInUse) || !errors.Is(Remove(b.dir), ErrInUse) {
		t.Errorf("a second user gets %v", err)
	}
	must(t, b.Close())
	if must(t, Remove(b.dir)); Exists(b.dir) {
		t.Errorf("there remain %v", contents(t, b.dir))
	}
}

func TestAFullDiskLosesNothingOnceThereIsRoom(t *testing.T) {
	for _, fromTheStart := range []bool{false, true} {
		t.Run(fmt.Sprint("from the start: ", fromTheStart), func(t *testing.T) {
			disk := sandboxtest.Disk(t, 2<<20)
			b := newBench(t, disk)
			b.churn(200)
			b.settle()
			makeRoom := sandboxtest.Fill(t, disk)
			if fromTheStart {
				must(t, b.Close())
				b.open()
			}
			b.churn(500)
			for range 1000 { // calls that come and go meanwhile must not pile up
				b.last++
				b.write(record.Insert, record.Call.Key(b.last))
				b.Commit()
				b.write(record.Delete, record.Call.Key(b.last))
				b.Commit()
			}
			b.mu.Lock()
			waiting := len(b.backlog)
			b.mu.Unlock()
			if status := b.Status(); !strings.Contains(status.Unwritable, "no space") || status.WriteErrors == 0 || waiting > 700 {
				t.Fatalf("%d changes wait, with %+v", waiting, status)
			}
			makeRoom()
			b.settle()
			must(t, b.Close())
			b.open()
			must(t, b.Close())
		})
	}
}
