package vp9

// ErrDescriptor reports a packet whose payload descriptor cannot be read.
var ErrDescriptor = errDescriptor

// Flags is a descriptor's first byte.
type Flags uint8

// The flags, by their letters in section 4.2.
const (
	FlagI Flags = 0x80 >> iota // a picture ID follows
	FlagP                      // predicted from earlier pictures
	FlagL                      // layer indices follow
	FlagF                      // flexible mode
	FlagB                      // begins a frame
	FlagE                      // ends a frame
	FlagV                      // a scalability structure follows
	FlagZ                      // no higher spatial layer depends on the frame
)

// Has reports whether all the given flags are set.
func (f Flags) Has(all Flags) bool { return f&all == all }

// Descriptor is the payload descriptor (section 4.2). A field that the flags
// leave out is zero.
type Descriptor struct {
	Flags
	PictureID PictureID
	// Temporal and Spatial are TID and SID.
	Temporal, Spatial uint8
	// SwitchingUp and InterLayer are the U and D bits.
	SwitchingUp, InterLayer bool
	TL0PicIdx               uint8
	Diffs                   Diffs
}

// Parse reads the descriptor at the start of a payload, and allocates nothing.
// It returns the bytes of the scalability structure, if there is one, and the
// frame data after that. It clears F without I, as receivers must.
func (d *Descriptor) Parse(payload []byte) (structure, data []byte, err error) {
	var in descriptor
	structure, data, ok := in.parse(payload)
	if !ok {
		return nil, nil, ErrDescriptor
	}
	*d = Descriptor{Flags(in.flags), in.id, in.temporal, in.spatial, in.switchingUp, in.interLayer, in.tl0PicIdx, in.diffs}
	return structure, data, nil
}

// Append writes the descriptor up to its scalability structure.
func (d *Descriptor) Append(p []byte) []byte {
	out := descriptor{flags(d.Flags), d.PictureID, d.Temporal, d.Spatial, d.SwitchingUp, d.InterLayer, d.TL0PicIdx, d.Diffs}
	return out.append(p)
}

// Structure is the scalability structure (section 4.2.1).
type Structure struct {
	// SpatialLayers is N_S + 1, from 1 to 8.
	SpatialLayers int
	// Sizes has each spatial layer's size, or zeros if the structure gives none.
	Sizes [maxLayers]Size
	// Group is the pattern of pictures that the stream repeats, if it has one.
	Group []GroupPicture
}

// Parse reads the structure at the start of p. It reuses the memory of Group.
func (s *Structure) Parse(p []byte) error {
	n, ok := structureLength(p)
	if !ok {
		return ErrDescriptor
	}
	in := structure{group: s.Group}
	in.parse(p[:n])
	*s = Structure{in.layers, in.sizes, in.group}
	return nil
}

// Append writes the structure. It leaves out what the syntax has no room for.
func (s *Structure) Append(p []byte) []byte {
	out := structure{min(max(s.SpatialLayers, 1), maxLayers), s.Sizes, s.Group[:min(len(s.Group), maxGroup)]}
	return out.append(p)
}
