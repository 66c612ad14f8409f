//go:build interop

package gstreamer126

import (
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
)

const (
	byteStream = "video/x-h266,stream-format=byte-stream,alignment=au"
	byUnit     = "video/x-h266,stream-format=byte-stream,alignment=nal"
	vvc1       = "video/x-h266,stream-format=vvc1"
	vvi1       = "video/x-h266,stream-format=vvi1"
)

func samples(t *testing.T) []string { return testfiles.Glob(t, testfiles.Sample(t, "vvc/*.266")) }

func expectSame(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: %d pictures differ from the %d without RTP", what, len(got), len(want))
	}
}

func TestPluginLoads(t *testing.T) {
	d := system(t)
	if version := d.run(t, "gst-launch-1.0", "--version"); !strings.Contains(version, "GStreamer 1.26") {
		t.Fatal(version)
	}
	here, err := gsttest.Command(t, "gst-inspect-1.0", "gortp").Output()
	if err != nil {
		t.Fatal(err)
	}
	there, elements := d.run(t, "gst-inspect-1.0", "gortp"), 0
	for line := range strings.Lines(string(here)) {
		if name, _, ok := strings.Cut(strings.TrimSpace(line), ": "); ok && !strings.Contains(name, " ") {
			if elements++; !strings.Contains(there, " "+name+": ") {
				t.Errorf("%s is missing", name)
			}
			d.run(t, "gst-inspect-1.0", name)
		}
	}
	if elements < 6 {
		t.Errorf("only %d features in:\n%s", elements, here)
	}
}

func TestAutopluggingKeepsH266Parse(t *testing.T) {
	d := system(t)
	out := d.launch(t, "-v filesrc location=%s ! decodebin ! fakesink", d.add(t, samples(t)[0]))
	if !strings.Contains(out, "GstH266Parse") || strings.Contains(out, "GstGoRtp") {
		t.Errorf("decodebin chose otherwise:\n%s", out)
	}
}

// The sums in the manifest come from another decoder, with no GStreamer involved.
func TestSamplesDecodeToTheirSums(t *testing.T) {
	d, manifest := system(t), string(testfiles.Read(t, testfiles.Sample(t, "MANIFEST.tsv")))
	for _, path := range samples(t) {
		_, row, _ := strings.Cut(manifest, "vvc/"+filepath.Base(path)+"\t")
		for _, route := range []string{
			"vvcparse",
			"vvcparse ! rtpvvcpay mtu=200 ! rtpvvcdepay",
			"vvcparse ! rtpvvcpay aggregate-mode=max max-don-diff=5 ! rtpvvcdepay ! " + vvc1,
			"vvcparse ! rtpvvcpay config-interval=-1 ! rtpvvcdepay ! " + vvi1,
			"vvcparse ! rtpvvcpay ! decodebin",
			"h266parse ! " + byteStream + " ! rtpvvcpay ! rtpvvcdepay ! " + byUnit + " ! h266parse",
		} {
			if !strings.Contains(route, "decodebin") {
				route += " ! avdec_h266"
			}
			d.launch(t, "filesrc location=%s ! %s ! filesink location=out.yuv", d.add(t, path), route)
			if sum := md5.Sum(testfiles.Read(t, d.path("out.yuv"))); hex.EncodeToString(sum[:]) != strings.Split(row, "\t")[5] {
				t.Errorf("%s through %s decodes to %x", path, route, sum)
			}
		}
	}
}

func TestContainersFeedThePayloader(t *testing.T) {
	d := system(t)
	for pattern, c := range map[string]struct {
		demuxer string
		routes  []string
	}{
		"*.mp4":     {"qtdemux", []string{"", "! h266parse ! " + byUnit, "! h266parse ! " + vvi1}},
		"*1080*.ts": {"tsdemux", []string{"! h266parse", "! vvcparse"}},
		"*2160*.ts": {"tsdemux", []string{"! h266parse"}},
	} {
		for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "vvc/"+pattern)) {
			source := fmt.Sprintf("filesrc location=%s ! %s", d.add(t, path), c.demuxer)
			want := d.decode(t, "%s ! h266parse", source)
			for _, route := range c.routes {
				expectSame(t, source+route, d.decode(t, "%s %s ! rtpvvcpay ! rtpvvcdepay", source, route), want)
			}
		}
	}
}

func TestDepayloaderFeedsMP4Mux(t *testing.T) {
	d := system(t)
	for _, path := range samples(t) {
		source := "filesrc location=" + d.add(t, path) + " ! vvcparse"
		want := d.decode(t, "%s", source)
		for _, form := range []string{"identity", vvc1, vvi1, "h266parse"} {
			if form == "h266parse" && filepath.Base(path) == "slices.266" {
				continue // it takes durations from the SPS, which has no rate, and mp4mux then hides the last picture
			}
			d.launch(t, "%s ! rtpvvcpay ! rtpvvcdepay ! %s ! mp4mux ! filesink location=out.mp4", source, form)
			expectSame(t, path+" as "+form, d.decode(t, "filesrc location=out.mp4 ! qtdemux"), want)
			expectSame(t, path+" from "+form, d.decode(t, "filesrc location=out.mp4 ! qtdemux ! rtpvvcpay ! rtpvvcdepay"), want)
		}
	}
}

// The decoder puts pictures in output order by itself, so its times rise only if ours are right.
func TestInterleavedConformanceStreamsDecode(t *testing.T) {
	d := system(t)
	for _, name := range []string{
		"BUMP_A_LGE_2", "DCI_A_Tencent_3", "DPB_B_Sharplabs_2", "FIELD_B_Panasonic_2", "GDR_A_ERICSSON_2", "LTRP_A_ERICSSON_3", "OPI_A_Nokia_1",
		"PHSH_B_Sharp_1", "POUT_A_Sharplabs_2", "RAP_A_HHI_1", "RAP_B_HHI_1", "RAP_C_HHI_1", "RAP_D_HHI_1", "RPL_A_ERICSSON_2", "SUFAPS_A_HHI_1",
	} {
		source := "filesrc location=" + d.add(t, testfiles.Corpus(t, "vvc/"+name+".bit"))
		got, times := d.decodeWithTimes(t, "%s ! vvcparse ! rtpvvcpay mtu=300 max-don-diff=20 aggregate-mode=max ! rtpvvcdepay", source)
		expectSame(t, name, got, d.decode(t, "%s ! h266parse", source))
		if !slices.IsSorted(times) || len(slices.Compact(times)) != len(got) {
			t.Errorf("%s is shown at %v", name, times)
		}
	}
}

// firstCaps gives the caps that a parser sends to the sink after it.
func firstCaps(t *testing.T, printed string) gst.Fields {
	t.Helper()
	_, text, _ := strings.Cut(printed, "GstFakeSink:fakesink0.GstPad:sink: caps = ")
	text, _, _ = strings.Cut(text, "\n")
	caps, err := gst.ParseCaps(text)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, printed)
	}
	return caps.First().Fields
}

func TestCapsAgreeWithH266Parse(t *testing.T) {
	d := system(t)
	gsttest.Register(t)
	sources := map[string]string{}
	for _, s := range testfiles.VVCCorpus(t) {
		if s.Pictures == s.AccessUnits {
			sources[s.Path] = ""
		}
	}
	for _, path := range testfiles.Glob(t, testfiles.Corpus(t, "vvc/*.ts")) {
		sources[path] = "! tsdemux"
	}
	for path, demuxer := range sources {
		caps := func(parser string) gst.Fields {
			return firstCaps(t, d.launch(t, "-v filesrc location=%s %s ! %s ! %s ! fakesink num-buffers=1", d.add(t, path), demuxer, parser, byteStream))
		}
		ours, theirs := caps("vvcparse"), caps("h266parse")
		if ours["colorimetry"] == gst.String("bt2100-hlg") && theirs["colorimetry"] == gst.String("bt2020-10") {
			delete(theirs, "colorimetry") // h266parse does not read the SEI message that prefers HLG
		}
		for _, name := range []string{
			"width", "height", "profile", "tier", "level", "chroma-format", "bit-depth-luma", "bit-depth-chroma", "colorimetry", "pixel-aspect-ratio", "framerate",
		} {
			if want, ok := theirs[name]; ok && ours[name] != want && want != (gst.Fraction{Den: 1}) {
				t.Errorf("%s: %s is %v, and h266parse says %v", filepath.Base(path), name, ours[name], want)
			}
		}
	}
}

// This is the version that the parser's messages name for VVC in MP4.
func TestTheParserWritesAndReadsMP4(t *testing.T) {
	d := system(t)
	source := "filesrc location=" + d.add(t, testfiles.Sample(t, "vvc/randomaccess.266")) + " ! vvcparse"
	d.launch(t, "%s ! mp4mux ! filesink location=parsed.mp4", source)
	expectSame(t, "through MP4", d.decode(t, "filesrc location=parsed.mp4 ! qtdemux ! vvcparse"), d.decode(t, "%s", source))
}
