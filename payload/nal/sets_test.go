package nal_test

import (
	"slices"
	"testing"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/payload/nal"
	"gortp/test/kit/naltest"
)

func sets(f *format) (sps, pps []byte) {
	return f.Unit(nalu.SequenceSet, 12, 0), f.Unit(nalu.PictureSet, 12, 0)
}

func through(t *testing.T, f *format, p *nal.Packetizer, stream ...accessUnit) []accessUnit {
	t.Helper()
	return f.NewReceiver().Finish(f.Send(t, p, stream...)...)
}

func TestSetsAtEveryEntryPoint(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		slice := f.Unit(nalu.Slice, 2, 0)
		for value, kind := range f.Kinds {
			if !kind.IsKey() {
				continue
			}
			key := naltest.Fill(f.Type.Set(f.Header(kind, 0), uint8(value)), 2, 0)
			var delimiter accessUnit
			if f.Has(nalu.Delimiter) {
				delimiter = accessUnit{f.Unit(nalu.Delimiter, 3, 0)}
			}
			p := f.NewPacketizer()
			p.RepeatInterval = nal.EveryKeyframe
			full := slices.Concat(delimiter, accessUnit{sps, pps, key})
			got := through(t, f, p, full, accessUnit{slice}, append(slices.Clone(delimiter), key), full, accessUnit{sps, key}, accessUnit{pps, key})
			naltest.SameAccessUnits(t, got, full, accessUnit{slice}, full, full, accessUnit{sps, pps, key}, accessUnit{sps, pps, key})
		}
	})
}

func TestSetsByInterval(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		stream := slices.Repeat([]accessUnit{{f.Unit(nalu.Slice, 2, 0)}}, 100)
		stream[0], stream[60] = append(accessUnit{sps, pps}, stream[0]...), append(accessUnit{sps, pps}, stream[0]...)
		p := f.NewPacketizer()
		p.RepeatInterval = time.Second
		var at []int
		for i, units := range through(t, f, p, stream...) {
			if len(units) == 3 {
				at = append(at, i)
			}
		}
		if want := []int{0, 25, 50, 60, 85}; !slices.Equal(at, want) {
			t.Errorf("sets in access units %v, want %v", at, want)
		}
	})
}

func TestSetWithTheSameIDReplaces(t *testing.T) {
	// PPS 1 that refers to SPS 0, then to SPS 1.
	for f, pair := range map[*format][2]string{naltest.VVC: {"0081 0410 0204 0880", "0081 0450 0204 0880"}, naltest.EVC: {"3400 5ff0 80", "3400 4bfc 80"}} {
		first, second, slice := naltest.Hex(pair[0]), naltest.Hex(pair[1]), f.Unit(nalu.Slice, 2, 0)
		p := f.NewPacketizer()
		r := f.NewReceiver().Take(f.Send(t, p, accessUnit{first, slice}, accessUnit{second, slice})...)
		naltest.SameUnits(t, p.Stream().ParameterSets, [][]byte{second})
		naltest.SameUnits(t, r.ParameterSets(), [][]byte{second})
	}
}

func TestNewSequenceSetRetiresItsPictureSets(t *testing.T) {
	f := naltest.VVC
	a, b := f.Sample(t, "lowdelay.266")[0], f.Sample(t, "slices.266")[0]
	stale := slices.Clone(a[slices.Index(f.KindsOf(a), nalu.PictureSet)])
	stale[2] |= 5 << 2 // another id
	p := f.NewPacketizer()
	f.Send(t, p, append(accessUnit{stale}, a...))
	expect(t, "sets", len(p.Stream().ParameterSets), 3)
	f.Send(t, p, b)
	naltest.SameUnits(t, p.Stream().ParameterSets, b[:2])
}

func TestOnChangeComesFirstAndOnlyOnChange(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		slice := f.Unit(nalu.Slice, 2, 0)
		var (
			batch payload.Batch
			at    []int
		)
		p := f.NewPacketizer()
		p.OnChange = func(nal.Stream) error { at = append(at, len(batch.Packets)); return nil }
		for _, units := range []accessUnit{{sps, pps, slice}, {sps, pps, slice}, {f.Unit(nalu.PictureSet, 12, 1), slice}} {
			expect(t, "error", p.Packetize(&batch, f.Join(units...), naltest.At(0)), nil)
		}
		if !slices.Equal(at, []int{0, 6}) {
			t.Errorf("called after %v packets", at)
		}
	})
}

func TestOutOfBandOnlyWhereMissing(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		sei, newPPS, key := f.Unit(nalu.Prefix, 9, 0), f.Unit(nalu.PictureSet, 12, 1), f.Unit(nalu.IntraSlice, 2, 0)
		for _, c := range [][2]accessUnit{
			{{key}, {sps, pps, sei, key}},
			{{sps, pps, sei, key}, {sps, pps, sei, key}},
			{{newPPS, key}, {sps, newPPS, sei, key}},
		} {
			r := f.NewReceiver()
			expect(t, "error", r.SetOutOfBand([][]byte{sei, pps, sps}), nil)
			packets := f.Send(t, f.NewPacketizer(), c[0], accessUnit{key})
			r.Take(packets[:len(packets)-1]...)
			// The same values again must not bring back a set that the stream replaced.
			expect(t, "error", r.SetOutOfBand([][]byte{sei, pps, sps}), nil)
			naltest.SameAccessUnits(t, r.Finish(packets[len(packets)-1]), c[1], accessUnit{key})
		}
	})
}

func TestOutOfBandAgainAfterReset(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		key := f.Unit(nalu.IntraSlice, 2, 0)
		r, packets := f.NewReceiver(), f.Send(t, f.NewPacketizer(), accessUnit{key})
		expect(t, "bad units are named", r.SetOutOfBand([][]byte{sps, nil, {1}, f.Aggregate(sps), pps}) != nil, true)
		r.Take(packets...).Reset()
		naltest.SameAccessUnits(t, r.Finish(packets...), accessUnit{sps, pps, key}, accessUnit{sps, pps, key})
	})
}

func TestStoredSetsAreBounded(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		var stream []accessUnit
		for i := range 2000 {
			pps := f.Unit(nalu.PictureSet, 12, i)
			pps[2] = byte(i) | 1
			stream = append(stream, accessUnit{pps, f.Unit(nalu.Slice, 2, 0)})
		}
		stream = append(stream, accessUnit{f.Unit(nalu.SequenceSet, 70000, 0), f.Unit(nalu.Slice, 2, 0)})
		r := f.NewReceiver()
		naltest.SameAccessUnits(t, r.Finish(f.Send(t, f.NewPacketizer(), stream...)...), stream...)
		expect(t, "at most one for each id", len(r.ParameterSets()) <= 64, true)
		expect(t, "an oversized set is stored", slices.Contains(f.KindsOf(r.ParameterSets()), nalu.SequenceSet), false)
	})
}
