package gsttest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"gortp/test/kit/testfiles"
)

var build struct {
	sync.Once
	err error
}

// PluginDir gives the folder of libgstgortp.so, which it brings up to date
// unless GORTP_PLUGIN_DIR names one.
func PluginDir(tb testing.TB) string {
	tb.Helper()
	if dir := os.Getenv("GORTP_PLUGIN_DIR"); dir != "" {
		return dir
	}
	root := testfiles.Root(tb)
	build.Do(func() {
		if out, err := exec.Command("make", "-C", root, "plugin").CombinedOutput(); err != nil {
			build.err = fmt.Errorf("building the plugin: %w\n%s", err, out)
		}
	})
	if build.err != nil {
		tb.Fatal(build.err)
	}
	return filepath.Join(root, "dist")
}

// Command prepares a program that finds the built plugin, dies of a GLib
// critical, and is killed after Timeout or at the end of the test.
func Command(tb testing.TB, program string, args ...string) *exec.Cmd {
	tb.Helper()
	dir := PluginDir(tb)
	ctx, cancel := context.WithTimeout(context.Background(), Timeout)
	tb.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.WaitDelay = time.Second
	cmd.Env = append(os.Environ(), "GST_PLUGIN_PATH="+dir, "GST_REGISTRY="+filepath.Join(dir, "test-registry.bin"),
		"G_DEBUG=fatal-criticals", "GST_DEBUG_NO_COLOR=1", "LC_ALL=C")
	return cmd
}

// Launcher prepares gst-launch-1.0. The description is split at white space.
func Launcher(tb testing.TB, format string, args ...any) *exec.Cmd {
	tb.Helper()
	return Command(tb, "gst-launch-1.0", append([]string{"--no-fault"}, strings.Fields(fmt.Sprintf(format, args...))...)...)
}

// Launch runs gst-launch-1.0, which must succeed, and gives what it printed.
func Launch(tb testing.TB, format string, args ...any) string {
	tb.Helper()
	cmd := Launcher(tb, format, args...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}
