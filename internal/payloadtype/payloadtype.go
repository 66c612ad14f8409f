// Package payloadtype picks one format's packets from an RTP stream that has
// others among them, such as FEC or a camera's metadata.
package payloadtype

import (
	"time"

	"github.com/pion/rtp"
)

// Any is the payload type of caps that name none.
const Any = -1

// A sender may use another number than the one that was announced. Its packets are
// held until so many have come that they cannot be a mere side stream.
const (
	trialTimestamps = 8
	trialPackets    = 256
)

// Packet is an RTP packet with the times of its buffer.
type Packet struct {
	*rtp.Packet
	PTS, DTS time.Duration
}

// Output is where a Filter's packets go.
type Output interface {
	// Pass takes a packet of the format. Its sequence number is sequence, as if the others had never been sent.
	Pass(p Packet, sequence uint16)
	// Skip tells of a packet of another type.
	Skip(payloadType uint8)
}

// Filter passes the packets of one payload type.
type Filter struct {
	output    Output
	announced int
	// passing is the announced type once that has come, and before that the one
	// that the trial chose. It is Any while there is neither. New caps reset it.
	passing int
	// held are the packets on trial, and timestamps counts how often theirs changed.
	held       []Packet
	timestamps int

	// ssrc and sequence are those of the last packet that was passed.
	ssrc     uint32
	sequence uint16
	// skipped counts that source's packets since, of which lastSkipped numbers the last.
	skipped, lastSkipped uint16
	// closed is how many sequence numbers have been taken out in all.
	closed uint16
}

// NewFilter passes everything until Announce is called.
func NewFilter(output Output) Filter { return Filter{output: output, announced: Any, passing: Any} }

// Announce sets the payload type that the session gives the format, or Any.
func (f *Filter) Announce(payloadType int) {
	if payloadType != f.announced {
		f.Drain()
		f.announced = payloadType
		f.passing = Any
	}
}

// Push takes the next packet, and keeps no reference to it.
func (f *Filter) Push(p Packet) {
	switch payloadType := int(p.PayloadType); {
	case payloadType == f.passing || f.announced == Any:
		f.pass(p)
	case payloadType == f.announced:
		f.choose(payloadType)
		f.pass(p)
	case f.passing == Any:
		f.hold(p)
	default:
		f.skip(p)
	}
}

// Drain ends the trial in favour of the type that has sent the most bytes.
func (f *Filter) Drain() {
	if len(f.held) == 0 {
		return
	}
	var (
		bytes   [256]int
		busiest = f.held[0].PayloadType
	)
	for _, p := range f.held {
		bytes[p.PayloadType] += len(p.Payload)
		if bytes[p.PayloadType] > bytes[busiest] {
			busiest = p.PayloadType
		}
	}
	f.choose(int(busiest))
}

// Reset discards the packets on trial, as for a seek.
func (f *Filter) Reset() {
	f.held = nil
	f.timestamps = 0
}

func (f *Filter) hold(p Packet) {
	if len(f.held) == 0 || p.Timestamp != f.held[len(f.held)-1].Timestamp {
		f.timestamps++
	}
	p.Packet = p.Clone()
	f.held = append(f.held, p)
	if f.timestamps == trialTimestamps || len(f.held) == trialPackets {
		f.Drain()
	}
}

func (f *Filter) choose(payloadType int) {
	held := f.held
	f.Reset()
	f.passing = payloadType
	for _, p := range held {
		f.Push(p)
	}
}

func (f *Filter) pass(p Packet) {
	// Some side streams count their own numbers, which leave no gap to close.
	if f.lastSkipped-f.sequence < p.SequenceNumber-f.sequence {
		f.closed += f.skipped
	}
	f.ssrc = p.SSRC
	f.sequence = p.SequenceNumber
	f.skipped = 0
	f.output.Pass(p, p.SequenceNumber-f.closed)
}

func (f *Filter) skip(p Packet) {
	if p.SSRC == f.ssrc {
		f.skipped++
		f.lastSkipped = p.SequenceNumber
	}
	f.output.Skip(p.PayloadType)
}
