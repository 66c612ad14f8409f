package docs_test

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/test/kit/testfiles"
)

// sources joins the text of the project's Go files and C headers: the tests, or all the others.
func sources(t *testing.T, tests bool) string {
	t.Helper()
	var all strings.Builder
	err := filepath.WalkDir(testfiles.Root(t), func(path string, _ fs.DirEntry, err error) error {
		if isCode := strings.HasSuffix(path, ".go") || strings.HasSuffix(path, ".h"); isCode && strings.HasSuffix(path, "_test.go") == tests {
			all.Write(testfiles.Read(t, path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all.String()
}

func TestCitedTestsExist(t *testing.T) {
	code := sources(t, true)
	for _, page := range pages(t) {
		for _, name := range regexp.MustCompile("`(Test\\w+)`").FindAllSubmatch(testfiles.Read(t, page), -1) {
			if !strings.Contains(code, "func "+string(name[1])+"(") {
				t.Errorf("%s cites %s, which does not exist", filepath.Base(page), name[1])
			}
		}
	}
}
