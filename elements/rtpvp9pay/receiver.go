package rtpvp9pay

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"gortp/elements/internal/common"
	"gortp/elements/internal/vp9layers"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/payload/vp9"
)

// receiver is what was agreed with downstream.
type receiver struct {
	negotiated bool
	params     vp9.Params
	// limited says that it has a max-fr or a max-fs.
	limited bool

	frameRate gst.Fraction // of the input caps
	// pictures counts those shown from the time since up to the time last.
	pictures    uint32
	since, last time.Duration
}

// negotiate sets the output caps for a frame's profile, if they are not set
// already. A frame that cannot be read changes nothing.
func (p *payloader) negotiate(data []byte) error {
	r := &p.receiver
	profile, ok := firstProfile(data)
	if !ok || r.negotiated && profile == r.params.ProfileID && !p.base.Reconfigured() {
		return nil
	}
	offers, err := p.base.Receivers()
	if err != nil {
		return err
	}
	// Section 6.1.2: both sides use one profile.
	text := gst.String(strconv.Itoa(int(profile)))
	i := slices.IndexFunc(offers, func(s gst.Structure) bool {
		return s.Allows("profile-id", text) || s.Allows("profile-id", gst.Int(profile)) || s.Allows("profile-id", gst.Uint(profile))
	})
	if i < 0 {
		return gst.Negotiation.Errorf("the stream has profile-id=%d, and the receiver has profile-id=%.40v; "+
			"encode in the receiver's profile, or change its caps", profile, fmt.Sprint(offers[0].Fields["profile-id"]))
	}
	if r.params, err = vp9.ParseParams(common.Parameters(offers[i])); err != nil {
		p.base.Warn("Ignored a parameter of the receiver: %v", err)
	}
	r.params.ProfileID, r.limited = profile, r.params.MaxFrameRate > 0 || r.params.MaxFrameSize > 0

	name := vp9layers.EncodingName
	if !offers[i].Allows("encoding-name", gst.String(name)) {
		name = vp9layers.DraftEncodingName
	}
	p.base.SetEncodingName(name)
	err = p.base.Negotiate(gst.Fields{"profile-id": text}, offers[i])
	r.negotiated = err == nil
	return err
}

// firstProfile reads the first frame of a superframe that can be read.
func firstProfile(data []byte) (profile uint8, ok bool) {
	var room [bitstream.MaxFrames][]byte
	frames, _ := bitstream.Split(room[:0], data) // the packetizer reports a bad index
	for _, frame := range frames {
		var h bitstream.Header
		if h.Parse(frame) == nil {
			return h.Profile, true
		}
	}
	return 0, false
}

// checkLimits warns, once for each negotiation, of what the receiver has said it
// cannot decode. Section 6 lets a sender go on all the same.
func (p *payloader) checkLimits(pts time.Duration) {
	r := &p.receiver
	if size := p.packetizer.Size(); !r.params.Fits(size) {
		p.base.Warn("Pictures of %dx%d exceed the receiver's max-fs=%d; encode smaller ones, or set max-spatial-layer",
			size.Width, size.Height, r.params.MaxFrameSize)
		r.params.MaxFrameSize = 0
	}
	if r.params.MaxFrameRate > 0 && r.tooFast(pts, p.packetizer.Limit.TemporalLayers > 0) {
		p.base.Warn("The frame rate exceeds the receiver's max-fr=%d; encode fewer frames, or set max-temporal-layer",
			r.params.MaxFrameRate)
		r.params.MaxFrameRate = 0
	}
}

// tooFast goes by the caps, or counts pictures where those have no rate or the
// stream is thinned.
func (r *receiver) tooFast(pts time.Duration, thinned bool) bool {
	if rate := r.frameRate; rate.Num > 0 && !thinned {
		return int64(rate.Num) > int64(r.params.MaxFrameRate)*int64(rate.Den)
	}
	const second = 990 * time.Millisecond // short, as containers round their times
	switch {
	case pts == gst.NoTime || r.pictures > 0 && pts == r.last:
		return false
	case r.pictures == 0 || pts < r.last || pts-r.since >= second:
		r.pictures, r.since = 0, pts
	}
	r.pictures, r.last = r.pictures+1, pts
	return r.pictures > r.params.MaxFrameRate
}
