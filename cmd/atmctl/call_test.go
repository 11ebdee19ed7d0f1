package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

// exchange is one of the switches of configs/three-switches, on the model.
type exchange struct {
	*daemontest.Daemon
	t          *testing.T
	backend    *model.Switch
	node, text string
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// startLab returns once the soft PVC, which is call 1 at c, is up.
func startLab(t *testing.T) (a, b, c *exchange) {
	var addresses []string
	start := func(name string, pointCode int, listen string) *exchange {
		file, err := os.ReadFile("../../configs/three-switches/" + name + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		if listen != "" {
			addresses = append(addresses, listen, freeAddress(t))
		}
		x := &exchange{t: t, node: fmt.Sprintf("name: %s, point_code: %d", name, pointCode), backend: model.New()}
		x.text = strings.NewReplacer(addresses...).Replace(regexp.MustCompile(`(?m)^node:.*`).ReplaceAllString(string(file), ""))
		x.Daemon = daemontest.StartNode(t, x.backend, x.node, x.text)
		return x
	}
	c, b = start("c", 3, "127.0.0.1:2906"), start("b", 2, "127.0.0.1:2905")
	b.await("show paths", "c 1 east/2 available")
	a = start("a", 1, "")
	a.await("show calls --state answered", "backup")
	return a, b, c
}

func (x *exchange) ctl(line string) result {
	return atmctl(x.t, append([]string{"--socket", x.Socket}, strings.Fields(line)...)...)
}

func (x *exchange) await(line, want string) {
	x.t.Helper()
	sandboxtest.Await(x.t, fmt.Sprintf("%q from %s", want, line), func() bool { return strings.Contains(x.ctl(line).stdout, want) })
}

// callTo waits for the one call to a number.
func (x *exchange) callTo(number string) string {
	x.t.Helper()
	x.await("show calls --json --to "+number, `"total":1,`)
	return fmt.Sprint(decodeJSON[api.CallPage](x.t, x.ctl("show calls --json --to "+number).stdout).Calls[0].ID)
}

func (x *exchange) wantMetrics(series ...string) {
	x.t.Helper()
	page := x.Get("/metrics")
	for _, line := range series {
		if !strings.Contains(page, "\n"+line+"\n") {
			x.t.Errorf("no %s in\n%s", line, regexp.MustCompile(`(?m)^(#|go_|process_|atm_port).*\n`).ReplaceAllString(page, ""))
		}
	}
}

func TestCallAcrossThreeSwitches(t *testing.T) {
	a, b, c := startLab(t)
	placed := decodeJSON[map[string]any](t, a.ctl("call place --from 1001 --to 3001 --contract voice --json").stdout)
	if got := fmt.Sprintln(placed["state"], placed["cause"], placed["a"], placed["b"], placed["delay_ns"]); got != "answered 0 access/1/32 east/1/33 3e+06\n" {
		t.Errorf("got %s", got)
	}
	b.backend.Receive("west", cell.Cell{VPI: 1, VCI: 33}, cell.Cell{VPI: 1, VCI: 33}, cell.Cell{VPI: 1, VCI: 33})
	// Three cells at once need a CDVT of 400 µs at 5,000 cells/s, and b polices 250 + 100.
	b.ctl("show calls 2").want(t, 0, "2 answered 1001 west/1/33 east/2/33 cbr.1 5000 - - 350µs 3 2 0 1 pcr=1\n2 answered 3001 east/2/33", "")
	b.ctl("show calls --at east/2/33").want(t, 0, "PERMANENT\n2 answered transit 1001 3001 west/1/33 east/2/33 cbr 5000", "")
	b.ctl("show calls --limit 1").want(t, 0, "1 answered transit 1002", "1 more of 2; for those use --after 1 or --all")
	b.ctl("show paths").want(t, 0, "a 1 west/1 available remote 2 10000 10000 100000 -\nc 1 east/2 available local 2 10000 10000 50000 -\n", "")
	b.ctl("show timers").want(t, 0, "T7b 20s 20s 20s 30s 0 0 await address complete", "")
	b.ctl("show links").want(t, 0, "to-c active", "")

	a.ctl("call place --from 1001 --to 3001 --contract wide").want(t, 1, "released 1001 3001", "cause 37, user cell rate not available")
	a.ctl("call place --from 1001 --to 3999 --json").want(t, 1, `"cause": 1,`, "cause 1, unallocated number")
	a.ctl("call place --from 1001 --to 3002").want(t, 1, "17 (user busy)", "cause 17")

	c.ctl("call suspend 2").want(t, 0, "2 suspended", "")
	a.await("show calls --to 3001", "suspended")
	c.ctl("call resume 2").want(t, 0, "2 answered", "")
	b.ctl("call release 2 --cause 31").want(t, 0, "2 released 1001 3001 west/1/33 east/2/33 31 (normal, unspecified)", "")
	for _, x := range []*exchange{a, b, c} {
		x.AwaitLog("outcome=answered cause=31")
		if records := strings.Count(x.Log(), "outcome=answered"); records != 1 {
			t.Errorf("%d records:\n%s", records, x.Log())
		}
	}
	b.wantMetrics(`atm_calls 1`, `atm_calls_ended_total{cause="31",outcome="answered"} 1`, `atm_calls_ended_total{cause="37",outcome="failed"} 1`,
		`atm_call_setup_seconds_count 2`, `atm_signalling_messages_total{direction="received",peer="a",type="IAM"} 5`,
		`atm_signalling_link_up{link="to-a"} 1`, `atm_signalling_timer_expiries_total{timer="T40b"} 0`)
	a.wantMetrics(`atm_permanent_calls{state="up"} 1`)
}

func TestCallsThatTakeTime(t *testing.T) {
	a, _, c := startLab(t)
	outcome := make(chan result)
	go func() { outcome <- a.ctl("call place --from 1001 --to 3004") }()
	c.ctl("call answer "+c.callTo("3004")).want(t, 0, "answered 1001 3004", "")
	(<-outcome).want(t, 0, "answered 1001 3004", "")

	a.ctl("call place --from 1001 --to 30 --overlap").want(t, 0, "proceeding 1001 30 ", "")
	id := a.callTo("30 --state proceeding")
	a.ctl("call dial "+id+" 01").want(t, 0, "1001 3001", "")
	a.await("show calls "+id, "answered")

	ctx, interrupt := context.WithCancel(t.Context())
	go func() {
		_, err := a.Place(ctx, api.CallOrder{From: "1001", To: "3005"})
		outcome <- result{stderr: fmt.Sprint(err)}
	}()
	c.ctl("call answer "+c.callTo("3005")).want(t, 1, "", "set never to answer")
	interrupt()
	(<-outcome).want(t, 0, "", "canceled")
	c.AwaitLog("to=3005")
}

func TestMaintenanceCommands(t *testing.T) {
	a, b, c := startLab(t)
	c.ctl("block b 1").want(t, 0, "b 1 west/2 blocked remote 1 5000 5000 50000 blocked locally\n", "")
	b.ctl("show paths").want(t, 0, "blocked remotely", "")
	a.ctl("call place --from 1001 --to 3001").want(t, 1, "released", "cause")
	a.ctl("call place --from 1001 --to 3001 --test").want(t, 0, "answered 1001 3001", "")
	c.ctl("unblock b").want(t, 0, "b 1 west/2 available remote 2", "")
	b.ctl("reset c 1 33").want(t, 0, "c 1 east/2 available local 1 ", "")
	a.await("show calls --json", `"total":1,`)
	b.ctl("reset c --remote-sid 7").want(t, 0, "c 1 east/2 available local 1 ", "")
	b.ctl("reset c").want(t, 0, "c 1 east/2 available", "")
	a.AwaitLog("permanent=backup")
	a.await("show calls --state answered", "backup")

	for line, want := range map[string]string{
		"call":                          "call takes one of answer, assist, codec, dial, echo, modify, negotiate, place",
		"call place --to 1":             `"from" not set`,
		"call place --from 9 --to 1":    `there is no subscriber "9"; use one of 1001, 1002`,
		"call place --from 1001 --to x": `number "x" is not`,
		"call place --from 1001 --to 1 --contract vox": `there is no contract "vox"; use one of video, voice, wide`,
		"call place --from 1001 --to 1 --a-to-b voice": "one service category",
		"call release 99":            "there is no call 99",
		"call release x":             `"x" is not the ID of a call`,
		"call release 1 --cause 272": "outside 1 to 127",
		"show calls 99":              "there is no call 99",
		"show calls --state up":      `state "up" is unknown`,
		"show calls --at north":      `there is no port "north"`,
		"block z":                    `there is no peer "z"; use one of b`,
		"block b 2":                  `peer "b" has no path 2`,
		"reset b 1 0":                `VCI "0" is not a number from 1 to 65535`,
		"reset b 1 --local-sid 1":    "a reset is for",
		"trace --link z":             `there is no link "z"`,
		"trace --peer z":             `there is no peer "z"`,
	} {
		a.ctl(line).want(t, 1, "", want)
	}
}

func TestApplyLeavesUnaffectedCallsUp(t *testing.T) {
	a, b, c := startLab(t)
	b.Configure(b.node, strings.NewReplacer("50000", "60000", `"3": [c]`, `"3": [c, a]`, "cdvt_added: 100us", "timers: {T7b: 25s}").Replace(b.text))
	b.ctl("apply").want(t, 0, "change signalling settings cdvt_added 100µs -> 0s\nchange timer T7b 20s -> 25s\n"+
		"change path c/1 bandwidth 50000 -> 60000\nchange route 3 [c] -> [c a]\napplied 4 changes (0 flows set, 0 removed, 0 untouched)\n", "")
	b.ctl("show calls").want(t, 0, "1 answered transit", "")
	b.wantMetrics(`atm_signalling_link_activations_total{link="to-c"} 1`)

	// A peer that is removed hears of the release before its link goes.
	b.Configure(b.node, regexp.MustCompile(`(?s)    to-c:[^\n]*\n|    c:\n.*?3ms}\n|    "3": \[c\]\n`).ReplaceAllString(b.text, ""))
	b.ctl("apply --dry-run").want(t, 0, "this releases 1 call\n", "")
	b.ctl("show calls").want(t, 0, "1 answered transit", "")
	b.ctl("apply").want(t, 0, "remove link to-c -\nremove peer c -\nremove path c/1 -\nremove route 3 -\n", "")
	a.AwaitLog("outcome=answered cause=41")
	c.AwaitLog("outcome=answered cause=41")
	c.await("show links", "to-b listening")
}

func TestTraceLadder(t *testing.T) {
	a, b, _ := startLab(t)
	var ladder strings.Builder
	started, stderr := io.Pipe()
	done := make(chan int)
	go func() {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		defer stderr.Close()
		done <- run(ctx, &env{stdout: &ladder, stderr: stderr, getenv: func(string) string { return b.Socket }}, []string{"trace", "--peer", "a", "--count", "3"})
	}()
	if _, err := started.Read(make([]byte, 1024)); err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(io.Discard, started) }()
	a.ctl("call place --from 1001 --to 3001 --contract voice").want(t, 0, "answered", "")
	want := regexp.MustCompile(`^[\d:.]+  b <-- a  IAM .*3001.*pcr=5000.*\n[\d:.]+  b --> a  IAA .*\n[\d:.]+  b --> a  ANM .*\n$`)
	if status := <-done; status != 0 || !want.MatchString(ladder.String()) {
		t.Errorf("status %d:\n%s", status, &ladder)
	}
	t.Log(ladder.String())
}

func TestManyCallsComeInPages(t *testing.T) {
	const count = api.MaxLimit + 7
	var text strings.Builder
	records := filepath.Join(t.TempDir(), "records")
	fmt.Fprintf(&text, "%ssignalling:\n  call_records: %s\n  subscribers: {1: {at: west/1}, 2: {at: east/1}}\n  permanent_calls:\n", daemontest.Ports, records)
	for i := range count {
		fmt.Fprintf(&text, "    p%d: {from: 1, to: 2}\n", i)
	}
	d, _, cli := startDaemon(t, text.String())
	cli("call", "release", "3").want(t, 0, "3 released", "")
	page := decodeJSON[api.CallPage](t, cli("show", "calls", "--json", "--all", "--after", "3").stdout)
	for i, c := range page.Calls {
		if c.ID != api.CallID(i+4) || c.AToB.Counters == nil {
			t.Fatalf("row %d is %+v", i, c)
		}
	}
	d.Stop()
	written, _ := os.ReadFile(records)
	if record := decodeJSON[api.Call](t, string(written)); len(page.Calls) < count-3 || record.ID != 3 || record.Cause != 16 {
		t.Errorf("%d rows, and the record %s", len(page.Calls), written)
	}
}
