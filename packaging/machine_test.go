package packaging

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
)

var must = sandboxtest.Must

// shell runs commands somewhere.
type shell struct {
	*testing.T
	enter []string // the words before bash
}

func (s shell) try(script string, args ...string) (string, error) {
	words := append(append(s.enter[:len(s.enter):len(s.enter)], "bash", "-euo", "pipefail", "-c", script, "bash"), args...)
	out, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

func (s shell) run(script string, args ...string) string {
	s.Helper()
	s.Log("$", script)
	out, err := s.try(script, args...)
	if err != nil {
		s.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

func (s shell) expect(script, want string, args ...string) {
	s.Helper()
	if out := s.run(script, args...); !strings.Contains(out, want) {
		s.Fatalf("%s did not print %q:\n%s", script, want, out)
	}
}

func (s shell) expectFailure(script, want string, args ...string) {
	s.Helper()
	if out, err := s.try(script, args...); err == nil || !strings.Contains(out, want) {
		s.Fatalf("%s did not fail with %q (%v):\n%s", script, want, err, out)
	}
}

func (s shell) await(script string) {
	s.Helper()
	must(s, testbed.Await(s.Context(), script, func() (bool, error) {
		_, err := s.try(script)
		return err == nil, nil
	}))
}

// machine is a throwaway copy of this one, whose /tmp/atmswitch.deb is not installed yet.
type machine struct {
	shell
	root string
}

// boot starts a machine with one of the managers that testdata/boot knows.
func boot(t *testing.T, bed *testbed.Bed, network *sandbox.Namespace, manager, deb string) machine {
	first, err := bed.Spawn(network, "unshare", "--mount", "--pid", "--kill-child", "testdata/boot", t.TempDir(), manager)
	must(t, err)
	must(t, first.AwaitLog(t.Context(), "booted"))
	process := fmt.Sprintf("/proc/%d/", first.PID())
	m := machine{root: process + "root", shell: shell{t, []string{
		"nsenter", "--target", strconv.Itoa(first.PID()), "--mount", "--net", "--pid=" + process + "ns/pid_for_children",
		"env", "-i", "PATH=/usr/sbin:/usr/bin", "LC_ALL=C.UTF-8",
	}}}
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := m.try("cat /run/atmd.log 2>/dev/null || journalctl -u atmd")
			t.Log(first.Log(), log)
		}
	})
	content, err := os.ReadFile(deb)
	must(t, err)
	m.write("/tmp/atmswitch.deb", string(content))
	return m
}

func (m machine) write(path, content string) {
	m.Helper()
	must(m, os.WriteFile(filepath.Join(m.root, path), []byte(content), 0o644))
}

func (m machine) daemon() string { return m.run("systemctl show -P MainPID atmd") }
