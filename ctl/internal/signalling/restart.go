package signalling

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/journal"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/internal/wire/mtp"
)

// keptOutput is the most room that an empty queue of messages keeps.
const keptOutput = 1 << 14

// durability is the runner's journal, and what waits for it. The zero value keeps nothing.
type durability struct {
	journal *journal.Journal
	ledger  *record.Ledger
	saved   record.Saved // until Start
	boot    boot
	output  []mtp.Transfer // of the present turn
}

// boot names the boot of the machine. Calls that need no dataplane cannot tell
// otherwise that a power cut may have lost their last changes.
type boot struct {
	id   string
	mark record.Mark
}

// unloaded stands for the boot after Unload, and matches none.
const unloaded = "unloaded"

var bootKey = record.Boot.Key(0)

func (b *boot) Save(f *record.Fields) bool {
	record.Text(f, &b.id)
	return true
}

func thisBoot() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without it, the flows tell
	return strings.TrimSpace(string(id))
}

// open takes the node's journal. One that is turned off is removed, as it would be stale when next turned on.
func (d *durability) open(node config.Node, log *slog.Logger) (err error) {
	if node.Journal {
		if d.journal, d.saved, err = journal.Open(node.StateDir, log); err == nil {
			d.ledger = record.NewLedger(d.saved)
		}
	} else if journal.Exists(node.StateDir) {
		err = journal.Remove(node.StateDir)
	}
	return explainStateDir(node, err)
}

func explainStateDir(node config.Node, err error) error {
	if err == nil {
		return nil
	}
	advice := `choose another directory, or set "journal: off"`
	switch {
	case errors.Is(err, journal.ErrInUse):
		advice = "give each daemon a directory of its own"
	case errors.Is(err, journal.ErrNewer):
		advice = "run that version, or move the journal's files away and lose its calls"
	}
	return fmt.Errorf("node.state_dir %s: %w; %s", node.StateDir, err, advice)
}

// Unload tells a node's journal that the dataplane has been removed. The next
// daemon writes the call records of its calls, and keeps only the blocking.
func Unload(node config.Node, log *slog.Logger) error {
	if !journal.Exists(node.StateDir) {
		return nil
	}
	j, saved, err := journal.Open(node.StateDir, log)
	if err != nil {
		return explainStateDir(node, err)
	}
	gone := boot{id: unloaded}
	ledger := record.NewLedger(saved.Of(record.Boot))
	ledger.Touch(&gone.mark, bootKey, &gone)
	ledger.Flush(j)
	j.Commit()
	return explainStateDir(node, j.Close())
}

// restore gives the exchange what the last daemon left, and has the fabric remove the rest.
func (r *Runner) restore(f *fabric.Fabric) (fabric.Work, error) {
	started := time.Now()
	dataplane, isNew, err := f.Inherit()
	if err != nil {
		return fabric.Work{}, err
	}
	r.boot.id = thisBoot()
	last := boot{id: r.boot.id}
	if fields := r.saved.Find(bootKey); fields != nil {
		last.Save(fields)
	}
	r.ledger.Touch(&r.boot.mark, bootKey, &r.boot)
	r.exchange.Restore(&call.Inheritance{Saved: r.saved, Dataplane: dataplane, Cold: isNew || last.id != r.boot.id})
	found, kept := len(r.saved.Of(record.Call)), r.exchange.Counts().Calls
	r.saved = nil
	work, err := f.Adopt(dataplane)
	if err != nil {
		return work, err
	}
	r.commit()
	if found > 0 {
		r.log.Info("calls recovered", "kept", kept, "cleared", found-kept, "took", time.Since(started).Round(time.Microsecond))
	}
	return work, nil
}

// send holds a message until what it tells of is in the journal.
func (r *Runner) send(t mtp.Transfer) {
	if r.journal != nil {
		r.output = append(r.output, t)
	} else {
		r.transmit(t)
	}
}

func (r *Runner) transmit(t mtp.Transfer) {
	if r.network.Send(t) != nil {
		r.counts.unsent++ // the procedures recover by their timers
	}
}

// commit writes what has changed, and then lets out what was held. The lock is never given up without it.
func (r *Runner) commit() {
	defer r.records.flush()
	if r.journal == nil {
		return
	}
	r.ledger.Flush(r.journal)
	r.journal.Commit()
	for i := range r.output {
		r.transmit(r.output[i])
	}
	if clear(r.output); cap(r.output) > keptOutput {
		r.output = nil
	}
	r.output = r.output[:0]
}

// awaitCommit is for whoever has had news from inside a turn, and is about to pass it on.
func (r *Runner) awaitCommit() {
	r.mu.Lock()
	defer r.mu.Unlock()
}

// Journal is the health of the journal, if the switch keeps one.
func (r *Runner) Journal() (status journal.Status, ok bool) {
	if r.journal == nil {
		return status, false
	}
	return r.journal.Status(), true
}

// journalFault is the detail of the journal's alarm, or empty.
func (r *Runner) journalFault() string {
	status, _ := r.Journal()
	return cmp.Or(status.Unwritable, status.Damage)
}
