// Package wire is the packet syntax that the NAL payload formats share. It keeps
// no state. Section numbers are those of RFC 9328; RFC 9584 has the same ones.
package wire

import "gortp/internal/bitstream/nalu"

// MaxUnits bounds the units of an access unit, or of a de-packetization buffer. No
// level of any codec comes near it.
const MaxUnits = 1 << 16

// Format is all that sets one NAL payload format apart from the others.
type Format struct {
	nalu.Inspectable
	// Framing is how the codec's streams are usually stored.
	Framing nalu.Framing
	// Aggregation and Fragmentation are the Type values of the two packet kinds.
	Aggregation, Fragmentation uint8
	// AggregationAlias, if not zero, is a wrong header that a known sender
	// gives its aggregation packets.
	AggregationAlias nalu.Header
	// PictureEnd is the FU header's P bit, if it has one.
	PictureEnd uint8
	// HasDOND says that aggregated units after the first have a DOND field.
	HasDOND bool
	// TileTypes has a bit for each Type value that goes with a tile id. The
	// codec's tracker is then a TileReader.
	TileTypes uint64
	// GlobalTypes has a bit for each Type value that belongs to no one layer.
	GlobalTypes uint64
	// SharedTimestamps says that known senders give several frames one timestamp.
	SharedTimestamps bool
	// Sparse says that a frame may hold for any time, so the next may never come.
	Sparse bool

	// The functions below may be nil.

	// LayersOf gives a bit for each layer of an output layer set. The video set is nil if there is none.
	LayersOf func(videoSet []byte, outputLayerSet int) (layers uint64, err error)
	// ImpliesOrder reports whether a decoder derives order counts from the run of sublayers.
	ImpliesOrder func(sequenceSet []byte) bool
	// SublayerNeeded gives the highest sublayer to which the pictures up to a given one
	// refer, for a codec whose encoders do not keep each to its own and those below.
	SublayerNeeded func(sequenceSet []byte, highest int) int
	// NewReferrer is for such a codec too, where the sequence set does not foretell all.
	NewReferrer func() nalu.Referrer
	// IsNested reports whether each picture of the lowest sublayer is a point
	// where all the others can be joined.
	IsNested func(sequenceSet []byte) bool
}

// TileReader finds the tile of a unit, from the parameter sets that it has observed.
type TileReader interface {
	TileID(unit []byte) (id uint16, ok bool)
}

// Unit is a NAL unit with what the packet syntax needs to know about it.
type Unit = nalu.Unit

// HasTile reports whether a unit goes with a tile id.
func (f *Format) HasTile(h nalu.Header) bool { return f.TileTypes>>f.Type.Get(h)&1 != 0 }

// TileField says where packets have a tile id: sprop-v3c-tile-id-pres.
type TileField uint8

// The places of the tile id.
const (
	NoTileField   TileField = iota
	TilePerPacket           // after the payload header
	TilePerUnit             // in each aggregation unit; never sent
)

// Syntax is a format with the optional fields that a session has agreed on.
type Syntax struct {
	*Format
	HasDON bool
	Tiles  TileField
}

const (
	fuHeaderSize = 1
	fuStart      = 0x80
	fuEnd        = 0x40
	donlSize     = 2
	dondSize     = 1
	tileSize     = 2
	lengthSize   = 2
)

// optionalSize is the size of the fields between the headers and a unit's first
// payload byte, in a single packet or a first fragment.
func (s *Syntax) optionalSize(h nalu.Header) (size int) {
	if s.HasDON {
		size = donlSize
	}
	if s.Tiles == TilePerPacket && s.HasTile(h) {
		size += tileSize
	}
	return size
}
