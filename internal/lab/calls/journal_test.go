package calls

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// expectAlarm waits for the journal's alarm to have a text, or with none to be gone.
func (r row) expectAlarm(node *testbed.Node, text string) {
	r.Helper()
	await(r.T, "the journal's alarm to say "+text, func(context.Context) (bool, error) {
		shown := testbedtest.Atmctl(r.T, node, "show", "alarms", "--alarm", "journal")
		raised := testbedtest.Scrape(r.T, node).Sum("atm_alarms", "alarm=journal")
		return text == "" && raised == 0 && shown == "no alarms\n" || text != "" && raised == 1 && strings.Contains(shown, text), nil
	})
}

func TestADamagedRecordCostsOneCall(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	const marker = "7777777"
	r.edit(r.C, "3002:", "3"+marker+":")
	testbedtest.Atmctl(t, r.C, "apply")
	kept := r.dial()
	lost := r.dial("--to", "3"+marker)
	r.B.Kill()
	for file, octets := range r.journalOf(r.B) {
		sandboxtest.Must(t, os.WriteFile(file, bytes.ReplaceAll(octets, []byte(marker), []byte("7777707")), 0o600))
	}
	r.start(r.B)
	r.expectAlarm(r.B, "records were lost")
	r.expectCalls(1)
	wantNoWay(t, r.A, r.Caller, lost.A)
	cross(t, r.Caller, kept.A, 10, r.Callee, awaitCalls(t, r.C, 1)[0].B, 10)
	testbedtest.Atmctl(t, r.B, "apply")
	r.expectAlarm(r.B, "")
	r.release(r.A, kept.ID)
}

// journalOf reads the files of a node's journal.
func (r row) journalOf(node *testbed.Node) map[string][]byte {
	r.Helper()
	names, err := filepath.Glob(node.Dir + "/journal*")
	sandboxtest.Must(r.T, err)
	files := map[string][]byte{}
	for _, name := range names {
		files[name], err = os.ReadFile(name)
		sandboxtest.Must(r.T, err)
	}
	return files
}

func TestATornLogCostsItsLastCall(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	kept := r.dial()
	for torn := false; !torn; { // unless the log has been folded just now
		r.dial()
		r.C.Kill()
		for name, octets := range r.journalOf(r.C) {
			if strings.HasSuffix(name, ".log") && bytes.Contains(octets, []byte("3001")) && len(r.journalOf(r.C)) == 2 {
				sandboxtest.Must(t, os.Truncate(name, int64(len(octets)-1)))
				torn = true
			}
		}
		if r.start(r.C); !torn {
			testbedtest.Atmctl(t, r.A, "call", "release", fmt.Sprint(awaitCalls(t, r.A, 2)[1].ID))
			r.expectCalls(1)
		}
	}
	r.expectAlarm(r.C, "torn")
	r.expectCalls(1)
	cross(t, r.Caller, kept.A, 10, r.Callee, awaitCalls(t, r.C, 1)[0].B, 10)
	r.release(r.A, kept.ID)
}

func TestANewerJournalIsRefusedAndItsCallsStay(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	atA, atC := r.place("voice")
	sandboxtest.Must(t, r.B.Stop(t.Context()))
	const format2 = "ATMJ\x00\x00\x00\x02"
	header := binary.BigEndian.AppendUint32(nil, crc32.Checksum([]byte(format2), crc32.MakeTable(crc32.Castagnoli)))
	newer := filepath.Join(r.B.Dir, "journal.999.log")
	sandboxtest.Must(t, os.WriteFile(newer, append(header, format2...), 0o600))
	before := r.journalOf(r.B)
	for _, setting := range []string{"off", "on"} {
		r.edit(r.B, `(?m)^(node: .*point_code: 2).*`, "$1, journal: "+setting+"}")
		if err := r.B.Start(t.Context()); err == nil || !strings.Contains(err.Error(), "its journal was written by a newer version") {
			t.Errorf("with the journal %s, the daemon gives %v", setting, err)
		}
	}
	if !reflect.DeepEqual(r.journalOf(r.B), before) {
		t.Error("the journal has changed")
	}
	cross(t, r.Caller, atA.A, 10, r.Callee, atC.B, 10)

	sandboxtest.Must(t, os.Remove(newer))
	r.start(r.B)
	testbedtest.Atmctl(t, r.A, "call", "modify", fmt.Sprint(atA.ID), "--contract", "five")
	r.release(r.A, atA.ID)
}

func TestAFullDiskCostsOnlyTheCallsThatItMissed(t *testing.T) {
	t.Parallel()
	r, disk := startRow(t, ""), sandboxtest.Disk(t, 1<<20)
	r.B.Kill()
	r.edit(r.B, `state_dir: "[^"]*"`, "state_dir: "+disk)
	r.start(r.B)
	r.dial()
	// The log's last block has room for a few calls more.
	dialUntilMissed := func() (placed int) {
		for !strings.Contains(r.B.Log(), "cannot write the journal") {
			_, err := r.A.Place(t.Context(), api.CallOrder{From: "1001", To: "3001"})
			sandboxtest.Must(t, err)
			placed++
		}
		r.dial()
		r.expectAlarm(r.B, "no space left on device")
		return placed + 1
	}
	makeRoom := sandboxtest.Fill(t, disk)
	placed := dialUntilMissed()
	makeRoom()
	r.expectAlarm(r.B, "")
	r.B.Kill()
	r.start(r.B)
	r.expectCalls(1 + placed)

	sandboxtest.Fill(t, disk)
	more := dialUntilMissed()
	r.B.Kill()
	r.start(r.B)
	var kept int
	_, err := fmt.Sscan(regexp.MustCompile(`recovered" kept=(\d+)`).FindStringSubmatch(r.B.Log())[1], &kept)
	if err != nil || kept < 1+placed || kept >= 1+placed+more {
		t.Fatalf("%d calls are kept, of %d from before the disk filled and %d since (%v)", kept, 1+placed, more, err)
	}
	r.expectCalls(kept)
}

func TestTwoDaemonsCannotShareAStateDirectory(t *testing.T) {
	t.Parallel()
	bed := testbedtest.New(t)
	first, second := testbedtest.Node(t, bed, "first"), testbedtest.Node(t, bed, "second")
	testbedtest.Start(t, first, "", "")
	second.Dir = first.Dir
	sandboxtest.Must(t, second.Configure("", ""))
	want := fmt.Sprintf("node.state_dir %s: another daemon is using it; give each daemon a directory of its own", first.Dir)
	if err := second.Start(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the second daemon gives %v, want %s", err, want)
	}
}
