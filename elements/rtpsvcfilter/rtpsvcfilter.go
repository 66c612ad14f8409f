// Package rtpsvcfilter is the element that selects the layers of an RTP stream
// without taking its frames apart.
//
// Programs use it through elements.Register: its Go names may change.
package rtpsvcfilter

import (
	"errors"
	"math"
	"sync"
	"time"

	"gortp/elements/internal/common"
	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/payload/forward"
	"gortp/payload/nal"
)

var (
	maxSpatialLayer = gst.IntProperty(gst.About{
		Name: "max-spatial-layer", Nick: "Maximum spatial layer",
		Blurb: "Highest VP9 spatial layer, or VVC or V3C layer id, to pass on (-1 = all). A higher value applies at the next switching point",
	}, -1, 63, -1)
	maxBitrate = gst.UintProperty(gst.About{
		Name: "max-bitrate", Nick: "Maximum bit rate",
		Blurb: "Pass on the best layers that fit into this many bits a second of RTP packets (0 = no limit)",
	}, 0, math.MaxUint32, 0)
)

// Class is the element.
var Class = &gst.Class{
	Name: "rtpsvcfilter", TypeName: "SvcFilter",
	LongName: "RTP layer filter", Klass: "Filter/Network/RTP",
	Description: "Selects the temporal and spatial layers of a VVC, EVC, V3C or VP9 stream, packet by packet",
	Rank:        gst.RankNone,
	Pads:        gst.SinkAndSrc(templateCaps(), templateCaps()),
	Properties: []gst.Property{
		common.MaxTemporalLayer, maxSpatialLayer, common.OLSID, maxBitrate, common.PayloadStats, common.StatsInterval,
	},
	Base: gst.OnRTPFilter(func(base *gst.RTPFilter) *element { return &element{base: base} }),
}

type element struct {
	common.Counters
	base             *gst.RTPFilter
	keyframeRequests rtpstream.KeyframeRequests

	// mu guards the filter and the source, which retransmission requests and statistics read from
	// other threads. Nothing is pushed or posted under it.
	mu sync.Mutex
	// filter is nil until there are caps. It is replaced when the packets' syntax changes.
	filter *forward.Filter
	source source
	caps   caps
	// notices are what the filter has had to say during the call in hand.
	notices notices

	packets packets
}

type notices struct {
	warnings      []error
	needsKeyframe bool
}

func (e *element) Start() error {
	e.ResetCounters()
	e.keyframeRequests = rtpstream.KeyframeRequests{}
	return nil
}

// PublishStats implements common.StatsPublisher.
func (e *element) PublishStats() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.filter != nil {
		e.Publish(new(e.filter.Stats()))
	}
}

func (e *element) Stop() {
	e.PublishStats()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.filter = nil
	e.source = source{}
	e.caps = caps{}
	e.packets = packets{}
}

func (e *element) limit() forward.Limit {
	element := e.base.Element
	outputLayerSet := int(common.OLSID.Get(element))
	return forward.Limit{
		SpatialLayers:     int(maxSpatialLayer.Get(element)) + 1,
		TemporalLayers:    int(common.MaxTemporalLayer.Get(element)) + 1,
		OutputLayerSet:    max(outputLayerSet, 0),
		HasOutputLayerSet: outputLayerSet >= 0,
		Bitrate:           int(min(maxBitrate.Get(element), math.MaxInt32)),
	}
}

// use starts on a new filter.
func (e *element) use(f *forward.Filter) {
	if e.filter != nil {
		e.filter.Flush()
	}
	f.Limit = e.limit()
	f.OnPacket = e.send
	f.OnChange = e.describe
	f.OnKeyframeNeeded = func() { e.notices.needsKeyframe = true }
	f.OnWarning = func(err error) { e.notices.warnings = append(e.notices.warnings, err) }
	e.filter = f
}

func (e *element) Filter(inputs []gst.Input) error {
	if e.filter == nil {
		return errNoEncoding
	}
	e.withFilter(func() {
		if e.base.SettingsChanged() {
			e.filter.Limit = e.limit()
		}
		for i := range inputs {
			e.take(i, &inputs[i])
		}
	})
	return nil
}

// withFilter does something under the lock, and then passes on what the filter had to say.
func (e *element) withFilter(do func()) {
	func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		do()
	}()
	for _, err := range e.notices.warnings {
		e.warn(err)
	}
	if e.notices.needsKeyframe && e.keyframeRequests.Allow(time.Now()) {
		e.base.Sink.PushEvent(gst.NewKeyUnitRequest(false))
	}
	e.notices.warnings, e.notices.needsKeyframe = e.notices.warnings[:0], false
}

func (e *element) warn(err error) {
	switch {
	case errors.Is(err, forward.ErrNoLayers):
		e.base.Warn("Passing the whole stream, since %v; have the sender use layers, as gortpvp9pay does with scalability-mode", err)
	case errors.Is(err, forward.ErrBitrate):
		e.base.Warn("Passing more than max-bitrate, since %v; lower the encoder's rate", err)
	case errors.Is(err, forward.ErrNothingChosen):
		e.base.Warn("Passing nothing, since %v; change ols-id or max-spatial-layer", err)
	case errors.Is(err, nal.ErrSelection):
		e.base.Warn("Ignoring ols-id, since %v", err)
	default:
		e.base.Warn("Fault in the input: %v", err)
	}
}

func (e *element) Downstream(event gst.Event) bool {
	switch event.Type() {
	case gst.EventCaps:
		return e.setCaps(event.Caps())
	case gst.EventEOS, gst.EventSegmentDone:
		e.drain((*forward.Filter).Flush)
		if event.Type() == gst.EventEOS {
			e.base.Report()
		}
	case gst.EventFlushStop:
		// The source pad is still flushing, so what was held goes no further.
		e.drain((*forward.Filter).Reset)
	}
	return e.base.Sink.DefaultEvent(event)
}

// drain calls a method of the filter that lets go of the packets that it holds.
func (e *element) drain(method func(*forward.Filter)) {
	if e.filter != nil {
		e.withFilter(func() { method(e.filter) })
		_ = e.base.Send() // the next buffer meets the same flow
	}
}

// Upstream gives a receiver's NACK the number that the sender knows the packet by.
func (e *element) Upstream(event gst.Event) bool {
	number, ssrc, isRequest := event.RetransmissionRequest()
	if !isRequest {
		return e.base.Src.DefaultEvent(event)
	}
	number, known := e.sourceOf(number, ssrc)
	return !known || e.base.Sink.PushEvent(event.ForPacket(number))
}

func (e *element) sourceOf(number uint16, ssrc uint32) (source uint16, known bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.filter == nil || ssrc != e.source.ssrc {
		return number, true
	}
	return e.filter.SourceOf(number)
}
