package payload

import (
	"time"

	"github.com/pion/rtp"
)

// Batch is a Sink that gives Pion packets. It reuses its memory after Reset.
type Batch struct {
	// Header is the model for each packet. Its sequence number counts up, and
	// its timestamp is the one for a PTS of zero.
	Header rtp.Header
	// Packets are those written since the last Reset.
	Packets []rtp.Packet

	slab []byte
}

// Packet implements Sink.
func (b *Batch) Packet(size int, marker bool, at Timing) []byte {
	if size > cap(b.slab)-len(b.slab) {
		// Earlier packets keep the old slab.
		b.slab = make([]byte, 0, max(size, 2*cap(b.slab)))
	}
	start := len(b.slab)
	end := len(b.slab) + size
	b.slab = b.slab[:end]

	b.Packets = append(b.Packets, rtp.Packet{})
	p := &b.Packets[len(b.Packets)-1]
	p.Header = b.Header
	p.Payload = b.slab[start:end:end]
	p.Version = 2
	p.Marker = marker
	p.Timestamp += ticks(max(at.PTS, 0))
	b.Header.SequenceNumber++
	return p.Payload
}

// Reset forgets the packets, which must no longer be in use.
func (b *Batch) Reset() {
	b.Packets = b.Packets[:0]
	b.slab = b.slab[:0]
}

func ticks(d time.Duration) uint32 {
	return uint32(d/time.Second*ClockRate + (d%time.Second*ClockRate+time.Second/2)/time.Second)
}
