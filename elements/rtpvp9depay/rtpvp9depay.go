// Package rtpvp9depay is the element gortpvp9depay.
package rtpvp9depay

import (
	"strconv"

	"github.com/pion/rtp"

	"gortp/elements/internal/common"
	"gortp/elements/internal/vp9layers"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/vp9"
)

const mediaType = "video/x-vp9"

// Class describes the element.
var Class = &gst.Class{
	Name: "gortpvp9depay", TypeName: "VP9Depay",
	LongName: "RTP VP9 depayloader", Klass: "Codec/Depayloader/Network/RTP",
	Description: "Extracts VP9 video from RTP packets, with its spatial and temporal layers (RFC 9628)",
	Rank:        vp9layers.Rank,
	Pads:        gst.SinkAndSrc(common.RTPCaps("video", vp9layers.EncodingNames), mediaType),
	Properties: []gst.Property{
		common.RequestKeyframe, common.WaitForKeyframe, common.MaxFrameSize,
		vp9layers.MaxSpatialLayer, common.MaxTemporalLayer, common.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnDepayloader(func(base *gst.Depayloader) *depayloader { return &depayloader{base: base} }),
}

type depayloader struct {
	common.Counters
	base *gst.Depayloader
	state
}

// state lasts from Start to Stop.
type state struct {
	depacketizer vp9.Depacketizer
	requests     common.KeyframeRequests
	hasCaps      bool
	format       vp9.Format // of the caps
}

func (d *depayloader) Start() error {
	d.ResetCounters()
	// The base class has dropped the late packets.
	d.depacketizer = vp9.Depacketizer{Memory: &d.base.Frames, MaxReorder: -1, OnFrame: d.push, OnWarning: d.warn}
	return nil
}

func (d *depayloader) Stop() { d.state = state{} }

// SetCaps needs nothing from them: the stream says its own profile.
func (*depayloader) SetCaps(gst.Structure) error { return nil }

func (d *depayloader) configure() {
	e, z := d.base.Element, &d.depacketizer
	z.WaitForKeyframe = bool(common.WaitForKeyframe.Get(e))
	z.MaxFrameSize = int(common.MaxFrameSize.Get(e))
	z.Limit = vp9layers.Limit(e)
	if z.OnKeyframeNeeded = nil; common.RequestKeyframe.Get(e) {
		z.OnKeyframeNeeded = func() { d.requests.Request(d.base.Sink, true) }
	}
}

func (d *depayloader) Process(packet *rtp.Packet, at gst.Timing) {
	if d.base.SettingsChanged() {
		d.configure()
	}
	d.depacketizer.Push(packet, payload.Timing(at))
	d.Publish(d.depacketizer.Stats())
}

func (d *depayloader) Drain() {
	d.depacketizer.Flush()
	d.Publish(d.depacketizer.Stats())
}

func (d *depayloader) Flush() { d.depacketizer.Reset() }

func (d *depayloader) warn(reason payload.Reason, err error) {
	if reason == payload.TooLarge {
		d.base.Warn("A limit was passed: %v", err)
	} else {
		d.base.Warn("Dropped malformed data: %v", err)
	}
}

func (d *depayloader) push(f *vp9.Frame) {
	// vp9dec starts afresh on new caps, so they change only where it can: a new
	// size in an inter frame reaches it in the stream alone.
	if !d.hasCaps || f.Key && f.Format != d.format {
		if f.Format.Width == 0 && d.downstreamNeedsSize() {
			d.Undescribed()
			return
		}
		d.hasCaps, d.format = true, f.Format
		if err := d.base.SetOutputCaps(caps(f.Format)); err != nil {
			d.hasCaps = false
			d.base.Fail(err)
		}
	}
	buffer := d.base.Frames.Finish(f.Data)
	buffer.SetTiming(gst.Timing(f.Timing))
	var flags gst.Flags
	if !f.Key {
		flags |= gst.DeltaUnit
	}
	if f.Discontinuous {
		flags |= gst.Discont
	}
	if f.Hidden {
		flags |= gst.DecodeOnly
	}
	buffer.SetFlags(flags)
	if f.HasLayers {
		vp9layers.Attach(buffer, &f.Layers)
	}
	d.base.Push(buffer)
}

// downstreamNeedsSize is true of muxers. A stream that is joined between key
// frames has no size to give them yet.
func (d *depayloader) downstreamNeedsSize() bool {
	_, needed := d.base.Src.Allowed().First().Fields["width"]
	return needed
}

func caps(f vp9.Format) gst.Structure {
	fields := gst.Fields{
		"alignment": gst.String("super-frame"),
		"framerate": gst.Fraction{Num: 0, Den: 1},
		"profile":   gst.String(strconv.Itoa(int(f.Profile))),
	}
	if f.Width > 0 {
		fields["width"], fields["height"] = gst.Int(f.Width), gst.Int(f.Height)
	}
	if f.BitDepth > 0 {
		fields["chroma-format"] = gst.String(f.Chroma)
		fields["bit-depth-luma"], fields["bit-depth-chroma"] = gst.Uint(f.BitDepth), gst.Uint(f.BitDepth)
	}
	return gst.Structure{Name: mediaType, Fields: fields}
}
