// Package docs_test holds the manual to the code.
package docs_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gortp/test/kit/testfiles"
)

func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	root := testfiles.Root(t)
	code := regexp.MustCompile(`"\s*\+\s*"`).ReplaceAllString(sources(t, false), "")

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
