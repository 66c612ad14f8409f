package nal

import "gortp/payload/internal/layers"

// All is the value in a Selection that keeps everything.
const All = -1

// ErrSelection reports a Selection that the stream cannot meet.
var ErrSelection = layers.ErrSelection

// ErrSublayerKept is the warning, given once, that a sublayer above the Selection is
// kept because the chosen pictures refer to it.
var ErrSublayerKept = layers.ErrSublayerKept

// ErrNothingChosen reports, once, a Selection whose layers or tiles have no picture
// in the stream. The stream can go on, since they may yet come.
var ErrNothingChosen = layers.ErrNothingChosen

// Selection is the part of a stream that is passed on. It can change between
// calls: layers go at once, and come at the next point where they can be decoded.
type Selection struct {
	// MaxTemporalLayer is the highest TemporalId that is kept, or All.
	MaxTemporalLayer int
	// OutputLayerSet is the index in VVC's VPS of the layers that are kept, or All.
	OutputLayerSet int
	// Tiles are the ids of the V3C atlas tiles that are kept. None means all.
	Tiles []uint16
}

// SelectAll gives the Selection that keeps everything. The zero Selection keeps
// only sublayer 0 of output layer set 0.
func SelectAll() Selection { return Selection{MaxTemporalLayer: All, OutputLayerSet: All} }

func (s *Selection) choice() *layers.Choice { return (*layers.Choice)(s) }
