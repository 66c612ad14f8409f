package vp9_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func superframeOf(frames ...[]byte) []byte {
	if len(frames) == 1 {
		return frames[0]
	}
	var sizes []int
	for _, f := range frames {
		sizes = append(sizes, len(f))
	}
	return bitstream.AppendIndex(slices.Concat(frames...), sizes)
}

// libwebrtc takes a picture that shows nothing for a decoding error.
func TestEveryPictureThatIsSentShowsSomething(t *testing.T) {
	vp9test.EachFile(t, func(t *testing.T, path string) {
		superframes := testfiles.IVF(t, path)
		packets := packetize(t, &vp9.Packetizer{}, superframes)
		pictures := 0
		for _, f := range readWire(t, packets) {
			if f.marker() {
				pictures++
			}
		}
		if pictures != len(superframes) {
			t.Errorf("%d pictures for %d superframes", pictures, len(superframes))
		}
		vp9test.Equal(t, depacketize(packets), superframes)
	})
}

func TestWhereHiddenFramesGo(t *testing.T) {
	// A word is a buffer of frames. On the wire it is a frame's packets, and the buffer whose time they have.
	for _, test := range []struct {
		p        vp9.Packetizer
		in, wire string
	}{
		{in: "K HHI I", wire: "K0 HHI1 I2"},
		{in: "K H H I", wire: "K0 HHI3"},
		{in: "K IH I", wire: "K0 I1 HI2"},
		{in: "K H K", wire: "K0 H1 K2"},
		{in: "K HK", wire: "K0 H1 K1"},
		{in: "K H", wire: "K0 H1"},
		{in: "K HHHH HHHHI", wire: "K0 H1 H1 H1 H1 HHHHI2"},
		{in: "KI HII", wire: "K0 I0 H1 I1 I1"},
		{vp9.Packetizer{SplitHiddenFrames: true}, "K HI H I", "K0 H1 I1 H2 I3"},
		{vp9.Packetizer{KeepSuperframes: true}, "KI HII", "KI0 HII1"},
	} {
		buffer := func(word string) []byte {
			var frames [][]byte
			for _, letter := range word {
				frames = append(frames, unhex(storyFrames.Replace(string(letter))))
			}
			return superframeOf(frames...)
		}
		var batch payload.Batch
		for i, word := range strings.Fields(test.in) {
			if err := test.p.Packetize(&batch, buffer(word), at(i)); err != nil {
				t.Fatal(err)
			}
		}
		if err := test.p.Flush(&batch); err != nil {
			t.Fatal(err)
		}
		var got, want []string
		for _, f := range readWire(t, batch.Packets) {
			got = append(got, fmt.Sprintf("%x at %d", f.data, f.picture()))
		}
		for word := range strings.FieldsSeq(test.wire) {
			want = append(want, fmt.Sprintf("%x at %s", buffer(word[:len(word)-1]), word[len(word)-1:]))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", test.in, got, want)
		}
	}
}

func TestLayersOfAStreamWithHiddenFramesCanBeDropped(t *testing.T) {
	// Each picture of layer 0 becomes a hidden frame, and a frame that shows its slot.
	const showSlot0 = 0x88
	superframes := slices.Clone(vp9test.Sample(t, "l1t3"))
	all := vp9test.Decode(t, superframes)
	for i := 4; i < len(superframes); i += 4 {
		if !bitstream.IsKey(superframes[i]) {
			superframes[i] = superframeOf(hide(superframes[i]), []byte{showSlot0})
		}
	}
	eachMode(t, "l1t3", func(t *testing.T, flexible bool) {
		p := vp9.Packetizer{Mode: l1t3, Flexible: flexible, OnWarning: func(err error) { t.Error(err) }}
		packets := packetize(t, &p, superframes)
		for layers := 1; layers <= 3; layers++ {
			var want []vp9test.Picture
			for i := 0; i < len(all); i += 8 >> layers {
				want = append(want, all[i])
			}
			r := receiver{Depacketizer: vp9.Depacketizer{WaitForKeyframe: true, Limit: vp9.Limit{TemporalLayers: layers}}}
			if got := vp9test.Decode(t, r.push(packets...).finish()); !slices.Equal(got, want) {
				t.Errorf("%d layers give %d pictures that differ from the file's %d", layers, len(got), len(want))
			}
		}
	})
}

// hide clears show_frame in an error resilient inter frame. That adds the bit intra_only after the first
// byte, so the rest of the uncompressed header moves along by one.
func hide(frame []byte) []byte {
	const headerSize = 17 // in l1t3, whose last bit is padding
	hidden := slices.Clone(frame)
	hidden[0] &^= 0x02
	var carry byte
	for i := 1; i < headerSize; i++ {
		hidden[i], carry = carry|frame[i]>>1, frame[i]<<7
	}
	return hidden
}
