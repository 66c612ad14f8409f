package nal_test

import (
	"slices"
	"testing"

	"gortp/internal/bitstream/nalu"
	"gortp/payload"
	"gortp/test/kit/naltest"
)

// countingMemory counts the frames that are begun in it.
type countingMemory struct {
	payload.Scratch
	begun int
}

func (m *countingMemory) Grow(frame []byte, n int) []byte {
	if frame == nil {
		m.begun++
	}
	return m.Scratch.Grow(frame, n)
}

func TestAFrameThatNothingChangesIsCopiedOnce(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		memory := &countingMemory{}
		r := waiting(f)
		r.OmitParameterSets = true
		r.Memory = memory
		expect(t, "frames", len(r.Finish(f.Send(t, f.NewPacketizer(), f.Synthetic(10)...)...)), 10)
		expect(t, "frames begun", memory.begun, 10+1) // the first has sets to leave out
	})
}

func TestOmittedSetsLeaveNoEmptyFrame(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		sps, pps := sets(f)
		r := f.NewReceiver()
		r.OmitParameterSets = true
		expect(t, "frames", len(r.Finish(wireOf(accessUnit{sps, pps}).Packets...)), 0)
	})
}

func TestTilesDoNotApplyToVideo(t *testing.T) {
	naltest.Each(t, naltest.Video, func(t *testing.T, f *format) {
		stream := f.Synthetic(2)
		r := f.NewReceiver()
		r.Tiles = []uint16{1}
		naltest.SameAccessUnits(t, r.Finish(wireOf(stream...).Packets...), stream...)
	})
}

// V3C allows a whole frame in the SDP, such as the camera parameters of a common atlas.
func TestAnOutOfBandFrameComesFirst(t *testing.T) {
	f := naltest.V3C
	sps, _ := sets(f)
	static := f.Unit(nalu.IntraSlice, 9, 1)
	slice := f.Unit(nalu.Slice, 9, 0)
	receiver := func() *naltest.Receiver {
		r := f.NewReceiver()
		expect(t, "error", r.SetOutOfBand([][]byte{sps, static}), nil)
		return r
	}
	naltest.SameAccessUnits(t, receiver().Finish(wireOf(accessUnit{slice}).Packets...), accessUnit{sps, static}, accessUnit{slice})
	naltest.SameAccessUnits(t, receiver().Finish(), accessUnit{sps, static})
}

// splicingMemory notes what it is offered, and takes nothing.
type splicingMemory struct {
	payload.Scratch
	prefixes [][]byte
}

func (m *splicingMemory) Expect(prefix, _ []byte) {
	m.prefixes = append(m.prefixes, slices.Clone(prefix))
}

func (*splicingMemory) Collect() (packets, bytes int) { return 0, 0 }

func TestTheMiddleOfAFragmentedUnitIsOfferedForSplicing(t *testing.T) {
	each(t, func(t *testing.T, f *format) {
		a, _, _ := slices3(f)
		memory := &splicingMemory{}
		memory.Grow(nil, 100)
		r := f.NewReceiver()
		r.Memory = memory
		r.Finish(new(naltest.Wire).Add(0, false, f.Fragment(a, start, 0, 10)).Add(0, true, f.Fragment(a, end, 10, 30)).Packets...)
		naltest.SameUnits(t, memory.prefixes, [][]byte{f.Fragment(a, middle, 2, 2)})
	})
}
