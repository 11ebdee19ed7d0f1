package manual

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// A step is a command of a console block, and the output that the page shows for it.
type step struct{ command, output string }

// stepForm is a prompt, a here-document or indented lines that go on with the command, and the output.
var stepForm = regexp.MustCompile(`(?s)\A\$ ([^\n]*<<'END'\n.*?\nEND\n|[^\n]*\n(?:    [^\n]*\n)*)(.*)\z`)

func steps(t *testing.T, page string) (all []step) {
	for _, block := range blocks(t, page, "console") {
		for text := range strings.SplitSeq(strings.ReplaceAll(block, "\n$ ", "\n\x00$ "), "\x00") {
			match := stepForm.FindStringSubmatch(text)
			if match == nil {
				t.Fatalf("%s: no command in %q", page, text)
			}
			all = append(all, step{command: match[1], output: match[2]})
		}
	}
	return all
}

// shows reports whether the step's output is got, but for spacing and what "..." stands for.
func (s step) shows(got string) bool {
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	pattern := strings.ReplaceAll(regexp.QuoteMeta(squeeze(s.output)), regexp.QuoteMeta("..."), ".*")
	return regexp.MustCompile("^" + pattern + "$").MatchString(squeeze(got))
}

// A terminal is a shell that is typed into. A shell that it starts takes over the typing.
type terminal struct {
	keys   io.Writer
	pipe   *os.File
	screen *bufio.Reader
}

func openTerminal(t *testing.T) *terminal {
	namespace := sandboxtest.Namespace(t)
	screen, output, err := os.Pipe()
	must(t, err)
	defer output.Close()
	t.Cleanup(func() { screen.Close() })

	// However the tour ends, its daemons end with this process namespace.
	shell := exec.Command("unshare", "--pid", "--kill-child", "--mount-proc", "bash")
	shell.Dir, shell.Stdout, shell.Stderr = t.TempDir(), output, output
	shell.Env = []string{"LC_ALL=C.UTF-8", "PATH=" + filepath.Dir(testbedtest.Binary(t, "atmd")) + ":" + os.Getenv("PATH")}
	keys, err := shell.StdinPipe()
	must(t, err)
	must(t, namespace.Start(shell))
	t.Cleanup(func() {
		_ = shell.Process.Kill()
		_ = shell.Wait()
	})
	term := &terminal{keys: keys, pipe: screen, screen: bufio.NewReader(screen)}
	term.run(t, `sudo() { "$@"; }`+"\n")
	return term
}

func (term *terminal) run(t *testing.T, command string) (output string) {
	const prompt = '\x00'
	_, err := fmt.Fprintf(term.keys, "%sprintf '\\0'\n", command)
	must(t, err)
	must(t, term.pipe.SetReadDeadline(time.Now().Add(sandboxtest.Patience)))
	if output, err = term.screen.ReadString(prompt); err != nil {
		t.Fatalf("$ %s%s\n%v", command, output, err)
	}
	return strings.TrimSuffix(output, string(prompt))
}

func TestFirstStepsPrintWhatTheyShow(t *testing.T) {
	term := openTerminal(t)
	for _, s := range steps(t, docs+"first-steps.md") {
		got := term.run(t, s.command)
		// A reader is slower than the switch, and this test is not: it may look again.
		for start := time.Now(); !s.shows(got) && strings.Contains(s.command, " show ") && time.Since(start) < sandboxtest.Patience; {
			time.Sleep(50 * time.Millisecond)
			got = term.run(t, s.command)
		}
		if !s.shows(got) {
			t.Fatalf("$ %s%s\nThe page has:\n%s", s.command, got, s.output)
		}
	}
}
