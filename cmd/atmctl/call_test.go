package main

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/wire/cell"
)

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

func TestModifyCommand(t *testing.T) {
	a, b, c := startLab(t)
	a.reconfigure("contracts:\n", moreContracts).want(t, 0, "applied", "")
	a.ctl("call place --from 1001 --to 3001 --contract wide --minimum voice").want(t, 0, "1001 cbr.1 45000", "")
	a.ctl("call modify 2 --contract half").want(t, 0, "1001 cbr.1 2500", "")
	a.ctl("call modify 2 --b-to-a voice").want(t, 0, "1001 cbr.1 2500 - - - 1ms\n3001 cbr.1 5000", "")
	a.ctl("call modify 2 --contract wide").want(t, 1, "", "refused: cause 37, user cell rate not available; the old contract stays in force")
	a.ctl("call modify 2 --contract wide --alternative voice,half").want(t, 0, "1001 cbr.1 5000 - - - 1ms\n3001 cbr.1 2500", "")
	c.ctl("show calls 2").want(t, 0, "cbr.1 2500", "")
	for line, want := range map[string]string{
		"2":                                "at least one of the flags",
		"9 --contract half":                "there is no call 9",
		"2 --contract hlaf":                `there is no contract "hlaf"`,
		"2 --contract data":                "only the rates may differ, but abr abr is not cbr cbr.1",
		"2 --contract half --minimum wide": "the minimum contract has a rate or burst size above",
		"2 --contract voice --minimum half --alternative half": "not both",
	} {
		a.ctl("call modify "+line).want(t, 1, "", want)
	}
	b.reconfigure("signalling:\n", moreContracts+"signalling:\n").want(t, 0, "applied", "")
	b.ctl("call modify 2 --contract half").want(t, 1, "", "only at the switch that placed it")

	// Editing a soft PVC's contract modifies its call, which stays call 1.
	if applied := a.reconfigure("contract: voice}", "contract: half}"); !strings.Contains(applied.stdout, "backup") || strings.Contains(applied.stdout, "releases") {
		t.Errorf("got %+v", applied)
	}
	c.await("show calls 1", "2500")
	a.wantMetrics(`atm_call_modifications_total{outcome="refused"} 1`)
}

func TestSignallingMistakes(t *testing.T) {
	a, _, _ := startLab(t)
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
