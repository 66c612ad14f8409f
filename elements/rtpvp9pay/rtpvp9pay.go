// Package rtpvp9pay is the element gortpvp9pay.
//
// Programs use it through elements.Register: its Go names may change.
package rtpvp9pay

import (
	"errors"
	"sync/atomic"

	"gortp/elements/internal/common"
	"gortp/elements/internal/vp9layers"
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/vp9"
)

// Class describes the element.
var Class = &gst.Class{
	Name: "gortpvp9pay", TypeName: "VP9Pay",
	LongName: "RTP VP9 payloader", Klass: "Codec/Payloader/Network/RTP",
	Description: "Puts VP9 video in RTP packets, with its spatial and temporal layers (RFC 9628)",
	Rank:        vp9layers.Rank,
	Pads:        gst.SinkAndSrc("video/x-vp9", common.PayloaderCaps("video", vp9layers.EncodingNames)),
	Properties: []gst.Property{
		pictureIDMode, pictureIDOffset, pictureID, flexibleMode, scalabilityMode, splitSuperframes, splitHiddenFrames,
		vp9layers.MaxSpatialLayer, common.MaxTemporalLayer, common.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnPayloader("video", vp9layers.EncodingName, func(base *gst.Payloader) *payloader {
		return &payloader{base: base}
	}),
}

type payloader struct {
	common.Counters
	base   *gst.Payloader
	nextID atomic.Uint32

	packetizer vp9.Packetizer
	offset     gst.Int // the picture-id-offset last applied
	layers     vp9.Layers
	profile    string // of the input caps, if they have one
	receiver   receiver
	timestamps common.TimestampGuard
	flags      gst.Flags // of the packets of the input in hand
}

func (p *payloader) Start() error {
	p.ResetCounters()
	p.packetizer.OnWarning = func(err error) { p.base.WarnOfSettings("Check scalability-mode: " + err.Error()) }
	p.timestamps = common.NewTimestampGuard(p.base.Element,
		"give each buffer its own PTS, as ivfparse and demuxers do, or set do-timestamp=true on a live source")
	p.offset = -1
	p.configure()
	return nil
}

func (p *payloader) Stop() {
	p.packetizer = vp9.Packetizer{}
	p.receiver = receiver{}
}

func (p *payloader) configure() {
	e := p.base.Element
	z := &p.packetizer
	z.PictureIDMode = pictureIDModes[pictureIDMode.Get(e)]
	z.Flexible = bool(flexibleMode.Get(e))
	z.Mode = modes[scalabilityMode.Get(e)]
	z.KeepSuperframes = !bool(splitSuperframes.Get(e))
	z.SplitHiddenFrames = bool(splitHiddenFrames.Get(e))
	z.Limit = vp9layers.Limit(e)
	if offset := pictureIDOffset.Get(e); offset != p.offset {
		p.offset = offset
		if offset >= 0 {
			z.SetPictureID(uint16(offset))
		}
	}
	p.nextID.Store(uint32(z.PictureID()))
}

func (p *payloader) SetCaps(caps gst.Structure) error {
	alignment, _ := caps.Text("alignment")
	p.packetizer.FrameAligned = alignment == "frame"
	p.profile, _ = caps.Text("profile")
	p.receiver.frameRate, _ = caps.Fields["framerate"].(gst.Fraction)
	return nil
}

func (p *payloader) Announce() error {
	offers, err := p.base.Receivers()
	if err != nil {
		return err
	}
	fields := gst.Fields{}
	if p.profile != "" {
		fields["profile-id"] = gst.String(p.profile)
	}
	p.base.SetEncodingName(vp9layers.EncodingNameFor(offers[0]))
	return p.base.Negotiate(fields, offers[0])
}

func (p *payloader) Handle(in gst.Input) error {
	if p.base.SettingsChanged() {
		p.configure()
	}
	// Profiles change at key frames, and the first frame may not be one.
	key := bitstream.IsKey(in.Data)
	if key || !p.receiver.negotiated || p.base.Reconfigured() {
		if err := p.negotiate(in.Data); err != nil {
			return err
		}
	}
	z := &p.packetizer
	z.MaxPayload = p.base.MaxPayload()
	// Frames that come one by one may leave with a later buffer, of another kind.
	p.flags = 0
	if !key && !z.FrameAligned {
		p.flags = gst.DeltaUnit
	}
	err := z.PacketizeLayers(p, in.Data, payload.Timing(in.Timing()), p.layersOf(in.Buffer))
	return p.finish(err)
}

// Packet implements payload.Sink.
func (p *payloader) Packet(size int, marker bool, at payload.Timing) []byte {
	return p.base.Packet(size, marker, p.timestamps.Packet(gst.Timing(at), marker), p.flags)
}

// layersOf gives what a buffer's meta says, or nil.
func (p *payloader) layersOf(b gst.Buffer) *vp9.Layers {
	if !p.base.HasMetas() {
		return nil
	}
	ok, err := vp9layers.Read(b, &p.layers)
	if err != nil {
		p.base.Warn("Ignored a %s: %v", vp9layers.Meta.Name, err)
	}
	if !ok {
		return nil
	}
	return &p.layers
}

// finish publishes the packetizer's state and explains its error.
func (p *payloader) finish(err error) error {
	p.Publish(new(p.packetizer.Stats()))
	p.nextID.Store(uint32(p.packetizer.PictureID()))
	switch {
	case err == nil:
	case errors.Is(err, vp9.ErrFrame):
		p.base.Warn("Dropped an %v", err)
	case errors.Is(err, payload.ErrMTU):
		return gst.Settings.Errorf("%w; raise mtu from %d", err, p.base.MTU())
	default:
		return gst.Settings.Errorf("%w; set picture-id-mode to 7-bit or 15-bit, or turn flexible-mode off", err)
	}
	return nil
}

func (p *payloader) Drain() error {
	if !p.receiver.negotiated && p.packetizer.Stats().Dropped[payload.Malformed] > 0 {
		return gst.WrongType.Errorf("the input has no VP9 frame; put ivfparse or a demuxer before gortpvp9pay")
	}
	return p.finish(p.packetizer.Flush(p))
}

func (p *payloader) Flush() { p.packetizer.Reset() }

// KeyUnitRequested has nothing to do: every key picture has the scalability structure.
func (*payloader) KeyUnitRequested(bool) {}
