package v3c

import (
	"slices"

	"gortp/internal/bitstream/bits"
	"gortp/internal/bitstream/nalu"
)

// maxFrameSetSize is more than the tile layout of MaxTiles tiles takes.
const maxFrameSetSize = 16 << 10

// Tracker follows an atlas or common atlas stream. The zero value is ready for use.
type Tracker struct {
	sequences  [maxSequenceSets]sequenceSet
	commonBits [maxSequenceSets]int // length of the order count in each CASPS
	// An AFPS is read at its first use, since it depends on an ASPS that may follow it.
	frameData [maxFrameSets][]byte
	frames    [maxFrameSets]frameSet

	last  tile
	tiles []uint16 // the ids in the current frame; empty once it has ended

	order, anchor int
	started       bool // a frame has been seen since the last end of sequence
	restarts      bool
}

// tile is the start of atlas_tile_header() (section 8.3.6.11), or of a common atlas frame.
type tile struct {
	id             uint16
	nalType, layer uint8
	lsb, orderBits int
}

// Observe implements nalu.Tracker.
func (t *Tracker) Observe(unit []byte) nalu.Position {
	nalType := TypeOf(unit)
	switch kind := kinds[nalType]; {
	case kind.IsSlice():
		return t.observeTile(unit)
	case kind.IsParameterSet():
		t.store(unit)
	case kind == nalu.Delimiter:
		t.tiles = t.tiles[:0]
	case kind == nalu.End:
		t.tiles, t.started = t.tiles[:0], false
	}
	return nalu.Unknown
}

func (t *Tracker) store(unit []byte) {
	body := unit[nalu.HeaderSize:]
	r := bits.NewReader(body)
	switch TypeOf(unit) {
	case TypeASPS:
		id := r.UEMax(maxSequenceSets - 1)
		if s := readSequenceSet(&r); s.valid && s != t.sequences[id] {
			t.sequences[id], t.frames = s, [maxFrameSets]frameSet{}
		}
	case TypeAFPS:
		if id := r.UEMax(maxFrameSets - 1); r.Err() == nil {
			t.frameData[id] = append(t.frameData[id][:0], body[:min(len(body), maxFrameSetSize)]...)
			t.frames[id].valid = false
		}
	case TypeCASPS:
		if id, length := r.Bits(4), r.UEMax(12)+4; r.Err() == nil {
			t.commonBits[id] = length
		}
	}
}

func (t *Tracker) readTile(unit []byte) (tile, bool) {
	h := tile{nalType: TypeOf(unit), layer: unit[0]&1<<5 | unit[1]>>3}
	r := bits.NewReader(unit[nalu.HeaderSize:])
	if IsCommon(h.nalType) {
		h.orderBits = t.commonBits[r.Bits(4)]
		h.lsb = int(r.Bits(h.orderBits))
		return h, h.orderBits > 0 && r.Err() == nil
	}
	if kinds[h.nalType] == nalu.IntraSlice {
		r.Skip(1)
	}
	id := r.UEMax(maxFrameSets - 1)
	if !t.frames[id].valid {
		t.frames[id] = readFrameSet(t.frameData[id], &t.sequences)
	}
	f := t.frames[id]
	r.UE() // ath_atlas_adaptation_parameter_set_id
	h.id = uint16(r.Bits(f.idBits))
	r.UE() // ath_type
	if f.hasOutputFlag {
		r.Skip(1)
	}
	h.lsb, h.orderBits = int(r.Bits(f.orderBits)), f.orderBits
	return h, f.valid && r.Err() == nil
}

// observeTile has no first-tile flag to go by. Encoders give a run of IDR frames
// counting or equal order counts, so a repeated tile id also starts a frame.
func (t *Tracker) observeTile(unit []byte) nalu.Position {
	h, ok := t.readTile(unit)
	if !ok {
		t.tiles = t.tiles[:0]
		return nalu.Unknown
	}
	position := nalu.NextAccessUnit
	if len(t.tiles) > 0 && h.lsb == t.last.lsb {
		switch {
		case h.layer > t.last.layer:
			position = nalu.NextPicture
		case h.layer == t.last.layer && kinds[h.nalType].IsKey() == kinds[t.last.nalType].IsKey() &&
			len(t.tiles) < MaxTiles && !slices.Contains(t.tiles, h.id):
			position = nalu.SamePicture
		}
	}
	if position != nalu.SamePicture {
		t.tiles = t.tiles[:0]
	}
	if position == nalu.NextAccessUnit {
		t.count(h, unit[1]&7 <= 1)
	}
	t.last, t.tiles = h, append(t.tiles, h.id)
	return position
}

// count derives the atlas frame order count (section 9.2.3.1).
func (t *Tracker) count(h tile, lowestSublayer bool) {
	t.restarts = !t.started || h.nalType >= TypeBLA && h.nalType < TypeCRA || h.nalType == TypeCommonIDR
	t.order, t.started = h.lsb, true
	if !t.restarts {
		t.order = NearestOrder(t.anchor, h.lsb, h.orderBits)
	}
	leading, unreferenced := h.nalType >= 6 && h.nalType <= 9, h.nalType < TypeBLA && h.nalType%2 == 0
	if t.restarts || lowestSublayer && !leading && !unreferenced {
		t.anchor = t.order
	}
}

// NearestOrder is the order count nearest to anchor whose low bits are lsb.
// Atlases share this rule with H.264 and H.265.
func NearestOrder(anchor, lsb, lsbBits int) int {
	period := 1 << lsbBits
	step := (lsb - anchor) & (period - 1)
	if step > period/2 {
		step -= period
	}
	return anchor + step
}

// TileID reads ath_id from a tile of type 0 to 35. It fails for other units, and
// when the tile's parameter sets have not been observed.
func (t *Tracker) TileID(unit []byte) (uint16, bool) {
	if TypeOf(unit) > TypeLastTile {
		return 0, false
	}
	h, ok := t.readTile(unit)
	if !ok {
		return 0, false
	}
	return h.id, true
}

// Order gives the current frame's order count, and whether counting restarts with it.
func (t *Tracker) Order() (count int, restarts bool) { return t.order, t.restarts }

// FrameRate is the rate in an ASPS's timing information, or 0/0.
func (t *Tracker) FrameRate() (frames, seconds uint32) {
	for _, s := range t.sequences {
		if s.tick > 0 && s.timeScale > 0 {
			return s.timeScale, s.tick
		}
	}
	return 0, 0
}
