package nalu

import "bytes"

var startCode = []byte{0, 0, 1}

// IndexStartCode finds the first 00 00 01, or gives -1.
func IndexStartCode(data []byte) int {
	if hasVectors && len(data) >= minVectorSearch {
		return indexVector(data)
	}
	return bytes.Index(data, startCode)
}

// minVectorSearch is one vector of candidates and the two bytes after them.
const minVectorSearch = 32 + 2
