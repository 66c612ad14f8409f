package payload

import "strconv"

// Reason says why data was dropped.
type Reason uint8

// The reasons for a drop.
const (
	Late        Reason = iota // a duplicate, or a packet behind its successors
	Malformed                 // it breaks the format's syntax
	Incomplete                // a part of it was lost
	TooLarge                  // it passes a size limit
	Layer                     // it is in a layer or tile that was not asked for
	Undecodable               // it depends on something that was lost
	reasons
)

func (r Reason) String() string {
	if r >= reasons {
		return "reason " + strconv.Itoa(int(r))
	}
	return [reasons]string{"late", "malformed", "incomplete", "too-large", "layer", "undecodable"}[r]
}

// Stats counts what a packetizer or depacketizer has handled.
type Stats struct {
	// Packets counts them all. Single, Aggregation and Fragment count those
	// that hold one whole unit, several, or a part of one.
	Packets, Single, Aggregation, Fragment uint64
	// Units counts the NAL units or VP9 frames passed on, and Frames the access
	// units or VP9 pictures.
	Units, Frames uint64
	// Lost counts the sequence numbers that were skipped.
	Lost uint64
	// Dropped is indexed by Reason. It counts units, or packets where no unit
	// could be made out.
	Dropped [reasons]uint64
}
