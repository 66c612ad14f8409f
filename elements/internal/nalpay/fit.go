package nalpay

import (
	"gortp/elements/internal/picturerate"
	"gortp/elements/internal/videocaps"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
)

// Fit is what a format makes of a receiver's limits, for a stream's parameter sets.
type Fit struct {
	// Selection is the most of what was asked for that the receiver's level allows.
	nal.Selection
	// MaxRate is the receiver's limit in pictures a second, or 0.
	MaxRate float64
	// Sublayers is how many the stream has at most, or 0 if nothing tells.
	Sublayers int
	// Layered says that the stream has several layers.
	Layered bool
}

// fitter narrows the packetizer's selection to what the receiver can decode.
type fitter struct {
	// asked is the selection of the properties and of the receiver's own choice.
	asked nal.Selection
	// fit is renewed with the parameter sets, and with each change of the settings.
	fit     Fit
	limiter picturerate.Limiter
	// tooFast is the rate that the receiver has been found not to take, or 0.
	tooFast float64
}

// ask starts from a new selection.
func (f *fitter) ask(selection nal.Selection) {
	f.asked = selection
	f.fit = Fit{Selection: selection}
	f.tooFast = 0
}

// fit is the packetizer's OnPicture.
func (e *element) fit(temporalLayer int, newSets [][]byte, at payload.Timing) {
	s := &e.session
	f := &s.fitter
	if newSets != nil && e.format.Fit != nil {
		f.fit = e.format.Fit(s, f.asked, newSets)
		f.limiter.Max = f.fit.MaxRate
		f.limiter.Input = s.Pictures().Rate
	}
	p := s.Packetizer
	p.Selection = f.fit.Selection
	if !f.limiter.MayThin() {
		return
	}
	p.MaxTemporalLayer = Lower(p.MaxTemporalLayer, f.limiter.Picture(temporalLayer, at.PTS))
	if f.tooFast == 0 && f.excess() > 0 {
		f.tooFast = f.excess()
		p.Redescribe()
	}
}

func (f *fitter) excess() float64 {
	if f.fit.Sublayers == 1 && f.limiter.Input > 0 {
		return f.limiter.Input
	}
	return f.limiter.Excess()
}

// Lower gives the lower of two limits on the temporal layer, either of which may be nal.All.
func Lower(a, b int) int {
	if a == nal.All || b == nal.All {
		return max(a, b)
	}
	return min(a, b)
}

// PicturesToCheck is Pictures with the rate to check against the receiver's limits. That is
// unknown unless it is too high with the lowest sublayer alone.
func (s *Session) PicturesToCheck() nal.PictureFormat {
	pictures := s.Pictures()
	pictures.Rate = s.fitter.tooFast
	return pictures
}

// sentRate gives the input's rate if that was stated and a stream is sure to have all its pictures, and otherwise zero.
func (s *Session) sentRate(stream nal.Stream) gst.Fraction {
	f := &s.fitter
	dropsSublayers := stream.MaxTemporalLayer != nal.All && (f.fit.Sublayers == 0 || stream.MaxTemporalLayer+1 < f.fit.Sublayers)
	dropsLayers := stream.OutputLayerSet != nal.All && f.fit.Layered
	assumed := s.Input.Fields[videocaps.RateAssumed] != nil
	if assumed || dropsSublayers || dropsLayers || f.limiter.MayThin() && f.fit.Sublayers != 1 {
		return gst.Fraction{}
	}
	rate, _ := s.Input.Fields["framerate"].(gst.Fraction)
	return rate
}
