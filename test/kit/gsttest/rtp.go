package gsttest

import (
	"testing"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/payload"
)

// Packets parses a payloader's output.
func Packets(tb testing.TB, buffers []Buffer) []*rtp.Packet {
	tb.Helper()
	packets := make([]*rtp.Packet, len(buffers))
	for i, b := range buffers {
		packets[i] = &rtp.Packet{}
		if err := packets[i].Unmarshal(b.Data); err != nil {
			tb.Fatalf("packet %d: %v", i, err)
		}
	}
	return packets
}

// Buffers makes a depayloader's input, timed by the RTP timestamps from the first.
func Buffers(tb testing.TB, packets ...*rtp.Packet) []Buffer {
	tb.Helper()
	buffers := make([]Buffer, len(packets))
	for i, p := range packets {
		p.Version = 2
		data, err := p.Marshal()
		if err != nil {
			tb.Fatalf("packet %d: %v", i, err)
		}
		pts := time.Duration(max(int32(p.Timestamp-packets[0].Timestamp), 0)) * time.Second / payload.ClockRate
		buffers[i] = Buffer{Data: data, Timing: gst.Timing{PTS: pts, DTS: gst.NoTime}}
	}
	return buffers
}
