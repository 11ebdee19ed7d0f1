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
