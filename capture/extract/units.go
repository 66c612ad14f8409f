package extract

import (
	"slices"

	"gortp/capture"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
)

// unitWriter writes VVC or EVC as a depacketizer frames it, which is as decoders read it.
type unitWriter struct {
	*track
	// lastSlices counts those of the last picture that was written.
	lastSlices int
}

func writeUnits(t *track) {
	w := &unitWriter{track: t}
	decodable := t.stream.NewNALDepacketizer()
	decodable.WaitForKeyframe = true
	decodable.OnFrame = w.take
	t.decodable = decodable

	all := t.stream.NewNALDepacketizer()
	all.OnFrame = func(f *nal.Frame) {
		if f.Key && t.written == 0 && !w.hasSequenceSet(all.ParameterSets()) {
			t.unexplained = true
		}
		if w.countSlices(f) > 0 {
			t.count(f.Timestamp)
		}
	}
	t.all = all
	if highest := t.options.TemporalLayer; highest != nil {
		decodable.MaxTemporalLayer, all.MaxTemporalLayer = int(*highest), int(*highest)
	}
}

func (w *unitWriter) take(f *nal.Frame) {
	count := w.countSlices(f)
	if w.flushing && !w.marked && count > 0 && count < w.lastSlices {
		return // the capture ends inside the picture
	}
	for _, framed := range f.Units {
		if w.keeps(framed) {
			w.write(framed)
		}
	}
	if count > 0 {
		w.lastSlices = count
		w.wrote(f.Timing, f.Timestamp)
	}
}

// keeps reports whether a unit is of a wanted layer. No layer depends on a higher one.
func (w *unitWriter) keeps(framed []byte) bool {
	highest := w.options.SpatialLayer
	return highest == nil || w.stream.Codec.Syntax.Layer.Get(nalu.HeaderOf(capture.UnitOf(framed))) <= *highest
}

func (w *unitWriter) hasSequenceSet(units [][]byte) bool {
	return slices.ContainsFunc(units, func(unit []byte) bool { return w.stream.Codec.Syntax.Unit(unit).Kind == nalu.SequenceSet })
}

func (w *unitWriter) countSlices(f *nal.Frame) (count int) {
	for _, framed := range f.Units {
		if w.keeps(framed) && w.stream.Codec.Syntax.Unit(capture.UnitOf(framed)).Kind.IsSlice() {
			count++
		}
	}
	return count
}
