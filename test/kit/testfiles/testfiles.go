// Package testfiles finds the streams that tests read.
package testfiles

import (
	"os"
	"path/filepath"
	"testing"
)

// Root is the top folder of the checkout.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatal("the test is not running inside the checkout")
	return ""
}

// Sample is the path of a file in testdata/, such as "vvc/lowdelay.266".
func Sample(tb testing.TB, name string) string {
	tb.Helper()
	return filepath.Join(Root(tb), "testdata", name)
}

// Corpus is the path of a file in the folder that GORTP_CORPUS names. It skips
// the test when there is no such variable.
func Corpus(tb testing.TB, name string) string {
	tb.Helper()
	dir := os.Getenv("GORTP_CORPUS")
	if dir == "" {
		tb.Skip("set GORTP_CORPUS to the folder of third-party streams to run this test")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(Root(tb), dir)
	}
	return filepath.Join(dir, name)
}

// Glob lists the files that match a pattern, and fails if there are none.
func Glob(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no file matches %s (%v)", pattern, err)
	}
	return paths
}

// Read gives a file's contents.
func Read(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}
