//go:build interop

// Package tool_test has the checks of the gortp command that need other programs or systems.
package tool_test

import (
	"bytes"
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gortp/payload/vp9"
	"gortp/test/kit/capturetest"
	"gortp/test/kit/gst128"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func run(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var said bytes.Buffer
	cmd.Stderr = &said
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &said)
	}
	return out
}

func gortp(t *testing.T, args ...string) {
	t.Helper()
	run(t, gsttest.Command(t, filepath.Join(gsttest.PluginDir(t), "gortp"), args...))
}

func write(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// survey runs beside the page in a frame, since the page itself allows no script.
const survey = `<iframe src="page.html" width="1200" height="900"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, all = (within, what) => [...within.querySelectorAll(what)];
  const box = e => e.getBoundingClientRect();
  document.querySelector("pre").textContent = JSON.stringify({
    text: page.body.innerText,
    foreign: all(page, "script, img, link, iframe, [src], [href]").length,
    streams: all(page, "section").map(s => ({
      heights: all(s, ".frame").map(f => all(f, "rect").reduce((sum, r) => sum + box(r).height, 0)),
      parts: all(s, ".frame rect").length,
      colours: new Set(all(s, ".frame rect").map(r => getComputedStyle(r).fill)).size,
      keys: all(s, ".key").length,
      marks: all(s, ".mark").map(m => m.textContent),
      outside: all(s, "svg rect, svg .mark, svg text").filter(e => {
        const a = box(e), b = box(s.querySelector("svg"));
        return a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom || a.width == 0;
      }).length,
    })),
  });
};
</script>`

type surveyed struct {
	Text    string
	Foreign int
	Streams []struct {
		Heights                       []float64
		Parts, Colours, Keys, Outside int
		Marks                         []string
	}
}

func inChromium(t *testing.T, page string) (seen surveyed) {
	t.Helper()
	outer := filepath.Join(filepath.Dir(page), "survey.html")
	if err := os.WriteFile(outer, []byte(survey), 0o600); err != nil {
		t.Fatal(err)
	}
	args := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom`)
	args = append(args, "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+t.TempDir(), "file://"+outer)
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	dom := run(t, gsttest.Command(t, "chromium", args...))
	match := regexp.MustCompile(`(?s)<pre>(.+?)</pre>`).FindSubmatch(dom)
	if match == nil || json.Unmarshal([]byte(html.UnescapeString(string(match[1]))), &seen) != nil {
		t.Fatalf("Chromium gave %s", dom)
	}
	return seen
}

func TestThePageInChromium(t *testing.T) {
	const hostile = `<img src=x onerror=alert(1)>`
	superframes := vp9test.Sample(t, "l3t3")
	layered := capturetest.VP9(t, &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}, superframes)
	long := capturetest.Loop(capturetest.Sample(t, "vvc/lowdelay.266").Packets(t), 50)
	long[4000].Marker = !long[4000].Marker
	records := slices.Concat(
		capturetest.ToPort(1).Records(layered...),
		capturetest.ToPort(2).Records(slices.Delete(long, 2000, 2003)...),
		capturetest.ToPort(3).Records(layered...))
	capture := write(t, hostile+".pcap", capturetest.Pcap(capturetest.LinkEthernet, records...))
	session := write(t, "sdp", []byte(capturetest.SDP("m=video 3 RTP/AVP 96", "a=rtpmap:96 &LT&#33/90000")))
	page := filepath.Join(t.TempDir(), "page.html")
	gortp(t, "inspect", "--sdp", session, "--html", page, capture)

	seen := inChromium(t, page)
	if seen.Foreign > 0 || len(seen.Streams) != 3 || !strings.Contains(seen.Text, hostile) || !strings.Contains(seen.Text, "&LT&#33") {
		t.Fatalf("the page has %d foreign elements, %d streams, and the text:\n%s", seen.Foreign, len(seen.Streams), seen.Text)
	}
	first, second := seen.Streams[0], seen.Streams[1]
	if len(first.Heights) != 60 || first.Parts != 180 || first.Colours != 3 || first.Keys != 2 || len(first.Marks) != 0 {
		t.Fatalf("the layered stream is drawn as %+v", first)
	}
	for i, height := range first.Heights {
		if want := first.Heights[0] * float64(len(superframes[i])) / float64(len(superframes[0])); height < want-2 || height > want+2 {
			t.Errorf("frame %d is %.1f pixels high, want %.1f", i, height, want)
		}
	}
	marks := strings.Join(second.Marks, "\n")
	if bars := len(second.Heights); bars < 400 || bars > 1200 || !strings.Contains(marks, "loss, 3 times") || !strings.Contains(marks, "marker") {
		t.Errorf("3000 frames are drawn as %d bars, with the marks %q", bars, marks)
	}
	for i, s := range seen.Streams {
		if s.Outside > 0 {
			t.Errorf("stream %d has %d shapes outside its picture", i, s.Outside)
		}
	}
}

// The capture begins after the first key frame, so the file begins with an open GOP.
func TestExtractedVVCDecodesToTheSamePictures(t *testing.T) {
	packets := capturetest.Sample(t, "vvc/randomaccess.266").Packets(t)
	out := filepath.Join(t.TempDir(), "out.266")
	gortp(t, "extract", "-o", out, write(t, "late.pcap", capturetest.Capture(packets[12:]...)))
	got := gst128.Sums(gst128.FFmpegPictures(t, out, "-f", "vvc"))
	want := gst128.Sums(gst128.FFmpegPictures(t, testfiles.Sample(t, "vvc/randomaccess.266"), "-f", "vvc"))
	if !slices.Equal(got, want[32:]) {
		t.Errorf("FFmpeg decodes %d pictures, want the sample's last %d", len(got), len(want)-32)
	}
}

func TestItBuildsForWindowsAndMacOS(t *testing.T) {
	for system, magic := range map[string]string{"GOOS=windows GOARCH=amd64": "MZ", "GOOS=darwin GOARCH=arm64": "\xcf\xfa\xed\xfe"} {
		program := filepath.Join(t.TempDir(), "gortp")
		cmd := exec.Command("go", "build", "-o", program, "gortp/cmd/gortp")
		cmd.Env = slices.Concat(os.Environ(), strings.Fields(system), []string{"CGO_ENABLED=0"})
		run(t, cmd)
		if !bytes.HasPrefix(testfiles.Read(t, program), []byte(magic)) {
			t.Errorf("with %s the result is no program of that system", system)
		}
	}
}

func TestFFmpegShowsEachLayeredPictureOnceAtFullSize(t *testing.T) {
	for name, keyOnly := range map[string]bool{"l3t3": false, "l3t3-key": true} {
		sender := &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3, KeyOnly: keyOnly}}
		superframes := vp9test.Sample(t, name)
		out := filepath.Join(t.TempDir(), "out.ivf")
		gortp(t, "extract", "-o", out, write(t, "call.pcap", capturetest.Capture(capturetest.VP9(t, sender, superframes)...)))
		var want []string
		for _, picture := range vp9test.Decode(t, superframes) {
			want = append(want, picture.MD5)
		}
		if got := gst128.Sums(gst128.FFmpegPictures(t, out)); !slices.Equal(got, want) {
			t.Errorf("%s: FFmpeg shows %d pictures, which are not libvpx's %d", name, len(got), len(want))
		}
	}
}
