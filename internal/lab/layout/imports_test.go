package layout

import (
	"go/build"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	root   = "../../.."
	module = "atmswitch/"
)

// packages returns the module's packages by folder.
func packages(t *testing.T) map[string]*build.Package {
	found := map[string]*build.Package{}
	err := filepath.WalkDir(root, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == root {
			return err
		}
		if strings.HasPrefix(entry.Name(), ".") || entry.Name() == "testdata" {
			return fs.SkipDir
		}
		if sources, _ := filepath.Glob(dir + "/*.go"); sources != nil {
			found[strings.TrimPrefix(dir, root+"/")], err = build.ImportDir(dir, 0)
		}
		return err
	})
	if err != nil || found["hal"] == nil {
		t.Fatalf("reading the tree: %d packages, %v", len(found), err)
	}
	return found
}

func within(folder string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return strings.HasPrefix(folder+"/", tree+"/") })
}

// barred says what each tree may not import, even by way of other packages. Tests are free.
var barred = map[string][]string{
	"hal":           {"ctl", "dataplane", "internal/model", "internal/lab"},
	"internal/wire": {"ctl", "dataplane", "internal/model", "internal/lab"},
	"ctl":           {"dataplane", "internal/model", "internal/lab"},
	"dataplane":     {"ctl", "internal/model", "internal/lab"},
	"cmd/atmd":      {"internal/model", "internal/lab"},
	"cmd/atmctl":    {"internal/model", "dataplane"},

	// The oracle would share the faults of what it judges.
	"internal/model": {"ctl", "dataplane", "internal/gcra"},
}

// chainTo returns the imports that lead from a folder into one of some trees, or nil.
func chainTo(all map[string]*build.Package, from string, trees []string, seen map[string]bool) []string {
	if within(from, trees...) {
		return []string{from}
	}
	seen[from] = true
	for _, path := range all[from].Imports {
		if next, ours := strings.CutPrefix(path, module); ours && !seen[next] {
			if rest := chainTo(all, next, trees, seen); rest != nil {
				return append([]string{from}, rest...)
			}
		}
	}
	return nil
}

func TestImportsRunOneWay(t *testing.T) {
	all := packages(t)
	for folder := range all {
		for tree, others := range barred {
			if !within(folder, tree) {
				continue
			}
			if chain := chainTo(all, folder, others, map[string]bool{}); chain != nil {
				t.Errorf("an import runs backwards: %s", strings.Join(chain, " -> "))
			}
		}
	}
}
