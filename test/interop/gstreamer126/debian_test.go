//go:build interop

// Package gstreamer126 runs the plugin file that was built here in GStreamer
// 1.26, which has demuxers, a parser, a decoder and a muxer for VVC. FFmpeg 7.1,
// beside it, reads EVC.
package gstreamer126

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// debian is a working folder in a Debian 13 system.
type debian struct {
	root, dir string // dir is as seen from inside root
}

var shared struct {
	sync.Once
	debian
	err error
}

func TestMain(m *testing.M) {
	code := m.Run()
	if shared.dir != "" {
		_ = os.RemoveAll(filepath.Join(shared.root, shared.dir))
	}
	os.Exit(code)
}

// system makes the Debian 13 folder if need be, and puts the plugin in it.
func system(t *testing.T) debian {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("entering the Debian 13 folder needs root")
	}
	shared.Do(func() {
		script := exec.Command(filepath.Join(testfiles.Root(t), "build", "debian13.sh"))
		script.Stderr = os.Stderr
		var out []byte
		if out, shared.err = script.Output(); shared.err != nil {
			return
		}
		shared.root = strings.TrimSpace(string(out))
		shared.dir = fmt.Sprintf("/tmp/gortp-%d", os.Getpid())
		if shared.err = os.MkdirAll(filepath.Join(shared.root, shared.dir), 0o755); shared.err == nil {
			shared.add(t, filepath.Join(gsttest.PluginDir(t), "libgstgortp.so"))
		}
	})
	if shared.err != nil {
		t.Fatalf("making the Debian 13 folder: %v", shared.err)
	}
	return shared.debian
}

// add copies a file into the working folder, and gives its name.
func (d debian) add(t *testing.T, path string) string {
	t.Helper()
	d.write(t, filepath.Base(path), testfiles.Read(t, path))
	return filepath.Base(path)
}

func (d debian) write(t *testing.T, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(d.path(name), data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func (d debian) path(name string) string { return filepath.Join(d.root, d.dir, name) }

func (d debian) run(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := gsttest.Command(t, "/usr/bin/"+program, args...)
	cmd.Dir, cmd.SysProcAttr = d.dir, &syscall.SysProcAttr{Chroot: d.root}
	cmd.Env = []string{"GST_PLUGIN_PATH=" + d.dir, "GST_REGISTRY=" + d.dir + "/registry.bin", "HOME=" + d.dir, "G_DEBUG=fatal-criticals"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%.2000s", cmd, err, out)
	}
	return string(out)
}

func (d debian) launch(t *testing.T, format string, args ...any) string {
	t.Helper()
	return d.run(t, "gst-launch-1.0", strings.Fields("--no-fault "+fmt.Sprintf(format, args...))...)
}

// decode gives the MD5 of each picture that a pipeline's VVC decodes to.
func (d debian) decode(t *testing.T, format string, args ...any) []string {
	t.Helper()
	sums, _ := d.decodeWithTimes(t, format, args...)
	return sums
}

// decodeWithTimes also gives when each is shown, as text that sorts.
func (d debian) decodeWithTimes(t *testing.T, format string, args ...any) (sums, times []string) {
	t.Helper()
	out := d.launch(t, "-q "+format+" ! avdec_h266 ! checksumsink hash=md5 sync=false", args...)
	for line := range strings.Lines(out) {
		if fields := strings.Fields(line); len(fields) == 2 && len(fields[1]) == 32 {
			sums, times = append(sums, fields[1]), append(times, fields[0])
		}
	}
	if len(sums) == 0 {
		t.Fatalf("%s decoded to nothing:\n%s", fmt.Sprintf(format, args...), out)
	}
	return sums, times
}
