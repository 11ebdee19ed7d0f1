package signalling

import (
	"log/slog"
	"testing"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/ctl/internal/sigtran"
	"atmswitch/internal/wire/mtp"
)

type keeperFunc func()

func (k keeperFunc) Save(*record.Fields) bool {
	k()
	return true
}

func TestNothingLeavesAheadOfTheJournal(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	r := &Runner{log: log, network: sigtran.New(log), records: newRecorder(log), stop: make(chan struct{})}
	if err := r.durability.open(config.Node{Journal: true, StateDir: t.TempDir()}, log); err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	r.records.use(&sink{limit: 2})
	expect := func(when string, want int) {
		t.Helper()
		// There is no link, so a message that leaves counts as unsent.
		if messages, records := int(r.counts.unsent), len(r.records.take(nil)); messages != want || records != want {
			t.Errorf("%s, %d messages and %d call records have left, want %d of each", when, messages, records, want)
		}
	}
	r.send(mtp.Transfer{DPC: 1})
	r.records.add(&call.View{ID: 1})
	r.ledger.Touch(new(record.Mark), record.Call.Key(1), keeperFunc(func() { expect("as the journal is written", 0) }))
	r.commit()
	expect("after the commit", 1)
	if status, _ := r.Journal(); status.Records != 1 {
		t.Errorf("the journal is %+v", status)
	}
}
