// Package docs_test holds the manual to the code.
package docs_test

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/internal/testfiles"
)

func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	root := testfiles.Root(t)
	var sources strings.Builder
	for _, folder := range []string{"elements", "internal", "payload", "sdp"} {
		err := filepath.WalkDir(filepath.Join(root, folder), func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				sources.Write(testfiles.Read(t, path))
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	code := regexp.MustCompile(`"\s*\+\s*"`).ReplaceAllString(sources.String(), "")

	_, page, _ := strings.Cut(string(testfiles.Read(t, filepath.Join(root, "docs", "troubleshooting.md"))), "## Messages from gortp")
	rows := regexp.MustCompile("(?m)^\\| `(.*?)` \\|").FindAllStringSubmatch(page, -1)
	if len(rows) == 0 {
		t.Fatal("the page quotes no message")
	}
	for _, row := range rows {
		for _, words := range regexp.MustCompile("`, `|…").Split(row[1], -1) {
			if !strings.Contains(code, strings.TrimSpace(words)) {
				t.Errorf("no message says %q", words)
			}
		}
	}
}
