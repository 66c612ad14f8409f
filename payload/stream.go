package payload

import "github.com/pion/rtp"

// Packetizer is what the packetizers of all formats share.
type Packetizer interface {
	// Packetize writes the packets of one access unit or superframe.
	Packetize(sink Sink, data []byte, at Timing) error
	// Flush writes what is held back, as at the end of the stream.
	Flush(sink Sink) error
	// Reset discards what is held back, as for a seek.
	Reset()
	Stats() Stats
}

// Depacketizer is what the depacketizers of all formats share. Each gives its
// frames to a function that is set when it is made.
type Depacketizer interface {
	// Push takes the next packet, and keeps no reference to it. A bad one is counted and dropped.
	Push(p *rtp.Packet, at Timing)
	// Flush delivers what is held back, as at the end of the stream.
	Flush()
	// Reset discards what is held back, as for a seek.
	Reset()
	Stats() Stats
}
