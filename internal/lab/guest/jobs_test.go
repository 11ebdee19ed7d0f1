package main

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

func TestVerdicts(t *testing.T) {
	for _, c := range []struct{ command, shown, fault string }{
		{`printf "it's fine"`, "it's finenext\n", "<nil>"},
		{"exit 3", "next\n", "first: exit status 3"},
		{"echo '    --- SKIP: TestA/b (0.00s)'", "    --- SKIP: TestA/b (0.00s)\nnext\n",
			"first: TestA/b (0.00s) skipped, and no test may skip in the guest"},
		{"echo testing: warning: no tests to run", "testing: warning: no tests to run\nnext\n", "first: no test matches the pattern"},
		{"echo PASS; kill -9 $PPID", "PASS\n", "first: the guest stopped early"},
	} {
		jobs := []job{{"first", "/", []string{"sh", "-c", c.command}}, {"second", "/", []string{"echo", "next"}}}
		out, _ := exec.Command("sh", "-c", script(jobs)).Output()
		var shown strings.Builder
		if err := judge(&shown, strings.NewReader(string(out)), jobs); fmt.Sprint(err) != c.fault || shown.String() != c.shown {
			t.Errorf("%s: showed %q with %v, want %q with %s", c.command, &shown, err, c.shown, c.fault)
		}
	}
}

func TestACrashOfTheEmulatorRepeatsOnlyWhatIsLeft(t *testing.T) {
	failure := errors.New("first: exit status 1")
	var started []string
	err := resuming([]job{{name: "first"}, {name: "second"}}, func(jobs []job) error {
		if started = append(started, jobs[0].name); len(jobs) == 1 {
			return nil
		}
		return errors.Join(&unfinished{jobs[1:], []error{failure}}, errEmulator)
	})
	if got := strings.Join(started, " "); got != "first second" || !errors.Is(err, failure) || errors.Is(err, errEmulator) {
		t.Errorf("booted at %q, and ended with %v", got, err)
	}
}
