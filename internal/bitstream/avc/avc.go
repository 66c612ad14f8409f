// Package avc reads as much of H.264 as it takes to find the access units of a
// progressive stream and put them in output order.
package avc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// NAL unit types (table 7-1).
const (
	typeSlice = 1
	typeIDR   = 5
	typeSPS   = 7
	typePPS   = 8
)

// Codec describes H.264's units. Their header is one byte, the upper one of a nalu.Header.
var Codec = &nalu.Codec{
	Name: "H.264", Type: nalu.Field{Shift: 8, Mask: 31},
	Kinds: [64]nalu.Kind{
		typeSlice: nalu.Slice, typeIDR: nalu.IntraSlice, nalu.Prefix, nalu.SequenceSet, nalu.PictureSet,
		nalu.Delimiter, nalu.End, nalu.End, nalu.Suffix, nalu.Prefix, nalu.Prefix, nalu.Prefix,
	},
	SetID:      setID,
	NewTracker: func() nalu.Analyzer { return new(Analyzer) },
}

func setID(unit []byte) (uint8, error) {
	r := bits.NewEscapedReader(unit[1:])
	if unit[0]&31 == typeSPS {
		r.Skip(24)
	}
	id := r.UEMax(255)
	return uint8(id), r.Err()
}

// Analyzer implements nalu.Analyzer. The zero value is ready for use. Of a
// Format it gives only Rate and Reorder.
type Analyzer struct {
	sps     [32]*sps
	pps     [256]uint8 // each one's SPS id, plus one
	picture nalu.Picture
	anchor  int32
	running bool
}

// Picture implements nalu.Analyzer.
func (a *Analyzer) Picture() nalu.Picture { return a.picture }

// Interrupt implements nalu.Analyzer.
func (a *Analyzer) Interrupt() { a.running = false }

// Observe implements nalu.Tracker. Slices say where they stand without parameter sets.
func (a *Analyzer) Observe(unit []byte) nalu.Position { return a.Analyze(unit) }

// Analyze implements nalu.Analyzer. V3C's profile has no arbitrary slice order,
// so a picture begins with its first macroblock.
func (a *Analyzer) Analyze(unit []byte) nalu.Position {
	r := bits.NewEscapedReader(unit[1:])
	switch unit[0] & 31 {
	case typeSlice, typeIDR:
		if r.UE() != 0 {
			return nalu.SamePicture
		}
		a.readSlice(unit[0], &r)
		return nalu.NextAccessUnit
	case typeSPS:
		if id, s := readSPS(&r); r.Err() == nil && (a.sps[id] == nil || *a.sps[id] != s) {
			a.sps[id] = new(s)
		}
	case typePPS:
		if id, spsID := r.UEMax(255), r.UEMax(31); r.Err() == nil {
			a.pps[id] = uint8(spsID + 1)
		}
	}
	return nalu.Unknown
}

// readSlice derives an order count of type 0 (section 8.2.1.1). The other types
// are taken to be in decoding order.
func (a *Analyzer) readSlice(header byte, r *bits.Reader) {
	previous := a.picture.Order
	idr := header&31 == typeIDR
	r.UE() // slice_type
	id := a.pps[r.UEMax(255)]
	a.picture = nalu.Picture{}
	if id == 0 || a.sps[id-1] == nil {
		return
	}
	s := a.sps[id-1]
	r.Skip(s.frameNumberBits)
	if s.fields && r.Flag() {
		r.Skip(1)
	}
	if idr {
		r.UE()
	}
	lsb := r.Bits(s.orderBits)
	if r.Err() != nil {
		return
	}
	a.picture = nalu.Picture{Format: &s.format, Order: int32(lsb), Restart: idr || !a.running}
	switch {
	case a.picture.Restart:
	case s.orderBits == 0:
		a.picture.Order = previous + 2
	default:
		a.picture.Order = nalu.ExtendOrder(a.anchor, lsb, s.orderBits)
	}
	if a.picture.Restart || header>>5 != 0 {
		a.anchor = a.picture.Order
	}
	a.running = true
}
