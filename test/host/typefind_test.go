package host_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/elements/evcparse"
	"gortp/elements/v3cdemux"
	"gortp/elements/vvcparse"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

var typefinders = map[string]*gst.Typefinder{"vvc": vvcparse.Typefinder, "evc": evcparse.Typefinder, "v3c": v3cdemux.Typefinder}

func write(t *testing.T, name string, parts ...[]byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, bytes.Join(parts, nil), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// checkTypes wants the files with a stream's extension, and no others, to have its type.
func checkTypes(t *testing.T, locate func(testing.TB, string) string) {
	t.Helper()
	h := start(t)
	for folder, typefinder := range typefinders {
		want, _, _ := strings.Cut(typefinder.Caps, ",")
		for _, path := range testfiles.Glob(t, locate(t, folder+"/*.*")) {
			isStream := slices.Contains([]string{".266", ".vvc", ".bit", ".evc", ".bin", ".v3c"}, filepath.Ext(path))
			if got := h.ask("type " + path); (got == want) != isStream {
				t.Errorf("%s is %s", path, got)
			}
		}
	}
}

func TestSamplesKeepTheirTypes(t *testing.T) { checkTypes(t, testfiles.Sample) }

func TestTheCorpusKeepsItsTypes(t *testing.T) { checkTypes(t, testfiles.Corpus) }

func TestUnusualBeginnings(t *testing.T) {
	h := start(t)
	vvc := testfiles.Read(t, testfiles.Sample(t, "vvc/lowdelay.266"))
	evc := testfiles.Read(t, testfiles.Sample(t, "evc/lowdelay.evc"))
	for _, c := range []struct{ name, head, want string }{
		{"leading zeros", strings.Repeat("\x00", 100), "video/x-h266"},
		{"a suffix SEI unit of sublayer 4", "\x00\x00\x01\x00\xc5\x05\x00\x80", "video/x-h266"},
		{"a prefix SEI unit of layer 30", "\x00\x00\x01\x1e\xb9\x05\x00\x80", "video/x-h266"},
		{"an SEI unit", "\x00\x00\x00\x05\x3a\x00\x05\x00\x80", "video/x-evc"},
	} {
		rest := map[string][]byte{"video/x-h266": vvc, "video/x-evc": evc}[c.want]
		if got := h.ask("type " + write(t, "stream", []byte(c.head), rest)); got != c.want {
			t.Errorf("after %s, %s is %s", c.name, c.want, got)
		}
	}
}

func TestOrdinaryMediaDoesNotStartGo(t *testing.T) {
	dir := t.TempDir()
	args := strings.Fields("-v error -f lavfi -i testsrc=size=176x144:duration=0.2 -f lavfi -i sine=duration=0.5")
	for output := range strings.SplitSeq("a.h264,-bsf:v h264_metadata=aud=insert aud.h264,-x265-params log-level=0 a.hevc,a.m1v,a.m2v,"+
		"-f m4v a.m4v,a.h263,a.mjpeg,a.mpg,a.ts,a.mp4,a.mkv,a.avi,a.flv,a.ivf,a.yuv,-pix_fmt yuv420p a.y4m,a.gif,-frames:v 1 a.tga,-frames:v 1 a.ico,"+
		"a.mp3,a.aac,a.ac3,a.flac,a.ogg,a.wav,-f s16le a.pcm,-f s32be b.pcm", ",") {
		args = append(args, strings.Fields(output)...)
	}
	encode := gsttest.Command(t, "ffmpeg", args...)
	encode.Dir = dir
	if out, err := encode.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg: %v\n%s", err, out)
	}
	paths := []string{
		write(t, "silence", make([]byte, 100_000)),
		write(t, "a.srt", []byte("1\n00:00:01,000 --> 00:00:02,000\nA line of dialogue\n\n")),
	}
	for _, path := range testfiles.Glob(t, filepath.Join(dir, "*")) {
		data := testfiles.Read(t, path)
		// A live stream is joined anywhere.
		paths = append(paths, path, write(t, "joined-"+filepath.Base(path), data[len(data)/3:]))
	}

	h := start(t)
	for _, path := range paths {
		if found := h.ask("type " + path); h.hasGo() {
			t.Fatalf("%s, which is %s, started Go", path, found)
		}
	}
	h.ask("type " + testfiles.Sample(t, "vvc/lowdelay.266"))
	if !h.hasGo() {
		t.Error("the test cannot see Go")
	}
}

func TestEachFileByItself(t *testing.T) {
	alone := func(name string) *host {
		dir := t.TempDir()
		if err := os.Symlink(filepath.Join(gsttest.PluginDir(t), name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		return start(t, "GST_PLUGIN_PATH="+dir, "GST_PLUGIN_SYSTEM_PATH=", "GST_REGISTRY="+filepath.Join(dir, "registry.bin"))
	}
	alone("libgstgortp.so").do("build vvcparse ! rtpvvcpay ! rtpvvcdepay")
	if got := alone("libgstgortptypefind.so").ask("type " + testfiles.Sample(t, "vvc/lowdelay.266")); got != "none" {
		t.Errorf("without gortp's verdict, the type is %s", got)
	}
}

func TestBothPluginsDescribeTheTypefindersAlike(t *testing.T) {
	for _, typefinder := range typefinders {
		out, err := gsttest.Command(t, "gst-inspect-1.0", typefinder.Name).Output()
		if err != nil {
			t.Fatal(err)
		}
		wanted := []string{"gortptypefind", strings.ReplaceAll(typefinder.Extensions, ",", ", "), fmt.Sprintf("(%d)", typefinder.Rank)}
		wanted = append(wanted, strings.Split(typefinder.Caps, ", ")...)
		for _, want := range wanted {
			if !strings.Contains(string(out), want) {
				t.Errorf("%s lacks %q:\n%s", typefinder.Name, want, out)
			}
		}
	}
}
