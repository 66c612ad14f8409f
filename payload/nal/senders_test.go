package nal_test

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/test/kit/naltest"
	"gortp/test/kit/volumetest"
)

// A habit gives the marker and the timestamp's step for a unit, from what is right for it.
type habit func(kind nalu.Kind, first, last bool) (marker bool, step int)

func rightStep(first bool) int { return map[bool]int{true: 1}[first] }

var habits = map[string]habit{
	"no markers":              func(_ nalu.Kind, first, _ bool) (bool, int) { return false, rightStep(first) },
	"a marker on every unit":  func(_ nalu.Kind, first, _ bool) (bool, int) { return true, rightStep(first) },
	"a marker on every slice": func(kind nalu.Kind, first, _ bool) (bool, int) { return kind.IsSlice(), rightStep(first) },
	"a timestamp for each":    func(_ nalu.Kind, _, last bool) (bool, int) { return last, 1 },
	"both for each":           func(nalu.Kind, bool, bool) (bool, int) { return true, 1 },
}

func TestWrongMarkersAndTimestampsCutNoAccessUnit(t *testing.T) {
	eachStream(t, func(t *testing.T, f *format, stream []accessUnit) {
		// What follows an end of sequence may as well be an access unit of its own.
		stream = stream[:min(len(stream), 6)]
		for i := range stream {
			stream[i] = only(f, stream[i], func(kind nalu.Kind) bool { return kind != nalu.End })
		}
		stream[0] = stream[0][slices.IndexFunc(f.KindsOf(stream[0]), nalu.Kind.IsPrefix):] // one begins with a stray suffix
		for name, habit := range habits {
			w := new(naltest.Wire)
			at := 0
			for _, units := range stream {
				for n, unit := range units {
					marker, step := habit(f.Codec.Unit(unit).Kind, n == 0, n == len(units)-1)
					at += step
					w.Add(at, marker, unit)
				}
			}
			t.Run(name, func(t *testing.T) { naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), stream...) })
		}
	})
}

func TestARightSendersPicturesLeaveWithTheirMarkerAfterTheFirst(t *testing.T) {
	eachStream(t, func(t *testing.T, f *format, stream []accessUnit) {
		r := f.NewReceiver()
		for _, p := range f.Send(t, f.NewPacketizer(), stream...) {
			r.Take(p)
			if i := int(p.Timestamp) / naltest.Ticks; p.Marker && i > 0 {
				expect(t, "access units out", len(r.Frames), i+1)
			}
		}
	})
}

// uvgRTP marks the slices that it fragments, which may well be the last of a picture or two.
func TestAMarkerThatWasRightByChanceCutsNoLaterPicture(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		stream = stream[:4]
		for i := range stream {
			stream[i] = slices.DeleteFunc(stream[i], func(unit []byte) bool { return f.Codec.Unit(unit).Kind == nalu.Suffix })
		}
		packets := wireOf(stream...).Packets
		packets[len(stream[0])+len(stream[1])+len(stream[2])-2].Marker = true
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(packets...), stream...)
	})
}

// A gateway passes on what it has of a picture, and marks its end.
func TestAPictureThatLacksItsLastSliceCostsTheMarkersNoTrust(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, _ int) {
		stream = stream[:4]
		stream[2] = only(f, stream[2], func(kind nalu.Kind) bool { return kind != nalu.Suffix && kind != nalu.Prefix })
		stream[2] = stream[2][:len(stream[2])-1]
		r := f.NewReceiver().Take(wireOf(stream...).Packets...)
		naltest.SameAccessUnits(t, r.AccessUnits, stream...)
		expect(t, "timestamp", r.Frames[3].Timestamp, 3*naltest.Ticks)
	})
}

func TestALossAfterTheFirstMarker(t *testing.T) {
	eachSliced(t, func(t *testing.T, f *format, stream []accessUnit, key int) {
		naltest.SameAccessUnits(t, waiting(f).Finish(wireOf(stream[0], nil, stream[2]).Packets...), stream[0])

		// This marker is after the first of several slices.
		packets := wireOf(stream[0], stream[key]).Packets
		first := slices.IndexFunc(f.KindsOf(stream[0]), nalu.Kind.IsSlice)
		packets[first].Marker = true
		naltest.SameAccessUnits(t, waiting(f).Finish(without(packets, first+1)...), stream[key])
	})
}

func TestAFirstFragmentThatNothingContinuesIsAWholeUnit(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, c := slices3(f)
		lone := f.Fragment(b, start, 0, len(b))
		for name, c := range map[string]struct {
			wire *naltest.Wire
			want []accessUnit
		}{
			"before another unit":     {new(naltest.Wire).Add(0, false, lone).Add(0, true, c), []accessUnit{{b, c}}},
			"with the marker":         {new(naltest.Wire).Add(0, true, lone).Add(0, true, c), []accessUnit{{b}, {c}}},
			"marked, and then a loss": {new(naltest.Wire).Add(0, true, lone).Lose().Add(1, true, c), []accessUnit{{b}, {c}}},
			"marked, at the end":      {new(naltest.Wire).Add(0, false, a).Add(0, true, lone), []accessUnit{{a, b}}},
			"before a loss":           {new(naltest.Wire).Add(0, false, lone).Lose().Add(1, true, c), []accessUnit{{c}}},
			"at the end":              {new(naltest.Wire).Add(0, false, a).Add(0, false, lone), []accessUnit{{a}}},
			"marked, but continued": {
				new(naltest.Wire).Add(0, true, f.Fragment(b, start, 0, 10)).Add(0, true, f.Fragment(b, middle, 10, 20)).Add(0, true, f.Fragment(b, end, 20, 30)),
				[]accessUnit{{b}},
			},
		} {
			t.Run(name, func(t *testing.T) { naltest.SameAccessUnits(t, f.NewReceiver().Finish(c.wire.Packets...), c.want...) })
		}
	})
}

var startCode = []byte{0, 0, 0, 1}

// asOne sends bytes as a camera does that takes them for one unit.
func asOne(f *format, w *naltest.Wire, i int, data []byte, fragmented bool) {
	if !fragmented {
		w.Add(i, true, data)
		return
	}
	w.Add(i, false, f.Fragment(data, start, 0, 5)).Add(i, false, f.Fragment(data, middle, 5, 9)).Add(i, true, f.Fragment(data, end, 9, len(data)))
}

func TestAStartCodeBeforeAUnitIsTakenOut(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, b, _ := slices3(f)
		for _, fragmented := range []bool{false, true} {
			w := new(naltest.Wire)
			asOne(f, w, 0, slices.Concat(startCode, a), fragmented)
			asOne(f, w, 1, slices.Concat(startCode[1:], b), fragmented)
			naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), accessUnit{a}, accessUnit{b})
		}
	})
}

func TestUnitsJoinedByStartCodesAreSplit(t *testing.T) {
	f := naltest.VVC
	sps, pps := sets(f)
	a, b, _ := slices3(f)
	key := f.Unit(nalu.IntraSlice, 30, 0)
	eos := f.Unit(nalu.End, 2, 0)
	for _, fragmented := range []bool{false, true} {
		for name, c := range map[string]struct {
			sent [][]byte
			want []accessUnit
		}{
			"sets and a slice":  {[][]byte{slices.Concat(sps, startCode, pps, startCode[1:], key, startCode)}, []accessUnit{{sps, pps, key}}},
			"a repeated header": {[][]byte{slices.Concat(key[:2], startCode, key)}, []accessUnit{{key}}},
			"an end first":      {[][]byte{slices.Concat(eos, startCode, key)}, []accessUnit{{eos, key}}},
			// Slices are searched only once the sender has shown the habit.
			"slices": {
				[][]byte{slices.Concat(a, startCode, b), slices.Concat(sps, startCode, key), slices.Concat(a, startCode, b)},
				[]accessUnit{{slices.Concat(a, startCode, b)}, {sps, key}, {a, b}},
			},
		} {
			w := new(naltest.Wire)
			for i, data := range c.sent {
				asOne(f, w, i, data, fragmented)
			}
			t.Run(name, func(t *testing.T) { naltest.SameAccessUnits(t, f.NewReceiver().Finish(w.Packets...), c.want...) })
		}
	}

	r := f.NewReceiver()
	junk := slices.Concat(sps, startCode, []byte{7}, startCode, f.Aggregate(a), startCode, key)
	naltest.SameAccessUnits(t, r.Finish(new(naltest.Wire).Add(0, true, junk).Packets...), accessUnit{sps, key})
	expect(t, "malformed", r.Stats().Dropped[payload.Malformed], 2)
}

func TestBytesLikeAStartCodeStayInACodecThatHasNone(t *testing.T) {
	naltest.Each(t, []*format{naltest.EVC, naltest.V3C}, func(t *testing.T, f *format) {
		sps := slices.Concat(f.Unit(nalu.SequenceSet, 9, 0), startCode, []byte{7, 7, 7})
		key := f.Unit(nalu.IntraSlice, 9, 0)
		naltest.SameAccessUnits(t, f.NewReceiver().Finish(wireOf(accessUnit{sps, key}).Packets...), accessUnit{sps, key})
		r := f.NewReceiver()
		expect(t, "error", r.SetOutOfBand([][]byte{sps}), nil)
		naltest.SameAccessUnits(t, r.Finish(wireOf(accessUnit{key}).Packets...), accessUnit{sps, key})
	})
}

func TestStartCodesInOutOfBandSetsAreTakenOut(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		key := f.Unit(nalu.IntraSlice, 9, 0)
		outOfBand := [][]byte{slices.Concat(startCode, sps), slices.Concat(startCode[1:], pps)}
		if f == naltest.VVC {
			outOfBand = [][]byte{slices.Concat(outOfBand...)}
		}
		r := f.NewReceiver()
		expect(t, "error", r.SetOutOfBand(outOfBand), nil)
		naltest.SameAccessUnits(t, r.Finish(wireOf(accessUnit{key}).Packets...), accessUnit{sps, pps, key})
	})
}

func from(ssrc uint32, sequence uint16, stream ...accessUnit) []*rtp.Packet {
	packets := wireOf(stream...).Packets
	for _, p := range packets {
		p.SSRC = ssrc
		p.SequenceNumber += sequence
	}
	return packets
}

func TestANewSourceStartsFromTheOutOfBandSets(t *testing.T) {
	for f, files := range map[*format][2]string{naltest.VVC: {"lowdelay.266", "slices.266"}, naltest.EVC: {"baseline.evc", "tiles.evc"}} {
		old := f.Sample(t, files[0])[0]
		stream := f.Sample(t, files[1])[:2]
		sets := only(f, stream[0], nalu.Kind.IsParameterSet)
		bare := withoutSets(f, stream[0])

		// Its markers show whether the slices are read with the right sets.
		packets := from(2, 0, bare, stream[1])
		for _, p := range packets {
			p.Marker = true
		}
		r := waiting(f)
		expect(t, "error", r.SetOutOfBand(sets), nil)
		naltest.SameAccessUnits(t, r.Take(from(1, 0, old)...).Finish(packets...), old, stream[0], stream[1])
		naltest.SameUnits(t, r.ParameterSets(), sets)

		expect(t, "with the old source's sets", len(waiting(f).Take(from(1, 0, stream[0])...).Finish(from(2, 0, bare)...)), 1)
		expect(t, "after a long outage of one source", len(waiting(f).Take(from(1, 0, stream[0])...).Finish(from(1, 9000, bare)...)), 2)
	}
}

func TestAPacketOfNothingButAStartCodeIsNoLoss(t *testing.T) {
	f := naltest.VVC
	stream := f.Synthetic(2)
	got := waiting(f).Finish(wireOf(stream[1], nil, stream[0], accessUnit{startCode}, stream[1]).Packets...)
	naltest.SameAccessUnits(t, got, stream...)
}

// A gateway may pass on other tiles from one frame to the next, and IDR frames may all have one order count.
func TestANewTimestampBeginsAnAtlasFrameWhateverItsTiles(t *testing.T) {
	f := naltest.V3C
	tiles := volumetest.Tiles(true, true, 0, 4)
	stream := []accessUnit{append(accessUnit{volumetest.ASPS(0), volumetest.AFPS(true)}, tiles...), tiles, tiles[1:], tiles}
	naltest.SameAccessUnits(t, f.NewReceiver().Finish(wireOf(stream...).Packets...), stream...)
}

func TestALongUnitIsSearchedOnlyAtItsStart(t *testing.T) {
	f := naltest.VVC
	sps, _ := sets(f)
	long := f.Unit(nalu.Prefix, 300_000, 0)
	key := f.Unit(nalu.IntraSlice, 300_000, 0)
	receive := func(data []byte) []accessUnit {
		p := f.NewPacketizer()
		p.LengthSize = 4
		var batch payload.Batch
		expect(t, "error", p.Packetize(&batch, nalu.Length4.Append(nil, data), naltest.At(0)), nil)
		return f.NewReceiver().Finish(naltest.Pointers(batch.Packets)...)
	}
	naltest.SameAccessUnits(t, receive(slices.Concat(sps, startCode, key)), accessUnit{sps, key})
	late := slices.Concat(long, startCode, key)
	naltest.SameAccessUnits(t, receive(late), accessUnit{late})
}
