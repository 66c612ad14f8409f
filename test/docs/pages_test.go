package docs_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gortp/test/kit/testfiles"
)

var (
	fencedCode    = regexp.MustCompile("(?ms)^```.*?^```")
	heading       = regexp.MustCompile(`(?m)^#+ (.*)$`)
	link          = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	notInAnAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// pages gives the paths of the manual's files.
func pages(t *testing.T) []string {
	t.Helper()
	root := testfiles.Root(t)
	return append(testfiles.Glob(t, filepath.Join(root, "docs", "*.md")), filepath.Join(root, "README.md"), filepath.Join(root, "CHANGELOG.md"))
}

// prose reads a page without its programs, which can look like headings and links.
func prose(t *testing.T, page string) string {
	t.Helper()
	return fencedCode.ReplaceAllString(string(testfiles.Read(t, page)), "")
}

// anchors names a page's headings as GitHub does, which numbers those that repeat.
func anchors(text string) (names []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		name := strings.ReplaceAll(notInAnAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		if n := seen[name]; n > 0 {
			names = append(names, fmt.Sprint(name, "-", n))
		} else {
			names = append(names, name)
		}
		seen[name]++
	}
	return names
}

func TestEveryRelativeLinkAndAnchorResolves(t *testing.T) {
	for _, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(prose(t, page), -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which does not exist", filepath.Base(page), match[1])
			} else if anchor != "" && !slices.Contains(anchors(prose(t, target)), anchor) {
				t.Errorf("%s links to %s, but that page has no such heading", filepath.Base(page), match[1])
			}
		}
	}
}
