//go:build !purego

package nalu

// A search for one byte stops once in 256 bytes of compressed data, and takes about twice as long.
// With AVX2 all three bytes are compared at once and nothing else stops the search.
var hasVectors = hasAVX2()

func hasAVX2() bool

// indexVector is IndexStartCode for at least minVectorSearch bytes.
//
//go:noescape
func indexVector(data []byte) int
