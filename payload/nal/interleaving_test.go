package nal_test

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

// drawStream draws access units of any sizes, with nothing that explains their slices.
func drawStream(t *rapid.T, f *format) []accessUnit {
	size := rapid.OneOf(rapid.IntRange(2, 40), rapid.IntRange(2, 3000))
	seed := 0
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) (units accessUnit) {
		for _, kind := range []nalu.Kind{nalu.Prefix, nalu.Slice, nalu.Slice, nalu.Slice, nalu.Suffix} {
			if seed++; rapid.Bool().Draw(t, "present") || kind == nalu.Slice && !slices.Contains(f.KindsOf(units), kind) {
				units = append(units, f.Unit(kind, size.Draw(t, "size"), seed))
			}
		}
		return units
	}), 1, 30).Draw(t, "stream")
}

type sentUnit struct{ don, size int }

// readWire lists the units of interleaved packets, by section 4.4 and without the engine.
func readWire(f *format, packets []*rtp.Packet) (units []sentUnit) {
	add := func(don uint16, size int) {
		absolute := int(don)
		if len(units) > 0 {
			previous := units[len(units)-1].don
			absolute = previous + int(int16(don-uint16(previous)))
		}
		units = append(units, sentUnit{absolute, size})
	}
	for _, p := range packets {
		switch data := p.Payload; f.Type.Get(nalu.HeaderOf(data)) {
		case f.FU:
			if data[2]&start != 0 {
				add(binary.BigEndian.Uint16(data[3:]), len(data)-3)
			} else {
				units[len(units)-1].size += len(data) - 3
			}
		case f.AP:
			don := binary.BigEndian.Uint16(data[2:])
			for data = data[4:]; len(data) > 0; don++ {
				size := int(binary.BigEndian.Uint16(data))
				add(don, size)
				if data = data[2+size:]; len(data) > 0 && f.Short == "v3c" {
					don, data = don+uint16(data[0]), data[1:]
				}
			}
		default:
			add(binary.BigEndian.Uint16(data[2:]), len(data)-2)
		}
	}
	return units
}

// measure gives sprop-max-don-diff and sprop-depack-buf-bytes as section 7.2 defines them.
func measure(units []sentUnit, announced int) (maxDONDiff, occupancy int) {
	var buffer []sentUnit
	greatest, size := units[0].don, 0
	for _, u := range units {
		greatest, size = max(greatest, u.don), size+u.size
		maxDONDiff, occupancy = max(maxDONDiff, greatest-u.don), max(occupancy, size)
		buffer = slices.DeleteFunc(append(buffer, u), func(held sentUnit) bool {
			if greatest-held.don >= announced {
				size -= held.size
			}
			return greatest-held.don >= announced
		})
	}
	return maxDONDiff, occupancy
}

func TestAnyStreamSurvives(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		rapid.Check(t, func(t *rapid.T) {
			stream := drawStream(t, f)
			p := packetizer(f, rapid.IntRange(8, 1500).Draw(t, "payload"), nal.Aggregation(rapid.IntRange(0, 2).Draw(t, "aggregation")))
			p.MaxDONDiff = rapid.OneOf(rapid.IntRange(0, 12), rapid.IntRange(0, 32767)).Draw(t, "max-don-diff")
			p.DepackBufCap = rapid.OneOf(rapid.Just[uint32](0), rapid.Uint32Range(6000, 20000)).Draw(t, "depack-buf-cap")
			packets, announced := f.Send(t, p, stream...), p.Stream().Params

			last := map[uint32]*rtp.Packet{}
			for _, packet := range packets {
				expect(t, "within the MTU", len(packet.Payload) <= p.MaxPayload, true)
				last[packet.Timestamp] = packet
			}
			for _, packet := range packets {
				expect(t, "marker", packet.Marker, last[packet.Timestamp] == packet)
			}
			if p.MaxDONDiff > 0 {
				maxDONDiff, occupancy := measure(readWire(f, packets), announced.MaxDONDiff)
				if maxDONDiff > announced.MaxDONDiff || announced.MaxDONDiff > p.MaxDONDiff || occupancy > int(announced.DepackBufBytes) ||
					p.DepackBufCap > 0 && announced.DepackBufBytes > p.DepackBufCap {
					t.Fatalf("announced %+v; measured a difference of %d and %d bytes", announced, maxDONDiff, occupancy)
				}
			}

			r := f.NewReceiver()
			r.MaxDONDiff = announced.MaxDONDiff
			naltest.SameAccessUnits(t, r.Finish(packets...), stream...)
			for i, frame := range r.Frames {
				expect(t, "PTS", frame.PTS, naltest.At(i).PTS)
				expect(t, "discontinuous", frame.Discontinuous, false)
			}
		})
	})
}

func TestInterleavingReachesItsDepth(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := slices.Repeat([]accessUnit{{f.Unit(nalu.Slice, 20, 0), f.Unit(nalu.Slice, 20, 1)}}, 50)
		for _, mode := range []nal.Aggregation{nal.AggregateNone, nal.AggregateMax} {
			for _, depth := range []int{1, 2, 3, 10} {
				p := packetizer(f, 1200, mode)
				p.MaxDONDiff = depth
				got, _ := measure(readWire(f, f.Send(t, p, stream...)), depth)
				expect(t, "greatest difference", got, depth)
			}
		}
	})
}

func TestLargeUnitsKeepToTheAnnouncedBuffer(t *testing.T) {
	f := naltest.VVC
	var stream []accessUnit
	for i, size := range []int{20, 9 << 20, 9 << 20, 20, 5 << 20, 5 << 20, 20} {
		stream = append(stream, accessUnit{f.Unit(nalu.Prefix, 20, i), f.Unit(nalu.Slice, size, i)})
	}
	for _, bufCap := range []uint32{0, 20 << 20} {
		p := packetizer(f, 60000, nal.AggregateMax)
		p.MaxDONDiff, p.DepackBufCap = 5, bufCap
		packets, announced := f.Send(t, p, stream...), p.Stream().Params
		if maxDONDiff, occupancy := measure(readWire(f, packets), 5); maxDONDiff > 5 || occupancy > int(announced.DepackBufBytes) {
			t.Errorf("announced %+v; measured a difference of %d and %d bytes", announced, maxDONDiff, occupancy)
		}
		r := f.NewReceiver()
		r.MaxDONDiff = 5
		naltest.SameAccessUnits(t, r.Finish(packets...), stream...)
	}
}

func TestInterleavingBeyondTheReceiver(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		p := f.NewPacketizer()
		p.MaxDONDiff, p.DepackBufCap = 2, 1000
		err := errors.Join(p.Packetize(&payload.Batch{}, f.Join(f.Unit(nalu.Slice, 1001, 0)), naltest.At(0)), p.Flush(&payload.Batch{}))
		expect(t, "refused", errors.Is(err, nal.ErrDepackBufCap), true)
	})
}

func withDON(unit []byte, don int) []byte {
	return slices.Concat(unit[:2], []byte{byte(don >> 8), byte(don)}, unit[2:])
}

// The test is the sender here, with any order, start and gaps that the RFC permits.
func TestAnyPermittedOrderIsRestored(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		rapid.Check(t, func(t *rapid.T) {
			type numbered struct {
				data                  []byte
				accessUnit, don, turn int
			}
			stream, depth := drawStream(t, f), rapid.IntRange(1, 60).Draw(t, "depth")
			don := rapid.OneOf(rapid.IntRange(65500, 65535), rapid.IntRange(0, 65535)).Draw(t, "first")
			var units []numbered
			for i := range stream {
				for _, unit := range stream[i] {
					units = append(units, numbered{unit, i, don, don + rapid.IntRange(0, depth).Draw(t, "delay")})
					don += rapid.SampledFrom([]int{1, 1, 1, 2, 9, 5000}).Draw(t, "step")
				}
			}
			slices.SortStableFunc(units, func(a, b numbered) int { return a.turn - b.turn })
			w := &naltest.Wire{Sequence: 65530}
			for _, u := range units {
				if len(u.data) < 1000 {
					w.Add(u.accessUnit, false, withDON(u.data, u.don))
					continue
				}
				w.Add(u.accessUnit, false, slices.Insert(f.Fragment(u.data, start, 0, 500), 3, byte(u.don>>8), byte(u.don)))
				w.Add(u.accessUnit, false, f.Fragment(u.data, end, 500, len(u.data)))
			}
			r := f.NewReceiver()
			r.MaxDONDiff = depth
			naltest.SameAccessUnits(t, r.Finish(w.Packets...), stream...)
			expect(t, "a gap in numbering is a loss", slices.ContainsFunc(r.Frames, func(f nal.Frame) bool { return f.Discontinuous }), false)
		})
	})
}

func TestBufferReleasesOnTime(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		r, w := f.NewReceiver(), new(naltest.Wire)
		r.MaxDONDiff = 3
		for i, want := range []int{0, 0, 0, 1, 2, 3} {
			r.Take(w.Add(i, true, withDON(f.Unit(nalu.Slice, 9, i), i)).Packets[i])
			expect(t, "access units out", len(r.Frames), want)
		}
		expect(t, "delay", r.Delay(), 3*naltest.FrameTime)
	})
}

func TestBufferKeepsToItsCap(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		r, w := f.NewReceiver(), new(naltest.Wire)
		r.MaxDONDiff, r.DepackBufCap = 30000, 1000
		for i := range 100 {
			w.Add(i, true, withDON(f.Unit(nalu.Slice, 100, i), i))
		}
		expect(t, "out before the end", len(r.Take(w.Packets...).Frames), 90)
		expect(t, "out in all", len(r.Finish()), 100)
		warned(t, r, "depack-buf-cap")
	})
}

// New caps arrive while units of the old sequence still wait.
func TestOutOfBandFollowsDecodingOrder(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, slice := f.Unit(nalu.SequenceSet, 12, 0), f.Unit(nalu.Slice, 2, 0)
		packets := new(naltest.Wire).Add(1, true, withDON(slice, 1)).Add(0, true, withDON(slice, 0)).Add(2, true, withDON(slice, 2)).Packets
		r := f.NewReceiver()
		r.MaxDONDiff = 9
		expect(t, "error", r.Take(packets[:2]...).SetOutOfBand([][]byte{sps}), nil)
		naltest.SameAccessUnits(t, r.Finish(packets[2]), accessUnit{slice}, accessUnit{slice}, accessUnit{sps, slice})
	})
}

func numbered(dons []int, units ...[]byte) []*rtp.Packet {
	w := new(naltest.Wire)
	for i, unit := range units {
		w.Add(0, false, withDON(unit, dons[i]))
	}
	return w.Packets
}

// Section 4.4 takes a step of exactly 32768 as forwards when the number falls, and backwards when it rises.
func TestAStepOfHalfTheRange(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		for first, want := range map[int]accessUnit{40000: {a, b}, 100: {b, a}} {
			r := f.NewReceiver()
			r.MaxDONDiff = 32767
			r.Finish(numbered([]int{first, first + 32768}, a, b)...)
			naltest.SameUnits(t, r.Units(), want)
		}
	})
}

func TestUnitsWithOneNumberKeepTheirOrderAndAreBounded(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		var units accessUnit
		for i := range 20 {
			units = append(units, f.Unit(nalu.Slice, 9, i))
		}
		r := f.NewReceiver()
		r.MaxDONDiff = 5
		r.Finish(numbered(make([]int, len(units)), units...)...)
		naltest.SameUnits(t, r.Units(), units)

		const flood = 1<<16 + 1
		r = f.NewReceiver()
		r.MaxDONDiff = 5
		warned(t, r.Take(numbered(make([]int, flood), slices.Repeat(units[:1], flood)...)...), "number over 65536")
	})
}

func TestInterleavedAccessUnitsWithOneTimestampAreFoundByTheirHeaders(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		p, r := f.NewPacketizer(), f.NewReceiver()
		p.MaxDONDiff = 3
		r.MaxDONDiff = 3
		packets := f.Send(t, p, stream...)
		for _, packet := range packets {
			packet.Timestamp = 0
		}
		naltest.SameAccessUnits(t, r.Finish(packets...), stream...)
	})
}

func TestSkippedNumbersAreNoLossOnceTheStreamRuns(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(8)
		w := new(naltest.Wire)
		don := 0
		for i, units := range stream {
			for _, unit := range units {
				w.Add(i, false, withDON(unit, don))
				don++
			}
			don += 10 * min(i, 1)
		}
		r := waiting(f)
		r.MaxDONDiff = 3
		naltest.SameAccessUnits(t, r.Finish(w.Packets...), stream...)
	})
}

func TestALossAtTheEndOfAnInterleavedStreamHarmsItsLastPicture(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		key := f.Synthetic(1)[0]
		cut := slices.Insert(f.Fragment(key[3], start, 0, 10), 3, 0, 3)
		w := &naltest.Wire{Packets: numbered([]int{0, 1, 2}, key[:3]...), Sequence: 3}
		r := waiting(f)
		r.MaxDONDiff = 1
		expect(t, "frames", len(r.Finish(w.Add(0, false, cut).Packets...)), 0)
	})
}

func TestInterleavingCanBeTurnedOffInsideAUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		packets := new(naltest.Wire).Add(0, false, slices.Insert(f.Fragment(a, start, 0, 10), 3, 0, 0)).Add(1, true, b).Packets
		r := f.NewReceiver()
		r.MaxDONDiff = 3
		r.ForwardIncomplete = true
		r.Take(packets[0]).MaxDONDiff = 0
		expect(t, "frames", len(r.Finish(packets[1])), 2)
	})
}

func TestWaitingChangesOfTheCapsAreBounded(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		r := f.NewReceiver()
		r.MaxDONDiff = 9
		r.Take(numbered([]int{0}, f.Unit(nalu.Slice, 9, 0))...)
		for i := range 300 {
			expect(t, "error", r.SetOutOfBand([][]byte{f.Unit(nalu.SequenceSet, 12, i)}), nil)
		}
		expect(t, "the oldest have taken effect", len(r.ParameterSets()), 1)
	})
}
