package naldepay

import (
	"slices"
	"strconv"

	"gortp/elements/internal/videocaps"
	"gortp/internal/bitstream/nalu"
	"gortp/payload/nal"
)

// pictures is what the last key frame has told of a video stream. It changes at no other
// frame, since new caps may make a decoder start again.
type pictures struct {
	analyzer nalu.Analyzer
	// newSets says that the analyzer has yet to see the latest parameter sets.
	newSets bool
	// active is the format of the highest layer, or nil if no parameter sets have explained a picture.
	active *nalu.Format
	rate   nalu.Ratio
}

// followPictures reads a key frame, or the first frame, and reports whether the caps may change.
func (e *element) followPictures(frame *nal.Frame) (changed bool) {
	p := &e.output.pictures
	if p.analyzer == nil {
		p.analyzer = e.format.Codec.NewTracker()
		p.newSets = true
	}
	p.analyzer.Interrupt()
	if p.newSets {
		p.newSets = false
		for _, unit := range e.session.Depacketizer.ParameterSets() {
			p.analyzer.Observe(unit)
		}
	}
	// The messages of sprop-sei hold for the whole session (RFC 9328 section 7.2).
	for _, unit := range e.session.OutOfBand {
		if len(unit) >= nalu.HeaderSize && e.format.Codec.Kind(nalu.HeaderOf(unit)) == nalu.Prefix {
			p.analyzer.Observe(unit)
		}
	}
	active, rate := p.active, p.rate
	for _, unit := range frame.Units {
		if p.analyzer.Observe(unit[nalu.Length4:]) != nalu.Unknown {
			p.active = p.analyzer.Picture().Format
		}
	}
	if p.active != nil {
		p.rate = e.pictureRate(p.active)
	}
	return p.active != active || p.rate != rate
}

// pictureRate is the SDP's rate, or else the stream's own, unless something shows that sublayers are gone.
func (e *element) pictureRate(f *nalu.Format) nalu.Ratio {
	isThinned := func(highest int) bool { return highest != nal.All && (f.Sublayers == 0 || highest+1 < f.Sublayers) }
	if isThinned(e.session.Depacketizer.MaxTemporalLayer) {
		return nalu.Ratio{}
	}
	if rate := videocaps.ParseRate(e.session.Input["a-framerate"]); rate.IsPictureRate() {
		return rate
	}
	if text, ok := e.session.Input["sprop-sublayer-id"]; ok {
		if highest, err := strconv.Atoi(text); err == nil && isThinned(highest) {
			return nalu.Ratio{}
		}
	}
	if !f.Rate.IsPictureRate() {
		return nalu.Ratio{}
	}
	return f.Rate
}

// withActiveLast puts the SPS that is in use after the others, such as a stale one that the SDP has under another id.
func (e *element) withActiveLast(sets [][]byte) [][]byte {
	isSPS := func(unit []byte) bool { return e.format.Codec.Kind(nalu.HeaderOf(unit)) == nalu.SequenceSet }
	first := slices.IndexFunc(sets, isSPS)
	end := first + 1
	for first >= 0 && end < len(sets) && isSPS(sets[end]) {
		end++
	}
	if end-first < 2 || e.output.pictures.active == nil {
		return sets
	}

	active := *e.output.pictures.active
	active.Display = nalu.Display{} // which no SPS has
	for i := end - 1; i >= first; i-- {
		if format := e.format.PictureFormat(slices.Concat(sets[:first], sets[i:i+1])); format != nil && *format == active {
			return slices.Concat(sets[:i], sets[i+1:end], sets[i:i+1], sets[end:])
		}
	}
	return sets
}
