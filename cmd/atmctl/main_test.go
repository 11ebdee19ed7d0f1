package main

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"atmswitch/internal/daemontest"
	"atmswitch/internal/model"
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
		"show alarms --limit 0":        "--limit must be at least 1",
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
