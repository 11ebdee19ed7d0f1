package calls

import (
	"context"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"syscall"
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

// settled is what must not change about the calls of a node, which leaves out their counters.
func settled(t *testing.T, node *testbed.Node, count int) []api.Call {
	calls := awaitCalls(t, node, count)
	for i := range calls {
		calls[i].AToB.Counters, calls[i].BToA.Counters = nil, nil
	}
	return calls
}

// streamThrough sends cells on the second of some calls while something happens. Each must arrive, and be counted.
func (r row) streamThrough(calls int, event func()) {
	r.Helper()
	in, out := endpoint(r.T, awaitCalls(r.T, r.A, calls)[1].A), endpoint(r.T, awaitCalls(r.T, r.C, calls)[1].B)
	stop := r.Caller.Stream(r.Context(), testbed.Traffic{VPI: in.VPI, VCI: in.VCI, Burst: 4, Gap: 2 * time.Millisecond})
	event()
	sent, err := stop()
	sandboxtest.Must(r.T, err)
	cells, err := r.Callee.AwaitCellsOn(r.Context(), out.VPI, out.VCI, sent)
	sandboxtest.Must(r.T, testbed.CheckNumbers(cells, sent))
	sandboxtest.Must(r.T, err)
	for _, node := range r.bed.Nodes() {
		if counted := awaitCalls(r.T, node, calls)[1].AToB.Counters.Forwarded.Total; counted != uint64(sent) || sent == 0 {
			r.Errorf("%s has counted %d cells of %d", node.Name, counted, sent)
		}
	}
}

// A stop and a start are what the package's upgrade does.
func TestCallsOutlastGrowthAndAnOrderlyRestart(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	voice, plain := r.dial("--contract", "voice"), r.dial()
	r.streamThrough(2, func() {
		r.edit(r.B, "signalling:", "connections: {many: {a: west/5/32-5031, b: east/6/32-5031}}\n$0")
		testbedtest.Atmctl(t, r.B, "apply")
		sandboxtest.Must(t, r.B.Stop(t.Context()))
		r.edit(r.B, "32-5031", "32-20031")
		r.start(r.B)
		r.expectLog(r.B, `"calls recovered" kept=2 cleared=0`)
		r.expectLog(r.B, "flows_set=30000 flows_removed=0")
	})
	testbedtest.Atmctl(t, r.A, "call", "modify", fmt.Sprint(voice.ID), "--contract", "five")
	testbedtest.Atmctl(t, r.A, "call", "release", fmt.Sprint(plain.ID))
	if left := awaitCalls(t, r.B, 1)[0]; left.AToB.Contract.PCR != 1 {
		t.Errorf("the modified call is %+v", left)
	}
	r.release(r.A, voice.ID)
}

func TestCallsOutlastAKillOfEachSwitch(t *testing.T) {
	t.Parallel()
	r := startRow(t, softPVC)
	r.expectCalls(1)
	call, voice := r.dial(), r.dial("--contract", "voice")
	r.streamThrough(3, func() {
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
	})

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

// ring leaves a call alerting at every node, beside those that are answered.
func (r row) ring(answered int) {
	r.Helper()
	r.dial("--to", "3002", "--no-wait")
	await(r.T, "the call to ring", func(ctx context.Context) (bool, error) {
		page, err := r.A.Calls(ctx, api.CallQuery{})
		return len(page.Calls) == answered+1 && page.Calls[answered].State == "alerting", err
	})
}

func TestCallsCaughtHalfWayAreClearedAtBothEnds(t *testing.T) {
	t.Parallel()
	r := startRow(t, "")
	r.edit(r.C, "at: access/0/301", "$0, answer: manual")
	testbedtest.Atmctl(t, r.C, "apply")
	kept := r.dial("--contract", "voice")
	for _, node := range r.bed.Nodes() {
		r.ring(1)
		node.Kill()
		r.start(node)
		r.expectCalls(1)
	}

	// The MOD waits at c, which is stopped, while b is killed.
	changing := r.dial("--contract", "voice")
	sandboxtest.Must(t, r.C.Signal(syscall.SIGSTOP))
	refusal := make(chan string)
	go func() {
		_, stderr, _ := testbedtest.TryAtmctl(t, r.A, "call", "modify", fmt.Sprint(changing.ID), "--contract", "five")
		refusal <- stderr
	}()
	await(t, "the modification to pass b", func(ctx context.Context) (bool, error) {
		page, err := r.B.Calls(ctx, api.CallQuery{})
		return len(page.Calls) == 2 && page.Calls[1].Modifying, err
	})
	r.B.Kill()
	sandboxtest.Must(t, r.C.Signal(syscall.SIGCONT))
	r.start(r.B)
	if told := <-refusal; !strings.Contains(told, "released during the modification: cause 41") {
		t.Errorf("the operator is told %q", told)
	}
	r.expectCalls(1)
	wantNoWay(t, r.A, r.Caller, changing.A)
	cross(t, r.Caller, kept.A, 10, r.Callee, awaitCalls(t, r.C, 1)[0].B, 10)
	r.release(r.A, kept.ID)
}

// Nothing tells the journal of a real reboot, as --unload does.
func TestARebootBringsBackWhatIsPermanent(t *testing.T) {
	t.Parallel()
	r := startRow(t, softPVC+"\nconnections: {turn: {a: access/5/50, b: access/6/60}}")
	first := awaitCalls(t, r.A, 1)[0]
	lost := r.dial()
	r.A.Kill()
	r.edit(r.A, `state_dir: "[^"]*`, "$0/elsewhere")
	sandboxtest.Must(t, r.A.Unload(t.Context()))
	r.edit(r.A, "/elsewhere", "")
	r.start(r.A)
	r.expectLog(r.A, `"calls recovered" kept=0 cleared=2`)
	r.expectCalls(1)
	if again := awaitCalls(t, r.A, 1)[0]; again.Permanent != first.Permanent || again.ID <= lost.ID {
		t.Errorf("the soft PVC was %+v, and is %+v", first, again)
	}
	if resets := testbedtest.Scrape(t, r.A).Sum("atm_signalling_messages_total", "direction=sent", "type=RSM"); resets == 0 {
		t.Error("the peer was not reset")
	}
	cross(t, r.Caller, "access/5/50", 10, r.Caller, "access/6/60", 10)
	cross(t, r.Caller, "access/0/101", 10, r.Callee, "access/0/301", 10)
	wantNoWay(t, r.A, r.Caller, lost.A)
}

func TestAnUnloadKeepsOnlyTheBlocking(t *testing.T) {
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
	if files := r.journalOf(r.B); len(files) > 0 {
		t.Errorf("%d files remain", len(files))
	}
}
