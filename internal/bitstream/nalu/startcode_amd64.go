//go:build !purego

package nalu

// bytes.Index stops at every zero byte, which compressed data has once in 256.
// With AVX2 all three bytes are compared at once and nothing else stops the search.
var hasVectors = hasAVX2()

func hasAVX2() bool

// indexVector is IndexStartCode for at least minVectorSearch bytes.
//
//go:noescape
func indexVector(data []byte) int
