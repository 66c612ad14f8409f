// Package splice lets a depacketizer's caller copy the middle of a fragmented
// unit without calling it, since a call from C into Go costs as much as the copy.
//
// The packets between a unit's first and last all start with the same bytes, and
// only add the rest to the frame. The depacketizer says which bytes those are and
// where the rest goes, so the caller needs to know nothing of the format.
//
// This file is the whole contract. The caller that keeps it is in internal/gst,
// which takes MaxPrefix from here and shares no struct layout with C but cgo's own.
package splice

// MaxPrefix is the longest start of a payload that can be expected.
const MaxPrefix = 8

// Memory is a payload.Memory whose owner can splice.
type Memory interface {
	// Expect has the owner take packets for as long as each directly follows the
	// one before, has its timestamp, source and payload type, has no marker, starts
	// with prefix, and has a rest that is not empty and fits in what is left of room.
	// Prefix has at most MaxPrefix bytes. Room is not empty, and stays in place until Collect.
	Expect(prefix, room []byte)
	// Collect ends that, and gives what has been put in the room.
	Collect() (packets, bytes int)
}

// Offer is a depacketizer's side. The zero value has no offer open.
type Offer struct {
	memory Memory
	// Prefix is for the depacketizer to fill before Open.
	Prefix [MaxPrefix]byte
}

// Open offers up to limit bytes of the frame's spare capacity to packets that start
// with the first prefixSize bytes of Prefix.
func (o *Offer) Open(memory Memory, prefixSize int, frame []byte, limit int) {
	limit = min(limit, cap(frame)-len(frame))
	if limit > 0 {
		o.memory = memory
		memory.Expect(o.Prefix[:prefixSize], frame[len(frame):][:limit])
	}
}

// IsOpen reports whether Close is due, before the frame or the sequence number is used.
func (o *Offer) IsOpen() bool { return o.memory != nil }

// Close gives what was spliced since Open.
func (o *Offer) Close() (packets, bytes int) {
	packets, bytes = o.memory.Collect()
	o.memory = nil
	return packets, bytes
}
