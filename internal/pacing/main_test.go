package pacing_test

import (
	"flag"
	"os"
	"testing"
)

// TestMain seeds the property tests. A flag on the command line still wins.
func TestMain(m *testing.M) {
	if flag.Set("rapid.seed", "3550") != nil || flag.Set("rapid.nofailfile", "true") != nil {
		os.Exit(2)
	}
	os.Exit(m.Run())
}
