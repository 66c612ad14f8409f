package vp9_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"gortp/payload"
	"gortp/payload/vp9"
)

// A story is a script of packets, divided by commas, and what a receiver does with it.
// K, I, F, H, O and X stand for the frames of storyFrames.
//
// The outcome has a word for each packet, and one for the end of the stream. A digit
// is a superframe of so many frames, "~" marks it as following a gap, "?" is a key
// frame request, and "-" is nothing.
type story struct{ name, packets, outcome string }

var storyFrames = strings.NewReplacer(
	"K", keyFrame, "I", interFrame, "H", hiddenFrame,
	"F", "86 00 4002", // an inter frame that is not error resilient
	"O", "85 a4c1a1 01 009f 8077 80", // an intra-only frame
	"X", "88", // shows an existing frame
)

func tell(t *testing.T, settings vp9.Depacketizer, stories []story) {
	t.Helper()
	for _, s := range stories {
		d := settings
		var word string
		var units uint64
		d.OnKeyframeNeeded = func() { word += "?" }
		d.OnFrame = func(f *vp9.Frame) {
			if f.Discontinuous {
				word += "~"
			}
			word += fmt.Sprint(d.Stats().Units - units)
			units = d.Stats().Units
		}
		var words []string
		endWord := func() {
			words = append(words, cmp.Or(word, "-"))
			word = ""
		}
		for _, p := range script(strings.Split(storyFrames.Replace(s.packets), ", ")...) {
			d.Push(&p, payload.Timing{})
			endWord()
		}
		d.Flush()
		endWord()
		if got := strings.Join(words, " "); got != s.outcome {
			t.Errorf("%s:\n got %s\nwant %s", s.name, got, s.outcome)
		}
	}
}

func lose(packets int) string { return strings.Repeat("lost, ", packets) }

var waiting = vp9.Depacketizer{WaitForKeyframe: true}

func TestWherePicturesEnd(t *testing.T) {
	tell(t, vp9.Depacketizer{KeepBeforeKeyframe: true}, []story{
		{"a receiver can join at a higher layer of picture 0", "ec 00 02 00 I M", "? 1"},
		{"without IDs, layers that need no lower one share a timestamp", "2c 00 00 K M, 2c 02 00 I M", "- - 2"},
		{"without IDs, D joins layers that have timestamps of their own", "2c 00 00 K, /, 2c 03 00 I M", "- - 2"},
		{"without IDs or D, a new timestamp is a new picture", "2c 00 00 K, /, 2c 02 00 I M", "- 1 1"},
		{"after a loss, D may point into a lost picture", "2c 00 00 K, lost, /, 2c 03 00 I M", "- 1 ~1"},
		{"an ID that has gone round is a new picture", "ac 01 00 00 K, " + lose(128) + "/, ac 01 03 00 I M, ", "- - 1 ~1"},
		{"a key frame starts a buffer, if nothing else does", "0c K, 4c I, 0c K", "- - 2 1"},
		{"a fragment that looks like a key frame does not part hidden frames from their picture",
			"0c K M, /, 4c H M, /, lost, 44 K M, /, 4c X M", "1 - ? ~2? -"},
		{"a whole frame is not lost with the end of the one before it", "08 K, lost, 4c I M", "- ~1? -"},
		{"a fragment after a frame's end is the rest of a missing frame", "0c K, 04 aa M, /, 4c I M", "- 1? ~1? -"},
		{"a relay that leaves the structure as it was delays only the first picture",
			"ae 01 00 00 20 K M, /, ec 02 00 01 I M, /, ae 03 00 02 20 K M", "- 11 1 -"},
		{"markers are tried again when layers are added",
			"ae 01 00 00 00 K M, /, ec 02 00 01 I M, /, ae 03 00 02 20 K M, ac 03 03 02 I M", "1 1 - - 2"},
	})
	tell(t, vp9.Depacketizer{Limit: vp9.Limit{SpatialLayers: 1}}, []story{
		{"the highest wanted layer does not wait for the others", "ae 01 00 00 20 K, ac 01 03 00 I M", "1 - -"},
	})
}

func TestOutputBeginsAtAKeyFrame(t *testing.T) {
	tell(t, vp9.Depacketizer{}, []story{
		{"a late receiver", "cc 01 I M, /, 8c 02 K M, /, cc 03 I M", "? ~1 1 -"},
		{"a stream that begins with an intra-only frame", "8e 01 00 O M, /, cc 02 I M", "? 2? -"},
		{"a late receiver that meets one", "ce 01 00 I M, /, 8c 02 O M, /, cc 03 I M", "? ? ? -"},
		{"a jump in the numbers is no new start", "8e 01 00 K M, " + lose(5000) + "/, cc 02 I M, ", "1 - ~1? -"},
	})
}

func TestFramesThatMayDependOnALossAreCorrupted(t *testing.T) {
	var r receiver
	r.push(script("8c 01"+keyFrame+"M", "/", "cc 02"+interFrame+"M", "lost", "/", "cc 04"+interFrame+"M", "/", "8c 05"+keyFrame+"M")...)
	r.Flush()
	var got []bool
	for _, f := range r.frames {
		got = append(got, f.Corrupted)
	}
	if want := []bool{false, false, true, false}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWhichKeyPicturesAreWhole(t *testing.T) {
	tell(t, waiting, []story{
		{"the stream ends before the top layer", "ae 01 00 00 20 K", "- -"},
		{"the stream ends at the top layer, without a marker", "ae 01 00 00 20 K, ac 01 03 00 I", "- - 2"},
		{"the stream ends at a relay's marker, below the structure's top", "ae 01 00 00 20 K M", "- 1"},
		{"what is lost after the structure's top is no layer", "ae 01 00 00 00 K, lost, /, ec 02 00 01 I M", "- 1~1 -"},
		{"without a structure, a marker is all that tells", "ac 01 00 00 K, lost, /, ec 02 00 01 I M", "- ?? -"},
		{"a sender with a marker on each layer loses the top one",
			"ac 01 00 00 K M, ac 01 03 00 I M, lost, /, ec 02 00 01 I M", "- - ?? -"},
		{"layers without indices are whole", "8c 01 K, cc 01 I M", "- 2 -"},
		{"layers without indices lose the middle one", "8c 01 K, lost, cc 01 I M", "- ? -"},
		{"layers without indices lose the top one, whatever the structure says", "8e 01 00 K, lost, /, cc 02 I M", "- ?? -"},
		{"a sender sets P in a key picture's higher layer",
			"ae 01 00 00 20 K, ec 01 03 00 I M, /, ec 02 00 01 I, ec 02 03 01 I M", "- 2 - 2 -"},
		{"the lowest layer that is sent has the key frame, and D is left set", "ae 01 03 00 20 K M", "1 -"},
		{"an intra-only frame is no entry point", "9c 01 O M, /, dc 02 02 I M", "? ? -"},
	})
	tell(t, vp9.Depacketizer{}, []story{
		{"unless asked to wait, the lower layers come out", "ae 01 00 00 20 K, lost, /, ec 02 00 01 I", "- 1 ~1"},
	})
}

func TestWhatALossHoldsBack(t *testing.T) {
	const start = "ae 01 00 07 00 K M, /, " // non-flexible, with no group
	tell(t, waiting, []story{
		{"a frame that is not error resilient needs the one before it", "9c 01 K M, lost, /, dc 03 04 F M", "1 ? -"},
		{"showing an old frame needs only that frame, and mends nothing",
			"9c 01 K M, lost, /, dc 03 04 X M, /, dc 04 06 F M", "1 ~1 ? -"},
		{"an intra-only frame mends what refers only to it", "9c 01 K M, lost, /, 9c 03 O M, /, dc 04 02 I M", "1 - ~2 -"},
		{"in a superframe, it does not mend the frame after it", "9c 01 K M, lost, /, dc 03 02 O I c1 0a 04 c1 M", "1 ? -"},
		{"D means nothing in layer 0", start + "ec 02 01 08 I M", "1 1 -"},
		{"a layer starts again from the one below",
			"ae 01 00 00 20 K, ac 01 03 00 I M, /, ec 02 00 01 I, lost, /, ec 03 00 02 I, ac 03 03 02 I M", "- 2 - 1 ~2 -"},
		{"a lost temporal layer stays away past a picture that is no switching point",
			start + "lost, /, ec 03 00 08 I M, /, ec 04 20 08 I M", "1 ~1 - -"},
		{"a switching point brings it back", start + "lost, /, ec 03 10 08 I M, /, ec 04 20 08 I M", "1 ~1 1 -"},
		{"a switching point above a lost layer does not",
			"be 01 00 00 K M, /, b8 02 20 I, lost, /, fc 03 50 04 I M, /, bc 04 20 I M", "1 - ~1 - -"},
		{"in flexible mode a frame's own references count, and not the group's",
			"be 01 00 08 01 0402 K M, lost, /, fc 03 00 02 I M", "1 ? -"},
		{"without layer indices the group does not count", "8e 01 08 01 0402 K M, lost, /, cc 03 I M", "1 ? -"},
		{"7-bit IDs go round in a long loss", "8c 01 K M, " + lose(128) + "/, cc 02 I M, ", "1 - ? -"},
		{"TL0PICIDX goes round in a long loss", "ae 8001 00 07 00 K M, " + lose(256) + "/, ec 8102 00 08 I M, ", "1 - ? -"},
		{"a lost key picture ended flexible mode", "be 01 00 00 K M, lost, /, ec 03 00 01 I M", "1 ? -"},
		{"a lost key picture started flexible mode", "ae 01 00 ff 00 K M, lost, /, bc 03 00 I M", "1 ? -"},
	})
}

func TestWhenAKeyFrameIsAskedFor(t *testing.T) {
	var chain strings.Builder // each picture of temporal layer 1 refers to the one before
	for id := 3; id < 37; id++ {
		fmt.Fprintf(&chain, ", /, fc %02x 20 02 I M", id)
	}
	tell(t, waiting, []story{
		{"once for each picture after a join, at its marker", "fc 01 40 02 I, fc 01 43 02 I M", "- ? -"},
		{"when the next picture starts, of a sender without markers", "4c I, /, 4c I, /, 0c K", "- ? - ~1"},
		{"at any picture, once the base layer is lost", "ae 01 00 07 00 K M, lost, /, ec 03 40 08 I M", "1 ? -"},
		{"not for a damaged frame that nothing refers to", "9c 01 K M, /, lost, d4 02 02 aa M, /, dc 03 04 I M", "1 - ~1 -"},
		{"not for a lower layer that the top one does not need, with a marker on each",
			"ae 01 00 00 20 K M, ac 01 03 00 I M, /, lost, ec 02 02 01 I M, /, ec 03 00 02 I M, ec 03 02 02 I M", "- - 2 ~1 - ~1"},
		{"in the end, for a temporal layer that does not mend itself",
			"be 01 00 00 K M, lost" + chain.String(), "1" + strings.Repeat(" -", 31) + " ? ? ? -"},
	})
}

func TestThinnedPicturesNeedNoKeyFrame(t *testing.T) {
	tell(t, vp9.Depacketizer{Limit: vp9.Limit{TemporalLayers: 1}}, []story{
		{"temporal layer 1 is dropped", "ae 01 00 00 00 K M, /, ec 02 20 00 I M", "1 - -"},
	})
}

func TestAGapAcrossTwoLayersCountsBothFrames(t *testing.T) {
	r := new(receiver).push(script("a8 01 00 00"+keyFrame, "lost", "a4 01 03 00 aa M")...)
	if got := r.Stats().Dropped[payload.Incomplete]; got != 2 {
		t.Errorf("%d incomplete frames", got)
	}
}

func TestAFrameWithTwoGapsIsCountedOnce(t *testing.T) {
	r := new(receiver).push(script("08"+keyFrame, "lost", "00 aa", "lost", "04 bb M")...)
	if got := r.Stats().Dropped[payload.Incomplete]; got != 1 {
		t.Errorf("%d incomplete frames", got)
	}
}

func TestEncryptedFramesAreDescribedByTheirPackets(t *testing.T) {
	r := receiver{Depacketizer: waiting}
	r.push(script("ec 00 00 00 0102 M", "/", "ac 01 03 00 0102 M", "/", "ae 02 00 01 10 0140 00f0 0102 M")...)
	if len(r.finish()) != 1 || !r.frames[0].Key || r.frames[0].Format.Size != (vp9.Size{Width: 320, Height: 240}) {
		t.Errorf("%+v", r.frames)
	}
}

func TestBadSuperframeIndexIsDroppedWithAWarning(t *testing.T) {
	for _, data := range []string{interFrame + "c1 04 09 c1", "c0 00 c0"} {
		var reasons []payload.Reason
		r := receiver{Depacketizer: vp9.Depacketizer{OnWarning: func(r payload.Reason, _ error) { reasons = append(reasons, r) }}}
		if got := r.push(script("4c" + data + "M")...).finish(); len(got) > 0 || !slices.Equal(reasons, []payload.Reason{payload.Malformed}) {
			t.Errorf("%s gives %x, and warnings %v", data, got, reasons)
		}
	}
}

func TestAPictureIsNotCutToFitMaxFrameSize(t *testing.T) {
	tell(t, vp9.Depacketizer{MaxFrameSize: 10}, []story{{"the top layer is dropped", "ae 01 00 00 20 K, ac 01 03 00 I M", "- 1? -"}})
}

func TestALargerMaxFrameSizeAllowsLargerFrames(t *testing.T) {
	packet := script("0c" + keyFrame + "M")[0]
	packet.Payload = append(packet.Payload, make([]byte, 32<<20)...)
	for limit, want := range map[int]uint64{0: 0, payload.DefaultMaxFrameSize + 1: 1} {
		d := vp9.Depacketizer{MaxFrameSize: limit}
		if d.Push(&packet, payload.Timing{}); d.Stats().Frames != want {
			t.Errorf("limit %d: %+v", limit, d.Stats())
		}
	}
}
