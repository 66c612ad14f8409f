package robustness

import (
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
)

// A sideStream numbers a copy of a video packet as its own, and says how many of the video's numbers it took.
type sideStream func(p *rtp.Packet, count int) (taken uint16)

var sideStreams = map[string]sideStream{
	"FEC among the video's numbers": func(*rtp.Packet, int) uint16 { return 1 },
	"another source": func(p *rtp.Packet, count int) uint16 {
		p.SSRC++
		p.SequenceNumber = uint16(count)
		return 0
	},
	"the same source with numbers of its own": func(p *rtp.Packet, count int) uint16 {
		p.SequenceNumber = uint16(20000 + count)
		return 0
	},
}

// withSideStream puts two packets of type 100 before every seventh, from the very first.
func withSideStream(video []*rtp.Packet, side sideStream) (packets []*rtp.Packet, count int) {
	var taken uint16
	for i, p := range video {
		for range 2 * (1 - min(i%7, 1)) {
			other := p.Clone()
			other.PayloadType = 100
			other.SequenceNumber += taken
			taken += side(other, count)
			packets = append(packets, other)
			count++
		}
		p = p.Clone()
		p.SequenceNumber += taken
		packets = append(packets, p)
	}
	return packets, count
}

func TestOtherPayloadTypesAreSkippedAndAreNoLoss(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		video := f.packets(t, 60)
		for name, side := range sideStreams {
			packets, count := withSideStream(video, side)
			p := gsttest.New(t, "%s name=depay wait-for-keyframe=true request-keyframe=true", f.depay).Start(f.rtpCaps + ",payload=96")
			out := p.Push(gsttest.Buffers(t, packets...)...).Finish()
			naltest.SameUnits(t, dataOf(out), dataOf(f.frames))
			for i, b := range out[1:] {
				if b.Has(gst.Discont) {
					t.Fatalf("%s: frame %d is marked as following a loss", name, i+1)
				}
			}
			got := [...]int{p.Stat("depay", "dropped-payload-type"), p.Stat("depay", "packets"), p.Stat("depay", "lost-packets"), len(p.KeyRequests())}
			if want := [...]int{count, len(packets), 0, 0}; got != want {
				t.Errorf("%s: skipped, packets, lost and requests are %v, want %v", name, got, want)
			}
		}
	})
}

func TestASenderWhoseOnlyTypeDiffersFromTheCapsIsReceived(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		video := f.packets(t, 200)
		mixed, _ := withSideStream(video, sideStreams["FEC among the video's numbers"])
		for _, packets := range [][]*rtp.Packet{video, mixed} {
			p := gsttest.New(t, "%s", f.depay).Start(f.rtpCaps + ",payload=97").Push(gsttest.Buffers(t, packets...)...)
			naltest.SameUnits(t, dataOf(p.Take()), dataOf(f.frames))
		}

		// One frame is too short to show that no other type will come.
		end := 1
		for !video[end-1].Marker {
			end++
		}
		p := gsttest.New(t, "%s", f.depay).Start(f.rtpCaps + ",payload=97").Push(gsttest.Buffers(t, video[:end]...)...)
		naltest.SameUnits(t, dataOf(p.Finish()), dataOf(f.frames[:1]))
	})
}
