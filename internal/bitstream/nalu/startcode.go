package nalu

import "bytes"

// IndexStartCode finds the first 00 00 01, or gives -1.
func IndexStartCode(data []byte) int {
	if hasVectors && len(data) >= minVectorSearch {
		return indexVector(data)
	}
	return indexByLastByte(data)
}

// indexByLastByte leaves the search to bytes.IndexByte, which has vector code on arm64 too. bytes.Index
// would stop at every zero, which is the commoner byte, and go on without vectors after a run of them.
func indexByLastByte(data []byte) int {
	for at := 0; at+2 < len(data); at += 3 {
		skipped := bytes.IndexByte(data[at+2:], 1)
		if skipped < 0 {
			break
		}
		if at += skipped; data[at]|data[at+1] == 0 {
			return at
		}
	}
	return -1
}

// minVectorSearch is one vector of candidates and the two bytes after them.
const minVectorSearch = 32 + 2
