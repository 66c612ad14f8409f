package capturetest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/framer"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vp9"
	"gortp/sdp"
	"gortp/test/kit/framertest"
	"gortp/test/kit/naltest"
	"gortp/test/kit/testfiles"
	"gortp/test/kit/volumetest"
)

// FrameTime is the step between the pictures of a stream, and FrameTicks the same on the RTP clock.
const (
	FrameTime  = 40 * time.Millisecond
	FrameTicks = 3600
)

// SSRC is that of the streams here. Their sequence numbers and timestamps soon wrap.
const SSRC = 0xCAFE0001

func newBatch() *payload.Batch {
	return &payload.Batch{Header: rtp.Header{PayloadType: 96, SSRC: SSRC, SequenceNumber: 65500, Timestamp: 1<<32 - 10*FrameTicks}}
}

func packetsOf(b *payload.Batch) (packets []*rtp.Packet) {
	for i := range b.Packets {
		packets = append(packets, &b.Packets[i])
	}
	return packets
}

func at(place int) payload.Timing {
	return payload.Timing{PTS: time.Duration(place) * FrameTime, DTS: payload.NoTime}
}

// Stream is access units of a NAL format, with each one's place in output order.
type Stream struct {
	*naltest.Format
	AccessUnits []naltest.AccessUnit
	Places      []int
}

// Sample reads a VVC or EVC stream of testdata/, such as "vvc/slices.266".
func Sample(tb testing.TB, name string) Stream {
	tb.Helper()
	format := naltest.VVC
	codec := framer.VVC
	if strings.HasPrefix(name, "evc/") {
		format = naltest.EVC
		codec = framer.EVC
	}
	path := testfiles.Sample(tb, name)
	accessUnits, err := framertest.Split(codec, testfiles.Read(tb, path))
	if err != nil {
		tb.Fatal(err)
	}
	return Stream{format, accessUnits, testfiles.OutputPlaces(tb, path)}
}

// Atlas builds 60 frames of four tiles, with a key frame every 20.
func Atlas() Stream {
	s := Stream{Format: naltest.V3C}
	for i := range 60 {
		units := volumetest.Tiles(true, i%20 == 0, i%20, 100+7*i)
		if i%20 == 0 {
			units = slices.Insert(units, 0, volumetest.ASPS(25), volumetest.AFPS(true))
		}
		s.AccessUnits = append(s.AccessUnits, units)
		s.Places = append(s.Places, i)
	}
	return s
}

// Bytes gives the stream as a file.
func (s Stream) Bytes() []byte { return s.Join(slices.Concat(s.AccessUnits...)...) }

// Packets sends the stream with a packetizer, which the functions may configure.
func (s Stream) Packets(tb testing.TB, configure ...func(*nal.Packetizer)) []*rtp.Packet {
	tb.Helper()
	p := s.NewPacketizer()
	batch := newBatch()
	for _, f := range configure {
		f(p)
	}
	for i, units := range s.AccessUnits {
		if err := p.Packetize(batch, s.Join(units...), at(s.Places[i])); err != nil {
			tb.Fatal(err)
		}
	}
	if err := p.Flush(batch); err != nil {
		tb.Fatal(err)
	}
	return packetsOf(batch)
}

// VP9 sends superframes with a packetizer. Its MaxPayload is 1200 unless it is set.
func VP9(tb testing.TB, p *vp9.Packetizer, superframes [][]byte) []*rtp.Packet {
	tb.Helper()
	if p.MaxPayload == 0 {
		p.MaxPayload = 1200
	}
	batch := newBatch()
	for i, data := range superframes {
		if err := p.Packetize(batch, data, at(i)); err != nil {
			tb.Fatal(err)
		}
	}
	return packetsOf(batch)
}

// Renumber gives the packets consecutive sequence numbers, as if none were missing.
func Renumber(packets []*rtp.Packet) []*rtp.Packet {
	for i, p := range packets {
		p.SequenceNumber = packets[0].SequenceNumber + uint16(i)
	}
	return packets
}

// Session parses media lines after a usual start.
func Session(tb testing.TB, lines ...string) *sdp.Session {
	tb.Helper()
	session, err := sdp.Parse([]byte(SDP(lines...)))
	if err != nil {
		tb.Fatal(err)
	}
	return session
}

// SDP is the text of a Session.
func SDP(lines ...string) string {
	return "v=0\no=- 0 0 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.2\nt=0 0\n" + strings.Join(lines, "\n") + "\n"
}

// Loop sends a stream of 60 pictures several times, without a break.
func Loop(packets []*rtp.Packet, times int) (looped []*rtp.Packet) {
	for i := range times {
		for _, p := range packets {
			again := *p
			again.Timestamp += uint32(i * 60 * FrameTicks)
			looped = append(looped, &again)
		}
	}
	return Renumber(looped)
}

// REDType is the payload type of InRED, and RTXSource the SSRC of Retransmissions.
const (
	REDType   = 118
	RTXSource = 0xCAFE0002
)

// InRED gives copies of packets, each as the only block of RED.
func InRED(packets []*rtp.Packet) (wrapped []*rtp.Packet) {
	for _, p := range packets {
		red := &rtp.Packet{Header: p.Header, Payload: append([]byte{p.PayloadType}, p.Payload...)}
		red.PayloadType = REDType
		wrapped = append(wrapped, red)
	}
	return wrapped
}

// Retransmissions gives those of packets, as a stream whose payload type is one higher.
func Retransmissions(packets ...*rtp.Packet) (resent []*rtp.Packet) {
	for i, p := range packets {
		rtx := &rtp.Packet{Header: p.Header, Payload: append(be.AppendUint16(nil, p.SequenceNumber), p.Payload...)}
		rtx.SSRC, rtx.PayloadType, rtx.SequenceNumber = RTXSource, p.PayloadType+1, uint16(i)
		resent = append(resent, rtx)
	}
	return resent
}
