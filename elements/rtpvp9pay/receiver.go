package rtpvp9pay

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gortp/elements/internal/common"
	"gortp/elements/internal/picturerate"
	"gortp/elements/internal/vp9layers"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/vp9"
)

// receiver is what was agreed with downstream.
type receiver struct {
	negotiated bool
	caps       gst.Structure
	params     vp9.Params

	frameRate gst.Fraction // of the input caps
	// announced is the rate in the output caps, or zero.
	announced gst.Fraction
	limiter   picturerate.Limiter
	// Each negotiation lets the two warnings come again.
	warnedOfSize, warnedOfRate bool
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
	r.params, err = vp9.ParseParams(common.Parameters(offers[i]))
	if err != nil {
		p.base.Warn("Ignored a parameter of the receiver: %v", err)
	}
	r.params.ProfileID = profile
	r.caps = offers[i]
	r.limiter.Max = float64(r.params.MaxFrameRate)
	r.warnedOfSize = false
	r.warnedOfRate = false
	p.packetizer.Limit = vp9layers.Limit(p.base.Element)
	p.packetizer.OnPicture = p.fit

	p.base.SetEncodingName(vp9layers.EncodingNameFor(r.caps))
	return p.announce(p.sentRate(p.packetizer.Limit))
}

func (p *payloader) announce(rate gst.Fraction) error {
	r := &p.receiver
	r.announced = rate
	p.base.AnnounceRate(rate)
	err := p.base.Negotiate(gst.Fields{"profile-id": gst.String(strconv.Itoa(int(r.params.ProfileID)))}, r.caps)
	r.negotiated = err == nil
	return err
}

// sentRate gives the picture rate under a limit, or zero if that is not sure.
func (p *payloader) sentRate(limit vp9.Limit) gst.Fraction {
	r := &p.receiver
	rate := r.frameRate
	r.limiter.Input = 0
	if rate.Num > 0 {
		r.limiter.Input = float64(rate.Num) / float64(rate.Den)
	}
	layers := p.packetizer.Mode.TemporalLayers
	switch {
	case r.limiter.MayThin() || limit.TemporalLayers > 0 && (layers == 0 || rate.Den > math.MaxInt32/4):
		return gst.Fraction{}
	case limit.TemporalLayers > 0 && limit.TemporalLayers < layers:
		rate.Den <<= layers - limit.TemporalLayers // each layer of a mode doubles the rate
	}
	return rate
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

// fit is the packetizer's OnPicture. It keeps to the layers that the receiver has
// said it can decode (section 6), and to the lowest if none is.
func (p *payloader) fit(temporalLayer int, sizes []vp9.Size, at payload.Timing) {
	r := &p.receiver
	limit := &p.packetizer.Limit
	if r.params.MaxFrameSize > 0 || r.params.MaxFrameRate > 0 {
		*limit = vp9layers.Limit(p.base.Element)
	}
	if rate := p.sentRate(*limit); rate != r.announced {
		if err := p.announce(rate); err != nil {
			p.base.Fail(err)
		}
	}
	if r.params.MaxFrameSize > 0 {
		p.fitSize(sizes)
	}
	if r.limiter.MayThin() {
		p.fitRate(temporalLayer, at.PTS)
	}
}

func (p *payloader) fitSize(sizes []vp9.Size) {
	r := &p.receiver
	limit := &p.packetizer.Limit
	tooLarge := slices.IndexFunc(sizes, func(size vp9.Size) bool { return !r.params.Fits(size) })
	if tooLarge < 0 {
		return
	}
	limit.SpatialLayers = fewer(limit.SpatialLayers, max(tooLarge, 1))
	if tooLarge == 0 && !r.warnedOfSize {
		r.warnedOfSize = true
		p.base.Warn("Pictures of %dx%d exceed the receiver's max-fs=%d; encode smaller ones, or add a smaller spatial layer",
			sizes[0].Width, sizes[0].Height, r.params.MaxFrameSize)
	}
}

func (p *payloader) fitRate(temporalLayer int, pts time.Duration) {
	r := &p.receiver
	limit := &p.packetizer.Limit
	if highest := r.limiter.Picture(temporalLayer, pts); highest != picturerate.All {
		limit.TemporalLayers = fewer(limit.TemporalLayers, highest+1)
	}
	if r.limiter.Excess() > 0 && !r.warnedOfRate {
		r.warnedOfRate = true
		p.base.Warn("The frame rate exceeds the receiver's max-fr=%d; encode fewer frames, or add temporal layers and set scalability-mode",
			r.params.MaxFrameRate)
	}
}

// fewer lowers a limit on the number of layers, which is 0 for none.
func fewer(limit, layers int) int {
	if limit == 0 {
		return layers
	}
	return min(limit, layers)
}
