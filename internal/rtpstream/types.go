package rtpstream

import (
	"time"

	"github.com/pion/rtp"
)

// AnyType is the payload type of caps that name none.
const AnyType = -1

// FirstDynamicType is the lowest payload type in use without a fixed meaning (RFC 3551 section 3).
const FirstDynamicType = 35

// A sender may use another number than the one that was announced. Its packets are
// held until so many have come that they cannot be a mere side stream.
const (
	trialTimestamps = 8
	trialPackets    = 256
)

// TypeTally finds a stream's main payload type, which is the one with the most bytes.
type TypeTally struct {
	// weights has each type's bytes, and one more for each packet, so that padding counts too.
	weights [256]int
	busiest uint8
}

// Add counts a packet with a payload of this size.
func (t *TypeTally) Add(payloadType uint8, size int) {
	t.weights[payloadType] += size + 1
	if t.weights[payloadType] > t.weights[t.busiest] {
		t.busiest = payloadType
	}
}

// Busiest gives the type that has the most so far. Of equals it is the one that got there first.
func (t *TypeTally) Busiest() uint8 { return t.busiest }

// TimedPacket is an RTP packet with the times of its buffer.
type TimedPacket struct {
	*rtp.Packet
	PTS, DTS time.Duration
}

// TypeOutput is where a TypeFilter's packets go.
type TypeOutput interface {
	// Pass takes a packet of the format. Its sequence number is sequence, as if the others had never been sent.
	Pass(p TimedPacket, sequence uint16)
	// Skip tells of a packet of another type.
	Skip(payloadType uint8)
}

// TypeFilter picks one format's packets from a stream that has others among
// them, such as FEC or a camera's metadata.
type TypeFilter struct {
	output    TypeOutput
	announced int
	// passing is the announced type once that has come, and before that the one
	// that the trial chose. It is AnyType while there is neither. New caps reset it.
	passing int
	// held are the packets on trial, and timestamps counts how often theirs changed.
	held       []TimedPacket
	timestamps int

	// ssrc and sequence are those of the last packet that was passed.
	ssrc     uint32
	sequence uint16
	// skipped counts that source's packets since, of which lastSkipped numbers the last.
	skipped, lastSkipped uint16
	// closed is how many sequence numbers have been taken out in all.
	closed uint16
}

// NewTypeFilter passes everything until Announce is called.
func NewTypeFilter(output TypeOutput) TypeFilter {
	return TypeFilter{output: output, announced: AnyType, passing: AnyType}
}

// Announce sets the payload type that the session gives the format, or AnyType.
func (f *TypeFilter) Announce(payloadType int) {
	if payloadType != f.announced {
		f.Drain()
		f.announced = payloadType
		f.passing = AnyType
	}
}

// Push takes the next packet, and keeps no reference to it.
func (f *TypeFilter) Push(p TimedPacket) {
	switch payloadType := int(p.PayloadType); {
	case payloadType == f.passing || f.announced == AnyType:
		f.pass(p)
	case payloadType == f.announced:
		f.choose(payloadType)
		f.pass(p)
	case f.passing == AnyType:
		f.hold(p)
	default:
		f.skip(p)
	}
}

// Drain ends the trial in favour of the type that has sent the most bytes.
func (f *TypeFilter) Drain() {
	if len(f.held) == 0 {
		return
	}
	var tally TypeTally
	for _, p := range f.held {
		tally.Add(p.PayloadType, len(p.Payload))
	}
	f.choose(int(tally.Busiest()))
}

// Reset discards the packets on trial, as for a seek.
func (f *TypeFilter) Reset() {
	f.held = nil
	f.timestamps = 0
}

func (f *TypeFilter) hold(p TimedPacket) {
	if len(f.held) == 0 || p.Timestamp != f.held[len(f.held)-1].Timestamp {
		f.timestamps++
	}
	p.Packet = p.Clone()
	f.held = append(f.held, p)
	if f.timestamps == trialTimestamps || len(f.held) == trialPackets {
		f.Drain()
	}
}

func (f *TypeFilter) choose(payloadType int) {
	held := f.held
	f.Reset()
	f.passing = payloadType
	for _, p := range held {
		f.Push(p)
	}
}

func (f *TypeFilter) pass(p TimedPacket) {
	// Some side streams count their own numbers, which leave no gap to close.
	if f.lastSkipped-f.sequence < p.SequenceNumber-f.sequence {
		f.closed += f.skipped
	}
	f.ssrc = p.SSRC
	f.sequence = p.SequenceNumber
	f.skipped = 0
	f.output.Pass(p, p.SequenceNumber-f.closed)
}

func (f *TypeFilter) skip(p TimedPacket) {
	if p.SSRC == f.ssrc {
		f.skipped++
		f.lastSkipped = p.SequenceNumber
	}
	f.output.Skip(p.PayloadType)
}
