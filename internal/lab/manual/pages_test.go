package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"atmswitch/ctl"
	"atmswitch/internal/lab/sandbox/sandboxtest"
)

const (
	readme = "../../../README.md"
	docs   = "../../../docs/"
)

var (
	must = sandboxtest.Must

	fenced      = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	must(t, err)
	return string(text)
}

func pages(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob(docs + "*.md")
	if len(files) == 0 {
		t.Fatalf("no pages in %s (%v)", docs, err)
	}
	return files
}

// blocks lists a page's fenced blocks in one language.
func blocks(t *testing.T, file, language string) (found []string) {
	t.Helper()
	for _, match := range fenced.FindAllStringSubmatch(read(t, file), -1) {
		if match[1] == language {
			found = append(found, match[2])
		}
	}
	if len(found) == 0 {
		t.Fatalf("%s has no %s block", file, language)
	}
	return found
}

// inProse lists the first group of each match outside a page's fenced blocks.
func inProse(t *testing.T, file string, pattern *regexp.Regexp) (found []string) {
	t.Helper()
	for _, match := range pattern.FindAllStringSubmatch(fenced.ReplaceAllString(read(t, file), ""), -1) {
		found = append(found, match[1])
	}
	return found
}

// anchorOf names a heading as GitHub does.
func anchorOf(heading string) string {
	return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
}

func TestLinksResolve(t *testing.T) {
	for _, page := range append(pages(t), readme) {
		for _, target := range inProse(t, page, link) {
			if strings.Contains(target, "://") {
				continue
			}
			path, anchor, _ := strings.Cut(target, "#")
			file := page
			if path != "" {
				file = filepath.Join(filepath.Dir(page), path)
			}
			if _, err := os.Stat(file); err != nil {
				t.Errorf("%s: %s leads to no file", page, target)
			} else if anchor != "" && !slices.ContainsFunc(inProse(t, file, heading), func(h string) bool { return anchorOf(h) == anchor }) {
				t.Errorf("%s: %s leads to no heading", page, target)
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	_, table, _ := strings.Cut(read(t, readme), "\n## Manual\n")
	for _, page := range pages(t) {
		if target := "(docs/" + filepath.Base(page) + ")"; !strings.Contains(table, target) {
			t.Errorf("the README's table lacks %s", target)
		}
	}
}

// The tests of package config hold every fragment against the schema.
func TestWholeExamplesAreAdmitted(t *testing.T) {
	for _, page := range []string{readme, docs + "growing.md", docs + "cards.md"} {
		file := filepath.Join(t.TempDir(), "atmd.yaml")
		must(t, os.WriteFile(file, []byte(blocks(t, page, "yaml")[0]), 0o600))
		if _, err := ctl.Load(file); err != nil {
			t.Errorf("%s: %v", page, err)
		}
	}
}
