package record_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/wire/q2931"
)

// keeper saves by a function, and has no record without one.
type keeper struct {
	mark   record.Mark
	fields func(*record.Fields)
}

func (k *keeper) Save(f *record.Fields) bool {
	if k.fields != nil {
		k.fields(f)
	}
	return k.fields != nil
}

func encode(fields func(*record.Fields)) record.Record {
	k, ledger, journal := keeper{fields: fields}, record.NewLedger(nil), record.Memory{}
	ledger.Touch(&k.mark, 1, &k)
	ledger.Flush(journal)
	return journal.Saved()[0]
}

type sample struct {
	Number  uint16
	Delay   time.Duration
	Yes, No bool
	Rate    q2931.Opt[uint32]
	Inner   *string
	List    []uint8
	Text    string
}

func (s *sample) fields(f *record.Fields) {
	record.Uint(f, &s.Number)
	record.Group(f, func() {
		record.Int(f, &s.Delay)
		record.Flags(f, &s.No, &s.Yes)
		record.Optional(f, &s.Rate, record.Uint)
	})
	record.Pointer(f, &s.Inner, record.Text)
	record.List(f, &s.List, record.Uint)
	record.Text(f, &s.Text)
}

func TestFieldsAreAsTheManualSays(t *testing.T) {
	for want, s := range map[string]sample{
		"":                                 {},
		"ac02 020102 00 00 026869":         {Number: 300, Delay: -1, Yes: true, Text: "hi"},
		"00 0404000105 01020178 020001 07": {Delay: 2, Rate: q2931.Some[uint32](5), Inner: new("x"), List: []uint8{0, 7}},
		"00 00 00 00 0361":                 {Text: "a\x00\x00"},
		"00 00 01 ca01 c801" + strings.Repeat("7a", 200): {Inner: new(strings.Repeat("z", 200))},
	} {
		r := encode(s.fields)
		if got := fmt.Sprintf("%x", r.Value); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("%+v is stored as %s, want %s", s, got, want)
		}
		var read sample
		f := r.Fields()
		if read.fields(f); !f.OK() || !reflect.DeepEqual(read, s) {
			t.Errorf("%+v is read as %+v", s, read)
		}
	}
}

func TestGroupsCanGrow(t *testing.T) {
	type values [3]uint8
	release := func(inGroup int, v *values) func(*record.Fields) {
		return func(f *record.Fields) {
			record.Group(f, func() {
				for i := range inGroup {
					record.Uint(f, &v[i])
				}
			})
			record.Uint(f, &v[2])
		}
	}
	for writer, reader := range map[int]int{1: 2, 2: 1} {
		var got values
		if release(reader, &got)(encode(release(writer, &values{1, 2, 3})).Fields()); got != (values{1, 0, 3}) {
			t.Errorf("a group of %d, read as one of %d, gives %v", writer, reader, got)
		}
	}
}

func TestNonsenseIsRejected(t *testing.T) {
	for _, value := range []string{"\x80", "\x80\x80\x04", "\x00\xff\xff\xff\x7f", "\x00\x01\x80", "\x00\x00\x00\xff\xff\x7f"} {
		f := record.Record{Value: []byte(value)}.Fields()
		if new(sample).fields(f); f.OK() {
			t.Errorf("%x is accepted", value)
		}
	}
}

type trace []string

func (t *trace) Write(op record.Op, key record.Key, value []byte) {
	*t = append(*t, fmt.Sprintf("%s %d %x", [...]string{1: "insert", "replace", "delete"}[op], key, value))
}

func TestLedgerWritesOnlyWhatDiffers(t *testing.T) {
	ledger := record.NewLedger(record.Memory{1: {1}, 2: {2}, 3: {3}}.Saved())
	var keepers [6]keeper
	set := func(key record.Key, value uint8) {
		if keepers[key].fields = nil; value != 0 {
			keepers[key].fields = func(f *record.Fields) { record.Uint(f, &value) }
		}
		ledger.Touch(&keepers[key].mark, key, &keepers[key])
	}
	expect := func(want ...string) {
		t.Helper()
		var got trace
		if ledger.Flush(&got); !reflect.DeepEqual([]string(got), want) {
			t.Errorf("the ledger writes %q, want %q", got, want)
		}
	}
	set(1, 1)
	set(2, 9)
	set(4, 1)
	set(4, 4)
	set(5, 5)
	set(5, 0)
	expect("replace 2 09", "insert 4 04", "delete 3 ")
	expect()
	set(1, 0)
	set(4, 8)
	expect("delete 1 ", "replace 4 08")
}
