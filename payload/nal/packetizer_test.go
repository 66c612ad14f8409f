package nal_test

import (
	"errors"
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

func packetizer(f *format, maxPayload int, mode nal.Aggregation) *nal.Packetizer {
	p := f.NewPacketizer()
	p.MaxPayload, p.Aggregation = maxPayload, mode
	return p
}

func TestMarkerOnLastFragmentOnly(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		packets := f.Send(t, packetizer(f, 100, nal.AggregateNone), accessUnit{f.Unit(nalu.Prefix, 9, 0), f.Unit(nalu.Slice, 250, 1)})
		expect(t, "markers", naltest.Markers(packets), "0001")
	})
}

func TestMarkerOnSuffixAndPictureEndOnSlice(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		packets := f.Send(t, packetizer(f, 100, nal.AggregateNone), accessUnit{f.Unit(nalu.Slice, 150, 1), f.Unit(nalu.Suffix, 9, 0)})
		expect(t, "markers", naltest.Markers(packets), "001")
		want := naltest.End | f.Type.Get(f.Header(nalu.Slice, 0))
		if f == naltest.VVC {
			want |= 0x20
		}
		expect(t, "last FU header", packets[1].Payload[2], want)
	})
}

func TestPictureEndInEachLayer(t *testing.T) {
	f := naltest.VVC
	slice := func(layer uint8) []byte { return naltest.Fill(f.Layer.Set(f.Header(nalu.Slice, 0), layer), 150, 0) }
	var got []bool
	for _, p := range f.Send(t, packetizer(f, 100, nal.AggregateNone), accessUnit{slice(0), slice(0), slice(30), slice(30), f.Unit(nalu.Suffix, 150, 0)}) {
		got = append(got, p.Payload[2]&0x20 != 0)
	}
	if want := []bool{false, false, false, true, false, false, false, true, false, false}; !slices.Equal(got, want) {
		t.Errorf("P bits %v, want %v", got, want)
	}
}

func TestAggregationHeader(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		header := func(layer, temporalField uint8) nalu.Header {
			return f.Layer.Set(f.Temporal.Set(f.Header(nalu.Slice, 0), temporalField), layer)
		}
		for _, c := range [][3]nalu.Header{
			{header(0, 1), header(0, 1), header(0, 1)},
			{header(3, 2), header(5, 1), header(3, 1)},
			{header(0, 3), header(0, 4) | nalu.Forbidden, header(0, 3) | nalu.Forbidden},
		} {
			packets := f.Send(t, packetizer(f, 100, nal.AggregateMax), accessUnit{naltest.Fill(c[0], 9, 0), naltest.Fill(c[1], 9, 1)})
			expect(t, "markers", naltest.Markers(packets), "1")
			expect(t, "payload header", nalu.HeaderOf(packets[0].Payload), f.Type.Set(c[2], f.AP))
		}
	})
}

func TestAggregationStaysInAnAccessUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b := f.Unit(nalu.Slice, 9, 0), f.Unit(nalu.Slice, 9, 1)
		packets := f.Send(t, packetizer(f, 100, nal.AggregateMax), accessUnit{a}, accessUnit{b})
		naltest.SameUnits(t, naltest.Payloads(packets), [][]byte{a, b})
	})
}

func TestSizesAroundTheLimits(t *testing.T) {
	const maxPayload = 40
	each(t, func(t *testing.T, f *format) {
		for _, maxDONDiff := range []int{0, 1} {
			for size := 3; size < 4*maxPayload; size++ {
				p, r := packetizer(f, maxPayload, nal.AggregateNone), f.NewReceiver()
				p.MaxDONDiff, r.MaxDONDiff = maxDONDiff, maxDONDiff
				units := accessUnit{f.Unit(nalu.Slice, size, 0)}
				packets := f.Send(t, p, units)
				expect(t, "fragmented", len(packets) > 1, size+2*maxDONDiff > maxPayload)
				for _, packet := range packets {
					data := packet.Payload
					if len(data) > maxPayload || len(packets) > 1 && (len(data) <= 3 || data[2]&0xc0 == 0xc0) {
						t.Fatalf("a unit of %d bytes gave the packet % x", size, data)
					}
				}
				naltest.SameAccessUnits(t, r.Finish(packets...), units)
			}
		}
	})
}

func TestLargeUnitsArriveWhole(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		units := accessUnit{f.Unit(nalu.Prefix, 5, 0), f.Unit(nalu.Slice, 65536, 0), f.Unit(nalu.Slice, 300000, 1)}
		for _, maxPayload := range []int{1200, 1 << 20} {
			naltest.SameAccessUnits(t, f.NewReceiver().Finish(f.Send(t, packetizer(f, maxPayload, nal.AggregateMax), units)...), units)
		}
	})
}

func TestHeaderOnlyUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		// With start codes, a final zero is padding. EVC has neither them nor a biased TID.
		units := accessUnit{f.Unit(nalu.Slice, 9, 0), f.Unit(nalu.Suffix, 2, 0)}
		if f == naltest.EVC {
			expect(t, "second byte", units[1][1], 0)
		}
		for _, mode := range []nal.Aggregation{nal.AggregateNone, nal.AggregateMax} {
			naltest.SameAccessUnits(t, f.NewReceiver().Finish(f.Send(t, packetizer(f, 100, mode), units)...), units)
		}
	})
}

func TestTooSmallMTU(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		data := f.Join(f.Unit(nalu.Slice, 9, 0))
		for _, maxPayload := range []int{-5, 1, 3} {
			if err := packetizer(f, maxPayload, nal.AggregateNone).Packetize(&payload.Batch{}, data, naltest.At(0)); !errors.Is(err, payload.ErrMTU) {
				t.Errorf("payloads of %d bytes: %v", maxPayload, err)
			}
		}
		expect(t, "packets of 4 bytes", len(f.Send(t, packetizer(f, 4, nal.AggregateNone), f.Split(t, data))), 7)
	})
}

func TestBadInputKeepsTheGoodUnits(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		good := f.Unit(nalu.Slice, 9, 0)
		data := f.Join(naltest.Fill(f.Type.Set(f.Header(nalu.Slice, 0), f.AP), 9, 0), good, []byte{7})
		if f.Framing == nalu.AnnexB {
			data = append([]byte("junk"), data...)
		} else {
			data = append(data, 0xff, 0xff, 0xff, 0xff, 1)
		}
		var batch payload.Batch
		p := f.NewPacketizer()
		if err := p.Packetize(&batch, data, naltest.At(0)); !errors.Is(err, nal.ErrFraming) {
			t.Errorf("got %v", err)
		}
		packets := naltest.Pointers(batch.Packets)
		naltest.SameUnits(t, naltest.Payloads(packets), [][]byte{good})
		expect(t, "markers", naltest.Markers(packets), "1")
		expect(t, "malformed", p.Stats().Dropped[payload.Malformed], 3)
	})
}

// However its end is told, an access unit in parts gives the packets that it would whole.
func TestPartsGiveTheSamePackets(t *testing.T) {
	none := payload.Timing{PTS: payload.NoTime, DTS: payload.NoTime}
	for _, c := range []struct {
		f    *format
		file string
	}{{naltest.VVC, "slices.266"}, {naltest.VVC, "lowdelay.266"}, {naltest.EVC, "tiles.evc"}} {
		stream := c.f.Sample(t, c.file)
		for _, mode := range []nal.Aggregation{nal.AggregateNone, nal.AggregateMax} {
			want := c.f.Send(t, packetizer(c.f, 200, mode), stream...)
			for _, by := range []string{"flag", "timestamp", "content"} {
				var batch payload.Batch
				p := packetizer(c.f, 200, mode)
				for i, units := range stream {
					for j, unit := range units {
						at := map[string]payload.Timing{"flag": none, "timestamp": naltest.At(i), "content": none}[by]
						expect(t, by, p.PacketizePart(&batch, c.f.Join(unit), at, by == "flag" && j == len(units)-1), nil)
					}
				}
				expect(t, by, p.Flush(&batch), nil)
				got := naltest.Pointers(batch.Packets)
				naltest.SameUnits(t, naltest.Payloads(got), naltest.Payloads(want))
				expect(t, c.file+" markers by "+by, naltest.Markers(got), naltest.Markers(want))
			}
		}
	}
}

func TestPartsWaitForOneSliceOnly(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		for mode, want := range map[nal.Aggregation]int{nal.AggregateZeroLatency: 2, nal.AggregateMax: 0} {
			var batch payload.Batch
			p := packetizer(f, 1200, mode)
			for i := range 3 {
				expect(t, "error", p.PacketizePart(&batch, f.Join(f.Unit(nalu.Slice, 20, i)), naltest.At(0), false), nil)
			}
			expect(t, "packets", len(batch.Packets), want)
		}
	})
}

func TestNoAllocationPerPacket(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		for _, maxDONDiff := range []int{0, 8} {
			data := f.Join(f.Unit(nalu.SequenceSet, 30, 0), f.Unit(nalu.Prefix, 30, 0), f.Unit(nalu.Slice, 9000, 0), f.Unit(nalu.Slice, 900, 0))
			p, d := packetizer(f, 1200, nal.AggregateMax), f.NewDepacketizer()
			p.MaxDONDiff, d.MaxDONDiff = maxDONDiff, maxDONDiff
			d.KeepBeforeKeyframe = true
			var batch payload.Batch
			frame := 0
			send := func() {
				batch.Reset()
				frame++
				expect(t, "error", p.Packetize(&batch, data, naltest.At(frame)), nil)
				for i := range batch.Packets {
					d.Push(&batch.Packets[i], naltest.At(frame))
				}
			}
			for range 20 {
				send()
			}
			expect(t, "allocations", testing.AllocsPerRun(100, send), 0)
			expect(t, "units were received", d.Stats().Units > 400, true)
		}
	})
}
