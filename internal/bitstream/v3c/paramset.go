package v3c

import (
	"bytes"
	"fmt"

	"gortp/internal/bitstream/bits"
)

// MaxComponents bounds the sub-bitstreams of one stream.
const MaxComponents = 256

// Component is a sub-bitstream that a parameter set declares.
type Component struct {
	// Header has a ParameterSetID of zero.
	Header Header
	// Maps is how many pictures each volumetric frame has in this stream.
	Maps int
}

// ParameterSet is v3c_parameter_set() (section 8.3.4.1).
type ParameterSet struct {
	Profile
	ID uint8
	// Components are in the order of the syntax: by atlas, then attribute,
	// partition and map, with auxiliary video after the maps.
	Components []Component
	// Bytes is the coded form.
	Bytes []byte

	sizes []sizeField
}

// ParseParameterSet reads a parameter set, and copies it.
func ParseParameterSet(data []byte) (*ParameterSet, error) {
	profile, err := ParseProfile(data)
	if err != nil {
		return nil, err
	}
	if len(data) > maxParameterSetSize {
		return nil, fmt.Errorf("%w: the parameter set has %d bytes, and the limit is %d", ErrTooLarge, len(data), maxParameterSetSize)
	}
	p := &ParameterSet{Profile: profile, Bytes: bytes.Clone(data)}
	r := bits.NewReader(data)
	skipProfile(&r)
	p.ID = uint8(r.Bits(4))
	r.Skip(8)
	atlases := make([]uint8, r.Bits(6)+1)
	for i := range atlases {
		atlases[i] = uint8(r.Bits(6))
		if bytes.IndexByte(atlases[:i], atlases[i]) >= 0 {
			r.Fail(bits.ErrRange)
		}
		p.readAtlas(&r, atlases[i])
	}
	extended := r.Flag()
	if r.Err() != nil {
		return nil, fmt.Errorf("the V3C parameter set cannot be read (%w): %w", r.Err(), ErrPrestandard)
	}
	if extended {
		for _, id := range packedAtlases(&r, atlases) {
			p.add(Header{Type: Packed, AtlasID: id}, 1)
		}
	}
	if len(p.Components) > MaxComponents {
		return nil, fmt.Errorf("%w: the parameter set declares more than %d components", ErrTooLarge, MaxComponents)
	}
	return p, nil
}

// SameParameterSet reports whether two coded sets differ in nothing but their ids.
func SameParameterSet(a, b []byte) bool {
	r := bits.NewReader(a)
	skipProfile(&r)
	id := r.Position() / 8 // the profile is whole bytes
	if r.Err() != nil || id >= len(a) || len(a) != len(b) {
		return bytes.Equal(a, b)
	}
	return bytes.Equal(a[:id], b[:id]) && a[id]&15 == b[id]&15 && bytes.Equal(a[id+1:], b[id+1:])
}

func (p *ParameterSet) add(h Header, maps int) {
	if len(p.Components) <= MaxComponents {
		p.Components = append(p.Components, Component{h, maps})
	}
}

// mapLayout is how an atlas spreads its maps over video streams.
type mapLayout struct {
	maps                int
	separate, auxiliary bool
}

func (p *ParameterSet) addMaps(h Header, l mapLayout) {
	if l.separate {
		for i := range l.maps {
			h.MapIndex = uint8(i)
			p.add(h, 1)
		}
	} else {
		p.add(h, l.maps)
	}
	if l.auxiliary {
		h.MapIndex = 0
		h.Auxiliary = true
		p.add(h, 1)
	}
}

func (p *ParameterSet) readAtlas(r *bits.Reader, id uint8) {
	p.sizes = append(p.sizes, readSizeField(r, id))
	l := mapLayout{maps: int(r.Bits(4)) + 1}
	l.separate = l.maps > 1 && r.Flag()
	for i := 1; l.separate && i < l.maps; i++ {
		if !r.Flag() { // vps_map_absolute_coding_enabled_flag
			r.UE()
		}
	}
	l.auxiliary = r.Flag()
	occupancy := r.Flag()
	geometry := r.Flag()
	attributes := r.Flag()
	codecIDs := 8
	if l.auxiliary {
		codecIDs = 16
	}

	p.add(Header{Type: Atlas, AtlasID: id}, 1)
	if occupancy {
		r.Skip(22)
		p.add(Header{Type: Occupancy, AtlasID: id}, 1)
	}
	if geometry {
		r.Skip(11 + codecIDs)
		p.addMaps(Header{Type: Geometry, AtlasID: id}, l)
	}
	if !attributes {
		return
	}
	for attribute := range uint8(r.Bits(7)) {
		r.Skip(4 + codecIDs)
		if l.maps > 1 {
			r.Skip(1)
		}
		_, partitions := readDimensions(r)
		r.Skip(6)
		for partition := range uint8(partitions) {
			p.addMaps(Header{Type: Attribute, AtlasID: id, AttributeIndex: attribute, PartitionIndex: partition}, l)
		}
	}
}

// readDimensions reads how an attribute's channels are partitioned (section 8.3.4.5).
func readDimensions(r *bits.Reader) (dimensions, partitions int) {
	left := int(r.Bits(6))
	if left == 0 {
		return 1, 1
	}
	dimensions = left + 1
	last := int(r.Bits(6))
	if last > 31 { // more than a unit header can name
		r.Fail(bits.ErrRange)
	}
	for i := range last {
		if last-i != left {
			left -= r.UEMax(63)
		}
		left--
	}
	return dimensions, last + 1
}

// packedAtlases reads vps_packed_video_extension(). Drafts laid extensions out
// in other ways, so one that makes no sense declares nothing.
func packedAtlases(r *bits.Reader, atlases []uint8) (packed []uint8) {
	const packedExtension = 1
	count := r.Bits(8)
	if count == 0 || count >= 64 { // a draft's flags
		return nil
	}
	r.UE() // vps_extensions_length_minus1
	for range count {
		kind := r.Bits(8)
		size := int(r.Bits(16))
		if kind != packedExtension {
			r.Skip(8 * size)
			continue
		}
		end := r.Position() + 8*size
		for _, id := range atlases {
			if r.Flag() {
				skipPacking(r)
				packed = append(packed, id)
			}
		}
		if r.Err() == nil && r.Position() <= end {
			return packed
		}
		break
	}
	return nil
}

// skipPacking passes over packing_information().
func skipPacking(r *bits.Reader) {
	r.Skip(8)
	occupancy := r.Flag()
	geometry := r.Flag()
	attributes := r.Flag()
	if occupancy {
		r.Skip(14)
	}
	if geometry {
		r.Skip(11)
	}
	var dimensions [128]int
	if attributes {
		for i := range r.Bits(7) {
			r.Skip(11)
			dimensions[i], _ = readDimensions(r)
		}
	}
	for range r.UEMax(255) + 1 {
		r.Skip(8)
		region := Occupancy + UnitType(r.Bits(2))
		r.Skip(6*16 + 1)
		if region == Geometry || region == Attribute {
			r.Skip(5)
		}
		if region == Attribute && dimensions[r.Bits(7)] > 1 {
			r.Skip(5)
		}
	}
}
