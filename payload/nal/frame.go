package nal

import "gortp/payload"

// Frame is an access unit, or what arrived of it.
type Frame struct {
	// Data is the units, each after four bytes of start code or length. It lies in the Depacketizer's Memory.
	Data []byte
	// Units are the parts of Data: each unit with its four bytes.
	Units [][]byte
	// Timing is that of its first packet.
	payload.Timing
	Timestamp uint32
	// Key says that decoding can start here.
	Key bool
	// Discontinuous says that data is missing before the frame or inside it.
	Discontinuous bool
	// Damaged says that a unit has its F bit set.
	Damaged bool
	// NewParameterSets says that ParameterSets has changed since the last frame.
	NewParameterSets bool
}
