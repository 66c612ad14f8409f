package nal_test

import (
	"flag"
	"os"
	"testing"

	"gortp/test/kit/naltest"
)

type (
	format     = naltest.Format
	accessUnit = naltest.AccessUnit
)

// TestMain seeds the property tests. A flag on the command line still wins.
func TestMain(m *testing.M) {
	if flag.Set("rapid.seed", "9328") != nil || flag.Set("rapid.nofailfile", "true") != nil {
		os.Exit(2)
	}
	os.Exit(m.Run())
}

func each(t *testing.T, test func(*testing.T, *format)) {
	t.Helper()
	naltest.Each(t, naltest.All, test)
}

func expect[T comparable](tb naltest.Failer, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
