// Package peers_test runs the elements with unchanged programs and stock
// elements at the other end, over loopback.
package peers_test

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/test/kit/gsttest"
	"gortp/test/kit/recipes"
	"gortp/test/kit/testfiles"
)

// format is how a test gets a stream of one payload format.
type format struct {
	name, sample, parser, pay, depay, caps string
}

var (
	vvc     = format{"VVC", "vvc/paramsets-once.266", "vvcparse", "rtpvvcpay", "rtpvvcdepay", "video/x-h266"}
	evc     = format{"EVC", "evc/main.evc", "evcparse", "rtpevcpay", "rtpevcdepay", "video/x-evc"}
	vp9     = format{"VP9", "vp9/plain.ivf", "ivfparse", "gortpvp9pay", "gortpvp9depay", "video/x-vp9"}
	v3c     = format{"V3C", "v3c/pointcloud.v3c", "v3cdemux name=demux demux.atlas_0", "rtpv3cpay", "rtpv3cdepay", "video/x-atlas"}
	formats = []format{vvc, evc, vp9, v3c}
)

// preferOurs is what a user sets to have our VP9 depayloader picked before the stock one.
const preferOurs = "GST_PLUGIN_FEATURE_RANK=gortpvp9depay:MAX"

func forEachFormat(t *testing.T, test func(*testing.T, format)) {
	t.Parallel()
	for _, f := range formats {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

func (f format) sourceOf(path string) string { return "filesrc location=" + path + " ! " + f.parser }

func (f format) source(t *testing.T) string { return f.sourceOf(testfiles.Sample(t, f.sample)) }

// frames are what a receiver should get: the same with no network in between.
func (f format) frames(t *testing.T, source string) (frames [][]byte) {
	t.Helper()
	for _, b := range gsttest.New(t, "%s ! %s ! %s", source, f.pay, f.depay).Run() {
		frames = append(frames, b.Data)
	}
	if len(frames) < 24 {
		t.Fatalf("the sample gives only %d frames", len(frames))
	}
	return frames
}

// host is a running Python application of testdata/.
type host struct {
	t      *testing.T
	lines  *bufio.Scanner
	errors bytes.Buffer
	// seen has the lines that next has passed over.
	seen []string
}

func start(t *testing.T, script string, args ...string) *host {
	t.Helper()
	return startWith(t, preferOurs, script, args...)
}

func startWith(t *testing.T, env, script string, args ...string) *host {
	t.Helper()
	cmd := gsttest.Command(t, recipes.Python(), append([]string{"-B", filepath.Join("testdata", script)}, args...)...)
	h := &host{t: t}
	cmd.Env, cmd.Stderr = append(cmd.Env, env), &h.errors
	in, _ := cmd.StdinPipe() // these fail only after Start
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	h.lines = bufio.NewScanner(out)
	h.lines.Buffer(nil, 1<<20)
	t.Cleanup(func() {
		_ = in.Close()
		_, _ = io.Copy(io.Discard, out)
		if err := cmd.Wait(); err != nil || t.Failed() {
			t.Errorf("%s ended with %v:\n%s", script, err, &h.errors)
		}
	})
	return h
}

// next waits for a line that starts with a word, and gives the rest of it.
func (h *host) next(word string) string {
	h.t.Helper()
	for h.lines.Scan() {
		if rest, ok := strings.CutPrefix(h.lines.Text(), word+" "); ok {
			return rest
		}
		h.seen = append(h.seen, h.lines.Text())
	}
	h.t.Fatalf("no %s came, only %.40q", word, h.seen[:min(len(h.seen), 25)])
	return ""
}

func (h *host) frame() (data []byte, key bool) {
	h.t.Helper()
	kind, text, _ := strings.Cut(h.next("frame"), " ")
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		h.t.Fatal(err)
	}
	return data, kind == "key"
}

func (h *host) expectFrames(want [][]byte) {
	h.t.Helper()
	for i := range want {
		if got, _ := h.frame(); !bytes.Equal(got, want[i]) {
			h.t.Fatalf("frame %d has %d bytes, and differs from the %d that were sent", i, len(got), len(want[i]))
		}
	}
}

func (h *host) expectLine(line string) {
	h.t.Helper()
	if !slices.Contains(h.seen, line) {
		h.t.Errorf("%q is not among %.200q", line, h.seen)
	}
}

var awaitListener = gsttest.AwaitListener

// background starts a program, and gives a function that waits for it to succeed.
func background(t *testing.T, cmd *exec.Cmd) (wait func() string) {
	t.Helper()
	var out bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return func() string {
		t.Helper()
		if err := cmd.Wait(); err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, &out)
		}
		return out.String()
	}
}
