// Package inspect describes the RTP streams of a capture, and checks them
// against their payload formats.
//
// The package may change from one release to the next.
package inspect

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"gortp/capture"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/formats"
)

// Options say how to inspect a capture.
type Options struct {
	capture.Options
	// Timelines keeps what Report.WriteHTML draws.
	Timelines bool
}

// Run reads a capture to its end.
func Run(input io.Reader, options Options) (*Report, error) {
	examiners := map[*capture.Stream]*examiner{}
	var memory spares
	room := maxReportListed
	var shared *timelines
	if options.Timelines {
		shared = new(timelines)
	}
	if options.Check != nil {
		options.Check = relieving(options.Check, examiners)
	}
	found, err := capture.Scan(input, options.Options, func(s *capture.Stream) capture.Receiver {
		if shared != nil {
			shared.streams++
		}
		examiners[s] = newExaminer(s, shared, &memory)
		examiners[s].journal.room = &room
		return examiners[s]
	})
	if err != nil {
		return nil, err
	}
	report := &Report{Packets: found.Packets, Warnings: append([]string{}, found.Warnings...), Streams: []Stream{}}
	noteEarlyEnds(slices.Collect(maps.Values(examiners)))
	for _, s := range found.Streams {
		report.Streams = append(report.Streams, examiners[s].report())
	}
	return report, nil
}

// checker knows one payload format. It tells its examiner of frames and problems.
type checker interface {
	// check takes each packet, with its place.
	check(p *capture.Packet, at place)
	// interrupt says that packets are missing here, so that what comes next is
	// not to be judged by what came before.
	interrupt()
	// flush ends a run of the sender.
	flush()
	// describe adds what only the format tells.
	describe(*Stream)
}

// examiner gathers what the report says of one stream.
type examiner struct {
	stream  *capture.Stream
	checker checker
	findings
	frames   frameStats
	memory   frameMemory
	layers   layerStats
	journal  journal
	feedback Feedback
	playback playback

	// bytes counts the payloads, and the times are those of the first and the last packet.
	bytes       int64
	first, last time.Duration
	// latest is the last packet that was no retransmission, and arrival is its time.
	latest  place
	arrival time.Duration
	// padded is the payload of the last packet that restore has filled up.
	padded []byte
}

func newExaminer(s *capture.Stream, t *timelines, memory *spares) *examiner {
	e := &examiner{stream: s, findings: findings{codec: s.Codec, timelines: t}, first: payload.NoTime, last: payload.NoTime}
	e.frames.timelines = t
	e.memory.spares = memory
	switch s.Codec {
	case nil:
		e.checker = &opaqueChecker{examiner: e}
	case formats.VP9:
		e.checker = newVP9Checker(e)
	default:
		e.checker = newNALChecker(e)
	}
	return e
}

// Push implements capture.Receiver.
func (e *examiner) Push(p *capture.Packet) error {
	at := e.placeOf(p)
	if e.first == payload.NoTime {
		e.first, e.last = p.Arrival, p.Arrival
	}
	e.last = max(e.last, p.Arrival)
	if e.latest.packet == 0 {
		e.journal.origin = at.ticks
	}
	if p.Repaired {
		e.note(repairEvent, at, 0, func() string { return "a retransmission repairs a loss" })
	}
	if !p.Repaired || e.latest.packet == 0 {
		e.latest, e.arrival = at, p.Arrival
	}
	e.bytes += int64(len(p.Payload) + p.Missing)

	e.addMany(loss, at, p.Lost)
	if p.Restart {
		e.add(restart, at)
	}
	if p.Jump != 0 {
		e.addWith(timestampJump, at, func() string { return fmt.Sprintf(", first by %+.1f s", p.Jump.Seconds()) })
	}
	if p.Missing > 0 {
		e.add(truncated, at)
	}
	// SRTP hides the padding's length.
	if p.Malformed && e.stream.Codec != nil {
		e.add(malformedHeader, at)
	}
	if p.Lost > 0 || !p.Whole() && len(p.Payload) == 0 {
		e.checker.interrupt()
	}
	e.checker.check(p, at)
	return nil
}

// Flush implements capture.Receiver.
func (e *examiner) Flush() error {
	e.checker.flush()
	e.checker.interrupt()
	return nil
}

// placeOf goes by the RTP clock or, where its rate is not that of video, by the capture's.
func (e *examiner) placeOf(p *capture.Packet) place {
	switch {
	case e.stream.ClockRate != payload.ClockRate && p.Arrival != payload.NoTime:
		return place{p.Number, ticksOf(p.Arrival)}
	case len(p.Payload) == 0 && p.Missing == 0 || p.PayloadType != e.stream.PayloadType:
		return place{p.Number, e.stream.Now()}
	}
	return place{p.Number, e.stream.Ticks(p.Timestamp)}
}

func ticksOf(d time.Duration) int64 { return int64(rtpstream.Video.Ticks(d)) }

// ticksAt places a time of the capture that is near the latest packet's.
func (e *examiner) ticksAt(arrival time.Duration) int64 {
	if e.latest.packet == 0 || arrival == payload.NoTime || e.arrival == payload.NoTime {
		return e.latest.ticks
	}
	return e.latest.ticks + ticksOf(arrival-e.arrival)
}

func (e *examiner) placeOfFrame(timing payload.Timing, timestamp uint32) place {
	return place{capture.NumberOf(timing), e.stream.Ticks(timestamp)}
}

// restore fills a truncated payload up to its length, so that a depacketizer
// finds the frames and their sizes. The filling is no start code or index.
func (e *examiner) restore(p *capture.Packet) {
	if p.Missing == 0 {
		return
	}
	e.padded = append(e.padded[:0], p.Payload...)
	for range p.Missing {
		e.padded = append(e.padded, 0xff)
	}
	p.Payload = e.padded
}

// warn takes a depacketizer's warnings. The checkers find its other causes themselves.
func (e *examiner) warn(reason payload.Reason, at place) {
	if reason == payload.TooLarge {
		e.add(tooLarge, at)
	}
}

// opaqueChecker takes the packets of one timestamp for a frame, which is all
// that a timeline can show of an unknown format.
type opaqueChecker struct {
	*examiner
	// burst is the packets so far that have the latest timestamp.
	burst     mark
	timestamp uint32
}

func (c *opaqueChecker) check(p *capture.Packet, at place) {
	if p.Timestamp != c.timestamp {
		c.flush()
	}
	if c.burst.count == 0 {
		c.burst = mark{place: at, count: 1}
		c.timestamp = p.Timestamp
	}
	c.burst.sizes[0] = min(c.burst.sizes[0]+int32(len(p.Payload)+p.Missing), capture.MaxFrameSize)
}

func (c *opaqueChecker) flush() {
	if c.burst.count > 0 {
		c.timelines.add(&c.frames.bars, c.burst)
	}
	c.burst = mark{}
}

func (*opaqueChecker) interrupt()       {}
func (*opaqueChecker) describe(*Stream) {}
