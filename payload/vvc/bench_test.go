package vvc_test

import (
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/payload/vvc"
	"gortp/test/kit/naltest"
)

const benchMTU = 1200

// benchStream is one second of 8 Mbit/s: a sample, with its slices filled out to that rate.
func benchStream(b *testing.B) (stream []naltest.AccessUnit, frames [][]byte) {
	for i, units := range f.Sample(b, "lowdelay.266")[:30] {
		last := units[len(units)-1]
		units[len(units)-1] = append(last, f.Unit(nalu.Slice, 8_000_000/8/30-len(last), i)[nalu.HeaderSize:]...)
		stream, frames = append(stream, units), append(frames, f.Join(units...))
	}
	return stream, frames
}

func reportPerPacket(b *testing.B, packets int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(packets), "ns/packet")
}

// Both sides make whole rtp.Packets. Pion always aggregates.
func BenchmarkPacketize(b *testing.B) {
	_, frames := benchStream(b)
	b.Run("gortp", func(b *testing.B) {
		b.ReportAllocs()
		p := vvc.NewPacketizer()
		p.MaxPayload, p.Aggregation = benchMTU-12, nal.AggregateMax
		var batch payload.Batch
		for b.Loop() {
			for i, data := range frames {
				batch.Reset()
				if err := p.Packetize(&batch, data, naltest.At(i)); err != nil {
					b.Fatal(err)
				}
			}
		}
		reportPerPacket(b, int(p.Stats().Packets))
	})
	b.Run("pion", func(b *testing.B) {
		b.ReportAllocs()
		p := rtp.NewPacketizer(benchMTU, 96, 1, &codecs.H266Packetizer{}, rtp.NewFixedSequencer(0), payload.ClockRate)
		packets := 0
		for b.Loop() {
			for _, data := range frames {
				packets += len(p.Packetize(data, naltest.Ticks))
			}
		}
		reportPerPacket(b, packets)
	})
}

// Pion's side stops at NAL units, which ours goes on to join into access units.
func BenchmarkDepacketize(b *testing.B) {
	stream, frames := benchStream(b)
	p, size := vvc.NewPacketizer(), 0
	p.MaxPayload = benchMTU - 12
	packets := f.Send(b, p, stream...)
	for _, data := range frames {
		size += len(data)
	}
	check := func(b *testing.B, bytes int) {
		if bytes != b.N*size {
			b.Fatalf("%d bytes came out, want %d", bytes, b.N*size)
		}
		reportPerPacket(b, b.N*len(packets))
	}
	b.Run("gortp", func(b *testing.B) {
		b.ReportAllocs()
		d, total := vvc.NewDepacketizer(), 0
		d.OnFrame = func(frame *nal.Frame) { total += len(frame.Data) }
		for b.Loop() {
			d.Reset()
			for _, packet := range packets {
				d.Push(packet, payload.Timing{})
			}
		}
		check(b, total)
	})
	b.Run("pion", func(b *testing.B) {
		b.ReportAllocs()
		var d codecs.H266Depacketizer
		total := 0
		for b.Loop() {
			for _, packet := range packets {
				data, err := d.Unmarshal(packet.Payload)
				if err != nil {
					b.Fatal(err)
				}
				total += len(data)
			}
		}
		check(b, total)
	})
}
