package vp9_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/vp9"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func TestShownSizesAreThoseThatLibvpxDecodes(t *testing.T) {
	vp9test.EachFile(t, func(t *testing.T, path string) {
		superframes := testfiles.IVF(t, path)
		pictures := vp9test.Decode(t, superframes)
		var sizes vp9.Sizes
		for i, data := range superframes {
			var size vp9.Size
			for _, frame := range vp9test.Frames(t, data) {
				var h vp9.Header
				if err := h.Parse(frame); err != nil || h.Key != vp9.IsKey(frame) {
					t.Fatalf("superframe %d: %+v, %v", i, h, err)
				}
				size = sizes.Update(&h)
			}
			if want := (vp9.Size{Width: pictures[i].Width, Height: pictures[i].Height}); size != want {
				t.Fatalf("picture %d is %v, want %v", i, size, want)
			}
		}
	})
}

func TestFormats(t *testing.T) {
	for name, want := range map[string]string{
		"vp90-2-03-deltaq": "0 8 4:2:0", "vp91-2-04-yuv422": "1 8 4:2:2", "vp91-2-04-yuv440": "1 8 4:4:0",
		"vp92-2-20-10bit-yuv420": "2 10 4:2:0", "vp93-2-20-12bit-yuv444": "3 12 4:4:4",
	} {
		var h vp9.Header
		err := h.Parse(testfiles.IVF(t, testfiles.Corpus(t, "vp9/"+name+".ivf"))[0])
		if got := fmt.Sprint(h.Profile, h.Format.BitDepth, " ", h.Format.Chroma()); err != nil || got != want {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
}

func TestRGBKeyFrame(t *testing.T) {
	var w bits.Writer
	for _, field := range [][2]uint32{{8, 0b10_10_0_0_1_0}, {24, 0x498342}, {3, 7}, {1, 0}, {16, 639}, {16, 359}} {
		w.Bits(int(field[0]), field[1])
	}
	var h vp9.Header
	if err := h.Parse(w.Bytes()); err != nil || h.Size != (vp9.Size{Width: 640, Height: 360}) || h.Format.Chroma() != "4:4:4" {
		t.Errorf("%+v, %v", h, err)
	}
}

func TestBadHeaders(t *testing.T) {
	for data, want := range map[string]error{
		"": bits.ErrTruncated, "DKIF": vp9.ErrFrameMarker, "\x82\x49\x83": bits.ErrTruncated, "\x82\x49\x83\x43": vp9.ErrSyncCode,
	} {
		if err := new(vp9.Header).Parse([]byte(data)); !errors.Is(err, want) {
			t.Errorf("%q: %v, want %v", data, err, want)
		}
	}
}

func TestIndex(t *testing.T) {
	if got, want := vp9.AppendIndex(nil, []int{0x1234, 5}), []byte{0xc9, 0x34, 0x12, 5, 0, 0xc9}; !bytes.Equal(got, want) {
		t.Errorf("wrote %x", got)
	}
	// The second frame claims four gigabytes.
	frames, err := vp9.Split(nil, []byte{0x88, 0x89, 0xd9, 1, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xd9})
	if !errors.Is(err, vp9.ErrIndex) || len(frames) != 1 {
		t.Errorf("%x, %v", frames, err)
	}
	// A last byte that only looks like a marker.
	if frames, err = vp9.Split(nil, []byte{0x86, 1, 2, 0xc0}); err != nil || len(frames) != 1 || len(frames[0]) != 4 {
		t.Errorf("%x, %v", frames, err)
	}
}

func FuzzSuperframe(f *testing.F) {
	for _, name := range []string{"altref", "l3t3", "profile2"} {
		for _, data := range vp9test.Sample(f, name)[:4] {
			f.Add(data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, _ := vp9.Split(nil, data)
		var slots vp9.Sizes
		var sizes []int
		for _, frame := range frames {
			var h vp9.Header
			if h.Parse(frame) == nil && h.Key != vp9.IsKey(frame) {
				t.Errorf("IsKey disagrees with %+v", h)
			}
			slots.Update(&h)
			sizes = append(sizes, len(frame))
		}
		if len(frames) > 0 {
			vp9test.Equal(t, vp9test.Frames(t, vp9.AppendIndex(slices.Concat(frames...), sizes)), frames)
		}
	})
}
