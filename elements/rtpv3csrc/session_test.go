package rtpv3csrc_test

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	vt "gortp/test/kit/volumetest"
)

// maxLines is the most components that a test stream has.
const maxLines = 9

// traced is gst-launch-1.0 under the leak tracer.
func traced(t *testing.T, format string, args ...any) *exec.Cmd {
	cmd := gsttest.Launcher(t, format, args...)
	cmd.Env = append(cmd.Env, "GST_TRACERS=leaks", "GST_DEBUG=GST_TRACER:7")
	return cmd
}

func leaks(t *testing.T, log string) bool {
	if !strings.Contains(log, "object-alive.class") {
		t.Error("the leak tracer did not run")
	}
	return regexp.MustCompile(`object-alive, type-name=\(string\)\w`).MatchString(log)
}

// TestTwoCommands runs the two lines of the manual, with the built plugin.
func TestTwoCommands(t *testing.T) {
	vt.Each(t, func(t *testing.T, path string) {
		dir, port := t.TempDir(), gsttest.FreePorts(t, 2*maxLines)
		sdp, out := filepath.Join(dir, "s.sdp"), filepath.Join(dir, "out.v3c")
		send := func() []byte {
			out, err := traced(t, "filesrc location=%s ! rtpv3csink host=127.0.0.1 port=%d sdp-location=%s framerate=200/1", path, port, sdp).CombinedOutput()
			if err != nil || leaks(t, string(out)) {
				t.Fatalf("%v\n%s", err, out)
			}
			return testfiles.Read(t, sdp)
		}
		first := send()

		receiver := traced(t, "rtpv3csrc sdp-location=%s ! filesink location=%s", sdp, out)
		pipe, _ := receiver.StdoutPipe()
		receiver.Stderr = receiver.Stdout
		if err := receiver.Start(); err != nil {
			t.Fatal(err)
		}
		var log bytes.Buffer
		output := bufio.NewScanner(io.TeeReader(pipe, &log))
		for output.Scan() && !strings.Contains(output.Text(), "New clock") { //nolint:revive // The condition does the work.
		}
		if second := send(); !bytes.Equal(first, second) {
			t.Errorf("the SDP changed from\n%s\nto\n%s", first, second)
		}
		_, _ = io.Copy(&log, pipe)
		if err := receiver.Wait(); err != nil || strings.Contains(log.String(), "WARNING") || leaks(t, log.String()) {
			t.Fatalf("%v\n%s", err, &log)
		}
		vt.Same(t, testfiles.Read(t, out), vt.Read(t, testfiles.Read(t, path)))
	})
}

// receiver is an rtpv3csrc whose sockets are open.
type receiver struct {
	*gsttest.Pipeline
	groups []gsttest.Buffer
}

func listen(t *testing.T, sdp string) *receiver {
	t.Helper()
	// On a busy machine, even loopback can hold a packet back for longer than the default latency.
	p := gsttest.New(t, "rtpv3csrc name=src latency=1000 sdp-location=%s", sdp)
	if !p.SetState(gst.Playing) {
		t.Fatal(p.Errors())
	}
	return &receiver{Pipeline: p}
}

// await returns once so many groups are out.
func (r *receiver) await(t *testing.T, groups int) {
	t.Helper()
	for start := time.Now(); len(r.groups) < groups; time.Sleep(10 * time.Millisecond) {
		if r.groups = append(r.groups, r.Take()...); time.Since(start) > gsttest.Timeout {
			t.Fatalf("%d of %d groups; %q", len(r.groups), groups, r.Warnings())
		}
	}
}

// checkChildren checks that each line has one way to the muxer.
func (r *receiver) checkChildren(t *testing.T, lines int) {
	t.Helper()
	queues := 0
	for child := range r.Elements {
		if child.IsA("GstQueue") {
			queues++
		}
	}
	if queues != lines {
		t.Errorf("%d queues for %d lines", queues, lines)
	}
}

func (r *receiver) stream(t *testing.T) (stream []byte) {
	t.Helper()
	if err := r.Wait(); err != nil {
		t.Fatal(err)
	}
	for _, b := range append(r.groups, r.Take()...) {
		stream = append(stream, b.Data...)
	}
	return stream
}

func TestNoGroupOfASlowEncoderWaitsForTheNext(t *testing.T) {
	t.Parallel()
	units := vt.Built(t)["tiles"][:8] // Its atlas does not end its sequences.
	whole, first := vt.Write(4, units...), len(vt.Write(4, units[:4]...))
	sdp := filepath.Join(t.TempDir(), "s.sdp")
	sink := fmt.Sprintf("rtpv3csink port=%d sdp-location=%s framerate=100/1", gsttest.FreePorts(t, 6), sdp)
	gsttest.New(t, "filesrc location=%s ! %s", vt.File(t, whole), sink).Run()
	r := listen(t, sdp)

	output, input, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = output.Close() })
	sender := gsttest.New(t, "fdsrc fd=%d ! %s", output.Fd(), sink)
	sender.SetState(gst.Playing)
	for i, group := range [][]byte{whole[:first], whole[first:]} {
		if _, err := input.Write(group); err != nil {
			t.Fatal(err)
		}
		r.await(t, i+1)
	}
	if err := cmp.Or(input.Close(), sender.Wait()); err != nil {
		t.Fatal(err)
	}
	vt.Same(t, r.stream(t), units)
	sender.Close()
}

func TestFragmentsAtAnMTUOf64(t *testing.T) {
	want := vt.Built(t)["tiles"]
	sdp := filepath.Join(t.TempDir(), "s.sdp")
	sender := fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d sdp-location=%s mtu=64 framerate=100/1",
		vt.File(t, vt.Write(2, want...)), gsttest.FreePorts(t, 6), sdp)
	gsttest.New(t, "%s", sender).Run()
	r := listen(t, sdp)
	gsttest.New(t, "%s", sender).Run()
	vt.Same(t, r.stream(t), want)
}

func TestTheSenderNamesWhatItCannotDo(t *testing.T) {
	tiles := vt.Built(t)["tiles"]
	changed := slices.Clone(tiles)
	changed[8] = vt.Set{CodecGroup: 1, Atlases: 1, Maps: 2, Attributes: 1, Width: 64}.Unit()
	for _, c := range []struct {
		units            []vt.Unit
		properties, want string
	}{
		{changed, "", "parameter set changes in mid-stream"},
		{slices.Concat(tiles[:3], tiles[4:]), "", "attribute_0 begins in mid-stream"},
		{slices.Concat(tiles[:1], tiles[2:4]), "", "does not begin with atlas data"},
		{tiles, "port=65532", "no pair of ports for attribute_0"},
		{tiles, "sdp-location=" + t.TempDir() + "/missing/s.sdp", "sdp-location"},
		{nil, "", "not a V3C sample stream"},
	} {
		p := gsttest.New(t, "filesrc location=%s ! rtpv3csink port=%d framerate=500/1 %s", vt.File(t, vt.Write(2, c.units...)), gsttest.FreePorts(t, 6), c.properties)
		if err := p.Try(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
		p.Close()
	}
}

func TestTheBinsRestart(t *testing.T) {
	want := vt.PointCloud(t)
	sdp := filepath.Join(t.TempDir(), "s.sdp")
	sender := gsttest.New(t, "filesrc location=%s ! rtpv3csink port=%d sdp-location=%s framerate=200/1",
		vt.File(t, vt.Write(4, want...)), gsttest.FreePorts(t, 8), sdp)
	sender.Run()
	r := listen(t, sdp)
	for range 2 {
		sender.SetState(gst.Null)
		sender.Run()
		vt.Same(t, r.stream(t), want)
		r.SetState(gst.Null)
		r.SetState(gst.Playing)
	}
	r.SendEvent(gst.NewEOS()) // as gst-launch-1.0 -e does, before any packet
	if stream := r.stream(t); len(stream) > 0 {
		t.Errorf("%d bytes from no packets", len(stream))
	}
}

func TestErrorsLeakNothing(t *testing.T) {
	tiles, port := vt.Built(t)["tiles"], gsttest.FreePorts(t, 8)
	late := vt.File(t, vt.Write(2, slices.Concat(tiles[:3], tiles[4:])...))
	sdp := vt.File(t, []byte((&peer{port: port}).describe(vt.PointCloud(t)[0].Parts[0])))
	for description, want := range map[string]string{
		fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d framerate=500/1", late, port):              "begins in mid-stream",
		fmt.Sprintf("filesrc location=%s ! rtpv3csink port=%d", sdp, port):                               "looks like text",
		fmt.Sprintf("filesrc location=%s ! v3cdemux name=d d.geometry_0 ! v3cmux ! fakesink", late):      "given geometry data",
		fmt.Sprintf("rtpv3csrc sdp-location=%s ! fakesink", late):                                        "cannot be read",
		fmt.Sprintf("rtpv3csrc sdp-location=%s ! fakesink rtpv3csrc sdp-location=%[1]s ! fakesink", sdp): "already in use",
	} {
		cmd := traced(t, "%s", description)
		var out strings.Builder
		cmd.Stdout, cmd.Stderr = &out, &out
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		// gst-launch-1.0 prints an error that comes before its main loop runs, and then waits for ever.
		nudge := time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Signal(os.Interrupt) })
		err := cmd.Wait()
		if nudge.Stop(); cmd.ProcessState.ExitCode() <= 0 || !strings.Contains(out.String(), want) || leaks(t, out.String()) {
			t.Errorf("%s: want an error with %q and no leak; got %v\n%s", description, want, err, &out)
		}
	}
}

func TestTheSenderPausesAndRefusesToSeek(t *testing.T) {
	want := vt.PointCloud(t)
	sdp := filepath.Join(t.TempDir(), "s.sdp")
	sender := gsttest.New(t, "filesrc location=%s ! rtpv3csink port=%d sdp-location=%s", vt.File(t, vt.Write(4, want...)), gsttest.FreePorts(t, 8), sdp)
	sender.Run()
	sender.SetState(gst.Null)
	r := listen(t, sdp)
	sender.SetState(gst.Playing)
	r.await(t, 1)
	if sender.SetState(gst.Paused); sender.Seek(100 * time.Millisecond) {
		t.Error("a seek was accepted")
	}
	sender.Run()
	vt.Same(t, r.stream(t), want)
}
