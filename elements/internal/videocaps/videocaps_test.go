package videocaps_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
)

// hdrMessages has one of an unknown type, a mastering display, light levels and HLG as the preferred transfer.
const hdrMessages = "\xff\x01\x02ab" +
	"\x89\x18\x33\xc2\x86\xc4\x1d\x4c\x0b\xb8\x84\xd0\x3e\x80\x3d\x13\x40\x42\x00\x98\x96\x80\x00\x00\x00\x32" +
	"\x90\x04\x03\xe8\x01\x2c" + "\x93\x01\x12\x80"

var (
	lowDelay = map[*naltest.Format]string{naltest.VVC: "lowdelay.266", naltest.EVC: "lowdelay.evc"}
	hdrSEI   = map[*naltest.Format][]byte{
		naltest.VVC: []byte("\x00\xb9" + strings.Replace(hdrMessages, "\x00\x00\x00", "\x00\x00\x03\x00", 1)),
		naltest.EVC: []byte("\x3a\x00" + hdrMessages),
	}
)

func isHDR(caps gst.Structure) bool {
	colorimetry, _ := caps.Text("colorimetry")
	return caps.Fields["mastering-display-info"] == gst.String("34000:16000:13250:34500:7500:3000:15635:16450:10000000:50") &&
		caps.Fields["content-light-level"] == gst.String("1000:300") && strings.Contains(colorimetry, ":15:")
}

func TestHDRMessagesAreInTheCapsUntilAnIDRPictureLacksThem(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *naltest.Format) {
		plain := f.Sample(t, lowDelay[f])[:2]
		slice := slices.IndexFunc(plain[0], func(unit []byte) bool { return f.KindOf(unit) > nalu.AdaptationSet })
		hdr := slices.Insert(slices.Clone(plain[0]), slice, hdrSEI[f])
		in := gsttest.Buffer{Data: f.Join(slices.Concat(hdr, plain[1], plain[0], plain[1])...), Timing: gst.Timing{PTS: gst.NoTime, DTS: gst.NoTime}}
		for _, rest := range []string{"", fmt.Sprintf("! rtp%spay ! rtp%[1]sdepay", f.Short)} {
			out := gsttest.New(t, "%sparse %s", f.Short, rest).Start("").Push(in).Finish()
			if len(out) != 4 {
				t.Fatalf("%q: %d frames", rest, len(out))
			}
			for i, b := range out {
				if isHDR(b.Caps) != (i < 2) || i >= 2 && b.Caps.Fields["content-light-level"] != nil {
					t.Errorf("%q: frame %d has %v", rest, i, b.Caps)
				}
			}
		}
	})
}

func receive(t *testing.T, f *naltest.Format, sample, properties, fields string) []gsttest.Buffer {
	t.Helper()
	in := gsttest.Buffers(t, f.Send(t, f.NewPacketizer(), f.Sample(t, sample)...)...)
	return gsttest.New(t, "rtp%sdepay %s", f.Short, properties).Start(f.RTPCaps + fields).Push(in...).Finish()
}

func TestHDRMessagesOfTheSDPHoldForTheSession(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *naltest.Format) {
		out := receive(t, f, lowDelay[f], "", fmt.Sprintf(",sprop-sei=(string)%q", base64.StdEncoding.EncodeToString(hdrSEI[f])))
		if first, last := out[0].Caps, out[len(out)-1].Caps; !isHDR(first) || !isHDR(last) {
			t.Errorf("from %v to %v", first, last)
		}
	})
}

func TestADepayloaderStatesTheRateUnlessPicturesAreGone(t *testing.T) {
	for _, c := range []struct {
		sample, properties, fields string
		want                       gst.Value
	}{
		{"randomaccess.266", "", "", gst.Fraction{Num: 30, Den: 1}},
		{"randomaccess.266", "max-temporal-layer=6", ",sprop-sublayer-id=6,a-framerate=(string)NaN", gst.Fraction{Num: 30, Den: 1}},
		{"randomaccess.266", "", ",sprop-sublayer-id=1", nil},
		{"randomaccess.266", "", ",sprop-sublayer-id=1,a-framerate=7.5", gst.Fraction{Num: 15, Den: 2}},
		{"randomaccess.266", "max-temporal-layer=1", ",a-framerate=30", nil},
		{"slices.266", "", "", nil},
		{"slices.266", "", ",a-framerate=23.98", gst.Fraction{Num: 24000, Den: 1001}},
		{"main.evc", "", ",a-framerate=50", gst.Fraction{Num: 50, Den: 1}},
		{"main.evc", "max-temporal-layer=1", ",a-framerate=50", nil},
	} {
		f := naltest.VVC
		if strings.HasSuffix(c.sample, ".evc") {
			f = naltest.EVC
		}
		if got := receive(t, f, c.sample, c.properties, c.fields)[0].Caps.Fields["framerate"]; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAnAssumedRateIsToldOnceAndNotAnnounced(t *testing.T) {
	for _, c := range []struct {
		sample, chain string
		want          gst.Value
		warnings      int
	}{
		{"vvc/slices.266", "vvcparse ! rtpvvcpay", nil, 1},
		{"vvc/slices.266", "vvcparse ! vvcparse ! rtpvvcpay", nil, 1},
		{"vvc/slices.266", "vvcparse framerate=25/1 ! rtpvvcpay", gst.String("25"), 0},
		{"vvc/randomaccess.266", "vvcparse ! rtpvvcpay", gst.String("30"), 0},
		{"evc/main.evc", "evcparse ! rtpevcpay", nil, 1},
		{"evc/main.evc", "evcparse ! evcparse framerate=30/1 ! rtpevcpay", gst.String("30"), 1},
	} {
		p := gsttest.New(t, "filesrc location=%s ! %s", testfiles.Sample(t, c.sample), c.chain)
		if got := p.Run()[0].Caps.Fields["a-framerate"]; got != c.want || len(p.Warnings()) != c.warnings {
			t.Errorf("%+v: got %v, and the warnings %q", c, got, p.Warnings())
		}
	}
}

func TestFieldsAreDescribedAsInterlacedFrames(t *testing.T) {
	for _, rest := range []string{"", "! rtpvvcpay ! rtpvvcdepay"} {
		caps := gsttest.New(t, "filesrc location=%s ! vvcparse %s", testfiles.Corpus(t, "vvc/FIELD_A_Panasonic_4.bit"), rest).Run()[0].Caps
		if caps.Fields["height"] != gst.Int(480) || caps.Fields["interlace-mode"] != gst.String("interleaved") {
			t.Errorf("%q: %v", rest, caps)
		}
	}
}
