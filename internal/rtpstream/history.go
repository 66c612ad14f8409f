package rtpstream

import "github.com/pion/rtp"

const (
	// historySize is how many packets of a source are remembered. It is two seconds at 20 Mbit/s.
	historySize = 4096
	// maxGapSpan is how far a missing packet's timestamp may be from that of the nearest packet that came.
	maxGapSpan = Ticks(Video)
)

// Match is how sure it is that a packet is the retransmission of one of a source's.
type Match uint8

// The matches. A stream is taken for a source's retransmissions once its matches add up to Certain.
const (
	// Unrelated is a packet that repeats nothing that is remembered.
	Unrelated Match = iota
	// Likely is one that names a missing packet, and has a timestamp that fits there.
	Likely
	// Certain is one that names a packet which came, and has its timestamp and size.
	Certain
)

// History remembers a source's recent packets, to find its stream of retransmissions without an SDP.
// Those have another SSRC and payload type, and the original's timestamp (RFC 4588 section 4).
// The zero value is ready for use.
type History struct {
	packets [historySize]remembered
	// last is the sequence number of the newest packet.
	last uint16
}

type remembered struct {
	timestamp    uint32
	number, size uint16
	payloadType  uint8
	came         bool
}

// Note takes each of the source's packets, as it is on the wire.
func (h *History) Note(p *rtp.Packet) {
	if h.last-p.SequenceNumber >= historySize || !h.packets[h.last%historySize].came {
		h.last = p.SequenceNumber
	}
	r := &h.packets[p.SequenceNumber%historySize]
	r.timestamp, r.number, r.size, r.payloadType, r.came = p.Timestamp, p.SequenceNumber, uint16(len(p.Payload)), p.PayloadType, true
}

// Match takes a packet of another source. If that repeats one of these, it also gives the payload
// type of the original. For one that is missing, that is the type of the nearest packet.
func (h *History) Match(p *rtp.Packet) (match Match, payloadType uint8) {
	number, ok := OriginalNumber(p.Payload)
	if ahead := int16(number - h.last); !ok || ahead > MaxMisorder || ahead <= -historySize {
		return Unrelated, 0
	}
	original := h.nearest(number)
	switch {
	case original == nil || original.payloadType == p.PayloadType:
	case original.number != number && Between(original.timestamp, p.Timestamp).Abs() <= maxGapSpan:
		return Likely, original.payloadType
	case original.number == number && original.timestamp == p.Timestamp && int(original.size) == len(p.Payload)-RTXOverhead:
		return Certain, original.payloadType
	}
	return Unrelated, 0
}

// nearest finds the packet with a sequence number, or else the nearest that came. It gives nil if there is none.
func (h *History) nearest(number uint16) *remembered {
	for distance := range uint16(MaxMisorder + 1) {
		for _, n := range [...]uint16{number - distance, number + distance} {
			if r := &h.packets[n%historySize]; r.came && r.number == n {
				return r
			}
		}
	}
	return nil
}
