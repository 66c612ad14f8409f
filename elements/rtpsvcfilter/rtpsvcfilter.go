// Package rtpsvcfilter is the element that selects the layers of an RTP stream
// without taking its frames apart.
//
// Programs use it through elements.Register: its Go names may change.
package rtpsvcfilter

import (
	"errors"
	"maps"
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
	base *gst.RTPFilter
	// keyframeRequests is by SSRC.
	keyframeRequests map[uint32]rtpstream.KeyframeRequests

	// mu guards the port, which retransmission requests and statistics read from
	// other threads. Nothing is pushed or posted under it.
	mu sync.Mutex
	// port is nil until there are caps. It is replaced when the packets' syntax changes.
	port *forward.Port
	caps caps
	// notices are what the port has had to say during the call in hand.
	notices notices

	packets packets
}

type notices struct {
	warnings []error
	// needKeyframe has the sources that do.
	needKeyframe []uint32
}

func (e *element) Start() error {
	e.ResetCounters()
	e.keyframeRequests = map[uint32]rtpstream.KeyframeRequests{}
	return nil
}

// PublishStats implements common.StatsPublisher.
func (e *element) PublishStats() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.port != nil {
		e.Publish(new(e.port.Stats()))
	}
}

func (e *element) Stop() {
	e.PublishStats()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.port = nil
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

// replacePort starts anew, for caps with another syntax.
func (e *element) replacePort(c caps) {
	if e.port != nil {
		e.port.Flush()
	}
	e.caps = c
	e.port = forward.NewPort(e.caps.newFilter)
	e.port.SetLimit(e.limit())
	e.port.OnPacket = e.send
	e.port.OnChange = e.describe
	e.port.OnKeyframeNeeded = func(ssrc uint32) { e.notices.needKeyframe = append(e.notices.needKeyframe, ssrc) }
	e.port.OnWarning = func(err error) { e.notices.warnings = append(e.notices.warnings, err) }
}

func (e *element) Filter(inputs []gst.Input) error {
	if e.port == nil {
		return errNoEncoding
	}
	e.withPort(func() {
		if e.base.SettingsChanged() {
			e.port.SetLimit(e.limit())
		}
		for i := range inputs {
			e.take(i, &inputs[i])
		}
	})
	return nil
}

// withPort does something under the lock, and then passes on what the port had to say.
func (e *element) withPort(do func()) {
	func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		do()
	}()
	for _, err := range e.notices.warnings {
		e.warn(err)
	}
	for _, ssrc := range e.notices.needKeyframe {
		e.requestKeyframe(ssrc)
	}
	e.notices.warnings, e.notices.needKeyframe = e.notices.warnings[:0], e.notices.needKeyframe[:0]
}

func (e *element) requestKeyframe(ssrc uint32) {
	requests := e.keyframeRequests[ssrc]
	if !requests.Allow(time.Now()) {
		return
	}
	maps.DeleteFunc(e.keyframeRequests, func(ssrc uint32, _ rtpstream.KeyframeRequests) bool { return e.port.Filter(ssrc) == nil })
	e.keyframeRequests[ssrc] = requests
	// Asking for all headers makes rtpsession send a FIR, which is all that there is without PLI.
	e.base.Sink.PushEvent(gst.NewKeyUnitRequestTo(ssrc, !e.caps.hasPLI))
}

func (e *element) warn(err error) {
	switch {
	case errors.Is(err, forward.ErrNoLayers):
		e.base.Warn("Passing the whole stream, since %v; have the sender use layers, as gortpvp9pay does with scalability-mode", err)
	case errors.Is(err, forward.ErrBitrate):
		e.base.Warn("Passing more than max-bitrate, since %v; lower the encoder's rate", err)
	case errors.Is(err, forward.ErrNothingChosen):
		e.base.Warn("Passing nothing, since %v; change ols-id or max-spatial-layer", err)
	case errors.Is(err, nal.ErrSublayerKept):
		e.base.Warn(common.ThinningLess, err)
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
		e.drain((*forward.Port).Flush)
		if event.Type() == gst.EventEOS {
			e.base.Report()
		}
	case gst.EventFlushStop:
		// The source pad is still flushing, so what was held goes no further.
		e.drain((*forward.Port).Reset)
	}
	return e.base.Sink.DefaultEvent(event)
}

// drain calls a method of the port that lets go of the packets that it holds.
func (e *element) drain(method func(*forward.Port)) {
	if e.port != nil {
		e.withPort(func() { method(e.port) })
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
	if e.port == nil || e.port.Filter(ssrc) == nil {
		return number, true
	}
	return e.port.Filter(ssrc).SourceOf(number)
}
