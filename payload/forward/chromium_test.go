package forward_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/forward"
	. "gortp/test/kit/forwardtest" //nolint:revive // It is these tests' vocabulary.
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/vp9test"
)

// The payload types of Chromium's calls.
const chromiumVP9, chromiumRTX, chromiumRED, chromiumREDRTX, chromiumOpus = 98, 99, 118, 119, 111

func chromiumCapture(t *testing.T, name string) string {
	t.Helper()
	return testfiles.Corpus(t, "rtp/chromium_"+name+".pcap")
}

func chromiumVideo(t *testing.T, name string) []*rtp.Packet {
	t.Helper()
	return slices.DeleteFunc(testfiles.Pcap(t, chromiumCapture(t, name)), func(p *rtp.Packet) bool { return p.PayloadType != chromiumVP9 })
}

// rightPictures has every picture of every spatial layer, by its timestamp and sum.
func rightPictures(t *testing.T, video []*rtp.Packet) map[string]bool {
	t.Helper()
	right := map[string]bool{}
	for layers := range 3 {
		for timestamp, picture := range pictures(t, newVP9(t, true).Finish(Fixed(forward.Limit{SpatialLayers: layers + 1}), video...)) {
			right[fmt.Sprint(timestamp, picture)] = true
		}
	}
	return right
}

func checkPictures(t *testing.T, got map[uint32]vp9test.Picture, right map[string]bool) {
	t.Helper()
	for timestamp, picture := range got {
		if !right[fmt.Sprint(timestamp, picture)] {
			t.Fatalf("the picture at %d is wrong", timestamp)
		}
	}
}

// bitrateFrom gives the rate of the packets from so many ticks after the first.
func bitrateFrom(packets []*rtp.Packet, from rtpstream.Ticks) int {
	var bytes int
	var end rtpstream.Ticks
	for _, p := range packets {
		if at := rtpstream.Between(packets[0].Timestamp, p.Timestamp); at >= from {
			bytes += p.MarshalSize()
			end = max(end, at)
		}
	}
	return 8 * payload.ClockRate * bytes / int(end-from)
}

func TestALimitThatLeavesNothingOutChangesNothingWhenTheSenderStopsLayers(t *testing.T) {
	video := chromiumVideo(t, "l3t3key_layers_off")
	for _, limit := range []forward.Limit{{}, {SpatialLayers: 3, TemporalLayers: 3}, {Bitrate: 2 * bitrateFrom(video, 0)}} {
		link := newVP9(t, false)
		naltest.SameUnits(t, naltest.Payloads(link.Finish(Fixed(limit), video...)), naltest.Payloads(video))
		if link.Requests > 0 || len(link.Warnings) > 0 {
			t.Errorf("%+v: %d requests, and %v", limit, link.Requests, link.Warnings)
		}
	}
}

// From its 22nd picture to its 42nd, the sender has two of its three layers on.
func TestALayerThatIsOffHasNoRate(t *testing.T) {
	video := chromiumVideo(t, "l3t3key_layers_off")
	link := newVP9(t, false)
	counts := []int{0}
	for _, p := range video {
		if n := len(link.Take(whole, p).AppendRates(nil)); n != counts[len(counts)-1] {
			counts = append(counts, n)
		}
	}
	if want := []int{0, 9, 6, 9, 3, 9}; !slices.Equal(counts, want) {
		t.Errorf("the numbers of layers were %v, want %v", counts, want)
	}
}

func TestSModesDecodeUnderAnyLimit(t *testing.T) {
	video := chromiumVideo(t, "s2t1")
	right := rightPictures(t, video)
	whole := bitrateFrom(video, 0)
	for _, limit := range []forward.Limit{{TemporalLayers: 1}, {SpatialLayers: 2}, {Bitrate: 10 * whole}, {Bitrate: whole / 2}} {
		for _, keepLower := range []bool{false, true} {
			link := newVP9(t, keepLower)
			got := pictures(t, link.Finish(Fixed(limit), video...))
			checkPictures(t, got, right)
			if len(got) != 62 || (link.Requests > 0) != (limit.Bitrate == whole/2) {
				t.Errorf("%+v: %d of 62 pictures, and %d requests", limit, len(got), link.Requests)
			}
		}
	}
}
