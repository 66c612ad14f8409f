package inspect

import (
	"fmt"

	"gortp/payload"
)

// maxAbsence is how many frames in a row may lack a layer that has not stopped.
const maxAbsence = 8

// Layer describes a spatial layer. Its rates are its own, without the layers below, while it is sent.
type Layer struct {
	// Spatial is VP9's SID, or VVC's nuh_layer_id.
	Spatial   int     `json:"spatial"`
	Width     int     `json:"width,omitempty"`
	Height    int     `json:"height,omitempty"`
	Frames    int     `json:"frames"`
	FrameRate float64 `json:"frame_rate,omitempty"`
	BitRate   int64   `json:"bit_rate,omitempty"`
	// TemporalBitRates are the parts of BitRate, from temporal layer 0 on.
	TemporalBitRates []int64 `json:"temporal_bit_rates,omitempty"`
}

// presence tells when a layer is sent. Its zero value is a layer that has not been, from the stream's start on.
type presence struct {
	// last is the layer's latest frame, and frames counts the stream's up to there.
	last   place
	frames int
	// off counts the ticks for which it was not sent.
	off int64
}

type spatialLayer struct {
	presence
	width, height, pictures int
	bytes                   [8]int64 // by temporal layer
}

// layerStats sums up the layers of a stream.
type layerStats struct {
	spatial [64]*spatialLayer
	// temporal counts a layer as sent while any higher one is.
	temporal [8]presence
}

// layer gives a spatial layer, and notes that the stream has it.
func (e *examiner) layer(id uint8) *spatialLayer {
	if e.layers.spatial[id] == nil {
		e.layers.spatial[id] = new(spatialLayer)
		e.frames.rank(id)
	}
	return e.layers.spatial[id]
}

// addPicture counts one of a layer. Its size is 0 if it is not known.
func (e *examiner) addPicture(spatial, temporal uint8, at place, width, height int) {
	l := e.layer(spatial)
	l.pictures++
	if width*height > l.width*l.height {
		l.width, l.height = width, height
	}
	e.see(&l.presence, at, "spatial", spatial)
	for level := uint8(1); level <= temporal; level++ {
		e.see(&e.layers.temporal[level], at, "temporal", level)
	}
}

// see ends a layer's absence, which is an event if the stream went on without it for long.
func (e *examiner) see(p *presence, at place, kind string, id uint8) {
	if p.last.packet == 0 {
		p.last = place{e.stream.Packets.First, e.journal.origin}
	}
	if span, frames := at.ticks-p.last.ticks, e.frames.count-p.frames; span >= noticeable && frames > maxAbsence {
		p.off += span - span/int64(frames) // its last frame plays for a step
		e.note(layerOffEvent, p.last, span, func() string { return fmt.Sprintf("%s layer %d is not sent", kind, id) })
	}
	p.last, p.frames = at, e.frames.count
}

// describeLayers ends the stream, which plays for so many seconds.
func (e *examiner) describeLayers(seconds float64) (layers []Layer) {
	end := place{e.latest.packet, e.frames.latest}
	temporalLayers := 1
	for level := range e.layers.temporal {
		if p := &e.layers.temporal[level]; p.last.packet != 0 {
			e.see(p, end, "temporal", uint8(level))
			temporalLayers = level + 1
		}
	}
	for id, l := range e.layers.spatial {
		if l == nil || l.pictures == 0 {
			continue
		}
		e.see(&l.presence, end, "spatial", uint8(id))
		layer := Layer{Spatial: id, Width: l.width, Height: l.height, Frames: l.pictures}
		if sent := seconds - float64(l.off)/payload.ClockRate; sent > 0 {
			layer.FrameRate = rounded(float64(l.pictures) / sent)
			for _, bytes := range l.bytes[:temporalLayers] {
				rate := int64(8 * float64(bytes) / sent)
				layer.BitRate += rate
				layer.TemporalBitRates = append(layer.TemporalBitRates, rate)
			}
		}
		layers = append(layers, layer)
	}
	return layers
}
