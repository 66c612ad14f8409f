// Package vp9test gives the VP9 tests their streams, expected values and libvpx.
package vp9test

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/vp9"
	"gortp/test/kit/testfiles"
)

// Path finds a stream in testdata/, such as "l3t3".
func Path(tb testing.TB, name string) string {
	tb.Helper()
	return testfiles.Sample(tb, "vp9/"+name+".ivf")
}

// Sample gives the superframes of a stream in testdata/.
func Sample(tb testing.TB, name string) [][]byte {
	tb.Helper()
	return testfiles.IVF(tb, Path(tb, name))
}

// EachFile runs a test on every sample, and on every stream of the corpus.
func EachFile(t *testing.T, test func(t *testing.T, path string)) {
	t.Helper()
	run := func(t *testing.T, pattern string) {
		for _, path := range testfiles.Glob(t, pattern) {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".ivf"), func(t *testing.T) { test(t, path) })
		}
	}
	run(t, Path(t, "*"))
	t.Run("corpus", func(t *testing.T) { run(t, testfiles.Corpus(t, "vp9/*.ivf")) })
}

// Frames splits superframes into their frames.
func Frames(tb testing.TB, superframes ...[]byte) (frames [][]byte) {
	tb.Helper()
	for _, data := range superframes {
		var err error
		frames, err = vp9.Split(frames, data)
		if err != nil {
			tb.Fatal(err)
		}
	}
	return frames
}

// Equal fails unless two lists hold the same bytes.
func Equal(tb testing.TB, got, want [][]byte) {
	tb.Helper()
	for i := range min(len(got), len(want)) {
		if !bytes.Equal(got[i], want[i]) {
			tb.Fatalf("item %d is %.12x (%d bytes), want %.12x (%d bytes)", i, got[i], len(got[i]), want[i], len(want[i]))
		}
	}
	if len(got) != len(want) {
		tb.Fatalf("%d items, want %d", len(got), len(want))
	}
}

// Whole says of each frame in packets whether all of its packets are kept.
func Whole(packets []*rtp.Packet, kept []bool) (whole []bool) {
	const beginsFrame = 0x08
	for i, p := range packets {
		switch {
		case len(p.Payload) == 0:
		case p.Payload[0]&beginsFrame != 0:
			whole = append(whole, kept[i])
		case !kept[i]:
			whole[len(whole)-1] = false
		}
	}
	return whole
}

// Decodable follows the dependencies that the W3C defines for a layered
// sample's mode, given which of its frames are whole. A key picture counts only
// with all its layers.
func Decodable(tb testing.TB, name string, whole []bool) []bool {
	tb.Helper()
	layers := Layers(tb, name)
	ok := slices.Clone(whole)
	perPicture := layers[len(layers)-1].Spatial + 1
	for i, l := range layers {
		key := l.Picture%32 == 0
		if key {
			ok[i] = !slices.Contains(whole[i-l.Spatial:][:perPicture], false)
		} else {
			ok[i] = ok[i] && ok[i-perPicture*(4>>l.Temporal)]
		}
		if l.Spatial > 0 && !strings.HasSuffix(name, "-key") {
			ok[i] = ok[i] && ok[i-1]
		}
	}
	return ok
}

// Layer is what the encoder said of a frame.
type Layer struct{ Picture, Spatial, Temporal, Bytes, Width, Height int }

// Layers reads a sample's table of layers.
func Layers(tb testing.TB, name string) (layers []Layer) {
	tb.Helper()
	text := string(testfiles.Read(tb, testfiles.Sample(tb, "vp9/"+name+".layers.tsv")))
	for _, line := range strings.Split(strings.TrimSpace(text), "\n")[1:] {
		var l Layer
		if _, err := fmt.Sscan(line, &l.Picture, &l.Spatial, &l.Temporal, &l.Bytes, &l.Width, &l.Height); err != nil {
			tb.Fatal(err)
		}
		layers = append(layers, l)
	}
	return layers
}

// Picture is a decoded picture.
type Picture struct {
	MD5           string
	Width, Height int
}

// Decode gives the pictures that libvpx makes of superframes, and fails on any
// complaint of its.
func Decode(tb testing.TB, superframes [][]byte) (pictures []Picture) {
	tb.Helper()
	for line := range strings.Lines(vpxdec(tb, superframes, "--i420", "-o", "%w %h %1")) {
		var p Picture
		if _, err := fmt.Sscan(line, &p.MD5, &p.Width, &p.Height); err != nil {
			tb.Fatalf("vpxdec printed %q", line)
		}
		pictures = append(pictures, p)
	}
	return pictures
}

// MD5 gives the sum of all decoded pictures, in a format such as "--i420".
func MD5(tb testing.TB, superframes [][]byte, format string) string {
	tb.Helper()
	return strings.Fields(vpxdec(tb, superframes, format))[0]
}

func vpxdec(tb testing.TB, superframes [][]byte, args ...string) string {
	tb.Helper()
	if _, err := exec.LookPath("vpxdec"); err != nil {
		tb.Skip("install vpxdec (Debian's vpx-tools) to run this test")
	}
	ctx, cancel := context.WithTimeout(tb.Context(), time.Minute)
	defer cancel()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, "vpxdec", append(args, "--md5", testfiles.WriteIVF(tb, superframes))...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		tb.Fatalf("vpxdec: %v\n%s", err, &complaints)
	}
	return string(out)
}
