package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

const edge = daemontest.Ports + `contracts:
  voice: {category: cbr, pcr: 1000, cdvt: 0}
connections:
  mgmt:    {a: west/0/100, b: east/0/200, contract: voice}
  dsl/7:   {a: west/10, b: east/20}
  block:   {a: west/5/32-12031, b: east/6/1032-13031}
  hairpin: {a: east/9/32-41, b: east/9/42-51}
`

// result is what a command left. Runs of spaces in stdout are made single.
type result struct {
	status         int
	stdout, stderr string
}

func atmctl(t *testing.T, args ...string) result {
	var stdout, stderr, squeezed strings.Builder
	// So that no test can reach a real daemon on the default socket.
	variables := map[string]string{"ATMD_SOCKET": filepath.Join(t.TempDir(), "none")}
	e := &env{stdin: strings.NewReader(""), stdout: &stdout, stderr: &stderr, getenv: func(name string) string { return variables[name] }}
	status := run(t.Context(), e, args)
	for line := range strings.Lines(stdout.String()) {
		squeezed.WriteString(strings.Join(strings.Fields(line), " ") + "\n")
	}
	return result{status, squeezed.String(), stderr.String()}
}

func (r result) want(t *testing.T, status int, stdout, stderr string) {
	t.Helper()
	has := func(text, part string) bool { return strings.Contains(text, part) && (part != "" || text == "") }
	if r.status != status || !has(r.stdout, stdout) || !has(r.stderr, stderr) {
		t.Errorf("got status %d, stdout\n%.2000s\nstderr\n%s\nwant %d, %q, %q", r.status, r.stdout, r.stderr, status, stdout, stderr)
	}
}

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.500q", err, text)
	}
	return value
}

// startDaemon returns a daemon, its back end, and an atmctl that talks to it.
func startDaemon(t *testing.T, text string) (*daemontest.Daemon, *model.Switch, func(args ...string) result) {
	backend := model.New()
	d := daemontest.Start(t, backend, text)
	return d, backend, func(args ...string) result { return atmctl(t, append([]string{"--socket", d.Socket}, args...)...) }
}

func TestCheck(t *testing.T) {
	atmctl(t, "check", "../../configs/edge.yaml").want(t, 0, "ok: 3 ports, 7 contracts, 997 connections", "")
	checked := decodeJSON[checkedConfig](t, atmctl(t, "check", "--json", "../../configs/edge.yaml").stdout)
	if got := checked.Connections[0].AToB.Contract.PCR; got != 23585 {
		t.Errorf("10Mbit/s is %d cells/s", got)
	}

	file := filepath.Join(t.TempDir(), "\x1b[2J")
	atmctl(t, "check", file).want(t, 1, "", `\x1b[2J": no such file`)
	if err := os.WriteFile(file, []byte(edge+"  low: {a: west/0/5, b: east/0/32}"), 0o600); err != nil {
		t.Fatal(err)
	}
	atmctl(t, "check", file).want(t, 0, "ok", `:11:12: warning: connection "low"`)
	if err := os.WriteFile(file, []byte(edge+"  twin: {a: west/10, b: east/1}"), 0o600); err != nil {
		t.Fatal(err)
	}
	atmctl(t, "check", file).want(t, 1, "", "choose a free endpoint\n1 problem found\n")
	if failure := decodeJSON[api.Error](t, atmctl(t, "check", "--json", file).stderr); failure.Problems.List[0].Line != 11 {
		t.Errorf("got %+v", failure)
	}
}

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

func TestShow(t *testing.T) {
	_, backend, cli := startDaemon(t, edge)
	backend.Receive("west", cell.Cell{VCI: 100}, cell.Cell{VCI: 100}, cell.Cell{VPI: 5, VCI: 40}, cell.Cell{VPI: 5, VCI: 12031}, cell.Cell{VCI: 99})
	cli("show", "ports").want(t, 0, " 1000 1000 353207 5 0 0 2 model vp,upc,oam,multipoint,aal,counters unknown_connection=1\n", "")
	cli("show", "connections").want(t, 0, "mgmt west/0/100 east/0/200 voice on 2 1 0 1 0 pcr=1 -\nmgmt east/0/200 west/0/100 voice on 0 0 0 0 0 - -\n", "")
	cli("show", "connections", "block").want(t, 0, "block west/5/32-12031 east/6/1032-13031 unpoliced on 2 2 ", "")
	cli("show", "connections", "--at", "east/6/1040").want(t, 0, "block west/5/40 east/6/1040 unpoliced on 1 1 ", "")
	cli("show", "connections", "--members").want(t, 0, "block", "showing 1 to 1000 of 12012; for more use --offset 1000 or --all\n")
	if ports := decodeJSON[[]api.Port](t, cli("show", "ports", "--json").stdout); !ports[1].Up || ports[1].Counters.Received != 5 {
		t.Errorf("got %+v", ports)
	}
}

func TestSelectConnections(t *testing.T) {
	_, _, cli := startDaemon(t, edge)
	for args, want := range map[string][]string{
		"d* mgmt":                            {"west/0/100", "west/10"},
		"--at west":                          {"west/0/100", "west/10", "west/5/32-12031"},
		"--at east/20/77":                    {"west/10"},
		"--at west/5/1-33 --members":         {"west/5/32", "west/5/33"},
		"--at east/9/40-43":                  {"east/9/32-33", "east/9/40-41"},
		"--at east/9/35-47":                  {"east/9/32-41"},
		"--at west/77":                       nil,
		"--members --offset 12001 --limit 2": {"west/5/12031", "east/9/32"},
		"--offset 99":                        nil,
	} {
		page := decodeJSON[api.ConnectionPage](t, cli(strings.Fields("show connections --json "+args)...).stdout)
		var got []string
		for _, c := range page.Connections {
			got = append(got, c.A)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", args, got, want)
		}
	}
	page := decodeJSON[api.ConnectionPage](t, cli("show", "connections", "block", "--members", "--all", "--json").stdout)
	if len(page.Connections) != 12000 || page.Total != 12000 || page.Connections[api.MaxLimit].A != "west/5/10032" {
		t.Errorf("--all gave %d of %d", len(page.Connections), page.Total)
	}
}

func TestTop(t *testing.T) {
	_, backend, cli := startDaemon(t, edge)
	var sender sync.WaitGroup
	defer sender.Wait()
	done := make(chan struct{})
	defer close(done)
	sender.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(time.Millisecond):
				backend.Receive("west", cell.Cell{VPI: 10, VCI: 32}, cell.Cell{VPI: 10, VCI: 32}, cell.Cell{VCI: 100})
			}
		}
	})
	// On a busy machine, the sender may miss an interval.
	var last result
	for range 1000 {
		last = cli("top", "--count", "1", "--interval", "20ms")
		if violator := strings.Index(last.stdout, "\nmgmt west/0/100 east/0/200 voice "); 0 < violator && violator < strings.Index(last.stdout, "\ndsl/7 ") {
			return
		}
	}
	t.Errorf("the violator is not above the busier connection: %+v", last)
}

func TestMistakes(t *testing.T) {
	_, _, cli := startDaemon(t, edge)
	for args, want := range map[string]string{
		"shw":                          "Did you mean this?",
		"show":                         "show takes one of",
		"show prots":                   "show takes one of",
		"apply other.yaml":             "other.yaml",
		"show connections nope":        `there is no connection "nope"`,
		"show connections --at north":  `there is no port "north"`,
		"show connections --at west/x": "has a VPI that is not a whole decimal number",
		"show connections --offset=-1": "offset must not be negative",
		"top --interval 1ms":           "interval 1ms is out of range",
		"top --fast":                   "see atmctl top --help",
	} {
		cli(strings.Fields(args)...).want(t, 1, "", want)
	}
	atmctl(t, "show", "ports").want(t, 1, "", "no daemon listens on")
}

func TestCompletionAndVersion(t *testing.T) {
	d, _, _ := startDaemon(t, edge)
	atmctl(t, "__complete", "show", "connections", "--socket", d.Socket, "m").want(t, 0, "mgmt\n:", "NoFileComp")
	atmctl(t, "__complete", "top", "--socket", d.Socket, "--at", "").want(t, 0, "east\nwest\n", "NoFileComp")
	atmctl(t, "completion", "bash").want(t, 0, "bash completion", "")
	atmctl(t, "--version").want(t, 0, "atmctl version", "")
}
