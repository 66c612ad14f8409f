// Package naldepay is the depayloader element of every NAL format.
package naldepay

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/rtp"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/payload/nal"
)

// Format is what one depayloader adds to the shared element.
type Format struct {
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
	// Describe adds to the output caps what the parameter sets say. It fails if
	// the caps need more than they do. It may replace stream-format.
	Describe func(s *Session, fields gst.Fields, parameterSets [][]byte) error
}

// Session is what a Format works on.
type Session struct {
	*gst.Element
	Depacketizer *nal.Depacketizer
	// Input has the fields of the input caps.
	Input payload.Parameters
	// OutOfBand is for ReadCaps to set: the NAL units of the sprop parameters.
	OutOfBand    [][]byte
	StreamFormat string
}

// WarnOfCaps posts parameters that were skipped, if any.
func (s *Session) WarnOfCaps(err error) {
	if err != nil {
		s.Warn("Skipped a parameter of the caps: %s", strings.ReplaceAll(err.Error(), "\n", "; "))
	}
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
	class.Klass, class.Rank = "Codec/Depayloader/Network/RTP", gst.RankSecondary
	class.Pads = gst.SinkAndSrc(f.InputCaps, f.OutputCaps)
	class.Properties = slices.Concat(properties, class.Properties)
	class.Base = gst.OnDepayloader(func(base *gst.Depayloader) *element { return &element{format: f, base: base} })
	return &class
}

type element struct {
	common.Counters
	format *Format
	base   *gst.Depayloader
	stream
}

// stream is the state from start to stop.
type stream struct {
	session         Session
	output          output
	keyframes       common.KeyframeRequests
	requestKeyframe bool
	latency         time.Duration
}

func (e *element) Start() error {
	d := e.format.NewDepacketizer()
	d.Memory, d.MaxReorder = &e.base.Frames, 0 // the base class drops late packets
	d.OnFrame, d.OnKeyframeNeeded, d.OnWarning = e.push, e.needKeyframe, e.warn
	e.stream = stream{session: Session{Element: e.base.Element, Depacketizer: d}}
	e.ResetCounters()
	return nil
}

func (e *element) Stop() { e.stream = stream{} }

func (e *element) SetCaps(caps gst.Structure) error {
	s := &e.session
	s.Input = common.Parameters(caps)
	params, err := e.format.ReadCaps(s)
	if err != nil {
		return err
	}
	if capacity := uint32(depackBufCap.Get(s.Element)); params.MaxDONDiff > 0 && params.DepackBufBytes > capacity {
		return gst.Negotiation.Errorf("the stream's sprop-depack-buf-bytes=%d is more than depack-buf-cap=%d: raise the property, or have the sender keep to it",
			params.DepackBufBytes, capacity)
	}
	s.Depacketizer.MaxDONDiff = params.MaxDONDiff
	s.WarnOfCaps(s.Depacketizer.SetOutOfBand(s.OutOfBand))

	rate, _ := strconv.ParseFloat(s.Input["a-framerate"], 64)
	if estimate := common.InterleavingDelay(params.MaxDONDiff, rate); estimate == 0 || estimate > e.latency {
		e.setLatency(estimate)
	}
	return e.chooseOutput()
}

func (e *element) configure() {
	d, element := e.session.Depacketizer, e.base.Element
	size := func(property *gst.Setting[gst.Uint]) int { return int(min(property.Get(element), math.MaxInt32)) }
	d.MaxFrameSize, d.DepackBufCap = size(common.MaxFrameSize), size(depackBufCap)
	if d.MaxUnitSize = size(maxUnitSize); d.MaxUnitSize == 0 {
		d.MaxUnitSize = nal.DefaultMaxUnitSize
	}
	d.MaxTemporalLayer = int(common.MaxTemporalLayer.Get(element))
	d.WaitForKeyframe, d.ForwardIncomplete = bool(common.WaitForKeyframe.Get(element)), bool(forwardIncomplete.Get(element))
	e.requestKeyframe = bool(common.RequestKeyframe.Get(element))
	if e.format.Configure != nil {
		e.format.Configure(&e.session)
	}
}

// maxLatency keeps wild timestamps from stalling a pipeline.
const maxLatency = 10 * time.Second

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
	d.Push(packet, payload.Timing(at))
	e.Publish(d.Stats())
	if d.MaxDONDiff > 0 && min(d.Delay(), maxLatency) > e.latency {
		e.setLatency(min(d.Delay(), maxLatency))
	}
}

func (e *element) setLatency(latency time.Duration) {
	e.latency = latency
	e.base.SetLatency(latency)
}

func (e *element) needKeyframe() {
	if e.requestKeyframe {
		e.keyframes.Request(e.base.Sink, true) // parameter sets may be among the losses
	}
}

// warn has a format for each reason, so that one kind cannot crowd out another.
func (e *element) warn(reason payload.Reason, err error) {
	switch reason {
	case payload.TooLarge:
		e.base.Warn("A limit was passed: %v", err)
	case payload.Layer:
		e.base.Warn("Keeping all layers in spite of ols-id: %v", err)
	default:
		e.base.Warn("Dropped malformed data: %v", err)
	}
}

func (e *element) Drain() {
	e.session.Depacketizer.Flush()
	e.Publish(e.session.Depacketizer.Stats())
}

func (e *element) Flush() { e.session.Depacketizer.Reset() }
