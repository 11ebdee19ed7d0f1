package journal

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/lab/sandbox/sandboxtest"
)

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

func TestAMissingLogRaisesAnAlarm(t *testing.T) {
	for _, turns := range []int{0, 10} {
		b := newBench(t, t.TempDir())
		b.churn(turns)
		b.settle()
		must(t, b.Close())
		name := logName(b.files.lastLog)
		if saved, damage := readAs(t, b.dir, name, nil); differences(b.want, saved) > 0 || damage == nil || damage.Error() != name+" is missing" {
			t.Errorf("without %s there are %d of %d records, with %v", name, len(saved), len(b.want), damage)
		}
	}
}

func TestDamageWhileRunningRaisesAnAlarmEachTime(t *testing.T) {
	b := newBench(t, t.TempDir())
	const key = 1
	b.write(record.Insert, key)
	b.Commit()
	b.settle()
	for round := range 2 {
		must(t, os.WriteFile(filepath.Join(b.dir, databaseName), make([]byte, 8*pageSize), fileMode))
		b.write(record.Replace, key)
		b.Commit()
		sandboxtest.Await(t, fmt.Sprint("alarm ", round), func() bool {
			b.hasten()
			return b.Status().Damage != ""
		})
		b.write(record.Replace, key)
		b.Commit()
		b.settle()
		b.ForgetDamage()
	}
	must(t, b.Close())
}

// The owners of lost records go on replacing and deleting them.
func TestChangesToLostRecordsAreNoDamage(t *testing.T) {
	b := newBench(t, t.TempDir())
	for key := range record.Key(4) {
		b.write(record.Insert, key)
	}
	b.Commit()
	b.settle()
	must(t, os.Remove(filepath.Join(b.dir, databaseName)))
	for key, op := range []record.Op{record.Replace, record.Replace, record.Delete, record.Delete} {
		b.write(op, record.Key(key))
		b.Commit()
		b.settle()
	}
	must(t, b.Close())
	b.open()
	must(t, b.Close())
}

func TestRunningOutOfDescriptorsIsNoDamage(t *testing.T) {
	b, _ := filled(t)
	var f files
	_, _, err := f.open(b.dir)
	must(t, err)
	tail, err := f.newLog()
	must(t, err)
	defer tail.file.Close()
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	for _, f.own = range []bool{false, true} {
		must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
		damage, err := f.fold()
		must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit))
		if damage != nil || !errors.Is(err, syscall.EMFILE) {
			t.Errorf("a fold finds the damage %v, and fails with %v", damage, err)
		}
	}
	b.open()
	must(t, b.Close())
}
