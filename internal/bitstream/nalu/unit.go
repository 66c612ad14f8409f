package nalu

import "slices"

// Unit is a NAL unit with what has been read of it.
type Unit struct {
	Data   []byte
	Header Header
	Kind   Kind
	// EndsPicture marks the last slice of a picture, for whoever has looked.
	EndsPicture bool
	// Tile is the id of an atlas tile, likewise.
	Tile uint16
}

// Unit classifies a unit of at least HeaderSize bytes.
func (c *Codec) Unit(data []byte) Unit {
	h := HeaderOf(data)
	return Unit{Data: data, Header: h, Kind: c.KindOf(h, data[HeaderSize:])}
}

// KindOf is Kind for a caller that has the first bytes after the header too.
func (c *Codec) KindOf(h Header, body []byte) Kind {
	kind := c.Kind(h)
	if kind == Prefix && c.IsSuffix != nil && c.IsSuffix(h, body) {
		return Suffix
	}
	return kind
}

// IsAdaptationSet reports whether a unit is an APS, before or after its picture's slices.
func (c *Codec) IsAdaptationSet(h Header) bool { return c.AdaptationTypes>>c.Type.Get(h)&1 != 0 }

// KindSet has a bit for each Kind in an access unit.
type KindSet uint32

// The groups of kinds, as the methods of Kind define them.
const (
	SetKinds    KindSet = 1<<(PictureSet+1) - 1<<Capability
	PrefixKinds KindSet = 1<<(Prefix+1) - 1<<Delimiter
	SliceKinds  KindSet = 1<<(IntraSlice+1) - 1<<Slice
	KeyKinds    KindSet = 1<<RefreshSlice | 1<<IntraSlice
)

// KindsOf gives the kinds of some units.
func KindsOf(units []Unit) (kinds KindSet) {
	for i := range units {
		kinds |= 1 << units[i].Kind
	}
	return kinds
}

// Has reports whether a unit is of this kind.
func (k KindSet) Has(kind Kind) bool { return k&(1<<kind) != 0 }

// HasSlice reports whether there is coded picture data.
func (k KindSet) HasSlice() bool { return k&SliceKinds != 0 }

// IsKey reports whether decoding can start at the access unit.
func (k KindSet) IsKey() bool { return k.HasSlice() && k&SliceKinds&^KeyKinds == 0 }

// Insert puts a unit in its place in an access unit, which for a parameter set
// is after any delimiter.
func Insert(units []Unit, u Unit) []Unit {
	place := slices.IndexFunc(units, func(other Unit) bool { return other.Kind > u.Kind })
	if place < 0 {
		place = len(units)
	}
	return slices.Insert(units, place, u)
}
