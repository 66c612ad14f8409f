package rtpvp9depay_test

import (
	"crypto/md5"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

const rtpCaps = "application/x-rtp,media=video,clock-rate=90000,encoding-name=VP9"

func data(buffers []gsttest.Buffer) (all [][]byte) {
	for _, b := range buffers {
		all = append(all, b.Data)
	}
	return all
}

func through(t *testing.T, path, elements string) []gsttest.Buffer {
	t.Helper()
	p := gsttest.New(t, "filesrc location=%s ! ivfparse ! %s", path, elements)
	defer p.Close()
	return p.Run()
}

// packets gives a sample's packets, with sequence numbers and timestamps that wrap.
func packets(t *testing.T, name, properties string) []*rtp.Packet {
	t.Helper()
	return gsttest.Packets(t, through(t, vp9test.Path(t, name),
		"gortpvp9pay mtu=600 seqnum-offset=65500 timestamp-offset=4294960000 "+properties))
}

// listedMD5 finds a file's decoded sum, if it has one, and vpxdec's option for it.
func listedMD5(t *testing.T, path string) (sum, option string) {
	t.Helper()
	name := regexp.QuoteMeta(filepath.Base(path))
	list, pattern := filepath.Join(filepath.Dir(path), "md5.txt"), `(\w{32})  `+name+`  vpxdec (\S+)`
	if strings.HasPrefix(path, testfiles.Sample(t, "")) {
		list, pattern = testfiles.Sample(t, "MANIFEST.tsv"), `vp9/`+name+`\t.*\t(\w{32})\tvpxdec \S+ (--\w+)`
	}
	if match := regexp.MustCompile(pattern).FindStringSubmatch(string(testfiles.Read(t, list))); match != nil {
		return match[1], match[2]
	}
	return "", ""
}

func TestRoundTrip(t *testing.T) {
	vp9test.EachFile(t, func(t *testing.T, path string) {
		in := through(t, path, "identity")
		for _, properties := range []string{"", "flexible-mode=true", "picture-id-mode=none mtu=100", "split-superframes=false"} {
			out := through(t, path, "gortpvp9pay "+properties+" ! gortpvp9depay")
			vp9test.Equal(t, data(out), testfiles.IVF(t, path))
			for i, b := range out {
				if b.PTS != in[i].PTS || i > 0 && b.Has(gst.Discont) {
					t.Fatalf("%s: picture %d is at %v with flags %x, want %v", properties, i, b.PTS, b.Flags, in[i].PTS)
				}
			}
			if want, option := listedMD5(t, path); want != "" && properties == "" && vp9test.MD5(t, data(out), option) != want {
				t.Error("the decoded MD5 is not the listed one")
			}
		}
	})
}

func TestFromTheStockPayloader(t *testing.T) {
	for _, name := range []string{"plain", "profile2", "resize", "l3t3", "l3t3-key"} {
		for _, mode := range []string{"none", "7-bit", "15-bit"} {
			out := through(t, vp9test.Path(t, name), "rtpvp9pay picture-id-mode="+mode+" ! gortpvp9depay wait-for-keyframe=true")
			vp9test.Equal(t, data(out), vp9test.Sample(t, name))
		}
	}
}

func TestCapsAndFlags(t *testing.T) {
	for name, want := range map[string]string{
		"profile2": "2 320 240 10", "l3t3": "0 320 240 8", "resize": "0 240 180 8",
	} {
		out := through(t, vp9test.Path(t, name), "gortpvp9pay ! gortpvp9depay")
		f := out[40].Caps.Fields
		if got := fmt.Sprint(f["profile"], " ", f["width"], f["height"], f["bit-depth-luma"]); got != want {
			t.Errorf("%s: %v", name, out[40].Caps)
		}
		for i, b := range out {
			if key := i == 0 || i == 30 && name != "l3t3" || i == 32 && name == "l3t3"; b.Has(gst.DeltaUnit) == key {
				t.Errorf("%s: picture %d has flags %x", name, i, b.Flags)
			}
		}
	}
}

func sums(buffers []gsttest.Buffer) (sums [][md5.Size]byte) {
	for _, b := range buffers {
		sums = append(sums, md5.Sum(b.Data))
	}
	return sums
}

func TestDecodersAndTheMuxerTakeIt(t *testing.T) {
	for _, name := range []string{"plain", "profile2", "altref", "resize", "l1t3", "l3t3", "l3t3-key"} {
		path, decoders := vp9test.Path(t, name), []string{"vp9dec", "avdec_vp9"}
		if strings.HasPrefix(name, "l3") {
			decoders = decoders[:1] // see TestSpatialLayersInLibav
		}
		for _, decoder := range decoders {
			got, want := through(t, path, "gortpvp9pay ! gortpvp9depay ! "+decoder), through(t, path, decoder)
			if len(got) != 60 || !slices.Equal(sums(got), sums(want)) {
				t.Errorf("%s in %s: %d pictures, which differ from the file's %d", name, decoder, len(got), len(want))
			}
		}
		muxed := through(t, path, "gortpvp9pay ! gortpvp9depay ! webmmux streamable=true ! matroskademux ! identity")
		vp9test.Equal(t, data(muxed), vp9test.Sample(t, name))
	}
}

// avdec_vp9 takes one shown frame a buffer, from a file too. These are the two
// ways round that which the manual gives.
func TestSpatialLayersInLibav(t *testing.T) {
	for _, name := range []string{"l3t3", "l3t3-key"} {
		run := func(rest string) []gsttest.Buffer {
			return through(t, vp9test.Path(t, name), "gortpvp9pay ! gortpvp9depay "+rest)
		}
		if got := run("max-spatial-layer=0 ! avdec_vp9"); len(got) != 60 || !slices.Equal(sums(got), sums(run("max-spatial-layer=0 ! vp9dec"))) {
			t.Errorf("%s: the %d pictures of the base layer differ from libvpx's", name, len(got))
		}
		all := run("! vp9parse ! video/x-vp9,alignment=frame ! avdec_vp9")
		top := slices.DeleteFunc(slices.Clone(all), func(b gsttest.Buffer) bool { return b.Caps.Fields["width"] != gst.Int(320) })
		if len(all) != 180 || !slices.Equal(sums(top), sums(run("! vp9dec"))) {
			t.Errorf("%s: of %d frames, the %d of the top layer differ from libvpx's", name, len(all), len(top))
		}
	}
}

func TestMuxerTakesAStreamJoinedLate(t *testing.T) {
	file := filepath.Join(t.TempDir(), "late.webm")
	p := gsttest.New(t, "gortpvp9depay name=depay ! webmmux ! filesink sync=false location=%s", file)
	p.Start(rtpCaps).Push(gsttest.Buffers(t, packets(t, "plain", "")[20:]...)...).Finish()
	out := gsttest.New(t, "filesrc location=%s ! matroskademux ! identity", file).Run()
	vp9test.Equal(t, data(out), vp9test.Sample(t, "plain")[30:])
	if p.Stat("depay", "dropped-undecodable") == 0 {
		t.Error("the frames before the key frame were not counted")
	}
}

func TestOperatingPoints(t *testing.T) {
	for name, mode := range map[string]string{"l3t3": "L3T3", "l3t3-key": "L3T3_KEY"} {
		for point := range 9 {
			spatial, temporal := point/3, point%3
			pay, limits := "gortpvp9pay scalability-mode="+mode, fmt.Sprintf(" max-spatial-layer=%d max-temporal-layer=%d", spatial, temporal)
			out := through(t, vp9test.Path(t, name), pay+limits+" ! gortpvp9depay")
			vp9test.Equal(t, data(through(t, vp9test.Path(t, name), pay+" ! gortpvp9depay"+limits)), data(out))
			pictures := vp9test.Decode(t, data(out))
			if len(pictures) != 15<<temporal || pictures[14].Width != 80<<spatial || out[0].Caps.Fields["width"] != gst.Int(80<<spatial) {
				t.Errorf("%s%s: %d pictures, %v", name, limits, len(pictures), out[0].Caps)
			}
		}
	}
}

func TestLayerSwitchWhilePlaying(t *testing.T) {
	in := gsttest.Buffers(t, packets(t, "l3t3-key", "scalability-mode=L3T3_KEY")...)
	p := gsttest.New(t, "gortpvp9depay name=depay request-keyframe=true ! vp9dec").Start(rtpCaps)
	p.Push(in[:len(in)/5]...).SetProperty("depay", "max-spatial-layer", "0")
	p.Push(in[len(in)/5:len(in)/3]...).SetProperty("depay", "max-spatial-layer", "2")
	var widths []gst.Value
	for _, b := range p.Push(in[len(in)/3:]...).Finish() {
		widths = append(widths, b.Caps.Fields["width"])
	}
	if len(widths) != 60 || widths[31] != gst.Int(80) || fmt.Sprint(slices.Compact(widths)) != "[320 80 320]" || len(p.KeyRequests()) == 0 {
		t.Errorf("widths %v, %d requests", widths, len(p.KeyRequests()))
	}
}

func TestCaptures(t *testing.T) {
	for name, want := range map[string]struct {
		pictures int
		warning  string
	}{
		"membrane_vp9": {300, ""}, "str0m_vp9": {17, "packets were lost"}, "str0m_contiguous_vp9": {0, "no key frame has come yet"},
	} {
		in := gsttest.Buffers(t, testfiles.Pcap(t, testfiles.Corpus(t, "rtp/"+name+".pcap"))...)
		p := gsttest.New(t, "gortpvp9depay").Start(rtpCaps + "-DRAFT-IETF-01")
		out := p.Push(in...).Finish()
		warnings := strings.Join(p.Warnings(), "\n")
		if len(out) != want.pictures || !strings.Contains(warnings, want.warning) || want.warning == "" && warnings != "" {
			t.Errorf("%s: %d pictures, %q", name, len(out), p.Warnings())
		}
	}
}

func TestKeyFrameProperties(t *testing.T) {
	sent := packets(t, "l1t3", "scalability-mode=L1T3")
	for lost, want := range map[uint32]int{5: 59, 6: 58, 8: 36} {
		in := slices.DeleteFunc(slices.Clone(sent), func(p *rtp.Packet) bool { return (p.Timestamp-sent[0].Timestamp+1500)/3000 == lost })
		p := gsttest.New(t, "gortpvp9depay wait-for-keyframe=true request-keyframe=true").Start(rtpCaps)
		out := p.Push(gsttest.Buffers(t, in...)...).Finish()
		// Without a rate limit, each of 23 pictures would ask.
		if requests := len(p.KeyRequests()); len(out) != want || (requests > 0) != (lost == 8) || requests > 10 {
			t.Errorf("losing picture %d: %d pictures, %d requests", lost, len(out), requests)
		}
	}
}

func TestLastPictureWithoutAMarker(t *testing.T) {
	sent := packets(t, "l3t3", "")
	sent[len(sent)-1].Marker = false
	vp9test.Equal(t, data(receive(t, "identity", "", sent).out), vp9test.Sample(t, "l3t3"))
}

// Whenever the changes land, what comes out must decode.
func TestPropertiesChangeFromAnotherThread(t *testing.T) {
	p := gsttest.New(t, "filesrc location=%s ! ivfparse ! identity sleep-time=1000 ! gortpvp9pay name=pay scalability-mode=L3T3"+
		" ! gortpvp9depay name=depay", vp9test.Path(t, "l3t3"))
	p.SetState(gst.Playing)
	for i := 0; i < 1e6 && p.Stat("pay", "units")+p.Stat("pay", "dropped-layer") < 180; i++ {
		element := [...]string{"pay", "depay"}[i%2]
		p.SetProperty(element, "max-spatial-layer", fmt.Sprint(i%5-1))
		p.SetProperty(element, "max-temporal-layer", fmt.Sprint(i%7-1))
		p.SetProperty("pay", "flexible-mode", fmt.Sprint(i%3 == 0))
		p.SetProperty("depay", "wait-for-keyframe", fmt.Sprint(i%11 > 5))
	}
	out := data(p.Run())
	if pictures := vp9test.Decode(t, out); len(out) < 15 || len(pictures) != len(out) || p.Stat("depay", "frames") != len(out) {
		t.Errorf("%d pictures from %d buffers", len(pictures), len(out))
	}
}

func TestFlushDropsWhatIsHeld(t *testing.T) {
	sent := packets(t, "l3t3", "")
	p := gsttest.New(t, "gortpvp9depay").Start(rtpCaps)
	p.Push(gsttest.Buffers(t, sent[:10]...)...).Flush()
	vp9test.Equal(t, data(p.Push(gsttest.Buffers(t, sent...)...).Finish()), vp9test.Sample(t, "l3t3"))
}

func TestBadPacketsWarnOnce(t *testing.T) {
	sent := packets(t, "plain", "")
	for _, i := range []int{20, 30} {
		sent[i].Payload = []byte{0x80}
	}
	in := gsttest.Buffers(t, sent...)
	p := gsttest.New(t, "gortpvp9depay name=depay").Start(rtpCaps).Push(in[:20]...)
	p.SetProperty("depay", "max-frame-size", "4000") // too little for the second key frame
	out := p.Push(in[20:]...).Finish()
	got := fmt.Sprint(len(out), p.Stat("depay", "frames"), p.Stat("depay", "dropped-malformed"), p.Stat("depay", "dropped-too-large"))
	if got != "57 57 2 1" || !slices.EqualFunc(p.Warnings(), []string{"payload descriptor is cut short", "4000 bytes of max-frame-size"}, strings.Contains) {
		t.Errorf("pictures, frames, malformed and too large are %s; %q", got, p.Warnings())
	}
}

func TestPicturesHaveDurations(t *testing.T) {
	for name, step := range map[string]time.Duration{"altref": 1, "l1t3": 2} {
		in := gsttest.Buffers(t, packets(t, name, map[string]string{"l1t3": "scalability-mode=L1T3"}[name])...)
		for i, b := range gsttest.New(t, "gortpvp9depay max-temporal-layer=1").Start(rtpCaps).Push(in...).Take() {
			if b.Duration <= 0 || i > 0 && (b.Duration-step*time.Second/30).Abs() > time.Millisecond {
				t.Errorf("%s: picture %d lasts %v", name, i, b.Duration)
			}
		}
	}
}
