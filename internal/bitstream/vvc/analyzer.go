package vvc

import (
	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Analyzer follows a stream to find its pictures, access units and order counts.
type Analyzer struct {
	vps      [16]*VPS
	sps      [16]*SPS
	formats  [16]*nalu.Format // by SPS id, completed from the VPS and SEI on first use
	pps      [64]*pictureSet
	vpsPrint [16]nalu.Fingerprint
	spsPrint [16]nalu.Fingerprint
	// unreadable says that a parameter set could not be read. It is never reset.
	unreadable bool
	display    nalu.DisplayTracker

	position
}

type pictureSet struct {
	PPS
	tools pictureTools
}

// position is the part of an Analyzer that an interruption clears.
type position struct {
	picture nalu.Picture
	// headers take turns as the current and the pending one.
	headers    [2]pictureHeader
	turn       uint8
	hasPending bool
	inUnit     bool // the current access unit may have more pictures
	slicesDue  bool // the current picture has more slices
	// running has the layers whose sequence has begun and not ended.
	running Layers
	// anchors has the order count of each layer's prevTid0Pic (section 8.3.1).
	anchors [64]int32
}

// current is the header of the last slice.
func (p *position) current() *pictureHeader { return &p.headers[p.turn&1] }

// pending is that of a PH unit whose first slice is yet to come, if hasPending.
func (p *position) pending() *pictureHeader { return &p.headers[^p.turn&1] }

// pictureHeader is the start of picture_header_structure (section 7.3.2.8).
type pictureHeader struct {
	sps             *SPS // nil when the header could not be read
	layer, temporal uint8
	inSlice, mixed  bool
	unreferenced    bool
	hasCycle        bool
	lsb, cycle      uint32
	inter, intra    bool          // the kinds of slice that are allowed
	tools           *pictureTools // set with sps
	// adaptationSets are read at once only from a PH unit. Needs reads them from a slice.
	adaptationSets apsSet
	slices         int // counts those that have come
}

// NewAnalyzer starts following a stream.
func NewAnalyzer() *Analyzer { return &Analyzer{} }

// Picture implements nalu.Analyzer.
func (a *Analyzer) Picture() nalu.Picture { return a.picture }

// Interrupt implements nalu.Analyzer.
func (a *Analyzer) Interrupt() { a.position = position{} }

// Observe implements nalu.Tracker.
func (a *Analyzer) Observe(unit []byte) nalu.Position {
	if position := a.Analyze(unit); a.picture.Format != nil {
		return position
	}
	return nalu.Unknown
}

// Analyze implements nalu.Analyzer.
func (a *Analyzer) Analyze(unit []byte) nalu.Position {
	h := nalu.HeaderOf(unit)
	// Decoders ignore units with reserved header values (section 7.4.2.2).
	const reservedBit, maxLayer = 0x4000, 55
	if h&reservedBit != 0 || layerField.Get(h) > maxLayer {
		return nalu.Unknown
	}
	switch typeField.Get(h) {
	case TypeTrail, TypeSTSA, TypeRADL, TypeRASL, TypeIDRWRADL, TypeIDRNLP, TypeCRA, TypeGDR:
		return a.slice(h, unit[nalu.HeaderSize:])
	case TypePH:
		r := bits.NewEscapedReader(unit[nalu.HeaderSize:])
		p := a.pending()
		a.readPictureHeader(p, h, &r)
		a.hasPending = true
		if p.sps != nil {
			p.readAdaptationSets(&r)
		}
	case TypeVPS, TypeSPS, TypePPS:
		if a.store(typeField.Get(h), unit) != nil {
			a.unreadable = true
		}
	case TypePrefixSEI:
		r := bits.NewEscapedReader(unit[nalu.HeaderSize:])
		a.display.ReadSEI(&r)
	case TypeAUD:
		a.inUnit = false
	case TypeEOS:
		a.running &^= 1 << layerField.Get(h)
	case TypeEOB:
		a.inUnit = false
		a.running = 0
	}
	return nalu.Unknown
}

// store keeps a parameter set. All layers share one space of ids (section 7.4.3.4).
func (a *Analyzer) store(unitType uint8, unit []byte) error {
	if len(unit) < nalu.HeaderSize+2 {
		return bits.ErrTruncated
	}
	switch id := unit[2] >> 4; {
	case unitType == TypePPS:
		r := open(unit, TypePPS)
		pps := readPPS(&r)
		if a.pps[pps.ID] == nil {
			a.pps[pps.ID] = &pictureSet{}
		}
		set := a.pps[pps.ID]
		*set = pictureSet{PPS: pps, tools: readPictureTools(&r, &set.tools)}
	case unitType == TypeSPS && a.spsPrint[id].Changed(unit):
		sps, err := ParseSPS(unit)
		if err != nil {
			return err
		}
		a.sps[id] = sps
		a.formats[id] = nil
	case unitType == TypeVPS && a.vpsPrint[id].Changed(unit):
		vps, err := ParseVPS(unit)
		if err != nil {
			return err
		}
		a.vps[id] = vps
		clear(a.formats[:])
	}
	return nil
}

func (p *pictureHeader) begin(h nalu.Header) {
	*p = pictureHeader{}
	p.layer = layerField.Get(h)
	p.temporal = temporalField.Get(h)
}

func (a *Analyzer) readPictureHeader(p *pictureHeader, h nalu.Header, r *bits.Reader) {
	p.begin(h)
	// These flags need not agree with the unit type: in JVET's STILL_B they do not.
	entry := r.Flag() // ph_gdr_or_irap_pic_flag
	p.unreferenced = r.Flag()
	gradual := entry && r.Flag()
	p.inter = r.Flag()
	p.intra = !p.inter || r.Flag()
	pps := a.pps[r.UEMax(len(a.pps)-1)]
	if pps == nil || a.sps[pps.SPSID] == nil {
		return
	}
	sps := a.sps[pps.SPSID]
	p.mixed = pps.MixedTypes
	p.tools = &pps.tools
	p.lsb = r.Bits(sps.orderBits)
	if gradual {
		r.UE() // ph_recovery_poc_cnt
	}
	r.Skip(sps.extraPHBits)
	p.hasCycle = sps.orderCycleBits > 0 && r.Flag()
	if p.hasCycle {
		p.cycle = r.Bits(sps.orderCycleBits)
	}
	if r.Err() == nil {
		p.sps = sps
	}
}

// covers reports whether a slice can belong to the header's picture.
func (p *pictureHeader) covers(h nalu.Header) bool {
	return p.layer == layerField.Get(h) && p.temporal == temporalField.Get(h)
}

func (a *Analyzer) slice(h nalu.Header, payload []byte) nalu.Position {
	r := bits.NewEscapedReader(payload)
	// The header is read in place: copying it just after it was written stalls the processor.
	p := a.pending()
	switch {
	case r.Flag(): // sh_picture_header_in_slice_header_flag
		a.readPictureHeader(p, h, &r)
		p.inSlice = true
	case a.hasPending && p.covers(h):
	case a.inUnit && !a.current().inSlice && a.current().covers(h):
		a.countSlice(&r)
		return nalu.SamePicture
	default: // its picture header is missing
		p.begin(h)
	}
	position := nalu.NextAccessUnit
	if a.inUnit && p.layer > a.current().layer && p.sameInstant(a.current()) {
		position = nalu.NextPicture
	}
	a.describe(p, typeField.Get(h), position)
	a.turn ^= 1
	a.hasPending = false
	a.inUnit = true
	a.countSlice(&r)
	return position
}

// sameInstant reports whether two pictures of different layers may share an
// access unit (section 7.4.2.4.3).
func (p *pictureHeader) sameInstant(q *pictureHeader) bool {
	if p.sps == nil || q.sps == nil {
		return true
	}
	if p.hasCycle && q.hasCycle {
		return p.signalledOrder() == q.signalledOrder()
	}
	return (p.lsb^q.lsb)&(1<<min(p.sps.orderBits, q.sps.orderBits)-1) == 0
}

func (p *pictureHeader) signalledOrder() int32 { return int32(p.cycle<<p.sps.orderBits | p.lsb) }

// describe derives the order count (section 8.3.1).
func (a *Analyzer) describe(p *pictureHeader, unitType uint8, position nalu.Position) {
	if p.sps == nil {
		a.picture = nalu.Picture{}
		return
	}
	idr := !p.mixed && (unitType == TypeIDRWRADL || unitType == TypeIDRNLP)
	if unitType >= TypeIDRWRADL && a.display.KeyPicture(idr && position == nalu.NextAccessUnit) {
		clear(a.formats[:])
	}
	begins := idr || !a.running.Has(p.layer)
	order := a.picture.Order
	switch {
	case position == nalu.NextPicture && a.picture.Format != nil:
		// All pictures of an access unit have one order count.
	case p.hasCycle || begins && (unitType >= TypeIDRWRADL || a.running == 0):
		order = p.signalledOrder()
	case begins: // a layer that was joined late follows the others
		order = nalu.ExtendOrder(order, p.lsb, p.sps.orderBits)
		begins = false
	default:
		order = nalu.ExtendOrder(a.anchors[p.layer], p.lsb, p.sps.orderBits)
	}
	leading := unitType == TypeRADL || unitType == TypeRASL
	if begins || !a.running.Has(p.layer) || p.temporal <= 1 && !p.unreferenced && !leading {
		a.anchors[p.layer] = order
	}
	a.running |= 1 << p.layer
	a.picture = nalu.Picture{Format: a.format(p.sps), Order: order, Restart: begins, Mixed: p.mixed}
}

func (a *Analyzer) format(sps *SPS) *nalu.Format {
	if sps != a.sps[sps.ID] { // replaced since the picture header
		return &sps.Format
	}
	if a.formats[sps.ID] == nil {
		a.formats[sps.ID] = a.display.Describe(FormatOf(sps, a.vps[sps.VPSID]))
	}
	return a.formats[sps.ID]
}

// FormatOf describes a stream whose highest layer uses sps. What the SPS of a
// dependent layer leaves out comes from vps, which may be nil.
func FormatOf(sps *SPS, vps *VPS) *nalu.Format {
	ols, _ := olsOf(sps, vps)
	if ols == nil || sps.PTL != nil && ols.Layers.Count() == 1 {
		return &sps.Format
	}
	f := sps.Format
	f.Profile, f.Tier, f.Level = ols.PTL.Names()
	if sps.PTL == nil || ols.Reorder < nalu.MaxReorder {
		f.Reorder = ols.Reorder
	}
	if ols.Rate.Num > 0 {
		f.Rate = ols.Rate
	}
	return &f
}

// olsOf finds the widest output layer set whose highest layer is the SPS's.
func olsOf(sps *SPS, vps *VPS) (best *OLS, index int) {
	if vps == nil || sps.VPSID == 0 {
		return nil, 0
	}
	for i := range vps.OLSs {
		ols := &vps.OLSs[i]
		if ols.Layers.Highest() == int(sps.Layer) && (best == nil || ols.Layers.Count() > best.Layers.Count()) {
			best = ols
			index = i
		}
	}
	return best, index
}
