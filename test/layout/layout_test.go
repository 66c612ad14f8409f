// Package layout_test holds the folders to docs/architecture.md.
package layout_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/test/kit/testfiles"
)

// floors are the product's folders, from the top. Each may import only itself and those after it.
var floors = []string{"plugin", "cmd", "elements", "capture", "session", "sdp", "payload/recognise", "payload/formats", "payload", "internal"}

// documented are the packages that the user's manual shows, and that keep their names.
var documented = []string{"elements", "sdp", "payload", "payload/nal", "payload/vvc", "payload/evc", "payload/v3c", "payload/vp9", "payload/forward"}

func isIn(folder string, tops ...string) bool {
	return slices.ContainsFunc(tops, func(top string) bool { return strings.HasPrefix(folder+"/", top+"/") })
}

// floorOf is -1 outside the product.
func floorOf(folder string) int {
	return slices.IndexFunc(floors, func(floor string) bool { return isIn(folder, floor) })
}

// product gives the heads of the product's Go files, by folder.
func product(t *testing.T) map[string][]*ast.File {
	t.Helper()
	root := testfiles.Root(t)
	files := map[string][]*ast.File{}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		folder := strings.TrimPrefix(filepath.Dir(path), root+"/")
		if err != nil || floorOf(folder) < 0 || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly|parser.ParseComments)
		files[folder] = append(files[folder], file)
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d packages: %v", len(files), err)
	}
	return files
}

func TestImportsPointDownAndCgoStaysAtTheTop(t *testing.T) {
	for folder, files := range product(t) {
		for _, file := range files {
			for _, spec := range file.Imports {
				imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "gortp/")
				switch {
				case ours && floorOf(imported) < floorOf(folder):
					t.Errorf("%s imports %s, which is above it", folder, imported)
				case imported == "C" && !isIn(folder, "plugin", "internal/gst"):
					t.Errorf("%s has C code", folder)
				case ours && isIn(imported, "internal/gst", "elements") && !isIn(folder, "plugin", "elements", "internal/gst"):
					t.Errorf("%s imports %s, and so needs cgo", folder, imported)
				case ours && isIn(imported, "capture") && isIn(folder, "plugin", "elements"):
					t.Errorf("%s imports %s, and so puts capture code in the plugin", folder, imported)
				}
			}
		}
	}
}

func TestAPackageThatTheManualDoesNotShowSaysThatItMayChange(t *testing.T) {
	for folder, files := range product(t) {
		if slices.Contains(documented, folder) || files[0].Name.Name == "main" || strings.Contains(folder, "internal") {
			continue
		}
		saysSo := func(f *ast.File) bool {
			return strings.Contains(strings.Join(strings.Fields(f.Doc.Text()), " "), "may change")
		}
		if !slices.ContainsFunc(files, saysSo) {
			t.Errorf("the comment of %s does not say that it may change", folder)
		}
	}
}
