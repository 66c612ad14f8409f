package vp9

import (
	"encoding/binary"
	"math"
)

// GroupPicture describes one picture of the pattern that a stream repeats (the
// picture group of section 4.2.1).
type GroupPicture struct {
	Temporal    uint8
	SwitchingUp bool
	Diffs       Diffs
}

const (
	structureY = 0x10
	structureG = 0x08

	maxGroup = 255 // N_G has eight bits
)

// Structure is the scalability structure (section 4.2.1).
//
//	     +-+-+-+-+-+-+-+-+
//	     | N_S |Y|G|-|-|-|
//	Y:   | WIDTH, HEIGHT | 16 bits each, N_S + 1 times
//	G:   |      N_G      |
//	N_G: | TID |U| R |-|-| N_G times, each followed by
//	     |    P_DIFF     | R times
//	     +-+-+-+-+-+-+-+-+
type Structure struct {
	// SpatialLayers is N_S + 1, from 1 to 8.
	SpatialLayers int
	// Sizes has each spatial layer's size, or zeros if the structure gives none.
	Sizes [maxLayers]Size
	// Group is the pattern of pictures that the stream repeats, if it has one.
	Group []GroupPicture
}

// structureLength measures the structure at the start of p, if it is whole.
func structureLength(p []byte) (n int, ok bool) {
	if len(p) == 0 {
		return 0, false
	}
	n = 1
	if p[0]&structureY != 0 {
		n += 4 * int(p[0]>>5+1)
	}
	if p[0]&structureG != 0 {
		if n >= len(p) {
			return 0, false
		}
		pictures := p[n]
		n++
		for range pictures {
			if n >= len(p) {
				return 0, false
			}
			n += 1 + int(p[n]>>2&3)
		}
	}
	if n > len(p) {
		return 0, false
	}
	return n, true
}

// Parse reads the structure at the start of p. It reuses the memory of Group.
func (s *Structure) Parse(p []byte) error {
	n, ok := structureLength(p)
	if !ok {
		return ErrDescriptor
	}
	s.parse(p[:n])
	return nil
}

// parse reads bytes that structureLength has accepted.
func (s *Structure) parse(p []byte) {
	first := p[0]
	*s = Structure{SpatialLayers: int(first>>5 + 1), Group: s.Group[:0]}
	p = p[1:]
	if first&structureY != 0 {
		for i := range s.SpatialLayers {
			s.Sizes[i] = Size{int(binary.BigEndian.Uint16(p)), int(binary.BigEndian.Uint16(p[2:]))}
			p = p[4:]
		}
	}
	if first&structureG == 0 {
		return
	}
	for p = p[1:]; len(p) > 0; {
		picture := GroupPicture{Temporal: p[0] >> 5, SwitchingUp: p[0]&0x10 != 0}
		end := 1 + p[0]>>2&3
		copy(picture.Diffs[:], p[1:end])
		s.Group = append(s.Group, picture)
		p = p[end:]
	}
}

// Append writes the structure. It leaves out what the syntax has no room for.
func (s *Structure) Append(p []byte) []byte {
	sizes := s.Sizes[:min(max(s.SpatialLayers, 1), maxLayers)]
	group := s.Group[:min(len(s.Group), maxGroup)]
	first := len(p)
	p = append(p, byte(len(sizes)-1)<<5)
	if canHold(sizes) {
		p[first] |= structureY
		for _, size := range sizes {
			p = binary.BigEndian.AppendUint32(p, uint32(size.Width)<<16|uint32(size.Height))
		}
	}
	if len(group) > 0 {
		p[first] |= structureG
		p = append(p, byte(len(group)))
		for i := range group {
			picture := &group[i]
			diffs := picture.Diffs.list()
			p = append(p, picture.Temporal<<5|bit(picture.SwitchingUp)<<4|byte(len(diffs))<<2)
			p = append(p, diffs...)
		}
	}
	return p
}

// canHold is false if a size is unknown, or is the 65536 that VP9 allows and
// the structure cannot hold.
func canHold(sizes []Size) bool {
	for _, size := range sizes {
		if size.Width == 0 || max(size.Width, size.Height) > math.MaxUint16 {
			return false
		}
	}
	return true
}
