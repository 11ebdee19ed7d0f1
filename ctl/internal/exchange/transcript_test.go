package exchange_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A file in testdata holds transcripts, each after a line "== name" and each
// with a network of its own. A transcript is a series of steps:
//
//	a: call 3001 voice
//	----
//	a -> b  IAM  osid=101 cei=1/32 pcr=5000
//	b -> a  IAA  dsid=101 osid=201 !cei
//
// Commands (script_test.go) stand above the dashes, and all that they cause
// below, in order, up to a blank line. Commands without dashes must cause
// nothing. An expected line needs only the words that matter, in order; !key
// says that a parameter is absent, and ... stands for any lines.

type step struct {
	line           int
	commands, want []string
}

type transcript struct {
	name  string // file/name
	steps []step
}

func readTranscripts(t testing.TB) []transcript { return transcriptsIn(t, "testdata") }

func transcriptsIn(t testing.TB, folder string) (all []transcript) {
	files, err := filepath.Glob(folder + "/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no transcripts: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		var s step
		expecting := false
		for i, line := range strings.Split(string(text)+"\n", "\n") {
			switch {
			case strings.HasPrefix(line, "#"):
			case strings.HasPrefix(line, "== "):
				all = append(all, transcript{name: strings.TrimSuffix(filepath.Base(file), ".txt") + "/" + line[3:]})
			case line == "----":
				expecting = true
			case line == "":
				if s.commands != nil {
					last := &all[len(all)-1]
					last.steps = append(last.steps, s)
				}
				s, expecting = step{}, false
			case expecting:
				s.want = append(s.want, line)
			default:
				s.line, s.commands = i+1, append(s.commands, line)
			}
		}
	}
	return all
}

func TestTranscripts(t *testing.T) {
	for _, tr := range readTranscripts(t) {
		t.Run(tr.name, func(t *testing.T) { newScript(t).play(tr) })
	}
}

func (s *script) play(tr transcript) {
	for _, step := range tr.steps {
		if got := s.run(step.commands); !linesMatch(step.want, got) {
			s.t.Fatalf("line %d:\n%s\n---- want\n%s\n---- got\n%s", step.line,
				strings.Join(step.commands, "\n"), strings.Join(step.want, "\n"), strings.Join(got, "\n"))
		}
	}
	s.tearDown()
}

func linesMatch(want, got []string) bool {
	switch {
	case len(want) == 0:
		return len(got) == 0
	case want[0] == "...":
		return linesMatch(want[1:], got) || len(got) > 0 && linesMatch(want, got[1:])
	}
	return len(got) > 0 && lineMatches(want[0], got[0]) && linesMatch(want[1:], got[1:])
}

func lineMatches(want, got string) bool {
	words := strings.Fields(got)
	rest := words
	for _, word := range strings.Fields(want) {
		if key, absent := strings.CutPrefix(word, "!"); absent {
			if slices.ContainsFunc(words, func(w string) bool { return strings.HasPrefix(w, key+"=") || strings.HasPrefix(w, key+"?=") }) {
				return false
			}
			continue
		}
		i := slices.Index(rest, word)
		switch {
		case strings.Contains(word, "=") && slices.Contains(words, word): // parameters come in any order
		case i < 0:
			return false
		default:
			rest = rest[i+1:]
		}
	}
	return true
}

func TestMatchingIsStrict(t *testing.T) {
	got := []string{"a -> b IAM osid=1 cei=1/32", "b -> a IAA dsid=1"}
	for _, want := range [][]string{
		nil,
		{"a -> b IAM"},
		{"b -> a IAM", "b -> a IAA"},
		{"a -> b IAM cei=1/3", "b -> a IAA"},
		{"a -> b IAM !cei", "b -> a IAA"},
		{"b -> a IAA", "a -> b IAM"},
		{"...", "a -> b REL", "..."},
	} {
		if linesMatch(want, got) {
			t.Errorf("%q matches %q", want, got)
		}
	}
}

// The manual's clause table must name real tests, and every transcript.
func TestConformancePageNamesTheTranscripts(t *testing.T) {
	page, err := os.ReadFile("../../../docs/bisup-conformance.md")
	if err != nil {
		t.Fatal(err)
	}
	named := map[string]bool{}
	for _, match := range regexp.MustCompile("`([a-z]+/[A-Za-z0-9-]+)`").FindAllStringSubmatch(string(page), -1) {
		named[match[1]] = true
	}
	for _, tr := range readTranscripts(t) {
		if !named[tr.name] {
			t.Errorf("the page does not name the transcript %s, or two have that name", tr.name)
		}
		delete(named, tr.name)
	}
	for name := range named {
		t.Errorf("the page names %s, which is no transcript", name)
	}
	for line := range strings.Lines(string(page)) {
		if (strings.Contains(line, "| done |") || strings.Contains(line, "| partly |")) && !strings.Contains(line, "`") {
			t.Errorf("no test for %s", line)
		}
	}
}

func TestEveryTimerExpiresInATranscript(t *testing.T) {
	var expected strings.Builder
	for _, tr := range append(readTranscripts(t), transcriptsIn(t, voiceFolder)...) {
		for _, step := range tr.steps {
			fmt.Fprintln(&expected, step.want)
		}
	}
	s := newScript(t)
	s.run([]string{"chain a", "start"})
	for _, status := range s.nodes["a"].Timers() {
		if !strings.Contains(expected.String(), ": "+status.Name+" expires") {
			t.Errorf("no transcript has %s expire", status.Name)
		}
	}
}
