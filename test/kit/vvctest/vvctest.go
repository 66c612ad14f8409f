// Package vvctest writes VVC units for tests. They hold the syntax that a parser
// reads, and cannot be decoded.
package vvctest

import (
	"bytes"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/vvc"
)

// Unit makes a NAL unit of what write gives, with trailing bits and emulation prevention.
func Unit(unitType, layer, temporalID uint8, write func(*bits.Writer)) []byte {
	unit := []byte{layer, unitType<<3 | (temporalID + 1)}
	if write == nil {
		return unit
	}
	var w bits.Writer
	write(&w)
	w.Flag(true)
	for _, b := range w.Bytes() {
		if b <= 3 && bytes.HasSuffix(unit, []byte{0, 0}) {
			unit = append(unit, 3)
		}
		unit = append(unit, b)
	}
	return unit
}

// Other makes a unit of layer 0 whose contents do not matter.
func Other(unitType uint8) []byte {
	return Unit(unitType, 0, 0, func(w *bits.Writer) { w.Bits(8, 0x55) })
}

// OrderBits is the size of ph_pic_order_cnt_lsb under an SPS from here.
const OrderBits = 8

// SPS is a Main 10 sequence parameter set of id 0, up to its DPB parameters.
type SPS struct {
	Width, Reorder uint32 // the height is 64
	// CycleBits is the size of ph_poc_msb_cycle_val, and ExtraBits the number of ph_extra_bit.
	CycleBits, ExtraBits int
}

// Unit writes the SPS.
func (s SPS) Unit() []byte {
	return Unit(vvc.TypeSPS, 0, 0, func(w *bits.Writer) {
		w.Bits(16, 0b0000_0000_000_01_10_1) // ids, sublayers, 4:2:0, CTU size, has a PTL
		w.Bits(32, 0x02_33_80_00)           // level 3.1, frames only, no sub-profiles
		w.Bits(2, 0b10)                     // GDR, no resampling
		w.UE(max(s.Width, 64))
		w.UE(64)
		w.Bits(2, 0) // no window, no subpictures
		w.UE(2)      // 10 bits
		w.Bits(2, 0)
		w.Bits(4, OrderBits-4)
		if w.Flag(s.CycleBits > 0); s.CycleBits > 0 {
			w.UE(uint32(s.CycleBits) - 1)
		}
		w.Bits(2, 1)
		w.Bits(8, 1<<s.ExtraBits-1)
		w.Bits(2, 0)
		w.UE(15)
		w.UE(s.Reorder)
		w.UE(0)
	})
}

// PPS writes the start of a picture parameter set that refers to SPS 0.
func PPS(id uint32, mixedTypes bool) []byte {
	return Unit(vvc.TypePPS, 0, 0, func(w *bits.Writer) {
		w.Bits(6, id)
		w.Bits(4, 0)
		w.Flag(mixedTypes)
	})
}

// Picture describes a picture.
type Picture struct {
	Type, Layer, TemporalID uint8
	Order                   int
	PPS                     uint32
	Unreferenced            bool
	// SendCycle signals the high bits of Order, for which SPS must have CycleBits.
	SendCycle bool
	SPS       SPS
}

func (p Picture) writeHeader(w *bits.Writer) {
	entry := p.Type >= vvc.TypeIDRWRADL
	w.Flag(entry)
	if w.Flag(p.Unreferenced); entry {
		w.Flag(p.Type == vvc.TypeGDR)
	}
	if w.Flag(!entry); !entry {
		w.Flag(true)
	}
	w.UE(p.PPS)
	if w.Bits(OrderBits, uint32(p.Order)); p.Type == vvc.TypeGDR {
		w.UE(5)
	}
	if w.Bits(p.SPS.ExtraBits, 0xff); p.SPS.CycleBits > 0 {
		if w.Flag(p.SendCycle); p.SendCycle {
			w.Bits(p.SPS.CycleBits, uint32(p.Order>>OrderBits))
		}
	}
}

// Whole writes the picture as one slice that holds its picture header.
func (p Picture) Whole() []byte {
	return Unit(p.Type, p.Layer, p.TemporalID, func(w *bits.Writer) {
		w.Flag(true)
		p.writeHeader(w)
	})
}

// Header writes the picture's PH unit.
func (p Picture) Header() []byte { return Unit(vvc.TypePH, p.Layer, p.TemporalID, p.writeHeader) }

// Slice writes a slice to follow Header.
func (p Picture) Slice() []byte {
	return Unit(p.Type, p.Layer, p.TemporalID, func(w *bits.Writer) { w.Bits(8, 0x55) })
}
