package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/demo"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// show is a run of the demo, with a temporary directory that nothing else uses.
type show struct {
	*exec.Cmd
	t              *testing.T
	tmp            string
	line           string // where startUntil stopped
	stdout, stderr strings.Builder
}

func newShow(t *testing.T, program string, args ...string) *show {
	sandboxtest.Namespace(t) // skips without root
	s := &show{Cmd: exec.CommandContext(t.Context(), program, args...), t: t, tmp: daemontest.ShortDir(t)}
	s.Env = append(s.Environ(), "TMPDIR="+s.tmp)
	s.Stdout, s.Stderr = &s.stdout, &s.stderr
	return s
}

// daemons lists the processes that run on a file of the show's.
func (s *show) daemons() (found []string) {
	commands, err := filepath.Glob("/proc/[0-9]*/cmdline")
	must(s.t, err)
	for _, path := range commands {
		if command, _ := os.ReadFile(path); strings.Contains(string(command), s.tmp+"/") {
			found = append(found, string(command))
		}
	}
	return found
}

func (s *show) expectClean() {
	s.t.Helper()
	if files, err := os.ReadDir(s.tmp); err != nil || len(files) > 0 || len(s.daemons()) > 0 {
		s.t.Errorf("the demo left %v and %q (%v)", files, s.daemons(), err)
	}
}

// startUntil returns once the show has printed text.
func (s *show) startUntil(text string) io.Closer {
	s.Stdout = nil
	out, err := s.StdoutPipe()
	must(s.t, err)
	must(s.t, s.Start())
	for lines := bufio.NewScanner(out); !strings.Contains(s.line, text); s.line = lines.Text() {
		if !lines.Scan() {
			s.t.Fatalf("the demo ended before %q: %v\n%s", text, s.Wait(), &s.stderr)
		}
	}
	return out
}

func TestTheDemoIsAsPredicted(t *testing.T) {
	t.Parallel()
	s := newShow(t, testbedtest.Binary(t, "atmctl"), "demo", "--json")
	if err := s.Run(); err != nil {
		t.Fatalf("%v\n%s%s", err, &s.stdout, &s.stderr)
	}
	var report demo.Report
	must(t, json.Unmarshal([]byte(s.stdout.String()), &report))
	if !report.OK || len(report.Scenes) != len(demo.Names()) {
		t.Fatalf("the report is %s", &s.stdout)
	}
	// Of each of 20 bursts of 28, the peak bucket takes 1 + 2 ms × 10,000/s = 21,
	// and the other 1 + (8.1 ms + 2 ms) × 1,000/s = 11.
	if got, want := report.Scenes[0].Traffic[2].Measured, (demo.Fates{Passed: 220, Tagged: 200, Discarded: 140}); got != want {
		t.Errorf("VBR.3 gave %+v, want %+v", got, want)
	}
	s.expectClean()
}

func TestTheDemoCleansUpWhenCutShort(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGHUP, syscall.SIGKILL} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			s := newShow(t, testbedtest.Binary(t, "atmctl"), "demo")
			s.startUntil("CONNECTION")
			if len(s.daemons()) != 1 {
				t.Errorf("the daemons are %q, want one", s.daemons())
			}
			must(t, s.Process.Signal(signal))
			err := s.Wait()
			if signal == syscall.SIGKILL {
				sandboxtest.Await(t, "the daemon to die with the demo", func() bool { return len(s.daemons()) == 0 })
				return
			}
			expectText(t, fmt.Sprint(err, &s.stderr), "exit status 1", "interrupted")
			s.expectClean()
		})
	}
	t.Run("closed pipe", func(t *testing.T) {
		t.Parallel()
		s := newShow(t, testbedtest.Binary(t, "atmctl"), "demo", "restart")
		must(t, s.startUntil("EVENT").Close())
		must(t, s.Wait())
		s.expectClean()
	})
}

func TestTheDemoServesAStatusPage(t *testing.T) {
	t.Parallel()
	s := newShow(t, testbedtest.Binary(t, "atmctl"), "demo", "--serve=127.0.0.1:0")
	s.startUntil("Status page:")
	address := strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(s.line), "Status page:"))
	for path, want := range map[string]string{"": "<h3><a href=\"connection?at=", "calls": "1001 → 3001"} { // a plot needs cells
		sandboxtest.Await(t, want, func() bool {
			response, err := http.Get(address + path)
			must(t, err)
			defer response.Body.Close()
			page, err := io.ReadAll(response.Body)
			must(t, err)
			return strings.Contains(string(page), want)
		})
	}
	must(t, s.Process.Signal(syscall.SIGINT))
	must(t, s.Wait())
	s.expectClean()
}

func TestTheDemoSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	s := newShow(t, "setpriv", "--inh-caps=-all", "--bounding-set=-sys_admin", testbedtest.Binary(t, "atmctl"), "demo")
	expectText(t, s.Run(), "exit status 1")
	expectText(t, &s.stderr, "the demo needs root", "sudo atmctl demo")
	s.expectClean()

	s = newShow(t, loneAtmctl(t), "demo")
	s.Env = append(s.Env, "PATH="+s.tmp)
	expectText(t, s.Run(), "exit status 1")
	expectText(t, &s.stderr, "atmd, which is neither beside atmctl nor on PATH")
}

func TestTheDemoFailsOnASwitchThatPolicesWrongly(t *testing.T) {
	path := t.TempDir()
	lax := fmt.Sprintf("#!/bin/sh\nsed -i 's/cdvt: 250us/cdvt: 10s/' \"$2\"\nexec '%s' \"$@\"\n", testbedtest.Binary(t, "atmd"))
	install(t, filepath.Join(path, "atmd"), []byte(lax))
	t.Parallel()
	s := newShow(t, loneAtmctl(t), "demo", "policing")
	s.Env = append(s.Env, "PATH="+path+":"+os.Getenv("PATH"))
	expectText(t, s.Run(), "exit status 1")
	expectText(t, &s.stdout, "two cells at a time 300 300 / 150 0 / 0 0 / 150 WRONG")
	expectText(t, &s.stderr, "2 results did not match")
	s.expectClean()
}

// loneAtmctl is a copy that has no atmd beside it.
func loneAtmctl(t *testing.T) string {
	program, err := os.ReadFile(testbedtest.Binary(t, "atmctl"))
	must(t, err)
	path := filepath.Join(t.TempDir(), "atmctl")
	install(t, path, program)
	return path
}

// install holds off forks: a child that had the file open for writing would keep it from running.
func install(t *testing.T, path string, program []byte) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	must(t, os.WriteFile(path, program, 0o700))
}
