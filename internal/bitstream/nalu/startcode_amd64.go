//go:build !purego

package nalu

// A search for one byte stops once in 256 bytes of compressed data, and takes about five times as long.
// With AVX2 pairs of bytes are compared, which stops it once in 64 KiB, and at emulation prevention.
var hasVectors = hasAVX2()

func hasAVX2() bool

// indexVector is IndexStartCode for at least minVectorSearch bytes.
//
//go:noescape
func indexVector(data []byte) int
