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
	sequences [maxSequenceSets]sequenceSet
	commons   [maxSequenceSets]commonSet
	// An AFPS is read at its first use, since it depends on an ASPS that may follow it.
	frameData [maxFrameSets][]byte
	frames    [maxFrameSets]frameSet

	last  tile
	tiles []uint16 // the ids in the current frame; empty once it has ended

	picture nalu.Picture
	anchor  int32
	started bool // a frame has been seen since the last end of sequence

	unreadable bool // an ASPS could not be read; never reset
}

// tile is the start of atlas_tile_header() (section 8.3.6.11), or of a common atlas frame.
type tile struct {
	id             uint16
	nalType, layer uint8
	frameSet       uint8
	lsb            uint32
	orderBits      int
	size           Size
	rate           nalu.Ratio
}

// Observe implements nalu.Tracker.
func (t *Tracker) Observe(unit []byte) nalu.Position {
	nalType := TypeOf(unit)
	switch kind := kinds[nalType]; {
	case kind.IsSlice():
		return t.observeTile(unit)
	case kind.IsParameterSet():
		t.store(unit)
		t.checkStored(unit)
	case kind == nalu.Delimiter:
		t.tiles = t.tiles[:0]
	case kind == nalu.End:
		t.Interrupt()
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
			t.sequences[id] = s
			clear(t.frames[:])
		}
	case TypeAFPS:
		if id := r.UEMax(maxFrameSets - 1); r.Err() == nil {
			t.frameData[id] = append(t.frameData[id][:0], body[:min(len(body), maxFrameSetSize)]...)
			t.frames[id].valid = false
		}
	case TypeCASPS:
		id := r.Bits(4)
		if s := readCommonSet(&r); s.orderBits > 0 {
			t.commons[id] = s
		}
	}
}

// readTile fills h in place, which is faster than returning it.
func (t *Tracker) readTile(h *tile, unit []byte) (ok bool) {
	*h = tile{nalType: TypeOf(unit), layer: unit[0]&1<<5 | unit[1]>>3}
	r := bits.NewReader(unit[nalu.HeaderSize:])
	if IsCommon(h.nalType) {
		s := t.commons[r.Bits(4)]
		h.orderBits = s.orderBits
		h.rate = s.rate
		h.lsb = r.Bits(h.orderBits)
		return h.orderBits > 0 && r.Err() == nil
	}
	if kinds[h.nalType] == nalu.IntraSlice {
		r.Skip(1)
	}
	id := r.UEMax(maxFrameSets - 1)
	if !t.frames[id].valid {
		t.frames[id] = readFrameSet(t.frameData[id], &t.sequences)
	}
	f := &t.frames[id]
	h.frameSet = uint8(id)
	r.UE() // ath_atlas_adaptation_parameter_set_id
	h.id = uint16(r.Bits(f.idBits))
	r.UE() // ath_type
	if f.hasOutputFlag {
		r.Skip(1)
	}
	h.lsb = r.Bits(f.orderBits)
	h.orderBits = f.orderBits
	h.size = f.size
	h.rate = f.rate
	return f.valid && r.Err() == nil
}

// observeTile has no first-tile flag to go by. Encoders give a run of IDR frames
// counting or equal order counts, so a repeated tile id also starts a frame.
func (t *Tracker) observeTile(unit []byte) nalu.Position {
	last := t.last
	h := &t.last
	if !t.readTile(h, unit) {
		t.tiles = t.tiles[:0]
		t.picture = nalu.Picture{}
		return nalu.Unknown
	}
	position := nalu.NextAccessUnit
	if len(t.tiles) > 0 && h.lsb == last.lsb {
		switch {
		case h.layer > last.layer:
			position = nalu.NextPicture
		case h.layer == last.layer && kinds[h.nalType].IsKey() == kinds[last.nalType].IsKey() &&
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
	t.tiles = append(t.tiles, h.id)
	return position
}

// count derives the atlas frame order count (section 9.2.3.1).
func (t *Tracker) count(h *tile, lowestSublayer bool) {
	p := &t.picture
	if f := p.Format; f == nil || f.Width != h.size.Width || f.Height != h.size.Height || f.Rate != h.rate {
		p.Format = &nalu.Format{Width: h.size.Width, Height: h.size.Height, Rate: h.rate}
	}
	p.Restart = !t.started || h.nalType >= TypeBLA && h.nalType < TypeCRA || h.nalType == TypeCommonIDR
	p.Order = int32(h.lsb)
	t.started = true
	if !p.Restart {
		p.Order = nalu.ExtendOrder(t.anchor, h.lsb, h.orderBits)
	}
	leading := h.nalType >= 6 && h.nalType <= 9
	unreferenced := h.nalType < TypeBLA && h.nalType%2 == 0
	if p.Restart || lowestSublayer && !leading && !unreferenced {
		t.anchor = p.Order
	}
}

// TileID reads ath_id from a tile of type 0 to 35. It fails for other units, and
// when the tile's parameter sets have not been observed.
func (t *Tracker) TileID(unit []byte) (uint16, bool) {
	if TypeOf(unit) > TypeLastTile {
		return 0, false
	}
	var h tile
	if !t.readTile(&h, unit) {
		return 0, false
	}
	return h.id, true
}

// TileIndex gives a tile's place among those of its frame, which is its id unless
// the AFPS lists others. It fails where TileID does, and for an id that is not listed.
func (t *Tracker) TileIndex(unit []byte) (int, bool) {
	if TypeOf(unit) > TypeLastTile {
		return 0, false
	}
	var h tile
	ok := t.readTile(&h, unit)
	f := &t.frames[h.frameSet]
	if !ok || f.idsAt == 0 {
		return int(h.id), ok
	}
	r := bits.NewReader(t.frameData[h.frameSet])
	r.Skip(f.idsAt)
	for i := range f.tiles {
		if r.Bits(f.idBits) == uint32(h.id) {
			return i, true
		}
	}
	return 0, false
}

// Analyze implements nalu.Analyzer.
func (t *Tracker) Analyze(unit []byte) nalu.Position {
	position := t.Observe(unit)
	if position == nalu.Unknown && kinds[TypeOf(unit)].IsSlice() {
		return nalu.NextAccessUnit
	}
	return position
}

// Picture implements nalu.Analyzer. Of a Format it gives only the size and Rate.
func (t *Tracker) Picture() nalu.Picture { return t.picture }

// Interrupt implements nalu.Analyzer.
func (t *Tracker) Interrupt() {
	t.tiles = t.tiles[:0]
	t.started = false
}
