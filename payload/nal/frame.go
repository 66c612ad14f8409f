package nal

import (
	"time"

	"gortp/payload"
)

// Frame is an access unit, or what arrived of it.
type Frame struct {
	// Data is the units, each after four bytes of start code or length. It lies in the Depacketizer's Memory.
	Data []byte
	// Units are the parts of Data: each unit with its four bytes.
	Units [][]byte
	// Timing is that of its first packet, unless the Depacketizer has Retime set.
	payload.Timing
	Timestamp uint32
	// Key says that decoding can start here.
	Key bool
	// Discontinuous says that data is missing before the frame or inside it.
	Discontinuous bool
	// Damaged says that a unit has its F bit set.
	Damaged bool
	// Corrupted says that it may decode wrongly: it is Damaged, lacks a unit, or may refer to what was lost.
	Corrupted bool
	// NewParameterSets says that ParameterSets has changed since the last frame.
	NewParameterSets bool

	// The rest is zero without Retime.

	// Duration is how long the picture is likely to be shown, going by the ones before it.
	Duration time.Duration
	// Latency is how long after its PTS a decoder may need to show a picture, since
	// pictures are reordered. It changes seldom, and falls when it has been too high for some seconds.
	Latency time.Duration
	// Shift is what MayShift has added to PTS and DTS. It does not change before Reset.
	Shift time.Duration
}
