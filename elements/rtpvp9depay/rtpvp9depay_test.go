package rtpvp9depay_test

import (
	"crypto/md5"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/internal/gsttest"
	"gortp/internal/testfiles"
	"gortp/internal/vp9test"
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

func TestDecodersAndTheMuxerTakeIt(t *testing.T) {
	sums := func(buffers []gsttest.Buffer) (sums [][md5.Size]byte) {
		for _, b := range buffers {
			sums = append(sums, md5.Sum(b.Data))
		}
		return sums
	}
	for _, name := range []string{"altref", "resize", "l3t3", "l3t3-key"} {
		path := vp9test.Path(t, name)
		for _, decoder := range []string{"vp9dec", "avdec_vp9"} {
			if decoder == "avdec_vp9" && strings.HasPrefix(name, "l3") {
				// It stalls on several shown frames in a buffer, from a file too.
				decoder = "vp9parse ! video/x-vp9,alignment=frame ! avdec_vp9"
			}
			got, want := through(t, path, "gortpvp9pay ! gortpvp9depay ! "+decoder), through(t, path, decoder)
			if len(got) < 60 || !slices.Equal(sums(got), sums(want)) {
				t.Errorf("%s in %s: %d pictures, which differ from the file's %d", name, decoder, len(got), len(want))
			}
		}
		muxed := through(t, path, "gortpvp9pay ! gortpvp9depay ! webmmux streamable=true ! matroskademux ! identity "+vp9test.Decoy)
		vp9test.Equal(t, data(muxed), vp9test.Sample(t, name))
	}
}

func TestMuxerTakesAStreamJoinedLate(t *testing.T) {
	file := filepath.Join(t.TempDir(), "late.webm")
	p := gsttest.New(t, "gortpvp9depay name=depay ! webmmux ! filesink sync=false location=%s", file)
	p.Start(rtpCaps).Push(gsttest.Buffers(t, packets(t, "plain", "")[20:]...)...).Finish()
	out := gsttest.New(t, "filesrc location=%s ! matroskademux ! identity %s", file, vp9test.Decoy).Run()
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
	for name, want := range map[string]int{"membrane_vp9": 300, "str0m_vp9": 17, "str0m_contiguous_vp9": 15} {
		in := gsttest.Buffers(t, testfiles.Pcap(t, testfiles.Corpus(t, "rtp/"+name+".pcap"))...)
		p := gsttest.New(t, "gortpvp9depay").Start(rtpCaps + "-DRAFT-IETF-01")
		if out := p.Push(in...).Finish(); len(out) != want || len(p.Warnings()) > 0 {
			t.Errorf("%s: %d pictures, %q", name, len(out), p.Warnings())
		}
	}
}

// lossy drops packets, dresses the rest up, and gives the frames that stay whole.
func lossy(in []*rtp.Packet, frames [][]byte, percent int) (out []*rtp.Packet, whole [][]byte) {
	const endsFrame = 0x04
	random := rand.New(rand.NewPCG(1, uint64(percent)))
	sequence, ok := in[0].SequenceNumber, true
	for i, original := range in {
		p := original.Clone()
		p.SequenceNumber, p.CSRC = sequence, []uint32{1, 2}[:i%3]
		sequence++
		if i%2 == 0 {
			p.Extension, p.ExtensionProfile = true, rtp.ExtensionProfileOneByte
			_ = p.SetExtension(1, []byte{1, 2, 3}) // valid for this profile
		}
		switch lost := i > 0 && random.IntN(100) < percent; {
		case lost:
			ok = false
		case i%7 == 0:
			padding := &rtp.Packet{Header: p.Header}
			padding.SequenceNumber, padding.Marker, padding.Padding, padding.Header.PaddingSize = sequence, false, true, 100
			sequence++
			out = append(out, p, p, padding)
		default:
			out = append(out, p)
		}
		if p.Payload[0]&endsFrame != 0 {
			if ok {
				whole = append(whole, frames[0])
			}
			frames, ok = frames[1:], true
		}
	}
	return out, whole
}

func TestLoss(t *testing.T) {
	for _, name := range []string{"altref", "l3t3"} {
		sent, frames := packets(t, name, ""), vp9test.Frames(t, vp9test.Sample(t, name)...)
		for _, percent := range []int{0, 1, 10, 30} {
			in, want := lossy(sent, frames, percent)
			for _, before := range []string{"identity", "rtpjitterbuffer mode=none do-lost=true latency=100"} {
				p := gsttest.New(t, "%s ! gortpvp9depay name=depay", before).Start(rtpCaps)
				buffers := gsttest.Buffers(t, in...)
				for i := range buffers {
					buffers[i].PTS = 0
				}
				out := p.Push(buffers...).Finish()
				vp9test.Equal(t, vp9test.Frames(t, data(out)...), want)
				gaps := slices.ContainsFunc(out[1:], func(b gsttest.Buffer) bool { return b.Has(gst.Discont) })
				if lost := len(want) < len(frames); gaps != lost || (p.Stat("depay", "lost-packets") > 0) != lost || len(p.KeyRequests()) > 0 {
					t.Errorf("%s at %d%% after %s: discontinuities %v", name, percent, before, gaps)
				}
				p.Close()
			}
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

func TestNewSender(t *testing.T) {
	for _, properties := range []string{"ssrc=2", "ssrc=1 seqnum-offset=30000", "ssrc=1 seqnum-offset=65000"} {
		p := gsttest.New(t, "gortpvp9depay").Start(rtpCaps)
		p.Push(gsttest.Buffers(t, packets(t, "plain", "ssrc=1")[:2]...)...)
		out := p.Push(gsttest.Buffers(t, packets(t, "altref", properties)...)...).Finish()
		vp9test.Equal(t, data(out), vp9test.Sample(t, "altref"))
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
	p := gsttest.New(t, "gortpvp9depay name=depay max-frame-size=4000").Start(rtpCaps)
	out := p.Push(gsttest.Buffers(t, sent...)...).Finish()
	got := fmt.Sprint(len(out), p.Stat("depay", "frames"), p.Stat("depay", "dropped-malformed"), p.Stat("depay", "dropped-too-large"))
	if got != "56 56 2 2" || !slices.EqualFunc(p.Warnings(), []string{"4000 bytes of max-frame-size", "payload descriptor is cut short"}, strings.Contains) {
		t.Errorf("pictures, frames, malformed and too large are %s; %q", got, p.Warnings())
	}
}
