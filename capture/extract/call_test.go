package extract_test

import (
	"slices"
	"strings"
	"testing"

	"gortp/capture/extract"
	"gortp/internal/bitstream/nalu"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/vp9"
	"gortp/sdp"
	ct "gortp/test/kit/capturetest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

func shownFrames(t *testing.T, superframes [][]byte) (shown int) {
	t.Helper()
	for _, frame := range vp9test.Frames(t, superframes...) {
		var header bitstream.Header
		if header.Parse(frame) == nil && header.Shown {
			shown++
		}
	}
	return shown
}

func TestCallsOfChromiumGiveEachPictureOnce(t *testing.T) {
	for name, pictures := range map[string]int{
		"default_red": 62, "l1t3_loss_rtx": 62, "l3t3_dd": 61, "l3t3key_layers_off": 104, "s2t1": 62, "screen_l3t1": 62,
	} {
		path := testfiles.Corpus(t, "rtp/chromium_"+name)
		offer, _ := sdp.ReadFile(path + ".sdp")
		var frames [][]byte
		for _, session := range []*sdp.Session{nil, offer} {
			var options extract.Options
			options.Session = session
			file, warnings := run(t, testfiles.Read(t, path+".pcap"), options)
			if frames, _ = readIVF(t, file); len(frames) != pictures || shownFrames(t, frames) != pictures || warnings != "" {
				t.Errorf("%s: %d superframes show %d frames, with the warnings %q", name, len(frames), shownFrames(t, frames), warnings)
			}
		}
		if got := len(vp9test.Decode(t, frames)); got != pictures {
			t.Errorf("%s decodes to %d pictures", name, got)
		}
	}
	refused(t, testfiles.Read(t, testfiles.Corpus(t, "rtp/chromium_simulcast.pcap")), extract.Options{}, "--ssrc", "VP9, rid h")
}

func TestAChoiceOfVP9Layers(t *testing.T) {
	packets := ct.VP9(t, &vp9.Packetizer{Mode: vp9.Mode{SpatialLayers: 3, TemporalLayers: 3}}, vp9test.Sample(t, "l3t3"))
	for layer, want := range []struct{ pictures, width int }{{15, 80}, {30, 160}, {60, 320}, {60, 320}} {
		file, warnings := run(t, ct.Capture(packets...), extract.Options{SpatialLayer: new(uint8(layer)), TemporalLayer: new(uint8(layer))})
		frames, _ := readIVF(t, file)
		got := vp9test.Decode(t, frames)
		if len(got) != want.pictures || got[len(got)-1].Width != want.width || shownFrames(t, frames) != want.pictures || warnings != "" {
			t.Errorf("up to layer %d: %d pictures like %+v, and the warnings %q", layer, len(got), got[0], warnings)
		}
	}
}

func TestAChoiceOfVVCLayers(t *testing.T) {
	s := ct.Sample(t, "vvc/randomaccess.266")
	slicesOf := func(file []byte, highest uint8) [][]byte {
		return slices.DeleteFunc(s.Split(t, file), func(unit []byte) bool {
			return !s.KindOf(unit).IsSlice() || s.TemporalID(nalu.HeaderOf(unit)) > highest
		})
	}
	want := slicesOf(s.Bytes(), 2)
	for i, units := range s.AccessUnits { // a second layer that repeats the last slice
		for _, unit := range slices.Backward(units) {
			if s.KindOf(unit).IsSlice() {
				s.AccessUnits[i] = append(slices.Clone(units), append([]byte{1}, unit[1:]...))
				break
			}
		}
	}
	file, warnings := run(t, ct.Capture(s.Packets(t)...), extract.Options{SpatialLayer: new(uint8(0)), TemporalLayer: new(uint8(2))})
	if got := slicesOf(file, 7); !slices.EqualFunc(got, want, slices.Equal) || warnings != "" {
		t.Errorf("%d slices for %d, and the warnings %q", len(got), len(want), warnings)
	}
}

func TestAJumpOfTheTimestampsLeavesTheTimesOfTheFile(t *testing.T) {
	for _, jump := range []int32{3600 * 90000, -3600 * 90000, -2 * 90000, -1 << 31} {
		packets := ct.VP9(t, &vp9.Packetizer{}, vp9test.Sample(t, "plain"))
		from := firstOf(packets, 20)
		packets[from-1].Marker = false // so that its frame is still held at the jump
		for _, p := range packets[from:] {
			p.Timestamp += uint32(jump)
		}
		file, warnings := run(t, ct.Framed(packets...), extract.Options{})
		_, times := readIVF(t, file)
		if len(times) != 60 || times[19] != 19*ct.FrameTicks || times[59] != 59*ct.FrameTicks || !strings.Contains(warnings, "1 jump") {
			t.Errorf("a jump of %d gives the times %v, and the warnings %q", jump, times, warnings)
		}
	}
}
