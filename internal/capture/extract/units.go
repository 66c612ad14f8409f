package extract

import (
	"gortp/internal/bitstream/nalu"
	"gortp/internal/capture"
	"gortp/payload/nal"
)

// unitWriter writes VVC or EVC as a depacketizer frames it, which is as decoders read it.
type unitWriter struct {
	*track
	depacketizer *nal.Depacketizer
	// analyzer follows the units up to the first frame that is written.
	analyzer nalu.Analyzer
	// passedOver says that a frame came before that one.
	passedOver bool
	// slices counts those of the last frame that was written.
	slices int
}

func writeUnits(t *track) {
	w := &unitWriter{track: t, depacketizer: t.stream.NewNALDepacketizer(), analyzer: t.stream.Codec.NewAnalyzer()}
	w.depacketizer.WaitForKeyframe = true
	w.depacketizer.OnFrame = w.take
	t.decodable = w.depacketizer

	all := t.stream.NewNALDepacketizer()
	all.OnFrame = func(f *nal.Frame) {
		if w.countSlices(f) > 0 {
			t.count(f.Timestamp)
		}
	}
	t.all = all
}

func (w *unitWriter) take(f *nal.Frame) {
	if w.written == 0 && !w.begin(f) {
		return
	}
	slices := w.countSlices(f)
	if w.flushing && !w.marked && slices > 0 && slices < w.slices {
		return // the capture ends inside the picture
	}
	w.write(f.Data)
	if slices > 0 {
		w.slices = slices
		w.wrote(f.Timing, f.Timestamp)
	}
}

// begin reports whether a decoder can start at a frame. If so, it writes the
// parameter sets of the frames that were passed over.
func (w *unitWriter) begin(f *nal.Frame) bool {
	explained := false
	for _, framed := range f.Units {
		if w.analyzer.Observe(capture.UnitOf(framed)) != nalu.Unknown {
			explained = true
		}
	}
	if !f.Key || !explained {
		w.unexplained = w.unexplained || f.Key
		w.passedOver = true
		return false
	}
	if w.passedOver {
		framing := nalu.Length4
		if w.depacketizer.StartCodes {
			framing = nalu.AnnexB
		}
		w.write(framing.Append(nil, w.depacketizer.ParameterSets()...))
	}
	return true
}

func (w *unitWriter) countSlices(f *nal.Frame) (count int) {
	for _, framed := range f.Units {
		if w.stream.Codec.Kind(capture.UnitOf(framed)).IsSlice() {
			count++
		}
	}
	return count
}
