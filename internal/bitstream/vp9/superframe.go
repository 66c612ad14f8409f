package vp9

import (
	"errors"
	"math/bits"
	"slices"
)

const (
	// MaxFrames is the most frames that a superframe holds.
	MaxFrames = 8
	// MaxIndexSize is the length of the longest superframe index.
	MaxIndexSize = 2 + 4*MaxFrames

	indexMarker, indexMarkerMask = 0xc0, 0xe0
)

// ErrIndex reports a superframe index that does not fit its data.
var ErrIndex = errors.New("its superframe index lists more data than there is")

// Split appends the frames of a superframe (annex B) to frames, leaving out
// empty ones. Data without an index is one frame. With ErrIndex it still gives
// the whole frames.
func Split(frames [][]byte, data []byte) ([][]byte, error) {
	if len(data) == 0 {
		return frames, nil
	}
	marker := data[len(data)-1]
	width := int(marker>>3&3) + 1
	count := int(marker&7) + 1
	start := len(data) - 2 - width*count
	if marker&indexMarkerMask != indexMarker || start < 0 || data[start] != marker {
		return append(frames, data), nil
	}
	index := data[start+1:]
	data = data[:start]
	for i := range count {
		var size uint64
		for j, b := range index[i*width:][:width] {
			size |= uint64(b) << (8 * j)
		}
		if size > uint64(len(data)) {
			return frames, ErrIndex
		}
		if size > 0 {
			frames = append(frames, data[:size])
			data = data[size:]
		}
	}
	return frames, nil
}

// AppendIndex appends the shortest index for 1 to MaxFrames frames of these sizes.
func AppendIndex(data []byte, sizes []int) []byte {
	// Like libvpx, keep the all-ones value for the next width up.
	var all uint32
	for _, size := range sizes {
		all |= uint32(size)
	}
	width := min(max((bits.Len64(uint64(all)+1)+7)/8, 1), 4)
	marker := byte(indexMarker | (width-1)<<3 | (len(sizes) - 1))
	data = append(slices.Grow(data, 2+width*len(sizes)), marker)
	for _, size := range sizes {
		for j := range width {
			data = append(data, byte(size>>(8*j)))
		}
	}
	return append(data, marker)
}
