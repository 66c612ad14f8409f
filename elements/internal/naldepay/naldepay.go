// Package naldepay is the depayloader element of every NAL format.
package naldepay

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"

	"gortp/elements/internal/common"
	"gortp/internal/bitstream/nalu"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
)

// Format is what one depayloader adds to the shared element.
type Format struct {
	Codec *nalu.Codec
	// IsForeign reports whether a payload header is one that no sender of the
	// format writes. It helps to tell that the stream is of another codec.
	IsForeign func(nalu.Header) bool
	// StreamParameters lists the format's own sprop- parameters, and SetParameters
	// names, for messages, those that hold the parameter sets.
	StreamParameters []string
	SetParameters    string
	// InputCaps is the template of the RTP pad.
	InputCaps string
	// OutputCaps lists stream-format and alignment with the preferred values first.
	OutputCaps      string
	NewDepacketizer func() *nal.Depacketizer
	// ReadCaps parses the parameters of input caps, and applies those that are
	// the format's own. Bad ones go to Session.WarnOfCaps.
	ReadCaps func(*Session) (nal.Params, error)
	// Configure, if set, applies the format's own properties and the chosen StreamFormat.
	Configure func(*Session)
	// PictureFormat, if set, reads some parameter sets. It goes by the last of several SPS.
	PictureFormat func(parameterSets [][]byte) *nalu.Format
	// Describe, if set, adds to the output caps what else the parameter sets say.
	// It fails if the caps need more than they do.
	Describe func(s *Session, fields gst.Fields, parameterSets [][]byte) error
}

// Session is what a Format works on.
type Session struct {
	*gst.Element
	Depacketizer *nal.Depacketizer
	// Input has the fields of the input caps.
	Input payload.Parameters
	// OutOfBand and Inspector are for ReadCaps to set. OutOfBand has the NAL units
	// of the sprop parameters.
	OutOfBand    [][]byte
	Inspector    *nal.Inspector
	StreamFormat string

	skipped []string // what is wrong with the latest caps
}

var (
	maxUnitSize = gst.UintProperty(gst.About{
		Name: "max-fragmentation-unit-size", Nick: "Maximum fragmented unit size",
		Blurb: "Drop a fragmented NAL unit of more than this many bytes (0 = the default)",
	}, 0, math.MaxUint32, nal.DefaultMaxUnitSize)
	depackBufCap = gst.UintProperty(gst.About{
		Name: "depack-buf-cap", Nick: "De-packetization buffer capacity",
		Blurb: "Bytes for putting interleaved NAL units in order. A stream that announces more is refused",
	}, 1, math.MaxUint32, nal.DefaultDepackBufCap)
	forwardIncomplete = gst.BoolProperty(gst.About{
		Name: "forward-incomplete", Nick: "Forward incomplete units",
		Blurb: "Output a NAL unit whose last fragments were lost, with its F bit set",
	}, false)

	properties = []gst.Property{
		common.RequestKeyframe, common.WaitForKeyframe, common.MaxFrameSize, common.MaxTemporalLayer, common.PayloadStats, common.StatsInterval,
		maxUnitSize, depackBufCap, forwardIncomplete,
	}
)

// Class completes a class, which has its names and its own properties.
func (f *Format) Class(class gst.Class) *gst.Class {
	class.Klass = "Codec/Depayloader/Network/RTP"
	class.Rank = gst.RankSecondary
	class.Pads = gst.SinkAndSrc(f.InputCaps, f.OutputCaps)
	class.Properties = slices.Concat(properties, class.Properties)
	template := sync.OnceValue(func() gst.Caps {
		caps, _ := gst.ParseCaps(f.OutputCaps)
		return caps
	})
	class.Base = gst.OnDepayloader(func(base *gst.Depayloader) *element { return &element{format: f, base: base, template: template()} })
	return &class
}

type element struct {
	common.Receiver
	format *Format
	base   *gst.Depayloader
	// template is the format's OutputCaps, which all elements share.
	template gst.Caps
	stream
}

// stream is the state from start to stop.
type stream struct {
	session Session
	output  output
	// caps are those of the input, and source is the SSRC that is followed, or "" before the first.
	caps   gst.Structure
	source string
	// shift is stopped by a flush too.
	shift gst.Shift
	// interleaving is the wait that the caps suggest, and reordering the latency that the last frame needed.
	interleaving, reordering time.Duration
}

func (e *element) Start() error {
	d := e.format.NewDepacketizer()
	d.Memory = &e.base.Frames
	d.MaxReorder = 0 // the base class drops late packets
	d.Retime = true
	d.OnFrame = e.push
	d.OnKeyframeNeeded = e.NeedKeyframe
	d.OnSource = e.followSource
	d.OnWarning = e.Warn
	e.stream = stream{session: Session{Element: e.base.Element, Depacketizer: d}}
	e.Open(e.base, e)
	return nil
}

func (e *element) Stop() {
	e.shift.Stop()
	e.output.start.Discard()
	e.stream = stream{}
}

func (e *element) configure() {
	d := e.session.Depacketizer
	element := e.base.Element
	size := func(property *gst.Setting[gst.Uint]) int { return int(min(property.Get(element), math.MaxInt32)) }
	d.MaxFrameSize = size(common.MaxFrameSize)
	d.DepackBufCap = size(depackBufCap)
	d.MaxUnitSize = cmp.Or(size(maxUnitSize), nal.DefaultMaxUnitSize)
	d.MaxTemporalLayer = int(common.MaxTemporalLayer.Get(element))
	d.WaitForKeyframe = bool(common.WaitForKeyframe.Get(element))
	d.ForwardIncomplete = bool(forwardIncomplete.Get(element))
	e.RequestsAfterLoss = bool(common.RequestKeyframe.Get(element))
	if e.format.Configure != nil {
		e.format.Configure(&e.session)
	}
}

func (e *element) Process(packet *rtp.Packet, at gst.Timing) {
	if e.base.SettingsChanged() {
		e.configure()
	}
	if e.base.Src.Reconfigured() {
		if err := e.chooseOutput(); err != nil {
			e.base.Debug("keeping the output format: %v", err)
		}
	}
	d := e.session.Depacketizer
	if point, ok := e.base.SenderClock(packet.Timestamp, at.PTS); ok {
		d.Synchronize(point.Timestamp, point.PTS)
	}
	if ntp, ok := e.base.ReferenceTime(packet.Timestamp); ok {
		d.SetReferenceTime(packet.Timestamp, ntp)
	}
	e.Before(packet)
	d.Push(packet, payload.Timing(at))
	e.After(new(d.Stats()))
	if d.MaxDONDiff > 0 {
		e.reportLatency()
	}
}

// maxLatency keeps wild timestamps from stalling a pipeline.
const maxLatency = 10 * time.Second

func (e *element) reportLatency() {
	e.base.SetLatency(min(max(e.interleaving, e.session.Depacketizer.Delay())+e.reordering, maxLatency))
}

func (e *element) Drain() {
	e.session.Depacketizer.Flush()
	e.release()
	e.AfterDrain(new(e.session.Depacketizer.Stats()))
}

func (e *element) Flush() {
	e.session.Depacketizer.Reset()
	e.output.start.Discard()
	e.shift.Stop()
}
