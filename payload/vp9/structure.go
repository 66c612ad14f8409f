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

// structure is the scalability structure (section 4.2.1).
//
//	     +-+-+-+-+-+-+-+-+
//	     | N_S |Y|G|-|-|-|
//	Y:   | WIDTH, HEIGHT | 16 bits each, N_S + 1 times
//	G:   |      N_G      |
//	N_G: | TID |U| R |-|-| N_G times, each followed by
//	     |    P_DIFF     | R times
//	     +-+-+-+-+-+-+-+-+
type structure struct {
	layers int
	sizes  [maxLayers]Size // zero where unknown
	group  []GroupPicture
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

// parse reads bytes that structureLength has accepted.
func (s *structure) parse(p []byte) {
	first := p[0]
	*s, p = structure{layers: int(first>>5 + 1), group: s.group[:0]}, p[1:]
	if first&structureY != 0 {
		for i := range s.layers {
			s.sizes[i] = Size{int(binary.BigEndian.Uint16(p)), int(binary.BigEndian.Uint16(p[2:]))}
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
		s.group, p = append(s.group, picture), p[end:]
	}
}

func (s *structure) append(p []byte) []byte {
	first := len(p)
	p = append(p, byte(s.layers-1)<<5)
	if s.hasSizes() {
		p[first] |= structureY
		for _, size := range s.sizes[:s.layers] {
			p = binary.BigEndian.AppendUint32(p, uint32(size.Width)<<16|uint32(size.Height))
		}
	}
	if len(s.group) > 0 {
		p[first] |= structureG
		p = append(p, byte(len(s.group)))
		for i := range s.group {
			picture := &s.group[i]
			diffs := picture.Diffs.list()
			p = append(p, picture.Temporal<<5|bit(picture.SwitchingUp)<<4|byte(len(diffs))<<2)
			p = append(p, diffs...)
		}
	}
	return p
}

// hasSizes is false if a size is unknown, or is the 65536 that VP9 allows and
// the structure cannot hold.
func (s *structure) hasSizes() bool {
	for _, size := range s.sizes[:s.layers] {
		if size.Width == 0 || max(size.Width, size.Height) > math.MaxUint16 {
			return false
		}
	}
	return true
}
