// Package rtpvp9depay is the element gortpvp9depay.
//
// Programs use it through elements.Register: its Go names may change.
package rtpvp9depay

import (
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
	common.Receiver
	base *gst.Depayloader
	state
}

// state lasts from Start to Stop.
type state struct {
	depacketizer vp9.Depacketizer
	// format is what the caps say, if hasCaps.
	format  vp9.Format
	hasCaps bool
}

func (d *depayloader) Start() error {
	d.Open(d.base, examiner{})
	d.depacketizer = vp9.Depacketizer{
		Memory:     &d.base.Frames,
		Retime:     true,
		MaxReorder: -1, // the base class drops late packets
		OnFrame:    d.push, OnKeyframeNeeded: d.NeedKeyframe, OnWarning: d.Warn,
		OnSource: func(uint32) { d.NewSource() },
	}
	return nil
}

func (d *depayloader) Stop() { d.state = state{} }

// SetCaps needs no parameters: the stream says its own profile.
func (d *depayloader) SetCaps(caps gst.Structure) error {
	d.NoteFeedback(caps)
	d.depacketizer.Retime = !common.HasExactTimes(caps)
	return nil
}

func (d *depayloader) configure() {
	element := d.base.Element
	d.depacketizer.WaitForKeyframe = bool(common.WaitForKeyframe.Get(element))
	d.depacketizer.MaxFrameSize = int(common.MaxFrameSize.Get(element))
	d.depacketizer.Limit = vp9layers.Limit(element)
	d.RequestsAfterLoss = bool(common.RequestKeyframe.Get(element))
}

func (d *depayloader) Process(packet *rtp.Packet, at gst.Timing) {
	if d.base.SettingsChanged() {
		d.configure()
	}
	if point, ok := d.base.SenderClock(packet.Timestamp, at.PTS); ok {
		d.depacketizer.Synchronize(point.Timestamp, point.PTS)
	}
	if ntp, ok := d.base.ReferenceTime(packet.Timestamp); ok {
		d.depacketizer.SetReferenceTime(packet.Timestamp, ntp)
	}
	d.Before(packet)
	d.depacketizer.Push(packet, payload.Timing(at))
	d.After(new(d.depacketizer.Stats()))
}

func (d *depayloader) Drain() {
	d.depacketizer.Flush()
	d.AfterDrain(new(d.depacketizer.Stats()))
}

func (d *depayloader) Flush() { d.depacketizer.Reset() }

func (d *depayloader) push(f *vp9.Frame) {
	// A frame that cannot be read, as from another codec, may pass for a key frame.
	startsDecoding := f.Key && f.Format.Width > 0
	if !d.hasCaps && !startsDecoding && common.FeedsMuxer(d.base.Src.Allowed().First()) {
		d.Withheld()
		return
	}
	// vp9dec starts afresh on new caps, so they change only where it can: a new
	// size in an inter frame reaches it in the stream alone.
	if !d.hasCaps || f.Key && f.Format != d.format {
		err := d.base.SetOutputCaps(capsOf(f.Format))
		if err != nil {
			d.base.Fail(err)
		}
		d.format = f.Format
		d.hasCaps = err == nil
	}
	d.Delivered(f.Key)
	d.Readable = d.Readable || startsDecoding

	d.base.SetLatency(f.Latency)
	d.base.NoteFrame(f.Timestamp, f.PTS)
	buffer := d.base.Frames.Finish(f.Data)
	buffer.SetTiming(gst.Timing(f.Timing))
	buffer.SetDuration(f.Duration)
	var flags gst.Flags
	if !f.Key {
		flags |= gst.DeltaUnit
	}
	if f.Discontinuous {
		flags |= gst.Discont
	}
	if f.Corrupted {
		flags |= gst.Corrupted
	}
	if f.Hidden {
		flags |= gst.DecodeOnly
	}
	buffer.SetFlags(flags)
	if f.HasLayers {
		vp9layers.Attach(buffer, &f.Layers)
	}
	d.base.PushFrame(buffer, f.Timestamp)
}
