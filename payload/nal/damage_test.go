package nal_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
	"gortp/test/kit/volumetest"
)

func TestAPacketCutAnywhereIsDroppedAndCounted(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		withNumber := func(data []byte, at int) []byte { return slices.Insert(slices.Clone(data), at, 0, 1) }
		// Each is cut from one byte to the longest that still has no whole header and first byte.
		for name, c := range map[string]struct {
			packet  []byte
			longest int
		}{
			"single":      {withNumber(a, 2), 3},
			"fragment":    {withNumber(f.Fragment(a, start|end, 0, 30), 3), 5},
			"aggregation": {withNumber(f.Aggregate(a), 2), 35},
		} {
			for size := 1; size <= c.longest; size++ {
				r := f.NewReceiver()
				r.MaxDONDiff = 1
				w := new(naltest.Wire).Add(0, true, c.packet[:size:size]).Add(1, true, withDON(b, 2))
				naltest.SameAccessUnits(t, r.Finish(w.Packets...), accessUnit{b})
				expect(t, name+": malformed", r.Stats().Dropped[payload.Malformed], 1)
			}
		}
	})
}

func TestAnAggregatedUnitCutInItsNumberOrTileIsDropped(t *testing.T) {
	f := naltest.V3C
	sei := f.Unit(nalu.Prefix, 9, 0)
	for tail := range 5 {
		r := f.NewReceiver()
		r.MaxDONDiff = 1
		r.TileIDPresence = 2
		packet := slices.Concat(withDON(f.Aggregate(sei), 0), make([]byte, tail+1))
		naltest.SameAccessUnits(t, r.Finish(new(naltest.Wire).Add(0, true, packet).Packets...), accessUnit{sei})
		expect(t, "malformed", r.Stats().Dropped[payload.Malformed], 1)
	}
}

// Without a tile id before it, a unit's header and first bytes can look like a size and another header.
func TestALongUnitThatIsNoTileHasNoTileID(t *testing.T) {
	f := naltest.V3C
	sei := f.Unit(nalu.Prefix, 30000, 0)
	r := f.NewReceiver()
	r.TileIDPresence = 2
	sei[2] = sei[0]
	naltest.SameAccessUnits(t, r.Finish(new(naltest.Wire).Add(0, true, f.Aggregate(sei)).Packets...), accessUnit{sei})
}

func TestTheMarkerOfAPacketThatIsNotVideoEndsNothing(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		reserved := naltest.Fill(f.Type.Set(nalu.HeaderOf(a), f.FU+1), 20, 0)
		for _, w := range []*naltest.Wire{
			new(naltest.Wire).Add(0, false, a).Add(0, true, []byte{1}).Add(0, true, b),
			new(naltest.Wire).Add(0, false, a).Add(7, true, reserved).Add(0, true, b),
		} {
			naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), accessUnit{a, b})
		}
	})
}

func TestEachUnitThatLostItsStartIsCountedOnce(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		key := f.Unit(nalu.IntraSlice, 30, 0)
		w := new(naltest.Wire).Add(0, false, f.Fragment(a, middle, 10, 20)).Add(0, false, f.Fragment(a, end, 20, 30))
		w.Add(0, false, f.Fragment(a, middle, 10, 20))   // a second unit of the picture
		w.Add(1, false, f.Fragment(a, middle, 10, 20))   // a third, of the next
		w.Add(2, false, f.Fragment(a, start, 0, 10))     // a fourth, which never ends
		w.Add(2, false, f.Fragment(key, middle, 10, 20)) // and a fifth
		r := f.NewReceiver()
		naltest.SameAccessUnits(t, r.Finish(w.Add(2, true, b).Packets...), accessUnit{b})
		expect(t, "incomplete", r.Stats().Dropped[payload.Incomplete], 5)
	})
}

func TestAUnitThatTheEndOfTheStreamCutsIsCounted(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, _, _ := slices3(f)
		r := f.NewReceiver()
		naltest.SameAccessUnits(t, r.Finish(new(naltest.Wire).Add(0, false, f.Fragment(a, start, 0, 10)).Packets...))
		expect(t, "incomplete", r.Stats().Dropped[payload.Incomplete], 1)

		r = f.NewReceiver()
		key := f.Synthetic(1)[0]
		r.Finish(wireOf(accessUnit{key[0], key[1], f.Fragment(key[2], start, 0, len(key[2]))}).Packets...)
		expect(t, "requests after a whole unit in a first fragment", r.Requests, 0)
	})
}

func TestALongOutageIsARestartAndNotThousandsOfLosses(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		r := f.NewReceiver().Take(from(1, 0, accessUnit{a})...).Take(from(1, 3002, accessUnit{b}, accessUnit{a})...)
		expect(t, "lost", r.Stats().Lost, 0)
		expect(t, "discontinuous", r.Frames[1].Discontinuous, true)
	})
}

// The limit holds though the memory would take more, and the sets before it are kept.
func TestAnOversizedAccessUnitIsDroppedWhole(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		big := f.Unit(nalu.IntraSlice, 3000, 0)
		key := f.Unit(nalu.IntraSlice, 9, 0)
		for _, maxPayload := range []int{100, 5000} {
			r := f.NewReceiver()
			memory := &peakMemory{}
			r.MaxFrameSize = 1000
			r.Memory = memory
			packets := f.Send(t, packetizer(f, maxPayload, nal.AggregateNone), accessUnit{sps, pps, big, big}, accessUnit{key})
			naltest.SameAccessUnits(t, r.Finish(packets...), accessUnit{sps, pps, key})
			expect(t, "units dropped", r.Stats().Dropped[payload.TooLarge], 4)
			expect(t, "warnings", len(r.Warnings), 1)
			expect(t, "within the limit", memory.peak <= r.MaxFrameSize, true)
		}
	})
}

func TestAHarmedPictureLeavesWithItsMarker(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		harmed := slices.Clone(stream[0])
		harmed[slices.IndexFunc(f.KindsOf(harmed), nalu.Kind.IsSlice)] = nil
		expect(t, "access units", len(f.NewReceiver().Take(wireOf(harmed).Packets...).Frames), 1)
	})
}

// The picture may be another's, and nothing tells whether a slice of it is due.
func TestASuffixWithoutItsPictureTakesNoOtherAlong(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		suffix := f.Unit(nalu.Suffix, 9, 0)
		w := new(naltest.Wire).Add(0, false, suffix).Add(1, false, suffix).Add(2, true, a)
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), accessUnit{suffix}, accessUnit{suffix}, accessUnit{a})

		// Nor does its marker say anything about the sender.
		w = new(naltest.Wire).Add(0, true, suffix).Add(0, true, a).Add(1, true, b)
		expect(t, "access units", len(f.NewReceiver().Take(w.Packets...).Frames), 3)
	})
}

func TestASliceOfAHigherLayerWithANewTimestampMayBeginAnAccessUnit(t *testing.T) {
	f := naltest.VVC
	lower := f.Unit(nalu.Slice, 9, 0)
	upper := naltest.Fill(f.Layer.Set(f.Header(nalu.Slice, 0), 1), 9, 0)
	r := f.NewReceiver()
	naltest.SameAccessUnits(t, r.Finish(new(naltest.Wire).Add(0, false, lower).Add(1, false, upper).Packets...), accessUnit{lower}, accessUnit{upper})
	expect(t, "timestamp", r.Frames[1].Timestamp, naltest.Ticks)
}

// A sender may send a slice twice, to make sure of it.
func TestARightSendersTimestampOutweighsTheSliceHeaders(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Sample(t, map[*format]string{naltest.VVC: "lowdelay.266", naltest.EVC: "lowdelay.evc"}[f])[:3]
		stream[2] = slices.Repeat(only(f, stream[2], nalu.Kind.IsSlice), 2)
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(wireOf(stream...).Packets...), stream...)
	})
}

// uvgV3CRTP gives a group of frames one timestamp, so a gap alone does not say which frame it harmed.
func TestALossAmongFramesOfOneTimestamp(t *testing.T) {
	f := naltest.V3C
	asps, afps := volumetest.ASPS(0), volumetest.AFPS(true)
	frame := func(idr bool, order int) accessUnit { return volumetest.Tiles(true, idr, order, 4) }
	first := slices.Concat(accessUnit{asps, afps}, frame(true, 0))
	for name, c := range map[string]struct {
		units accessUnit
		keys  int
	}{
		"inside the frame before": {slices.Concat(frame(false, 1)[:1], accessUnit{nil}, frame(false, 1)[2:], frame(true, 0)), 2},
		"the key's first tile":    {slices.Concat(frame(false, 1), accessUnit{nil}, frame(true, 0)[1:]), 1},
		"one of the key's sets":   {slices.Concat(frame(false, 1), accessUnit{asps, nil}, frame(true, 0)), 1},
	} {
		r := waiting(f)
		r.Finish(wireOf(slices.Concat(first, c.units)).Packets...)
		expect(t, name+": frames", len(r.Frames), c.keys)
	}
}

func TestOnlyAPictureAsksForAKeyFrame(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		r := f.NewReceiver()
		r.Finish(wireOf(accessUnit{f.Unit(nalu.Suffix, 9, 0)}, f.Synthetic(1)[0]).Packets...)
		expect(t, "requests", r.Requests, 0)
	})
}

func TestAStrayPacketCostsNoFrame(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		stream := f.Synthetic(20)
		for name, spoil := range map[string]func(*rtp.Packet){
			"far ahead":      func(p *rtp.Packet) { p.SequenceNumber += 5000 },
			"a little ahead": func(p *rtp.Packet) { p.SequenceNumber += 200 },
			"far behind":     func(p *rtp.Packet) { p.SequenceNumber -= 5000 },
			"another source": func(p *rtp.Packet) { p.SSRC++ },
		} {
			packets := f.Send(t, f.NewPacketizer(), stream...)
			stray := packets[9].Clone()
			spoil(stray)
			r := f.NewReceiver()
			r.WaitForKeyframe = true
			naltest.SameAccessUnits(t, r.Finish(slices.Insert(packets, 9, stray)...), stream...)
			expect(t, name+": late", r.Stats().Dropped[payload.Late], 1)
			expect(t, name+": requests", r.Requests, 0)
		}
	})
}
