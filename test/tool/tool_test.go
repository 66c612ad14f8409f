// Package tool_test runs the gortp command as a user does, with the plugin's elements at the other end.
package tool_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/test/kit/capturetest"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

// gortp prepares the command that make has built.
func gortp(t *testing.T, args ...string) *exec.Cmd {
	return gsttest.Command(t, filepath.Join(gsttest.PluginDir(t), "gortp"), args...)
}

func output(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var said bytes.Buffer
	cmd.Stderr = &said
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &said)
	}
	return out
}

type stream struct {
	Format, Caps string
	Frames       int
	Problems     []struct{ Message string }
}

func inspect(t *testing.T, args ...string) []stream {
	t.Helper()
	var report struct{ Streams []stream }
	if err := json.Unmarshal(output(t, gortp(t, append([]string{"inspect", "--json"}, args...)...)), &report); err != nil {
		t.Fatal(err)
	}
	return report.Streams
}

// The report's caps must make a depayloader give every frame.
func TestOurElementsHaveNoProblemAndTheCapsReceiveThem(t *testing.T) {
	nal := []string{"", "mtu=60", "aggregate-mode=zero-latency", "aggregate-mode=max config-interval=-1", "max-don-diff=9 aggregate-mode=max"}
	for _, test := range []struct {
		format, sample, parser, element string
		frames                          int
		modes                           []string
	}{
		{"vvc", "vvc/slices.266", "vvcparse", "rtpvvc", 60, nal},
		{"vvc", "vvc/randomaccess.266", "vvcparse ! rtpvvcpay ! rtpvvcdepay ! video/x-h266,alignment=nal", "rtpvvc", 60, nal[:4]},
		{"evc", "evc/main.evc", "evcparse", "rtpevc", 60, nal},
		{"v3c", "v3c/pointcloud.v3c", "v3cdemux name=d d.atlas_0", "rtpv3c", 24, append(slices.Clone(nal), "tile-id-present=true")},
		{"vp9", "vp9/altref.ivf", "ivfparse", "gortpvp9", 60, []string{"", "split-superframes=false", "picture-id-mode=none"}},
		{"vp9", "vp9/l3t3.ivf", "ivfparse", "gortpvp9", 60, []string{"scalability-mode=L3T3 flexible-mode=true", "scalability-mode=L3T3 max-spatial-layer=1"}},
	} {
		for _, mode := range test.modes {
			file := filepath.Join(t.TempDir(), "packets")
			gsttest.Launch(t, "-q filesrc location=%s ! %s ! %spay %s ! rtpstreampay ! filesink location=%s",
				testfiles.Sample(t, test.sample), test.parser, test.element, mode, file)
			streams := inspect(t, file)
			if len(streams) != 1 || streams[0].Format != test.format || streams[0].Frames != test.frames || len(streams[0].Problems) > 0 {
				t.Errorf("%s with %q: %+v", test.sample, mode, streams)
				continue
			}
			said := gsttest.Launch(t, "-v filesrc location=%s ! application/x-rtp-stream ! rtpstreamdepay ! capssetter replace=true join=false caps=%s ! %sdepay ! fakesink silent=false",
				file, streams[0].Caps, test.element)
			if got := strings.Count(said, "last-message = chain"); got != test.frames {
				t.Errorf("%s with %q: %s gives %d frames", test.sample, mode, streams[0].Caps, got)
			}
		}
	}
}

// slowCapture starts the command on a pipe, and gives it over a megabyte.
func slowCapture(t *testing.T, cmd *exec.Cmd) (more func(), end func()) {
	t.Helper()
	file := capturetest.Capture(capturetest.Loop(capturetest.Sample(t, "vvc/lowdelay.266").Packets(t), 40)...)
	stdin, _ := cmd.StdinPipe() // it fails only after Start
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	_, _ = stdin.Write(file[:len(file)/2])
	return func() { _, _ = stdin.Write(file[len(file)/2:]) }, func() { _ = stdin.Close() }
}

func TestAnInterruptLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	cmd := gortp(t, "extract", "-o", filepath.Join(dir, "out.266"), "-")
	_, end := slowCapture(t, cmd)
	defer end()
	if files, _ := os.ReadDir(dir); len(files) != 1 || files[0].Name() == "out.266" {
		t.Errorf("while it works the folder has %v, want one draft", files)
	}
	_ = cmd.Process.Signal(syscall.SIGTERM)
	err := cmd.Wait()
	if files, _ := os.ReadDir(dir); len(files) > 0 || cmd.ProcessState.ExitCode() != 143 {
		t.Errorf("it ended with %v, and left %v", err, files)
	}
}

func TestProgressShowsOnATerminalOnly(t *testing.T) {
	const onTerminal = `import os, sys, subprocess
master, slave = os.openpty()
subprocess.run(sys.argv[1:], stderr=slave, stdout=subprocess.DEVNULL, check=True)
os.write(slave, b".")
sys.stderr.buffer.write(os.read(master, 4096))`
	plain := gortp(t, "inspect", "-")
	for cmd, want := range map[*exec.Cmd]bool{plain: false, gsttest.Command(t, "python3", append([]string{"-c", onTerminal}, plain.Args...)...): true} {
		var said bytes.Buffer
		cmd.Stderr = &said
		more, end := slowCapture(t, cmd)
		time.Sleep(300 * time.Millisecond) // a short job shows none
		more()
		end()
		if err := cmd.Wait(); err != nil || strings.Contains(said.String(), " MB read") != want {
			t.Errorf("%s: %v, and it said %q", cmd.Path, err, &said)
		}
	}
}

// Each stream is within the limit for a frame, and never ends its first.
func TestEndlessFramesAreRefused(t *testing.T) {
	cmd := gortp(t, "inspect", "-")
	var said bytes.Buffer
	cmd.Stderr = &said
	stdin, _ := cmd.StdinPipe() // it fails only after Start
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := &rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96}, Payload: bytes.Repeat([]byte{0x55}, 60000)}
	const streams, fragments = 40, 400
	var err error
	for i := 0; i < streams*fragments && err == nil; i++ {
		p.SSRC = uint32(i / fragments)
		p.SequenceNumber = uint16(i % fragments)
		copy(p.Payload, []byte{0x00, 29<<3 | 1, byte(1-min(p.SequenceNumber, 1))<<7 | 8})
		_, err = stdin.Write(capturetest.Framed(p))
	}
	_ = stdin.Close()
	if cmd.Wait() == nil || !strings.Contains(said.String(), "unfinished frames take over 150 MiB") {
		t.Errorf("it said %q", &said)
	}
}

func goTool(t *testing.T, env []string, args ...string) string {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir = testfiles.Root(t)
	cmd.Env = append(os.Environ(), env...)
	return string(output(t, cmd))
}

func TestThePluginIsWithoutTheToolsDependencies(t *testing.T) {
	if packages := goTool(t, nil, "list", "-deps", "./plugin/...", "./elements/..."); strings.Contains(packages, "gopacket") || !strings.Contains(packages, "pion/rtp") {
		t.Errorf("the plugin imports:\n%s", packages)
	}
}
