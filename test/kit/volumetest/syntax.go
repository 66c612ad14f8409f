// Package volumetest builds V3C streams for tests, from the syntax tables and
// apart from the code that they test.
package volumetest

import (
	"bytes"
	"encoding/binary"
	"testing"

	"gortp/internal/bitstream/bits"
)

// Unit is a V3C unit. A parameter set is the one item of Parts; other units have NAL units.
type Unit struct {
	Header uint32
	Parts  [][]byte
}

// Unit headers, with parameter set 0 and atlas 0.
const (
	AtlasUnit uint32 = (iota + 1) << 27
	OccupancyUnit
	GeometryUnit
	AttributeUnit
	PackedUnit
	CommonAtlasUnit

	// SecondAtlas is added for atlas 1.
	SecondAtlas = 1 << 17
)

func isAtlas(header uint32) bool { return header>>27 == 1 || header>>27 == 6 }

func appendSized(dst []byte, width int, data []byte) []byte {
	return append(append(dst, binary.BigEndian.AppendUint64(nil, uint64(len(data)))[8-width:]...), data...)
}

// Write gives a sample stream whose size fields have the given width.
func Write(width int, units ...Unit) []byte {
	stream := []byte{byte(width-1) << 5}
	for _, u := range units {
		data := binary.BigEndian.AppendUint32(nil, u.Header)
		lengths := 4
		if isAtlas(u.Header) {
			data = append(data, byte(width-1)<<5)
			lengths = width
		}
		for _, part := range u.Parts {
			if u.Header == 0 {
				data = append(data, part...)
			} else {
				data = appendSized(data, lengths, part)
			}
		}
		stream = appendSized(stream, width, data)
	}
	return stream
}

// Read walks a sample stream, and sets all parameter set ids to 0.
func Read(tb testing.TB, stream []byte) (units []Unit) {
	tb.Helper()
	split := func(width int, data []byte) (items [][]byte) {
		for len(data) > 0 {
			size := 0
			for _, b := range data[:min(width, len(data))] {
				size = size<<8 | int(b)
			}
			if width+size > len(data) {
				tb.Fatalf("an item of %d bytes where %d remain", size, len(data)-width)
			}
			items = append(items, data[width:width+size])
			data = data[width+size:]
		}
		return items
	}
	if len(stream) == 0 {
		return nil
	}
	for _, data := range split(int(stream[0]>>5)+1, stream[1:]) {
		u := Unit{Header: binary.BigEndian.Uint32(data) &^ (15 << 23)}
		switch {
		case u.Header == 0:
			u.Parts = [][]byte{bytes.Clone(data[4:])}
			u.Parts[0][9] &= 15
		case isAtlas(u.Header):
			u.Parts = split(int(data[4]>>5)+1, data[5:])
		default:
			u.Parts = split(4, data[4:])
		}
		units = append(units, u)
	}
	return units
}

// Set describes a V3C parameter set. Each atlas is alike.
type Set struct {
	ID, CodecGroup, Toolset   uint32
	Atlases, Maps, Attributes uint32
	// Width is added to 256.
	Width                        uint32
	SeparateMaps, Occupancy, Aux bool
	// Packed replaces the other video.
	Packed bool
}

type writer struct{ bits.Writer }

// fields writes pairs of a width and a value. Width 0 is ue(v).
func (w *writer) fields(pairs ...uint32) {
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i] == 0 {
			w.UE(pairs[i+1])
		} else {
			w.Bits(int(pairs[i]), pairs[i+1])
		}
	}
}

func (w *writer) end() []byte {
	w.Flag(true)
	return w.Bytes()
}

// Unit writes the set.
func (s Set) Unit() Unit {
	var w writer
	w.fields(8, s.CodecGroup, 8, s.Toolset, 8, 255, 16, 0, 16, 0xffff, 8, 30, 8, 0, 4, s.ID, 8, 0, 6, s.Atlases-1)
	codecIDs := uint32(8)
	if s.Aux {
		codecIDs = 16
	}
	for id := range s.Atlases {
		w.fields(6, id, 0, 256+s.Width, 0, 128, 4, s.Maps-1)
		if s.Maps > 1 {
			w.Flag(s.SeparateMaps)
		}
		for i := uint32(1); s.SeparateMaps && i < s.Maps; i++ {
			w.fields(1, 0, 0, 0) // predicted from the map before
		}
		for _, present := range []bool{s.Aux, s.Occupancy, !s.Packed, s.Attributes > 0} {
			w.Flag(present)
		}
		if s.Occupancy {
			w.fields(16, 0, 5, 7, 1, 0)
		}
		if !s.Packed {
			w.fields(8, 0, 5, 7, 1, 0, 5, 9)
			w.Bits(int(codecIDs-8), 0)
		}
		if s.Attributes > 0 {
			w.fields(7, s.Attributes)
		}
		for range s.Attributes {
			w.fields(4, 0, codecIDs, 0)
			w.Bits(int(min(s.Maps-1, 1)), 1)
			w.fields(6, 2, 6, 0, 5, 7, 1, 0)
		}
	}
	if w.Flag(s.Packed); s.Packed { // one region of geometry
		w.fields(8, 1, 0, 19, 8, 1, 16, 17, 1, 1, 8, 0, 3, 2, 11, 0, 0, 0, 8, 0, 2, 1, 32, 0, 32, 0, 32, 0, 6, 0)
	}
	return Unit{Parts: [][]byte{w.end()}}
}

func nal(nalType uint32) *writer {
	w := &writer{}
	w.fields(1, 0, 6, nalType, 6, 0, 3, 1)
	return w
}

// ASPS is for frames of 256 by 128 with 8-bit order counts. A rate of 0 is not stated.
func ASPS(rate uint32) []byte { return WiderASPS(0, rate) }

// WiderASPS goes with a Set of the same Width.
func WiderASPS(width, rate uint32) []byte { return SizedASPS(256+width, 128, rate) }

// SizedASPS is for frames of any size.
func SizedASPS(width, height, rate uint32) []byte {
	w := nal(36)
	w.fields(0, 0, 0, width, 0, height, 5, 9, 5, 7, 0, 4, 0, 3, 1, 0, 0, 1, 0, 1, 0, 1, 1, 1, 9, 0, 4, 0, 4, 0)
	if w.Flag(rate > 0); rate > 0 {
		w.fields(1, 1, 32, 1000, 32, 1000*rate, 6, 0)
	}
	w.Flag(false)
	return w.end()
}

// TileIDs are the signalled ids of a tiled frame's four tiles, in coded order.
var TileIDs = []uint16{5, 300, 2, 9}

// AFPS has one tile, or four of 128 by 64 with TileIDs.
func AFPS(tiled bool) []byte {
	w := nal(37)
	w.fields(0, 0, 0, 0)
	if w.Flag(!tiled); tiled {
		w.fields(1, 1, 0, 1, 0, 0, 1, 1, 1, 1, 0, 8)
		for _, id := range TileIDs {
			w.fields(9, uint32(id))
		}
	} else {
		w.Flag(false)
	}
	w.fields(1, 0, 0, 0, 0, 0, 3, 0)
	return w.end()
}

// Tiles gives the tiles of one frame, each with a header and size bytes of filler.
func Tiles(tiled, idr bool, order, size int) (units [][]byte) {
	ids := []uint16{0}
	idBits := 0
	if tiled {
		ids = TileIDs
		idBits = 9
	}
	for _, id := range ids {
		w := nal(1)
		if idr {
			w = nal(23)
			w.Flag(false)
		}
		w.fields(0, 0, 0, 0)
		w.Bits(idBits, uint32(id))
		w.fields(0, 1, 8, uint32(order))
		units = append(units, append(w.end(), bytes.Repeat([]byte{byte(order), byte(id), 0, 0x80}, size/4)...))
	}
	return units
}

// CASPS has 8-bit order counts.
func CASPS() []byte {
	w := nal(48)
	w.fields(4, 0, 0, 4, 1, 0)
	return w.end()
}

// TimedCASPS has a MIV extension, whose VUI states a frame rate.
func TimedCASPS(rate uint32) []byte {
	w := nal(48)
	w.fields(4, 0, 0, 4, 1, 1, 8, 0x80, 2, 0, 1, 1, 1, 1, 32, 1000, 32, 1000*rate, 6, 0)
	return w.end()
}

// CommonFrame is an IDR frame for order count 0.
func CommonFrame(order int) []byte {
	w := nal(49 + uint32(min(order, 1)))
	w.fields(4, 0, 8, uint32(order), 1, 0)
	return w.end()
}
