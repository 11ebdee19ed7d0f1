package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestApply(t *testing.T) {
	d, _, cli := startDaemon(t, edge)
	cli("apply").want(t, 0, "no changes\n", "")
	d.Configure("", strings.Replace(edge, "contract: voice", "a_to_b: voice, upc: off", 1))
	const change = "change connection mgmt b_to_a voice -> unpoliced, upc on -> off\n"
	cli("apply", "--dry-run").want(t, 0, change+"dry run: would apply 1 change (2 flows set, 0 removed, 24022 untouched)\n", "")
	cli("apply").want(t, 0, change+"applied 1 change", "")
	d.Configure("", "ports: 1")
	cli("apply").want(t, 1, "", "atmd.yaml:2:8: ports must be a mapping")
	cli("show", "node").want(t, 0, "last apply refused", "")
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
