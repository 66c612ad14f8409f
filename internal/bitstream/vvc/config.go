package vvc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Config is a VvcDecoderConfigurationRecord (ISO/IEC 14496-15 section
// 11.2.4.2): a vvcC box without its version and flags.
type Config struct {
	Framing nalu.Framing // 1, 2 or 4
	// Units are the NAL units that the record holds.
	Units [][]byte
	// Complete says that the samples hold no parameter sets: vvc1, not vvi1.
	Complete bool
}

// configTypes are the unit types that a record may hold, in its order.
var configTypes = [...]uint8{TypeOPI, TypeDCI, TypeVPS, TypeSPS, TypePPS, TypePrefixAPS, TypePrefixSEI}

func isSingle(unitType uint8) bool { return unitType == TypeOPI || unitType == TypeDCI }

// ParseConfig reads a record. The units point into data. It also takes a record
// that still has the box's four zero bytes in front, as some demuxers leave it.
func ParseConfig(data []byte) (Config, error) {
	if len(data) > 4 && binary.BigEndian.Uint32(data) == 0 {
		data = data[4:]
	}
	r := bits.NewReader(data)
	r.Skip(5)
	c := Config{Framing: nalu.Framing(r.Bits(2) + 1)}
	if r.Flag() { // ptl_present_flag
		var ptl PTL
		r.Skip(9)
		sublayers := uint8(r.Bits(3))
		r.Skip(2 + 2 + 8 + 2)
		constraints := int(r.Bits(6))
		r.Skip(16 + 8*constraints)
		ptl.readSublayerLevels(&r, max(sublayers, 1)-1)
		ptl.readSubProfiles(&r)
		r.Skip(3 * 16) // size and rate
	}
	for arrays := r.Bits(8); arrays > 0 && r.Err() == nil; arrays-- {
		complete := r.Flag()
		unitType := uint8(r.Bits(7) & 31)
		count := uint32(1)
		if !isSingle(unitType) {
			count = r.Bits(16)
		}
		c.Complete = c.Complete || complete && unitType == TypeSPS
		for ; count > 0 && r.Err() == nil; count-- {
			size := int(r.Bits(16))
			start := r.Position() / 8
			if r.Skip(8 * size); r.Err() == nil && size >= nalu.HeaderSize {
				c.Units = append(c.Units, data[start:start+size:start+size])
			}
		}
	}
	return c, invalid("configuration record", r.Err())
}

// Marshal writes the record. It describes the highest layer that has an SPS,
// and leaves out units of types that a record cannot hold.
func (c Config) Marshal() ([]byte, error) {
	if c.Framing != 1 && c.Framing != 2 && c.Framing != 4 {
		return nil, fmt.Errorf("a VVC configuration record cannot have lengths of %d bytes", c.Framing)
	}
	var byType [32][][]byte
	for _, unit := range c.Units {
		if len(unit) < nalu.HeaderSize || len(unit) > math.MaxUint16 {
			return nil, fmt.Errorf("a VVC configuration record holds units of 2 to 65535 bytes, not %d", len(unit))
		}
		t := typeField.Get(nalu.HeaderOf(unit))
		if isSingle(t) {
			byType[t] = nil
		}
		byType[t] = append(byType[t], unit)
	}
	sps, vps := topLayer(c.Units)
	if sps == nil {
		return nil, errors.New("a VVC configuration record needs a valid SPS")
	}
	var w bits.Writer
	w.Bits(5, 31)
	w.Bits(2, uint32(c.Framing)-1)
	writeDescription(&w, sps, vps)
	data := append(w.Bytes(), 0)
	arrays := len(data) - 1
	for _, t := range configTypes {
		units := byType[t][:min(len(byType[t]), math.MaxUint16)]
		if len(units) == 0 {
			continue
		}
		data[arrays]++
		data = append(data, t)
		if c.Complete && t <= TypePPS {
			data[len(data)-1] |= 0x80
		}
		if !isSingle(t) {
			data = binary.BigEndian.AppendUint16(data, uint16(len(units)))
		}
		data = nalu.Framing(2).Append(data, units...)
	}
	return data, nil
}

// Describe gives the format of the stream that some parameter sets belong to,
// from the last SPS of the highest layer. It is nil when they hold no valid SPS.
func Describe(units [][]byte) *nalu.Format {
	sps, vps := topLayer(units)
	if sps == nil {
		return nil
	}
	return FormatOf(sps, vps)
}

func topLayer(units [][]byte) (top *SPS, vps *VPS) {
	for unit := range Codec.OfKind(nalu.SequenceSet, units) {
		if sps, err := ParseSPS(unit); err == nil && (top == nil || sps.Layer >= top.Layer) {
			top = sps
		}
	}
	for unit := range Codec.OfKind(nalu.VideoSet, units) {
		if v, err := ParseVPS(unit); err == nil && top != nil && v.ID == top.VPSID {
			vps = v
		}
	}
	return top, vps
}

func writeDescription(w *bits.Writer, sps *SPS, vps *VPS) {
	ptl := sps.PTL
	ols, index := olsOf(sps, vps)
	if ols != nil && (ptl == nil || ols.Layers.Count() > 1) {
		ptl = ols.PTL
	}
	// The record has three bits for the depth, one too few for 16-bit video.
	present := ptl != nil && sps.LumaDepth < 16
	if w.Flag(present); !present {
		return
	}
	w.Bits(9, uint32(index))
	w.Bits(3, uint32(ptl.MaxTemporalID)+1)
	w.Bits(2, 0) // the rate may or may not be constant
	w.Bits(2, uint32(sps.Chroma))
	w.Bits(3, uint32(sps.LumaDepth-8))
	w.Bits(5, 31)
	ptl.writeRecord(w)
	w.Bits(16, uint32(sps.CodedWidth))
	w.Bits(16, uint32(sps.CodedHeight))
	w.Bits(16, 0) // no average rate
}

// writeRecord writes a VvcPTLRecord.
func (p *PTL) writeRecord(w *bits.Writer) {
	w.Bits(8, uint32(len(p.Constraints)))
	w.Bits(7, uint32(p.Profile))
	w.Flag(p.HighTier)
	w.Bits(8, uint32(p.Level))
	for _, b := range p.Constraints {
		w.Bits(8, uint32(b))
	}
	var levels []uint8
	for i := p.MaxTemporalID; i > 0; i-- {
		differs := p.SublayerLevels[i-1] != p.SublayerLevels[i]
		if w.Flag(differs); differs {
			levels = append(levels, p.SublayerLevels[i-1])
		}
	}
	w.Align()
	for _, level := range levels {
		w.Bits(8, uint32(level))
	}
	w.Bits(8, uint32(len(p.SubProfiles)))
	for _, id := range p.SubProfiles {
		w.Bits(32, id)
	}
}
