package naldepay_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/vvc"
	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

// muxer asks for what mp4mux does.
const muxer = "! video/x-h266,stream-format=vvc1,width=[16,65535]"

func setsOf(f *format, units accessUnit) (sets [][]byte) {
	return slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return !f.KindOf(unit).IsParameterSet() })
}

func spropOf(sets [][]byte) string { return field("sprop-sps", sets[0]) + field("sprop-pps", sets[1]) }

func TestTheFirstCapsDescribeTheFirstPicture(t *testing.T) {
	f := naltest.VVC
	stream := f.Sample(t, "lowdelay.266") // 8 bits
	stale := setsOf(f, f.Sample(t, "slices.266")[0])
	otherID := bytes.Clone(stale[0])
	otherID[2] |= 0x30
	for name, c := range map[string]struct {
		fields       string
		join, frames int
	}{
		"stale sets":                    {spropOf(stale), 0, 60},
		"a stale SPS with another id":   {field("sprop-sps", otherID), 0, 60},
		"stale sets, after a late join": {spropOf(stale), 5, 28},
	} {
		t.Run(name, func(t *testing.T) {
			p := start(t, f, muxer, c.fields)
			if p.Caps().Name != "" {
				t.Errorf("caps before any packet: %v", p.Caps())
			}
			out := p.Push(send(t, f, stream[c.join:]...)...).Finish()
			if len(out) != c.frames {
				t.Fatalf("%d frames, want %d", len(out), c.frames)
			}
			for _, b := range out {
				config, err := vvc.ParseConfig(b.Caps.Fields["codec_data"].(gst.Bytes))
				if err != nil || b.Caps.Fields["bit-depth-luma"] != gst.Uint(8) || vvc.Describe(config.Units).LumaDepth != 8 {
					t.Fatalf("%v: %v", b.Caps, err)
				}
			}
		})
	}
}

func TestCapsFollowAKeyFrameThatTurnsToAnotherSPS(t *testing.T) {
	f := naltest.VVC
	eight, ten := f.Sample(t, "lowdelay.266")[0], f.Sample(t, "randomaccess.266")[0]
	// The second picture's SPS comes early, under id 3, and its PPS is made to refer to that.
	sps, pps := bytes.Clone(ten[0]), bytes.Clone(ten[1])
	sps[2] |= 0x30
	pps[3] |= 0xc0
	first := slices.Insert(slices.Clone(eight), 1, sps)
	out := start(t, f, "", "").Push(send(t, f, first, slices.Concat(accessUnit{pps}, ten[2:]))...).Finish()
	for i, depth := range []gst.Uint{8, 10} {
		if got := out[i].Caps.Fields["bit-depth-luma"]; got != depth {
			t.Errorf("picture %d has a depth of %v, want %v", i, got, depth)
		}
	}
}

func TestACapsValueIsUsedOrReported(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, sampleOf[f])[:4]
		sps, pps := stream[0][0], stream[0][1]
		bare := send(t, f, slices.Concat([]accessUnit{stream[0][2:]}, stream[1:])...)
		sender := f.NewPacketizer()
		sender.MaxDONDiff = 8
		interleaved := gsttest.Buffers(t, f.Send(t, sender, stream...)...)

		for fields, in := range map[string][]gsttest.Buffer{
			",sprop-max-don-diff=8":                          interleaved,
			",sprop-max-don-diff=8,sprop-depack-buf-bytes=0": interleaved,
			",sprop-max-don-diff=8.0":                        interleaved,
			",sprop-max-don-diff=(gint64)8":                  interleaved,
			fmt.Sprintf(",sprop-sps=(buffer)%s,sprop-pps=(buffer)%s", hex.EncodeToString(sps), hex.EncodeToString(pps)): bare,
		} {
			p := start(t, f, "", fields)
			naltest.SameAccessUnits(t, gsttest.AccessUnits(t, f, p.Push(in...).Finish()), stream...)
			if warnings := p.Warnings(); len(warnings) > 0 {
				t.Errorf("%s is used, with the warnings %q", fields, warnings)
			}
		}

		for _, fields := range [][]string{
			{"sprop-parameter-sets=" + fmt.Sprintf("%q", base64.StdEncoding.EncodeToString(sps))},
			{"sprop-max-don-diff=true"},
			{"level-id=5.1"},
			{"sprop-pps=<a,b>", "sprop-spss=x", "profile-id=1/2"},
		} {
			warnings := start(t, f, "", ","+strings.Join(fields, ",")).Warnings()
			for _, field := range fields {
				name, _, _ := strings.Cut(field, "=")
				if len(warnings) != 1 || !strings.Contains(warnings[0], "Skipped") || !strings.Contains(warnings[0], name) {
					t.Errorf("%s gives the warnings %q", field, warnings)
				}
			}
		}
	})
}

func TestAMuxerKeepsItsRecordAndKeyFramesBringTheNewSets(t *testing.T) {
	f := naltest.VVC
	key := f.Sample(t, "randomaccess.266")[0]
	sps, pps, picture := key[0], key[1], key[2:]
	another := bytes.Clone(pps)
	another[2] |= 0x10 // its id
	stream := []accessUnit{key, slices.Concat(accessUnit{another}, picture), picture}
	out := start(t, f, "! video/x-h266,stream-format={vvc1,vvi1},width=[16,65535]", "").Push(send(t, f, stream...)...).Finish()
	if len(out) != 3 || out[0].Caps.Fields["stream-format"] != gst.String("vvi1") || out[2].Caps.String() != out[0].Caps.String() {
		t.Fatalf("%d frames, from %v to %v", len(out), out[0].Caps, out[len(out)-1].Caps)
	}
	units, _ := nalu.Length4.Split(nil, out[2].Data)
	naltest.SameUnits(t, units, slices.Concat(accessUnit{sps, pps, another}, picture))
}
