package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// public is what users can import, and so what cannot change.
var public = []string{"ctl", "ctl/api", "ctl/config", "dataplane/atmnic", "dataplane/xdp", "hal", "hal/haltest"}

func isInternal(path string) bool { return strings.Contains("/"+path+"/", "/internal/") }

func TestOnlyTheListedPackagesArePublic(t *testing.T) {
	var got []string
	for folder, p := range packages(t) {
		if !isInternal(folder) && !p.IsCommand() && !slices.Equal(p.GoFiles, []string{"doc.go"}) {
			got = append(got, folder)
		}
	}
	if slices.Sort(got); !slices.Equal(got, public) {
		t.Errorf("users can import %q, want %q", got, public)
	}
}

// A user cannot name an internal type, unless a public package gives it a name.
func TestExportsNeedNoInternalType(t *testing.T) {
	all, files := packages(t), token.NewFileSet()
	for _, folder := range public {
		for _, name := range all[folder].GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(root, folder, name), nil, 0)
			if err != nil {
				t.Fatal(err)
			}
			for _, use := range internalTypesExported(file) {
				t.Errorf("%v: the exported %s.%s is internal", files.Position(use.Pos()), use.X, use.Sel)
			}
		}
	}
}

func internalTypesExported(file *ast.File) (uses []*ast.SelectorExpr) {
	internal := map[string]bool{}
	for _, spec := range file.Imports {
		imported := strings.Trim(spec.Path.Value, `"`)
		name := path.Base(imported)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		internal[name] = isInternal(imported)
	}
	ast.FileExports(file)
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.BlockStmt:
			return false
		case *ast.FuncDecl:
			return node.Recv == nil || isExportedType(node.Recv.List[0].Type)
		case *ast.TypeSpec:
			_, renames := node.Type.(*ast.SelectorExpr)
			return !renames
		case *ast.SelectorExpr:
			if from, ok := node.X.(*ast.Ident); ok && internal[from.Name] {
				uses = append(uses, node)
			}
		}
		return true
	})
	return uses
}

func isExportedType(receiver ast.Expr) bool {
	for node := range ast.Preorder(receiver) {
		if name, ok := node.(*ast.Ident); ok {
			return name.IsExported()
		}
	}
	return false
}
