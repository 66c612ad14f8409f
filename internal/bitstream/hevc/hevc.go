// Package hevc reads as much of H.265 as it takes to find access units and put
// them in output order.
package hevc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// NAL unit types (table 7-1).
const (
	TypeBLA    = 16
	typeIDR    = 19
	typeIDRNLP = 20
	TypeCRA    = 21
	typeVPS    = 32
	typeSPS    = 33
	typePPS    = 34
	typeEOS    = 36
	typeEOB    = 37
)

var (
	typeField     = nalu.Field{Shift: 9, Mask: 63}
	layerField    = nalu.Field{Shift: 3, Mask: 63}
	temporalField = nalu.Field{Mask: 7}
)

// Codec describes H.265's units.
var Codec = &nalu.Codec{
	Name: "H.265", Type: typeField, Layer: layerField, Temporal: temporalField, TemporalBias: 1,
	Kinds: [64]nalu.Kind{
		nalu.Slice, nalu.Slice, nalu.SwitchSlice, nalu.SwitchSlice, nalu.SwitchSlice, nalu.SwitchSlice,
		nalu.Slice, nalu.Slice, nalu.SkippedSlice, nalu.SkippedSlice,
		TypeBLA: nalu.IntraSlice, nalu.IntraSlice, nalu.IntraSlice, nalu.IntraSlice, nalu.IntraSlice, nalu.IntraSlice,
		typeVPS: nalu.VideoSet, nalu.SequenceSet, nalu.PictureSet, nalu.Delimiter, nalu.End, nalu.End,
		nalu.Suffix, nalu.Prefix, nalu.Suffix, nalu.Prefix, nalu.Prefix, nalu.Prefix, nalu.Prefix,
	},
	SetID:      setID,
	NewTracker: func() nalu.Analyzer { return new(Analyzer) },
}

func setID(unit []byte) (uint8, error) {
	r := bits.NewEscapedReader(unit[nalu.HeaderSize:])
	var id int
	switch typeField.Get(nalu.HeaderOf(unit)) {
	case typeVPS:
		id = int(r.Bits(4))
	case typeSPS:
		id, _ = readSPSStart(&r)
	default:
		id = r.UEMax(63)
	}
	return uint8(id), r.Err()
}

type sps struct {
	format    nalu.Format
	orderBits int
	planes    bool
}

type pps struct {
	valid, hasOutputFlag bool
	sps, extraBits       int
}

// readSPSStart reads seq_parameter_set_rbsp() (section 7.3.2.2) up to its id.
func readSPSStart(r *bits.Reader) (id, highestSublayer int) {
	r.Skip(4)
	highestSublayer = int(r.Bits(3))
	r.Skip(1 + 96)
	skip := 0
	for range highestSublayer {
		skip += 88*int(r.Bits(1)) + 8*int(r.Bits(1))
	}
	if highestSublayer > 0 {
		r.Skip(2 * (8 - highestSublayer))
	}
	r.Skip(skip)
	return r.UEMax(15), highestSublayer
}

// Analyzer implements nalu.Analyzer. The zero value is ready for use. Of a
// Format it gives only the size, Sublayers, Rate and Reorder.
type Analyzer struct {
	sps     [16]*sps
	pps     [64]pps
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

// Analyze implements nalu.Analyzer. Order counts are those of the base layer.
func (a *Analyzer) Analyze(unit []byte) nalu.Position {
	h := nalu.HeaderOf(unit)
	r := bits.NewEscapedReader(unit[nalu.HeaderSize:])
	switch t := typeField.Get(h); {
	case t <= 9 || t >= TypeBLA && t <= TypeCRA:
		if !r.Flag() { // first_slice_segment_in_pic_flag
			return nalu.SamePicture
		}
		if layerField.Get(h) > 0 {
			return nalu.NextPicture
		}
		a.readSlice(h, &r)
		return nalu.NextAccessUnit
	case layerField.Get(h) > 0:
	case t == typeSPS:
		a.readSPS(&r)
	case t == typePPS:
		a.readPPS(&r)
	case t == typeEOS || t == typeEOB:
		a.running = false
	}
	return nalu.Unknown
}

func (a *Analyzer) readPPS(r *bits.Reader) {
	id := r.UEMax(63)
	p := pps{valid: true, sps: r.UEMax(15)}
	r.Skip(1)
	p.hasOutputFlag = r.Flag()
	p.extraBits = int(r.Bits(3))
	if r.Err() == nil {
		a.pps[id] = p
	}
}

func (a *Analyzer) readSPS(r *bits.Reader) {
	var s sps
	id, highestSublayer := readSPSStart(r)
	s.format.Sublayers = highestSublayer + 1
	s.format.Chroma = nalu.Chroma(r.UEMax(3))
	s.planes = s.format.Chroma == nalu.Chroma444 && r.Flag()
	s.format.ReadSize(r)
	if r.Flag() {
		s.format.Crop(r)
	}
	r.UE() // the bit depths
	r.UE()
	s.orderBits = r.UEMax(12) + 4
	if !r.Flag() { // sps_sub_layer_ordering_info_present_flag
		highestSublayer = 0
	}
	for range highestSublayer + 1 {
		r.UE()
		s.format.Reorder = r.UEMax(nalu.MaxReorder)
		r.UE()
	}
	s.format.Rate = readRate(*r, s.orderBits)
	if r.Err() == nil && (a.sps[id] == nil || *a.sps[id] != s) {
		a.sps[id] = new(s)
	}
}

// readSlice derives the order count (section 8.3.1).
func (a *Analyzer) readSlice(h nalu.Header, r *bits.Reader) {
	t := typeField.Get(h)
	if t >= TypeBLA {
		r.Skip(1)
	}
	p := a.pps[r.UEMax(63)]
	s := a.sps[p.sps]
	a.picture = nalu.Picture{}
	if !p.valid || s == nil {
		return
	}
	r.Skip(p.extraBits)
	r.UE() // slice_type
	if p.hasOutputFlag {
		r.Skip(1)
	}
	if s.planes {
		r.Skip(2)
	}
	var lsb uint32
	if t != typeIDR && t != typeIDRNLP {
		lsb = r.Bits(s.orderBits)
	}
	if r.Err() != nil {
		return
	}
	a.picture = nalu.Picture{Format: &s.format, Order: int32(lsb), Restart: !a.running || t >= TypeBLA && t < TypeCRA}
	if !a.picture.Restart {
		a.picture.Order = nalu.ExtendOrder(a.anchor, lsb, s.orderBits)
	}
	if a.picture.Restart || temporalField.Get(h) <= 1 && (t >= TypeBLA || t < 6 && t%2 == 1) {
		a.anchor = a.picture.Order
	}
	a.running = true
}
