package times_test

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/test/kit/gsttest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/vvctest"
)

// tagSize is that of the number in which a picture's data ends.
const tagSize = 5

func tagged(data []byte, number int) []byte { return fmt.Appendf(data, "%0*d", tagSize, number) }

// timestampOf wraps in a stream's third second.
func timestampOf(stamp time.Duration) uint32 { return uint32(rtpstream.Video.Ticks(stamp - 2500*ms)) }

// packet is one that carries a picture, or a part of one.
type packet struct {
	picture int
	payload []byte
	marker  bool
}

func (s *sender) vvcPackets(t *testing.T) (packets []packet) {
	for first, end := 0, 0; first < len(s.pictures); first = end {
		var stream []naltest.AccessUnit
		for end = first; end < len(s.pictures) && s.pictures[end].ssrc == s.pictures[first].ssrc; end++ {
			var units naltest.AccessUnit
			p := s.pictures[end]
			if p.isKey() {
				units = append(units, p.SPS.Unit(), vvctest.PPS(0, false))
			}
			stream = append(stream, append(units, tagged(p.Whole(), end)))
		}
		packetizer := naltest.VVC.NewPacketizer()
		packetizer.MaxDONDiff = s.maxDONDiff
		for _, p := range naltest.VVC.Send(t, packetizer, stream...) {
			packets = append(packets, packet{first + int(p.Timestamp)/naltest.Ticks, p.Payload, p.Marker})
		}
	}
	return packets
}

// singlePackets gives each picture a packet that starts in one of two ways.
func (s *sender) singlePackets(key, other string) (packets []packet) {
	for i, p := range s.pictures {
		start := other
		if p.isKey() {
			start = key
		}
		packets = append(packets, packet{i, tagged([]byte(start), i), true})
	}
	return packets
}

// arriving gives the packets as a socket would.
func (s *sender) arriving(t *testing.T, packets []packet) (buffers []gsttest.Buffer) {
	var now time.Duration
	s.came = make([]time.Duration, len(s.pictures))
	for i, sent := range packets {
		p := s.pictures[sent.picture]
		if now = max(now, p.arrival); p.lost {
			continue
		}
		s.came[sent.picture] = now
		header := rtp.Header{PayloadType: 96, Marker: sent.marker, SequenceNumber: uint16(i), Timestamp: timestampOf(p.stamp), SSRC: p.ssrc}
		b := gsttest.Buffers(t, &rtp.Packet{Header: header, Payload: sent.payload})[0]
		b.Timing = gst.Timing{PTS: now, DTS: now}
		buffers = append(buffers, b)
	}
	return buffers
}

// frame is a picture as it leaves a depayloader, with the latency of the pipeline just then.
type frame struct {
	picture
	gst.Timing
	duration, latency, came time.Duration
}

type frames []frame

func videoCaps(encoding string) string {
	return "application/x-rtp,media=video,clock-rate=90000,payload=96,encoding-name=" + encoding
}

// route gives our depayloader for the stream, its caps and its packets.
func (s *sender) route(t *testing.T) (element, caps string, packets []packet) {
	if s.vp9 {
		return "gortpvp9depay", videoCaps("VP9"), s.singlePackets("\x0c", "\x4c")
	}
	return "rtpvvcdepay", fmt.Sprintf("%s,sprop-max-don-diff=(string)%d", videoCaps("H266"), s.maxDONDiff), s.vvcPackets(t)
}

func (s *sender) receive(t *testing.T, before string) frames {
	t.Helper()
	element, caps, packets := s.route(t)
	out := s.through(t, before+" ! "+element, caps, packets)
	for i, f := range out {
		if f.DTS < 0 || f.DTS > f.PTS || i > 0 && f.DTS < out[i-1].DTS || f.duration <= 0 {
			t.Fatalf("frame %d has %v and lasts %v", i, f.Timing, f.duration)
		}
	}
	return out
}

// receiveAsH265 gives GStreamer's own depayloader packets with the same times.
func (s *sender) receiveAsH265(t *testing.T, before string) frames {
	return s.through(t, before+" ! rtph265depay ! video/x-h265,stream-format=byte-stream,alignment=au", videoCaps("H265"),
		s.singlePackets("\x26\x01\x80", "\x02\x01\x80"))
}

func (s *sender) frameOf(in gst.Input) frame {
	number, _ := strconv.Atoi(string(in.Data[len(in.Data)-tagSize:]))
	return frame{picture: s.pictures[number], Timing: in.Timing(), duration: in.Duration(), came: s.came[number]}
}

func (s *sender) through(t *testing.T, description, caps string, packets []packet) (out frames) {
	t.Helper()
	p := gsttest.New(t, "%s", description).WithoutClock()
	defer p.Close()
	p.OnOutput = func(in gst.Input) {
		f := s.frameOf(in)
		f.latency, _ = p.Out.PeerLatency()
		out = append(out, f)
	}
	p.Start(caps)
	for _, b := range s.arriving(t, packets) {
		sequence := binary.BigEndian.Uint16(b.Data[2:])
		if reference := s.pictures[packets[sequence].picture].reference; reference != 0 {
			p.PushCaptured(b, reference)
		} else {
			p.Push(b)
		}
	}
	p.Finish()
	if len(out) < len(s.pictures)/2 {
		t.Fatalf("%d of %d pictures came through %s", len(out), len(s.pictures), description)
	}
	return out
}

func (f frames) last() frame { return f[len(f)-1] }

func (f frames) inOutputOrder() frames {
	return slices.SortedFunc(slices.Values(f), func(a, b frame) int { return cmp.Compare(a.captured, b.captured) })
}

// also keeps the pictures that another receiver has too. Ours begins at a key picture.
func (f frames) also(other frames) frames {
	has := map[picture]bool{}
	for _, o := range other {
		has[o.picture] = true
	}
	return slices.DeleteFunc(slices.Clone(f), func(f frame) bool { return !has[f.picture] })
}

// shown counts the pictures that a sink would show. A decoder gives out the n-th picture when it has so many more, and adds
// that to the latency. A sink drops a picture that is over 20 ms late. One that goes back in time by a millisecond,
// or waits a minute, is no use.
func (f frames) shown(s *sender) (count int) {
	newest := time.Duration(0)
	for n, p := range f.inOutputOrder() {
		decoded := f[min(n+s.reorder, len(f)-1)]
		late := decoded.arrival - p.PTS - decoded.latency - time.Duration(s.reorder)*s.period
		if late <= 20*ms && late > -time.Minute && p.PTS >= newest-ms {
			count++
			newest = p.PTS
		}
	}
	return count
}

func (f frames) span(of func(frame) time.Duration) time.Duration {
	least, most := of(f[0]), of(f[0])
	for _, p := range f {
		least, most = min(least, of(p)), max(most, of(p))
	}
	return most - least
}

// These are the true length from the first picture to the last, and that which a muxer takes from the PTS or the DTS.
func (f frames) trueLength() time.Duration {
	return f.span(func(f frame) time.Duration { return f.captured })
}
func (f frames) ptsLength() time.Duration {
	return f.span(func(f frame) time.Duration { return f.PTS })
}
func (f frames) dtsLength() time.Duration { return f.last().DTS - f[0].DTS }
