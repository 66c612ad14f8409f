package vp9_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func TestEveryFileOnTheWire(t *testing.T) {
	vp9test.EachFile(t, func(t *testing.T, path string) {
		superframes := testfiles.IVF(t, path)
		eachMode(t, "auto", func(t *testing.T, flexible bool) {
			p := vp9.Packetizer{Flexible: flexible, SplitHiddenFrames: true, OnWarning: func(err error) { t.Error(err) }}
			packets := packetize(t, &p, superframes)
			checkPictures(t, readWire(t, packets), vp9test.Frames(t, superframes...))
			vp9test.Equal(t, depacketize(packets), superframes)
		})
	})
}

func checkPictures(t *testing.T, wire []wireFrame, frames [][]byte) {
	t.Helper()
	var sizes bitstream.Sizes
	id, sent := wire[0].PictureID, [][]byte{}
	for i, f := range wire {
		var h bitstream.Header
		if err := h.Parse(f.data); err != nil {
			t.Fatal(err)
		}
		size := sizes.Update(&h)
		last := !h.Shown || i+1 == len(wire) || wire[i+1].picture() != f.picture()
		if f.marker() != last || f.PictureID != id {
			t.Fatalf("frame %d: marker %v and ID %d, want %v and %d", i, f.marker(), f.PictureID, last, id)
		}
		if f.SID == 0 && f.P == (h.Key || h.IntraOnly) || f.F && f.P && len(f.PDiff) == 0 {
			t.Fatalf("frame %d: P is %v, with %v", i, f.P, f.PDiff)
		}
		if h.Key && (!f.Y || int(f.Width[0]) != size.Width || int(f.Height[0]) != size.Height) {
			t.Fatalf("key frame %d of %v has the sizes %v, %v", i, size, f.Width, f.Height)
		}
		if sent = append(sent, f.data); last {
			id = (id + 1) & 0x7fff
		}
	}
	vp9test.Equal(t, sent, frames)
}

func TestLayersAreThoseOfTheEncoder(t *testing.T) {
	for name, mode := range modes {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			p := vp9.Packetizer{Mode: mode, Flexible: flexible, OnWarning: func(err error) { t.Error(err) }}
			wire, layers := readWire(t, packetize(t, &p, vp9test.Sample(t, name))), vp9test.Layers(t, name)
			if len(wire) != len(layers) {
				t.Fatalf("%d frames, want %d", len(wire), len(layers))
			}
			for i, f := range wire {
				l := layers[i]
				key, top := l.Picture%32 == 0, l.Spatial == mode.SpatialLayers-1
				interLayer := key || !mode.KeyOnly
				got := fmt.Sprint(f.L, f.F, f.SID, f.TID, len(f.data), f.U, f.P, f.D, f.Z, f.V,
					fmt.Sprintf("%d", f.PDiff), f.TL0PICIDX-wire[0].TL0PICIDX)
				diffs, tl0 := []int{}, l.Picture/4
				if flexible {
					if tl0 = 0; !key {
						diffs = []int{4 >> l.Temporal}
					}
				}
				want := fmt.Sprint(true, flexible, l.Spatial, l.Temporal, l.Bytes, true, !key,
					l.Spatial > 0 && interLayer, top || !interLayer, key && l.Spatial == 0, fmt.Sprint(diffs), tl0)
				if got != want {
					t.Fatalf("frame %d: L F SID TID size U P D Z V P_DIFF TL0PICIDX are\n%s, want\n%s", i, got, want)
				}
			}
		})
	}
}

func TestDescriptorBytes(t *testing.T) {
	superframes := vp9test.Sample(t, "l3t3")[:2]
	const sizes = "0050 003c 00a0 0078 0140 00f0"
	for _, test := range []struct {
		p    vp9.Packetizer
		want []string // "tl" stands for TL0PICIDX
	}{
		{vp9.Packetizer{}, []string{
			"ae ffff 10 tl 58" + sizes + "04 1404 5401 3402 5401", "ac ffff 13 tl", "ad ffff 15 tl",
			"ec 8000 50 tl", "ec 8000 53 tl", "ed 8000 55 tl",
		}},
		{vp9.Packetizer{Flexible: true, PictureIDMode: vp9.PictureID7Bit}, []string{
			"be 7f 10 50" + sizes, "bc 7f 13", "bd 7f 15", "fc 00 50 02", "fc 00 53 02", "fd 00 55 02",
		}},
		{vp9.Packetizer{PictureIDMode: vp9.PictureIDNone}, []string{
			"2c 10 tl", "2c 13 tl", "2d 15 tl", "6c 50 tl", "6c 53 tl", "6d 55 tl",
		}},
	} {
		test.p.Mode, test.p.MaxPayload = l3t3, 10000
		test.p.SetPictureID(0x7fff)
		var got, want [][]byte
		for i, f := range readWire(t, packetize(t, &test.p, superframes)) {
			got = append(got, f.packets[0].Payload)
			want = append(want, append(unhex(strings.Replace(test.want[i], "tl", fmt.Sprintf("%02x", f.TL0PICIDX), 1)), f.data...))
		}
		vp9test.Equal(t, got, want)
	}
}

func TestShowExistingFrameIsOnePacket(t *testing.T) {
	packets := packetize(t, &vp9.Packetizer{PictureIDMode: vp9.PictureIDNone}, [][]byte{{0x88}})
	if len(packets) != 1 || !packets[0].Marker || !slices.Equal(packets[0].Payload, unhex("4d 88")) {
		t.Fatal(packets)
	}
	vp9test.Equal(t, depacketize(packets), [][]byte{{0x88}})
}

func TestSizesAroundTheMTU(t *testing.T) {
	const limit = 100
	sizes := []int{1 << 16, 1 << 20}
	for size := 10; size < 4*limit; size++ {
		sizes = append(sizes, size)
	}
	for _, header := range []string{keyFrame, interFrame} {
		for _, size := range sizes {
			frame := append(unhex(header), make([]byte, size)...)[:size]
			packets := packetize(t, &vp9.Packetizer{MaxPayload: limit}, [][]byte{frame})
			readWire(t, packets)
			for i, p := range packets {
				if last := i == len(packets)-1; p.Marker != last || len(p.Payload) > limit || !last && len(p.Payload) < limit {
					t.Fatalf("size %d, packet %d: %d bytes, marker %v", size, i, len(p.Payload), p.Marker)
				}
			}
			vp9test.Equal(t, depacketize(packets), [][]byte{frame})
		}
	}
}

func TestSmallestMTU(t *testing.T) {
	superframes := vp9test.Sample(t, "altref")[:4]
	vp9test.Equal(t, depacketize(packetize(t, &vp9.Packetizer{MaxPayload: 12}, superframes)), superframes)
	for _, size := range []int{-1, 1, 11} {
		var batch payload.Batch
		p := vp9.Packetizer{MaxPayload: size}
		if err := p.Packetize(&batch, superframes[0], at(0)); !errors.Is(err, payload.ErrMTU) || len(batch.Packets) > 0 {
			t.Errorf("size %d: %v", size, err)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for _, test := range []struct {
		p      vp9.Packetizer
		layers *vp9.Layers
	}{
		{p: vp9.Packetizer{Flexible: true, PictureIDMode: vp9.PictureIDNone}},
		{p: vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 1, TemporalLayers: 4}}},
		{layers: &vp9.Layers{Temporal: 8}},
		{layers: &vp9.Layers{Group: make([]vp9.GroupPicture, 256)}},
		{layers: &vp9.Layers{Group: []vp9.GroupPicture{{Temporal: 1}}}},
	} {
		if err := test.p.PacketizeLayers(&payload.Batch{}, unhex(keyFrame), at(0), test.layers); !errors.Is(err, vp9.ErrSettings) {
			t.Errorf("%+v: %v", test.layers, err)
		}
	}
}

func TestGoodFramesBesideABadOneAreSent(t *testing.T) {
	var batch payload.Batch
	p := vp9.Packetizer{MaxPayload: 100}
	err := p.Packetize(&batch, unhex("00"+keyFrame+"c1 01 09 c1"), at(0))
	if !errors.Is(err, vp9.ErrFrame) || p.Stats().Dropped[payload.Malformed] != 1 {
		t.Errorf("%v, %+v", err, p.Stats())
	}
	vp9test.Equal(t, depacketize(batch.Packets), [][]byte{unhex(keyFrame)})
}

func TestNewSizesAreAnnounced(t *testing.T) {
	got := map[int]uint16{}
	for _, f := range readWire(t, packetize(t, &vp9.Packetizer{}, vp9test.Sample(t, "resize"))) {
		if f.V {
			got[f.picture()] = f.Width[0]
		}
	}
	if want := map[int]uint16{0: 320, 15: 160, 30: 240, 45: 320}; !reflect.DeepEqual(got, want) {
		t.Errorf("widths by picture: %v", got)
	}
}

func TestPictureIDsCountOnAfterReset(t *testing.T) {
	var p vp9.Packetizer
	first := p.PictureID()
	packetize(t, &p, vp9test.Sample(t, "plain")[:5])
	p.Reset()
	if id := readWire(t, packetize(t, &p, vp9test.Sample(t, "plain")[:1]))[0].PictureID; id != (first+5)&0x7fff {
		t.Errorf("ID %d after five pictures from %d", id, first)
	}
}

func TestFlexibleModeChangesAtKeyPictures(t *testing.T) {
	var p vp9.Packetizer
	superframes := vp9test.Sample(t, "plain")
	packetize(t, &p, superframes[:10])
	p.Flexible = true
	for _, f := range readWire(t, packetize(t, &p, superframes[10:])) {
		if picture := 10 + f.picture(); f.F != (picture >= 30) {
			t.Fatalf("picture %d has F=%v", picture, f.F)
		}
	}
}

func TestMismatchesSayHow(t *testing.T) {
	for _, test := range []struct {
		name string
		mode vp9.Mode
		want []string
	}{
		{"l3t3", l1t3, []string{"has 3 spatial layers, and the mode has 1"}},
		{"l1t3", l3t3, []string{"has 1 spatial layers, and the mode has 3"}},
		{"l3t3", l3t3Key, []string{"use the mode without _KEY"}},
		{"l3t3-key", l3t3, []string{"use the _KEY mode"}},
		{"plain", l1t3, []string{"makes fewer than 3 temporal layers"}},
	} {
		var got []string
		p := vp9.Packetizer{Mode: test.mode, OnWarning: func(err error) { got = append(got, err.Error()) }}
		superframes := vp9test.Sample(t, test.name)
		vp9test.Equal(t, depacketize(packetize(t, &p, superframes)), superframes)
		if !slices.EqualFunc(got, test.want, strings.Contains) {
			t.Errorf("%s as %v: %q", test.name, test.mode, got)
		}
	}
}

func TestPicturesThatNeedAHigherLayerAreReported(t *testing.T) {
	for want, frames := range map[string][]string{
		// Layer 1 writes slot 1, and the next picture goes on from it.
		"temporal layer 0 is predicted from the one 1 before it, in layer 1": {keyFrame, "87 02 0008", "87 01 2008"},
		"follows one of a higher layer and is not error resilient":           {keyFrame, "87 00 0008", "86 00 4002"},
	} {
		var got []string
		l1t2 := vp9.Mode{SpatialLayers: 1, TemporalLayers: 2}
		p := vp9.Packetizer{Mode: l1t2, OnWarning: func(err error) { got = append(got, err.Error()) }}
		packetize(t, &p, [][]byte{unhex(frames[0]), unhex(frames[1]), unhex(frames[2])})
		if !slices.EqualFunc(got, []string{want}, strings.Contains) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFramesOneByOneGiveTheSamePackets(t *testing.T) {
	for _, name := range []string{"plain", "altref", "l3t3", "l3t3-key"} {
		for _, mode := range []vp9.Mode{{}, modes[name]} {
			whole := vp9.Packetizer{Mode: mode, Flexible: true, MaxPayload: 500}
			whole.SetPictureID(1)
			single := whole
			single.FrameAligned = true
			want := packetize(t, &whole, vp9test.Sample(t, name))

			batch := payload.Batch{Header: want[0].Header}
			for i, data := range vp9test.Sample(t, name) {
				for _, frame := range vp9test.Frames(t, data) {
					var h bitstream.Header
					timing := at(i)
					if h.Parse(frame) == nil && !h.Shown {
						timing.PTS = payload.NoTime // as vp9parse does
					}
					if err := single.Packetize(&batch, frame, timing); err != nil {
						t.Fatal(err)
					}
				}
				// Only a key picture has to wait, and only to have its layers counted.
				sent := len(batch.Packets) > 0 && batch.Packets[len(batch.Packets)-1].Timestamp == uint32(i*ticksPerPicture)
				if waits := bitstream.IsKey(data) && mode == (vp9.Mode{}); sent == waits {
					t.Fatalf("%s as %v: picture %d sent: %v", name, mode, i, sent)
				}
			}
			if !reflect.DeepEqual(batch.Packets, want) {
				t.Errorf("%s as %v: the packets differ", name, mode)
			}
		}
	}
}

func TestKeepSuperframes(t *testing.T) {
	for _, name := range []string{"altref", "l3t3"} {
		eachMode(t, name, func(t *testing.T, flexible bool) {
			superframes := vp9test.Sample(t, name)
			packets := packetize(t, &vp9.Packetizer{KeepSuperframes: true, Flexible: flexible}, superframes)
			var sent [][]byte
			for _, f := range readWire(t, packets) {
				if sent = append(sent, f.data); !f.marker() || f.L || f.V && !slices.Equal(f.Width, []uint16{320}) {
					t.Fatalf("%+v", f.VP9Packet)
				}
			}
			vp9test.Equal(t, sent, superframes)
			r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true}}
			vp9test.Equal(t, r.push(packets...).finish(), superframes)
		})
	}
}

func TestHiddenFrameAfterTheTopLayerIsKeptWithIt(t *testing.T) {
	superframe := unhex(keyFrame + hiddenFrame + "c1 09 04 c1")
	for layers, limit := range map[vp9.LayerSet]int{1 << 0: 1, 1 << 7: 8} {
		var batch payload.Batch
		p := vp9.Packetizer{MaxPayload: 100, KeepSuperframes: true, Limit: vp9.Limit{SpatialLayers: limit}}
		if err := p.PacketizeLayers(&batch, superframe, at(0), &vp9.Layers{Spatial: layers}); err != nil {
			t.Fatal(err)
		}
		vp9test.Equal(t, depacketize(batch.Packets), [][]byte{superframe})
	}
}

func TestStructureHasTheSizeInEveryProfile(t *testing.T) {
	// 1280x720 in 4:4:4, in 12 bits, and in 10-bit 4:2:2.
	for profile, header := range map[uint8]string{1: "a24983424009fe059e", 2: "92498342a027f81678", 3: "b124c1a112027f816780"} {
		packets := packetize(t, &vp9.Packetizer{}, [][]byte{unhex(header)})
		f, format := readWire(t, packets)[0], new(receiver).push(packets...).frames[0].Format
		if fmt.Sprint(f.Width, f.Height) != "[1280] [720]" || format.Profile != profile {
			t.Errorf("profile %d: sizes %v, %v; received as %+v", profile, f.Width, f.Height, format)
		}
	}
}
