package rtpvp9pay_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp/codecs"

	"gortp/elements/internal/vp9layers"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

const vp9Caps = "video/x-vp9"

// start is the first packet of a frame, as Pion reads it.
type start struct {
	codecs.VP9Packet
	timestamp uint32
	marker    bool // on the frame's last packet
}

func starts(t *testing.T, buffers []gsttest.Buffer) (frames []start) {
	t.Helper()
	for _, p := range gsttest.Packets(t, buffers) {
		var d codecs.VP9Packet
		if _, err := d.Unmarshal(p.Payload); err != nil {
			t.Fatal(err)
		}
		if d.B {
			frames = append(frames, start{VP9Packet: d, timestamp: p.Timestamp})
		}
		frames[len(frames)-1].marker = p.Marker
	}
	return frames
}

func pictures(t *testing.T, name string) (buffers []gsttest.Buffer) {
	t.Helper()
	for i, data := range vp9test.Sample(t, name) {
		buffers = append(buffers, gsttest.Buffer{Data: data, Timing: gst.Timing{PTS: time.Duration(i) * time.Second / 30, DTS: gst.NoTime}})
	}
	return buffers
}

func fromFile(t *testing.T, name, rest string) *gsttest.Pipeline {
	t.Helper()
	return gsttest.New(t, "filesrc location=%s ! ivfparse ! %s", vp9test.Path(t, name), rest)
}

func TestLayersFromEverySource(t *testing.T) {
	for _, source := range []string{
		"identity", "webmmux streamable=true ! matroskademux",
		"vp9parse ! video/x-vp9,alignment=super-frame", "vp9parse ! video/x-vp9,alignment=frame",
	} {
		for name, mode := range map[string]string{"l1t3": "L1T3", "l3t3": "L3T3", "l3t3-key": "L3T3_KEY"} {
			for _, flexible := range []bool{false, true} {
				p := fromFile(t, name, fmt.Sprintf("%s ! gortpvp9pay scalability-mode=%s flexible-mode=%v picture-id-offset=0", source, mode, flexible))
				frames, layers := starts(t, p.Run()), vp9test.Layers(t, name)
				if len(frames) != len(layers) || len(p.Warnings()) > 0 {
					t.Fatalf("%s from %s: %d frames, warnings %q", name, source, len(frames), p.Warnings())
				}
				for i, f := range frames {
					l := layers[i]
					got := fmt.Sprint(f.PictureID, (f.timestamp-frames[0].timestamp+1500)/3000, f.SID, f.TID, f.F, f.marker)
					if want := fmt.Sprint(l.Picture, l.Picture, l.Spatial, l.Temporal, flexible, l.Width == 320); got != want {
						t.Fatalf("%s from %s: frame %d has %s, want %s", name, source, i, got, want)
					}
				}
				p.Close()
			}
		}
	}
}

func TestBothAlignmentsGiveTheSamePackets(t *testing.T) {
	vp9test.EachFile(t, func(t *testing.T, path string) {
		// Where a file gives every frame the time 0, vp9parse makes up times of its own.
		pictures := gsttest.New(t, "filesrc location=%s ! ivfparse", path).Run()
		timeless := pictures[len(pictures)-1].PTS == 0
		run := func(parser string) (frames []string) {
			p := gsttest.New(t, "filesrc location=%s ! ivfparse ! %s ! gortpvp9pay picture-id-offset=0 timestamp-offset=0", path, parser)
			for _, f := range starts(t, p.Run()) {
				f.TL0PICIDX = 0
				if timeless {
					f.timestamp = 0
				}
				frames = append(frames, fmt.Sprint(f))
			}
			return frames
		}
		want := run("identity")
		// A shown frame takes the hidden ones before it along.
		shown := slices.DeleteFunc(vp9test.Frames(t, testfiles.IVF(t, path)...), func(frame []byte) bool {
			var h bitstream.Header
			return h.Parse(frame) == nil && !h.Shown
		})
		if len(want) != len(shown) {
			t.Errorf("%d frames were sent", len(want))
		}
		for _, alignment := range []string{"super-frame", "frame"} {
			if got := run("vp9parse ! video/x-vp9,alignment=" + alignment); !slices.Equal(got, want) {
				t.Errorf("alignment=%s gives %d frames, which differ from the file's %d", alignment, len(got), len(want))
			}
		}
	})
}

func TestIntoTheStockDepayloader(t *testing.T) {
	for name, properties := range map[string]string{
		"plain": "", "profile2": "flexible-mode=true", "resize": "picture-id-mode=7-bit", "l1t3": "scalability-mode=L1T3",
		"l3t3": "scalability-mode=L3T3", "l3t3-key": "split-superframes=false",
	} {
		var got [][]byte
		for _, b := range fromFile(t, name, "gortpvp9pay "+properties+" ! rtpvp9depay").Run() {
			got = append(got, b.Data)
		}
		if !slices.Equal(vp9test.Decode(t, got), vp9test.Decode(t, vp9test.Sample(t, name))) {
			t.Errorf("%s decodes differently", name)
		}
	}
}

func TestFromTheEncoder(t *testing.T) {
	const source = "videotestsrc num-buffers=20 ! video/x-raw,format=%s,width=96,height=64 ! vp9enc deadline=1 ! gortpvp9pay"
	for format, profile := range map[string]gst.String{"I420": "0", "Y444": "1"} {
		p := gsttest.New(t, source, format)
		frames := starts(t, p.Run())
		if f := frames[0]; len(frames) != 20 || f.Width[0] != 96 || f.Height[0] != 64 || p.Caps().Fields["profile-id"] != profile {
			t.Errorf("%s: %d frames, %v", format, len(frames), p.Caps())
		}
	}
}

func TestNegotiation(t *testing.T) {
	for caps, want := range map[string]string{
		"encoding-name=VP9-DRAFT-IETF-01": "VP9-DRAFT-IETF-01 2",
		"profile-id=(string)2":            "VP9 2",
		"profile-id=(int)2":               "VP9 2",
		"profile-id=(string){0,2}":        "VP9 2",
		"payload=98,profile-id=(string)0;application/x-rtp,payload=100,profile-id=(string)2": "VP9 2",
		"profile-id=(string)0": "",
		"profile-id=(int)1":    "",
	} {
		p := fromFile(t, "profile2", `gortpvp9pay ! capsfilter caps="application/x-rtp,`+caps+`"`)
		err := p.Try()
		name, _ := p.Caps().Text("encoding-name")
		profile, _ := p.Caps().Text("profile-id")
		if want == "" && (err == nil || !strings.Contains(err.Error(), "the stream has profile-id=2")) ||
			want != "" && (err != nil || name+" "+profile != want) {
			t.Errorf("%s: %v, %v", caps, p.Caps(), err)
		}
	}
}

func TestProfileChange(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay")
	out := p.Start(vp9Caps).Push(pictures(t, "plain")[0], pictures(t, "profile2")[30]).Finish()
	for _, b := range out {
		if want := map[bool]gst.String{true: "0", false: "2"}[b.PTS == 0]; b.Caps.Fields["profile-id"] != want {
			t.Fatalf("a packet at %v has %v", b.PTS, b.Caps)
		}
	}
}

func TestWarnings(t *testing.T) {
	for _, test := range []struct {
		properties, input, receiver string
		want                        []string
	}{
		{"", ",framerate=30/1", ",max-fr=(string)30,max-fs=(string)300", nil},
		{"", "", ",max-fr=30", nil},
		{"", ",framerate=30/1", ",max-fr=(string)29,max-fs=(string)19", []string{"80x60 exceed the receiver's max-fs=19", "max-fr=29"}},
		{"", ",framerate=0/1", ",max-fr=29", []string{"max-fr=29"}},
		{"scalability-mode=L3T3 max-spatial-layer=1 max-temporal-layer=1", ",framerate=30/1", ",max-fr=15,max-fs=80", nil},
		{"scalability-mode=L2T3_KEY", "", "", []string{"has 3 spatial layers, and the mode has 2", "without _KEY"}},
	} {
		p := gsttest.New(t, "gortpvp9pay %s ! application/x-rtp%s", test.properties, test.receiver)
		if len(p.Start(vp9Caps+test.input).Push(pictures(t, "l3t3")...).Finish()) == 0 || !slices.EqualFunc(p.Warnings(), test.want, strings.Contains) {
			t.Errorf("%+v: %q", test, p.Warnings())
		}
	}
}

func TestErrorsNameTheCure(t *testing.T) {
	for properties, want := range map[string]string{
		"mtu=28 scalability-mode=L3T3":            "raise mtu from 28",
		"flexible-mode=true picture-id-mode=none": "set picture-id-mode",
	} {
		if err := fromFile(t, "l3t3", "gortpvp9pay "+properties).Try(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", properties, err)
		}
	}
	p := gsttest.New(t, "filesrc location=%s blocksize=1000000 ! video/x-vp9 ! gortpvp9pay", vp9test.Path(t, "plain"))
	if err := p.Try(); err == nil || !strings.Contains(err.Error(), "put ivfparse") {
		t.Errorf("an IVF file without its parser: %v", err)
	}
}

func TestBadFramesAreDroppedAndCounted(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay name=pay split-hidden-frames=true").Start(vp9Caps)
	bad, good := gsttest.Buffer{Data: []byte("not VP9")}, pictures(t, "altref")
	frames := starts(t, p.Push(bad, good[0], bad, good[1]).Finish())
	got := fmt.Sprint(len(frames), len(p.Warnings()), p.Stat("pay", "dropped-malformed"), p.Stat("pay", "units"), p.Stat("pay", "frames"))
	if got != "5 1 2 5 5" {
		t.Errorf("frames, warnings, malformed, units and pictures: %s", got)
	}
}

func TestPictureIDCountsOnAfterASeek(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay name=pay picture-id-mode=7-bit picture-id-offset=126").Start(vp9Caps)
	p.Push(pictures(t, "plain")[:3]...).Flush()
	var ids []uint16
	for _, f := range starts(t, p.Push(pictures(t, "plain")[:2]...).Finish()) {
		ids = append(ids, f.PictureID)
	}
	if next := p.Element("pay").Get("picture-id"); !slices.Equal(ids, []uint16{126, 127, 0, 1, 2}) || next != gst.Int(3) {
		t.Errorf("IDs %v, then %v", ids, next)
	}
}

func TestLayerSwitchWhilePlaying(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay name=pay scalability-mode=L3T3 picture-id-offset=0").Start(vp9Caps)
	in := pictures(t, "l3t3")
	p.Push(in[:10]...).SetProperty("pay", "max-spatial-layer", "0")
	p.Push(in[10:20]...).SetProperty("pay", "max-spatial-layer", "-1")
	for _, f := range starts(t, p.Push(in[20:]...).Finish()) {
		if thinned := f.PictureID >= 10 && f.PictureID < 32; f.marker != (thinned && f.SID == 0 || !thinned && f.SID == 2) {
			t.Fatalf("picture %d, layer %d: marker %v", f.PictureID, f.SID, f.marker)
		}
	}
}

func TestMetaFromAnApplication(t *testing.T) {
	for group, wantWarning := range map[string]bool{"0u:2 1:1:2": false, "1u:2": true, "0:0": true, "0:1:2:3:4": true, "x": true} {
		p := gsttest.New(t, "gortpvp9pay").Start(vp9Caps)
		for i, picture := range pictures(t, "l1t3")[:2] {
			values := gst.MetaValues{Text: group}
			values.Numbers[0], values.Present[0] = uint32(i), true
			buffer := gst.NewBuffer(picture.Data)
			buffer.SetTiming(picture.Timing)
			vp9layers.Meta.Add(buffer, &values)
			if err := p.In.Push(buffer); err != nil {
				t.Fatal(err)
			}
		}
		frames := starts(t, p.Finish())
		got := fmt.Sprintf("%d %d %v %d", frames[1].TID, frames[0].PGTID, frames[0].PGU, frames[0].PGPDiff)
		if (len(p.Warnings()) > 0) != wantWarning || !wantWarning && got != "1 [0 1] [true false] [[2] [1 2]]" {
			t.Errorf("%s: %s, %q", group, got, p.Warnings())
		}
	}
}

func TestMetaWithoutATemporalLayerIsIgnored(t *testing.T) {
	p := gsttest.New(t, "gortpvp9pay").Start(vp9Caps)
	buffer := gst.NewBuffer(pictures(t, "l1t3")[0].Data)
	vp9layers.Meta.Add(buffer, &gst.MetaValues{})
	if err := p.In.Push(buffer); err != nil {
		t.Fatal(err)
	}
	if frames := starts(t, p.Finish()); frames[0].L || !slices.EqualFunc(p.Warnings(), []string{"no temporal-id"}, strings.Contains) {
		t.Errorf("L is %v; %q", frames[0].L, p.Warnings())
	}
}

func TestRelayKeepsTheLayers(t *testing.T) {
	for _, flexible := range []bool{false, true} {
		pay := fmt.Sprintf("gortpvp9pay picture-id-offset=7 timestamp-offset=0 flexible-mode=%v", flexible)
		first := pay + " scalability-mode=L3T3_KEY"
		want := starts(t, fromFile(t, "l3t3-key", first).Run())
		for _, between := range []string{"queue", "vp9parse ! video/x-vp9,alignment=frame"} {
			got := starts(t, fromFile(t, "l3t3-key", first+" ! gortpvp9depay ! "+between+" ! "+pay).Run())
			if !slices.EqualFunc(got, want, func(g, w start) bool {
				g.TL0PICIDX += want[0].TL0PICIDX - got[0].TL0PICIDX
				return fmt.Sprint(g) == fmt.Sprint(w)
			}) {
				t.Errorf("flexible %v through %s: the descriptors differ", flexible, between)
			}
		}
	}
}
