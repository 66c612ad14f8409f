// Package gst128 runs the built plugin in GStreamer 1.28, which parses, decodes
// and muxes VVC, and runs the FFmpeg 8 that comes with it. Every function skips
// the test on a machine that has neither that installation nor micromamba.
package gst128

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

var installation struct {
	sync.Once
	prefix string
	err    error
}

// prefix gives the installation's folder, and makes it on first use.
func prefix(tb testing.TB) string {
	tb.Helper()
	script := exec.Command(filepath.Join(testfiles.Root(tb), "build", "gstreamer128.sh"))
	script.Stderr = os.Stderr
	installation.Do(func() {
		out, err := script.Output()
		installation.prefix = strings.TrimSpace(string(out))
		installation.err = err
	})
	if installation.err != nil {
		tb.Fatalf("installing GStreamer 1.28: %v", installation.err)
	}
	if installation.prefix == "" {
		tb.Skip("install micromamba to run this test: it takes GStreamer 1.28 from conda-forge")
	}
	return installation.prefix
}

// Use makes a command from gsttest.Command, such as a shell script, find this
// installation's programs before the system's.
func Use(tb testing.TB, cmd *exec.Cmd) *exec.Cmd {
	tb.Helper()
	cmd.Env = append(cmd.Env,
		"PATH="+filepath.Join(prefix(tb), "bin")+string(os.PathListSeparator)+os.Getenv("PATH"),
		"GST_REGISTRY="+filepath.Join(gsttest.PluginDir(tb), "test-registry-1.28.bin"))
	return cmd
}

// Command is gsttest.Command for a program of the installation, such as
// gst-inspect-1.0, ffmpeg or ffprobe.
func Command(tb testing.TB, program string, args ...string) *exec.Cmd {
	tb.Helper()
	return Use(tb, gsttest.Command(tb, filepath.Join(prefix(tb), "bin", program), args...))
}

// Launcher prepares gst-launch-1.0. The description is split at white space.
func Launcher(tb testing.TB, format string, args ...any) *exec.Cmd {
	tb.Helper()
	return Command(tb, "gst-launch-1.0", strings.Fields("--no-fault "+fmt.Sprintf(format, args...))...)
}

// Launch runs gst-launch-1.0, which must succeed, and gives what it printed.
func Launch(tb testing.TB, format string, args ...any) string {
	tb.Helper()
	cmd := Launcher(tb, format, args...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		tb.Fatalf("%s: %v\n%.4000s", cmd, err, out)
	}
	return string(out)
}
