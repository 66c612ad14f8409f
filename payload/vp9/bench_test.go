package vp9_test

import (
	"bytes"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/payload"
	"gortp/payload/vp9"
	"gortp/test/kit/vp9test"
)

const benchPayloadSize = 1200 - 12

// benchStream is one second of 8 Mbit/s: real frames, padded to that rate.
func benchStream(tb testing.TB) (superframes [][]byte) {
	tb.Helper()
	for _, data := range vp9test.Sample(tb, "plain")[:30] {
		superframes = append(superframes, append(data, bytes.Repeat([]byte{1}, 8_000_000/8/30-len(data))...))
	}
	return superframes
}

func reportPerPacket(b *testing.B, packets int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(packets), "ns/packet")
}

// Both sides make whole rtp.Packets.
func BenchmarkPacketize(b *testing.B) {
	superframes := benchStream(b)
	b.Run("gortp", func(b *testing.B) {
		b.ReportAllocs()
		p := vp9.Packetizer{MaxPayload: benchPayloadSize}
		var batch payload.Batch
		for b.Loop() {
			for i, data := range superframes {
				batch.Reset()
				if err := p.Packetize(&batch, data, at(i)); err != nil {
					b.Fatal(err)
				}
			}
		}
		reportPerPacket(b, int(p.Stats().Packets))
	})
	b.Run("pion", func(b *testing.B) {
		b.ReportAllocs()
		p := rtp.NewPacketizer(1200, 98, 1, &codecs.VP9Payloader{}, rtp.NewFixedSequencer(0), 90000)
		packets := 0
		for b.Loop() {
			for _, data := range superframes {
				packets += len(p.Packetize(data, ticksPerPicture))
			}
		}
		reportPerPacket(b, packets)
	})
}

// Both sides make whole frames. Pion's are joined as its sample builder does it.
func BenchmarkDepacketize(b *testing.B) {
	superframes := benchStream(b)
	packets := packetize(b, &vp9.Packetizer{MaxPayload: benchPayloadSize}, superframes)
	check := func(b *testing.B, bytes int) {
		if want := b.N * len(superframes) * len(superframes[0]); bytes != want {
			b.Fatalf("%d bytes came out, want %d", bytes, want)
		}
		reportPerPacket(b, b.N*len(packets))
	}
	b.Run("gortp", func(b *testing.B) {
		b.ReportAllocs()
		total := 0
		d := vp9.Depacketizer{OnFrame: func(f *vp9.Frame) { total += len(f.Data) }}
		for b.Loop() {
			d.Reset()
			for i := range packets {
				d.Push(&packets[i], payload.Timing{})
			}
		}
		check(b, total)
	})
	pion := func(b *testing.B, reuse bool) {
		b.ReportAllocs()
		total := 0
		var d codecs.VP9Packet
		var frame []byte
		for b.Loop() {
			for i := range packets {
				data, err := d.Unmarshal(packets[i].Payload)
				if err != nil {
					b.Fatal(err)
				}
				if frame = append(frame, data...); !packets[i].Marker {
					continue
				}
				if total, frame = total+len(frame), frame[:0]; !reuse {
					frame = nil
				}
			}
		}
		check(b, total)
	}
	b.Run("pion", func(b *testing.B) { pion(b, false) })
	// The floor: the same copy, with no check of order, loss or references.
	b.Run("pion-reused-buffer", func(b *testing.B) { pion(b, true) })
}

func TestNoAllocations(t *testing.T) {
	for _, name := range []string{"altref", "l3t3"} {
		superframes := vp9test.Sample(t, name)
		p := vp9.Packetizer{MaxPayload: 500, Mode: modes[name]}
		var d vp9.Depacketizer
		var batch payload.Batch
		allocations := testing.AllocsPerRun(5, func() {
			for i, data := range superframes {
				batch.Reset()
				if err := p.Packetize(&batch, data, at(i)); err != nil {
					t.Fatal(err)
				}
				for i := range batch.Packets {
					d.Push(&batch.Packets[i], payload.Timing{})
				}
			}
		})
		if allocations > 0 || d.Stats().Frames != 6*60 {
			t.Errorf("%s: %v allocations, %+v", name, allocations, d.Stats())
		}
	}
}
