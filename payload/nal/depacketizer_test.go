package nal_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/test/kit/naltest"
)

const (
	start  = naltest.Start
	middle = naltest.Middle
	end    = naltest.End
)

func slices3(f *format) (a, b, c []byte) {
	return f.Unit(nalu.Slice, 30, 1), f.Unit(nalu.Slice, 30, 2), f.Unit(nalu.Slice, 30, 3)
}

func warned(t *testing.T, r *naltest.Receiver, text string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(err error) bool { return strings.Contains(err.Error(), text) }) {
		t.Errorf("no warning says %q: %v", text, r.Warnings)
	}
}

func TestAccessUnitLeavesAtItsMarker(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		r := f.NewReceiver().Take(new(naltest.Wire).Add(0, true, f.Aggregate(a, b)).Packets...)
		naltest.SameAccessUnits(t, r.AccessUnits, accessUnit{a, b})
		naltest.SameUnits(t, [][]byte{r.Frames[0].Data}, [][]byte{f.Join(a, b)})
	})
}

func TestAccessUnitWithoutMarker(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		r := f.NewReceiver().Take(new(naltest.Wire).Add(0, false, a).Add(1, false, b).Packets...)
		naltest.SameAccessUnits(t, r.AccessUnits, accessUnit{a})
		naltest.SameAccessUnits(t, r.Finish(), accessUnit{a}, accessUnit{b})
		expect(t, "second PTS", r.Frames[1].PTS, naltest.FrameTime)
	})
}

func TestBrokenFragments(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		first, second, third := f.Fragment(b, start, 0, 10), f.Fragment(b, middle, 10, 20), f.Fragment(b, end, 20, 30)
		for name, damage := range map[string]func(*naltest.Wire){
			"no start":      func(w *naltest.Wire) { w.Lose().Add(1, false, second).Add(1, true, third) },
			"never a start": func(w *naltest.Wire) { w.Add(1, false, second).Add(1, true, third) },
			"a gap":         func(w *naltest.Wire) { w.Add(1, false, first).Lose().Add(1, true, third) },
			"no end":        func(w *naltest.Wire) { w.Add(1, false, first).Add(1, false, second).Lose() },
			"never an end":  func(w *naltest.Wire) { w.Add(1, false, first).Add(1, false, second) },
			"junk between":  func(w *naltest.Wire) { w.Add(1, false, first).Add(1, false, second[:2]).Add(1, true, third) },
		} {
			w := new(naltest.Wire).Add(0, true, a)
			damage(w)
			w.Add(2, false, f.Fragment(c, start, 0, 10)).Add(2, true, f.Fragment(c, end, 10, 30))
			r := f.NewReceiver()
			naltest.SameAccessUnits(t, r.Finish(w.Packets...), accessUnit{a}, accessUnit{c})
			expect(t, name+": discontinuous", r.Frames[1].Discontinuous, true)
			expect(t, name+": incomplete", r.Stats().Dropped[payload.Incomplete], 1)
		}
	})
}

func TestFragmentsOfTwoUnitsAreNotJoined(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, key := f.Unit(nalu.Slice, 30, 0), f.Unit(nalu.IntraSlice, 30, 0)
		w := new(naltest.Wire).Add(0, false, f.Fragment(a, start, 0, 10)).Add(0, true, f.Fragment(key, end, 10, 30))
		w.Add(1, false, f.Fragment(a, start, 0, 10)).Add(2, true, f.Fragment(a, end, 10, 30))
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...))
	})
}

func TestHarmlessOddities(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		w := &naltest.Wire{Sequence: 65533}
		w.Add(0, false, f.Fragment(a, start, 0, 10)).Add(7, true, nil) // only padding
		w.Add(0, false, f.Fragment(a, middle, 10, 20)).Add(0, false, f.Fragment(a, middle, 20, 30)).Add(0, true, f.Fragment(a, end, 30, 30))
		w.Add(1, true, f.Fragment(b, start|end, 0, 30))
		zeroTID := f.Aggregate(c, a)
		zeroTID[1] &^= 7
		w.Add(2, true, zeroTID)
		r := f.NewReceiver()
		naltest.SameAccessUnits(t, r.Finish(w.Packets...), accessUnit{a}, accessUnit{b}, accessUnit{c, a})
		expect(t, "stats", r.Stats(), payload.Stats{Packets: 7, Aggregation: 1, Fragment: 5, Units: 4, Frames: 3})
	})
}

func TestBadAggregationUnits(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		for _, tail := range [][]byte{{0, 0}, {0, 0, 0, 2, 0, 1}, {0, 1, 7, 7}, {0, 9, 0, 1}, {0xff}} {
			r := f.NewReceiver().Take(new(naltest.Wire).Add(0, true, append(f.Aggregate(a, b), tail...)).Packets...)
			naltest.SameAccessUnits(t, r.AccessUnits, accessUnit{a, b})
			expect(t, "malformed", r.Stats().Dropped[payload.Malformed], 1)
			warned(t, r, "aggregation unit")
		}
	})
}

func TestPacketTypesNeverReachTheDecoder(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		reserved := naltest.Fill(f.Type.Set(nalu.HeaderOf(a), f.FU+1), 20, 0)
		w := new(naltest.Wire).Add(0, false, f.Aggregate(a, f.Aggregate(a, a), f.Fragment(a, start, 0, 9))).Add(0, false, reserved)
		w.Add(0, false, f.Fragment(reserved, start, 0, 10)).Add(0, false, f.Fragment(reserved, end, 10, 20)).Add(0, true, b)
		r := f.NewReceiver()
		naltest.SameAccessUnits(t, r.Finish(w.Packets...), accessUnit{a, b})
		expect(t, "malformed", r.Stats().Dropped[payload.Malformed], 4)
	})
}

// uvgRTP marks the last fragment of every fragmented unit, and nothing else.
func TestWrongMarkersAreDistrusted(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		w := new(naltest.Wire)
		for i := range 3 {
			w.Add(i, false, f.Fragment(a, start, 0, 10)).Add(i, true, f.Fragment(a, end, 10, 30))
			w.Add(i, false, f.Fragment(b, start, 0, 10)).Add(i, true, f.Fragment(b, end, 10, 30)).Add(i, false, c)
		}
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), accessUnit{a}, accessUnit{b, c}, accessUnit{a, b, c}, accessUnit{a, b, c})
	})
}

func TestOneTimestampForAll(t *testing.T) {
	for f, file := range map[*format]string{naltest.VVC: "slices.266", naltest.EVC: "tiles.evc"} {
		stream := f.Sample(t, file)
		packets := f.Send(t, f.NewPacketizer(), stream...)
		for _, p := range packets {
			p.Timestamp = 0
		}
		naltest.SameAccessUnits(t, f.NewReceiver().Take(packets...).AccessUnits, stream...)

		// With wrong markers as well, only the slice headers are left.
		for _, p := range packets {
			p.Marker = true
		}
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(packets...), stream...)
	}
}

func TestParameterSetsStampedLikeThePictureBefore(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, key := f.Unit(nalu.SequenceSet, 9, 0), f.Unit(nalu.IntraSlice, 9, 0)
		r := f.NewReceiver().Take(new(naltest.Wire).Add(0, false, sps).Add(1, true, key).Packets...)
		naltest.SameAccessUnits(t, r.AccessUnits, accessUnit{sps, key})
		expect(t, "timestamp", r.Frames[0].Timestamp, naltest.Ticks)
		expect(t, "key", r.Frames[0].Key, true)
	})
}

func TestForwardIncomplete(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		w := new(naltest.Wire).Add(0, false, f.Fragment(a, start, 0, 10)).Add(0, false, f.Fragment(a, middle, 10, 20)).Lose()
		w.Add(1, false, f.Fragment(b, start, 0, 10)).Lose().Add(1, true, f.Fragment(b, end, 20, 30))
		w.Lose().Add(2, true, f.Fragment(c, end, 20, 30)).Add(3, true, c)
		r := f.NewReceiver()
		r.ForwardIncomplete = true
		cut := func(unit []byte, size int) accessUnit {
			unit = bytes.Clone(unit[:size])
			unit[0] |= 0x80
			return accessUnit{unit}
		}
		naltest.SameAccessUnits(t, r.Finish(w.Packets...), cut(a, 20), cut(b, 10), accessUnit{c})
		expect(t, "damaged", [3]bool{r.Frames[0].Damaged, r.Frames[1].Damaged, r.Frames[2].Damaged}, [3]bool{true, true, false})
	})
}

// peakMemory records the most that a depacketizer asks for.
type peakMemory struct {
	payload.Scratch
	peak int
}

func (m *peakMemory) Grow(frame []byte, n int) []byte {
	m.peak = max(m.peak, len(frame)+n)
	return m.Scratch.Grow(frame, n)
}

func TestEndlessInputStopsAtTheLimit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		big, small := f.Unit(nalu.Slice, 1000, 0), f.Unit(nalu.Slice, 2, 0)
		for limit, c := range map[string]struct {
			first, rest []byte
			count, peak int
		}{
			"max-fragmentation-unit-size": {f.Fragment(big, start, 0, 1000), f.Fragment(big, middle, 0, 1000), 2000, 10004},
			"max-frame-size":              {big, big, 2000, 1 << 20},
			"65536 NAL units":             {small, small, 70000, 1 << 20},
		} {
			w := new(naltest.Wire).Add(0, false, c.first)
			for range c.count {
				w.Add(0, false, c.rest)
			}
			r, memory := f.NewReceiver(), &peakMemory{}
			r.MaxUnitSize, r.MaxFrameSize, r.Memory = 10000, 1<<20, memory
			naltest.SameAccessUnits(t, r.Finish(w.Add(1, true, big).Packets...), accessUnit{big})
			warned(t, r, limit)
			expect(t, limit+": warnings", len(r.Warnings), 1)
			expect(t, limit+": within the limit", memory.peak <= c.peak, true)
			expect(t, limit+": discontinuous", r.Frames[0].Discontinuous, true)
		}
	})
}

func TestUnitAtTheLimitPasses(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		units := accessUnit{f.Unit(nalu.Slice, 5000, 0)}
		for limit, want := range map[int]int{5000: 1, 4999: 0} {
			r := f.NewReceiver()
			r.MaxUnitSize = limit
			expect(t, "access units", len(r.Finish(f.Send(t, f.NewPacketizer(), units)...)), want)
		}
	})
}

func TestRestartedSender(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		for name, restart := range map[string]func(*naltest.Wire){
			"new SSRC":      func(w *naltest.Wire) { w.Packets[2].SSRC, w.Packets[3].SSRC = 5, 5 },
			"earlier count": func(w *naltest.Wire) { w.Packets[2].SequenceNumber, w.Packets[3].SequenceNumber = 7, 8 },
		} {
			w := &naltest.Wire{Sequence: 1000}
			w.Add(0, false, a).Add(0, false, f.Fragment(b, start, 0, 10)).Add(0, false, f.Fragment(b, end, 10, 30)).Add(0, true, c)
			restart(w)
			r := f.NewReceiver()
			naltest.SameAccessUnits(t, r.Finish(w.Packets...), accessUnit{a}, accessUnit{c})
			expect(t, name+": discontinuous", r.Frames[1].Discontinuous, true)
			expect(t, name+": lost", r.Stats().Lost, 0)
		}
	})
}
