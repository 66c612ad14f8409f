// Package nal carries NAL units over RTP: single, aggregation and fragment
// packets, decoding order, parameter sets and layers.
//
// The packages vvc, evc and v3c make its Packetizer and Depacketizer for their
// formats. Neither is safe for concurrent use. Section numbers are those of
// RFC 9328; RFC 9584 has the same ones.
package nal

// The default limits of a Depacketizer, in bytes.
const (
	DefaultMaxUnitSize  = 32 << 20
	DefaultDepackBufCap = 64 << 20
)

// Limits that cannot be set. No level of any codec comes near them.
const (
	// maxUnits bounds the units of an access unit, or of a de-packetization buffer.
	maxUnits = 1 << 16
	// maxIdle bounds a work buffer that is kept for reuse.
	maxIdle = 4 << 20
)
