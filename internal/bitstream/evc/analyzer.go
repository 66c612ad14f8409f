package evc

import (
	mathbits "math/bits"
	"slices"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// Analyzer follows a stream to find its pictures and their order counts. An
// access unit has one picture.
type Analyzer struct {
	sps      [maxSPSID + 1]*SPS
	spsPrint [maxSPSID + 1]nalu.Fingerprint
	pps      [maxPPSID + 1]PPS
	hasPPS   [maxPPSID + 1]bool
	// unreadable says that a parameter set could not be read. It is never reset.
	unreadable bool
	display    nalu.DisplayTracker
	formats    [maxSPSID + 1]*nalu.Format // by SPS id, completed from SEI on first use

	picture nalu.Picture
	current pictureKey
	// firstTiles has first_tile_id of each slice of the current picture.
	firstTiles [maxTiles]uint16
	slices     int
	slicesDue  bool // the last slice ends before the last tile

	running bool  // the fields below follow an earlier picture
	anchor  int32 // the order count of the last picture in sublayer 0
	place   int32 // DocOffset: the last picture's place in its sub-GOP
}

// pictureKey holds what all slices of a picture have in common.
type pictureKey struct {
	unitType, temporal, pps uint8
	lsb                     uint32
}

// NewAnalyzer starts following a stream.
func NewAnalyzer() *Analyzer { return &Analyzer{} }

// Picture implements nalu.Analyzer.
func (a *Analyzer) Picture() nalu.Picture { return a.picture }

// Interrupt implements nalu.Analyzer.
func (a *Analyzer) Interrupt() {
	a.picture = nalu.Picture{}
	a.slices = 0
	a.running = false
}

// Observe implements nalu.Tracker.
func (a *Analyzer) Observe(unit []byte) nalu.Position {
	position := a.Analyze(unit)
	if a.picture.Format == nil {
		return nalu.Unknown
	}
	return position
}

// Analyze implements nalu.Analyzer.
func (a *Analyzer) Analyze(unit []byte) nalu.Position {
	switch typeField.Get(nalu.HeaderOf(unit)) {
	case TypeNonIDR, TypeIDR:
		return a.slice(unit)
	case TypeSPS:
		a.noteError(a.storeSPS(unit))
	case TypePPS:
		a.noteError(a.storePPS(unit))
	case TypeSEI:
		if !isSuffixSEI(nalu.HeaderOf(unit), unit[nalu.HeaderSize:]) {
			r := bits.NewReader(unit[nalu.HeaderSize:])
			a.display.ReadSEI(&r)
		}
	}
	return nalu.Unknown
}

func (a *Analyzer) noteError(err error) { a.unreadable = a.unreadable || err != nil }

func (a *Analyzer) storeSPS(unit []byte) error {
	id, err := setID(unit)
	if err != nil || !a.spsPrint[id].Changed(unit) {
		return err
	}
	sps, err := ParseSPS(unit)
	if err == nil {
		a.sps[id] = sps
		a.formats[id] = nil
	}
	return err
}

func (a *Analyzer) storePPS(unit []byte) error {
	pps, err := readPPS(unit)
	if err == nil {
		a.pps[pps.ID] = pps
		a.hasPPS[pps.ID] = true
	}
	return err
}

func (a *Analyzer) slice(unit []byte) nalu.Position {
	h := nalu.HeaderOf(unit)
	r := bits.NewReader(unit[nalu.HeaderSize:])
	key := pictureKey{unitType: typeField.Get(h), temporal: temporalField.Get(h), pps: uint8(r.UEMax(maxPPSID))}
	pps := &a.pps[key.pps]
	sps := a.sps[pps.SPSID]
	var firstTile uint16
	if a.hasPPS[key.pps] && sps != nil {
		firstTile, a.slicesDue = readTiles(&r, pps)
		key.lsb = readOrder(&r, sps, key.unitType)
	} else {
		r.Fail(bits.ErrRange)
	}
	if r.Err() != nil {
		a.picture = nalu.Picture{}
		a.slices = 0
		return nalu.NextAccessUnit
	}
	// No flag marks a picture's first slice, but no two of its slices share a tile.
	position := nalu.SamePicture
	if a.slices == 0 || a.slices == maxTiles || key != a.current || slices.Contains(a.firstTiles[:a.slices], firstTile) {
		position = nalu.NextAccessUnit
		a.current = key
		a.slices = 0
		a.describe(sps, key)
	}
	a.firstTiles[a.slices] = firstTile
	a.slices++
	return position
}

// readTiles reads which tiles a slice header names (section 7.3.4). It gives the
// first, and whether the slice is known to end before the picture's last.
func readTiles(r *bits.Reader, pps *PPS) (first uint16, endsEarly bool) {
	if !pps.tiled {
		return 0, false
	}
	single := r.Flag()
	first = uint16(r.Bits(pps.tileIDBits))
	switch {
	case single:
		return first, first != pps.lastTile
	case pps.arbitrarySlices && r.Flag():
		for range r.UEMax(maxTiles) + 1 {
			r.UE()
		}
		return first, false
	default:
		return first, uint16(r.Bits(pps.tileIDBits)) != pps.lastTile
	}
}

// readOrder reads from slice_type to slice_pic_order_cnt_lsb, which is 0 when absent.
func readOrder(r *bits.Reader, sps *SPS, unitType uint8) uint32 {
	// Reading no further than needed also lets in Baseline streams from before
	// the final standard, whose headers go on differently.
	if unitType == TypeIDR || sps.orderBits == 0 {
		return 0
	}
	readAdaptationSets(r, sps, unitType)
	return r.Bits(sps.orderBits)
}

// describe derives the order count (section 8.3.1).
func (a *Analyzer) describe(sps *SPS, key pictureKey) {
	restart := key.unitType == TypeIDR || !a.running
	if restart {
		a.running = true
		a.anchor = int32(key.lsb)
		a.place = -1
	}
	var order int32
	switch {
	case key.unitType == TypeIDR:
	case sps.orderBits > 0:
		order = nalu.ExtendOrder(a.anchor, key.lsb, sps.orderBits)
	default:
		order = a.impliedOrder(sps.subGOPLog2, int(key.temporal))
	}
	if key.temporal == 0 {
		a.anchor = order
	}
	if key.unitType == TypeIDR && a.display.KeyPicture(true) {
		clear(a.formats[:])
	}
	if a.formats[sps.ID] == nil {
		a.formats[sps.ID] = a.display.Describe(&sps.Format)
	}
	a.picture = nalu.Picture{Format: a.formats[sps.ID], Order: order, Restart: restart}
}

// impliedOrder places a picture by its sublayer alone. A sub-GOP is coded one
// sublayer after another, and sublayer t fills places 2^(t-1) to 2^t-1 of it.
func (a *Analyzer) impliedOrder(subGOPLog2, temporal int) int32 {
	length := int32(1) << subGOPLog2
	if temporal == 0 || temporal > subGOPLog2 {
		// The hierarchy has no such upper sublayer, so the picture simply follows.
		a.anchor += length
		a.place = 0
		return a.anchor
	}
	a.place = (a.place + 1) & (length - 1)
	if a.place == 0 {
		a.anchor += length // the sub-GOP lacks its last picture
	}
	if mathbits.Len32(uint32(a.place)) != temporal {
		a.place = 1 << (temporal - 1)
	}
	return a.anchor + (2*a.place+1)*(length>>temporal) - 2*length
}
