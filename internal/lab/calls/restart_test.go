package calls

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

const softPVC = "  permanent_calls: {backup: {from: 1002, to: 3002, contract: voice}}\n  timers: {permanent_retry: 100ms}"

// edit changes a node's file wherever a pattern matches.
func (r row) edit(node *testbed.Node, pattern, replacement string) {
	r.Helper()
	text, err := os.ReadFile(node.File)
	sandboxtest.Must(r.T, err)
	sandboxtest.Must(r.T, os.WriteFile(node.File, regexp.MustCompile(pattern).ReplaceAll(text, []byte(replacement)), 0o600))
}

// start returns once the node's paths, and its peers', take calls.
func (r row) start(node *testbed.Node) {
	r.Helper()
	sandboxtest.Must(r.T, node.Start(r.Context()))
	awaitPaths(r.T, true, r.A, r.B, r.C)
}

func (r row) dial(options ...string) api.Call {
	r.Helper()
	return testbedtest.AtmctlJSON[api.Call](r.T, r.A, append([]string{"call", "place", "--from", "1001", "--to", "3001"}, options...)...)
}

func (r row) expectCalls(count int) {
	r.Helper()
	for _, node := range r.bed.Nodes() {
		awaitCalls(r.T, node, count)
	}
}

func (r row) expectLog(node *testbed.Node, text string) {
	r.Helper()
	sandboxtest.Must(r.T, node.AwaitLog(r.Context(), text))
}

// expectAlarm waits for the journal's alarm to have a text, or with none to be gone.
func (r row) expectAlarm(node *testbed.Node, text string) {
	r.Helper()
	await(r.T, "the journal's alarm to say "+text, func(context.Context) (bool, error) {
		shown := testbedtest.Atmctl(r.T, node, "show", "alarms", "--alarm", "journal")
		raised := testbedtest.Scrape(r.T, node).Sum("atm_alarms", "alarm=journal")
		return text == "" && raised == 0 && shown == "no alarms\n" || text != "" && raised == 1 && strings.Contains(shown, text), nil
	})
}

// settled is what must not change about the calls of a node, which leaves out their counters.
func settled(t *testing.T, node *testbed.Node, count int) []api.Call {
	calls := awaitCalls(t, node, count)
	for i := range calls {
		calls[i].AToB.Counters, calls[i].BToA.Counters = nil, nil
	}
	return calls
}

func TestCallsOutlastAKillOfEachSwitch(t *testing.T) {
	t.Parallel()
	r := startRow(t, softPVC)
	r.expectCalls(1)
	call := r.dial()
	out := endpoint(t, awaitCalls(t, r.C, 2)[1].B)
	in := endpoint(t, call.A)
	voice := r.dial("--contract", "voice")
	stop := r.Caller.Stream(t.Context(), testbed.Traffic{VPI: in.VPI, VCI: in.VCI, Burst: 4, Gap: 2 * time.Millisecond})
	for _, node := range []*testbed.Node{r.B, r.A, r.C} {
		before := settled(t, node, 3)
		node.Kill()
		r.start(node)
		r.expectLog(node, `"calls recovered" kept=3 cleared=0`)
		r.expectLog(node, "flows_set=0 flows_removed=0")
		if after := settled(t, node, 3); !reflect.DeepEqual(after, before) {
			t.Errorf("the calls of %s were\n%+v\nand are\n%+v", node.Name, before, after)
		}
	}
	sent, err := stop()
	sandboxtest.Must(t, err)
	cells, err := r.Callee.AwaitCellsOn(t.Context(), out.VPI, out.VCI, sent)
	sandboxtest.Must(t, testbed.CheckNumbers(cells, sent))
	sandboxtest.Must(t, err)
	for _, node := range r.bed.Nodes() {
		if counted := awaitCalls(t, node, 3)[1].AToB.Counters.Forwarded.Total; counted != uint64(sent) {
			t.Errorf("%s has counted %d cells of %d", node.Name, counted, sent)
		}
	}

	// A modified contract is the one that the next daemon finds.
	testbedtest.Atmctl(t, r.A, "call", "modify", fmt.Sprint(voice.ID), "--contract", "five")
	atC := awaitCalls(t, r.C, 3)[2]
	r.C.Kill()
	r.start(r.C)
	if got := awaitCalls(t, r.C, 3)[2]; !reflect.DeepEqual(got, atC) || got.AToB.Contract.PCR != 1 {
		t.Errorf("the modified call was %+v, and is %+v", atC, got)
	}

	// A release while the next switch is down reaches it, and the one beyond, when it is back.
	r.B.Kill()
	testbedtest.Atmctl(t, r.A, "call", "release", fmt.Sprint(call.ID))
	r.start(r.B)
	r.expectCalls(2)
	r.expectLog(r.C, fmt.Sprintf(`msg="call record" id=%d role=destination`, call.ID))
	testbedtest.Atmctl(t, r.C, "call", "release", fmt.Sprint(atC.ID))
	r.expectCalls(1)
	if next := r.dial(); next.ID != voice.ID+1 {
		t.Errorf("call %d follows call %d", next.ID, voice.ID)
	}
}

func TestARebootKeepsOnlyTheBlocking(t *testing.T) {
	t.Parallel()
	r := startRow(t, softPVC)
	first := awaitCalls(t, r.A, 1)[0]
	r.dial()
	testbedtest.Atmctl(t, r.B, "block", "c", "1")
	r.B.Kill()
	sandboxtest.Must(t, r.B.Unload(t.Context()))
	sandboxtest.Must(t, r.B.Start(t.Context()))
	r.expectLog(r.B, `"calls recovered" kept=0 cleared=2`)
	r.expectLog(r.B, "outcome=answered cause=41")
	r.expectLog(r.B, "path 1 is blocked")
	r.expectCalls(0)
	awaitPaths(t, false, r.C)
	testbedtest.Atmctl(t, r.B, "unblock", "c", "1")
	r.expectCalls(1)
	if again := awaitCalls(t, r.A, 1)[0]; again.Permanent != "backup" || again.ID == first.ID {
		t.Errorf("the soft PVC was %+v, and is %+v", first, again)
	}
	cross(t, r.Caller, "access/0/101", 10, r.Callee, "access/0/301", 10)
}

func TestWhatLeftTheFileMeanwhileLosesItsCalls(t *testing.T) {
	t.Parallel()
	r := startRow(t, softPVC)
	r.expectCalls(1)
	call := r.dial()
	r.A.Kill()
	r.edit(r.A, `1001: \{at: access/1\}, `, "")
	r.start(r.A)
	r.expectLog(r.A, `"calls recovered" kept=1 cleared=1`)
	r.expectCalls(1)
	wantNoWay(t, r.A, r.Caller, call.A)

	// Without a journal nothing is kept, and none is left to go stale.
	r.B.Kill()
	r.edit(r.B, "point_code: 2}", "point_code: 2, journal: off}")
	r.start(r.B)
	r.expectLog(r.A, "permanent=backup")
	r.expectCalls(1)
	if files, _ := filepath.Glob(r.B.Dir + "/journal*"); len(files) > 0 {
		t.Errorf("there remain %v", files)
	}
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
	files, err := filepath.Glob(r.B.Dir + "/journal*")
	sandboxtest.Must(t, err)
	for _, file := range files {
		octets, err := os.ReadFile(file)
		sandboxtest.Must(t, err)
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
