package forward_test

import (
	"fmt"
	"maps"
	"path/filepath"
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

// call is what a receiver makes of the datagrams of a call.
type call struct {
	// videos is by SSRC, out of RED and with the retransmissions put in their places.
	videos map[uint32][]*rtp.Packet
	// others has the sound and RTCP.
	others [][]byte
}

func isOther(data []byte) bool { return rtpstream.IsRTCP(data) || data[1]&0x7f == chromiumOpus }

// receiveCall fails if a retransmission names another packet than it holds.
func receiveCall(t *testing.T, datagrams [][]byte) call {
	t.Helper()
	c := call{videos: map[uint32][]*rtp.Packet{}}
	for _, data := range datagrams {
		if isOther(data) {
			c.others = append(c.others, data)
		}
	}
	var repairs []*rtp.Packet
	owners := map[uint32]uint32{} // by timestamp
	for ssrc, packets := range bySource(t, datagrams) {
		for _, p := range packets {
			switch p.PayloadType {
			case chromiumVP9, chromiumRED:
				c.videos[ssrc] = append(c.videos[ssrc], p)
				owners[p.Timestamp] = ssrc
			case chromiumRTX, chromiumREDRTX:
				repairs = append(repairs, p)
			}
		}
	}
	for _, p := range repairs {
		ssrc, known := owners[p.Timestamp]
		for only := range c.videos {
			if !known { // the whole picture was lost
				ssrc = only
			}
		}
		if !rtpstream.UnwrapRTX(p, ssrc, p.PayloadType-1) {
			continue
		}
		i := slices.IndexFunc(c.videos[ssrc], func(q *rtp.Packet) bool { return q.SequenceNumber == p.SequenceNumber })
		if i < 0 {
			c.videos[ssrc] = append(c.videos[ssrc], p)
		} else if first := c.videos[ssrc][i]; !slices.Equal(first.Payload, p.Payload) || first.Marker != p.Marker {
			t.Fatalf("the retransmission of packet %d holds another", p.SequenceNumber)
		}
	}
	for ssrc, packets := range c.videos {
		for _, p := range packets {
			if p.PayloadType == chromiumRED {
				rtpstream.UnwrapRED(p)
			}
		}
		c.videos[ssrc] = InOrder(packets)
	}
	return c
}

func eachCall(t *testing.T, test func(t *testing.T, datagrams [][]byte)) {
	t.Helper()
	for _, path := range testfiles.Glob(t, chromiumCapture(t, "*")) {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, testfiles.Datagrams(t, path)) })
	}
}

func TestAPortWithoutALimitChangesNoByteOfACall(t *testing.T) {
	eachCall(t, func(t *testing.T, datagrams [][]byte) {
		naltest.SameUnits(t, NewPort(t, forward.NewVP9, forward.Limit{}).Finish(datagrams...), datagrams)
	})
}

func TestEachVideoOfACallDecodesBehindAPort(t *testing.T) {
	eachCall(t, func(t *testing.T, datagrams [][]byte) {
		sent := receiveCall(t, datagrams)
		for _, limit := range []forward.Limit{{SpatialLayers: 1, TemporalLayers: 1}, {SpatialLayers: 2, TemporalLayers: 2}} {
			port := NewPort(t, forward.NewVP9, limit)
			got := receiveCall(t, port.Finish(datagrams...))
			naltest.SameUnits(t, got.others, sent.others)
			for ssrc, video := range sent.videos {
				want := pictures(t, newVP9(t, false).Finish(Fixed(limit), video...))
				decoded := pictures(t, got.videos[ssrc])
				if gaps := Gaps(got.videos[ssrc]); len(want) == 0 || !maps.Equal(decoded, want) || len(gaps) > 0 {
					t.Errorf("%+v: %d pictures, want %d, with the gaps %v", limit, len(decoded), len(want), gaps)
				}
			}
		}
	})
}

func TestACallsRetransmissionsCountTowardsTheBitRate(t *testing.T) {
	const limit = 150_000
	for _, name := range []string{"l3t3_dd", "l1t3_loss_rtx", "screen_l3t1"} {
		datagrams := testfiles.Datagrams(t, chromiumCapture(t, name))
		port := NewPort(t, forward.NewVP9, forward.Limit{Bitrate: limit})
		got := receiveCall(t, port.Finish(datagrams...))
		for ssrc, video := range receiveCall(t, datagrams).videos {
			decoded := pictures(t, got.videos[ssrc])
			checkPictures(t, decoded, rightPictures(t, video))
			// The count starts with the first packet of the second second.
			start := slices.IndexFunc(port.Out, func(data []byte) bool {
				p := bySource(t, [][]byte{data})[ssrc]
				return len(p) > 0 && p[0].Timestamp-video[0].Timestamp >= payload.ClockRate
			})
			ticks := int(video[len(video)-1].Timestamp-video[0].Timestamp) - payload.ClockRate
			bytes := len(slices.Concat(slices.DeleteFunc(port.Out[start:], isOther)...))
			if rate := 8 * payload.ClockRate * bytes / ticks; rate > limit*11/10 || len(decoded) < 15 {
				t.Errorf("%s: %d bit/s, and %d pictures", name, rate, len(decoded))
			}
		}
	}
}
