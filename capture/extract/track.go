package extract

import (
	"fmt"
	"io"

	"gortp/capture"
	"gortp/payload"
	"gortp/payload/formats"
)

// track writes one stream.
type track struct {
	stream  *capture.Stream
	output  io.Writer
	options *Options
	// decodable gives the frames to write, and all gives every frame, to be counted.
	decodable, all payload.Depacketizer
	// complete, if set, ends the file.
	complete func() error
	err      error // the first in writing

	// seen counts the frames that came, and written those in the file.
	seen, written int
	// skipped counts the frames before the first written, and start is that one's packet.
	skipped, start int
	startTimestamp uint32
	// unexplained says that a key frame came without its parameter sets.
	unexplained bool
	// unusable counts the packets that were truncated or malformed.
	unusable int
	// jumps counts those of the timestamps that a file with times leaves out.
	jumps int
	// marked says that the last packet had the marker, and flushing that no more follow it.
	marked, flushing bool
}

func newTrack(s *capture.Stream, output io.Writer, options *Options) *track {
	t := &track{stream: s, output: output, options: options}
	if s.Codec == formats.VP9 {
		writeIVF(t)
	} else {
		writeUnits(t)
	}
	return t
}

// Push implements capture.Receiver.
func (t *track) Push(p *capture.Packet) error {
	if p.Jump != 0 && t.stream.Codec == formats.VP9 {
		t.jumps++
	}
	if !p.Whole() {
		t.unusable++
		return nil
	}
	t.marked = p.Marker
	t.decodable.Push(&p.Packet, p.Timing())
	t.all.Push(&p.Packet, p.Timing())
	return t.err
}

// Flush implements capture.Receiver.
func (t *track) Flush() error {
	t.flushing = true
	for _, d := range []payload.Depacketizer{t.decodable, t.all} {
		d.Flush()
		d.Reset()
	}
	t.flushing = false
	return t.err
}

// count takes each frame of all, which comes after the same one of decodable.
func (t *track) count(timestamp uint32) {
	if t.skipped == t.seen && (t.written == 0 || timestamp != t.startTimestamp) {
		t.skipped++
	}
	t.seen++
}

// wrote follows each frame in the file.
func (t *track) wrote(at payload.Timing, timestamp uint32) {
	if t.written == 0 {
		t.start = capture.NumberOf(at)
		t.startTimestamp = timestamp
	}
	t.written++
}

func (t *track) write(data []byte) {
	if t.err == nil {
		_, t.err = t.output.Write(data)
	}
}

func (t *track) close() (*Result, error) {
	s := t.stream
	switch {
	case t.written > 0:
	case t.unexplained:
		return nil, fmt.Errorf("the key frames of %v lack their parameter sets; give --sdp if they are in the SDP", s.Key)
	default:
		return nil, fmt.Errorf("%v has no whole key frame, so nothing of it can be decoded", s.Key)
	}
	if t.complete != nil {
		if err := t.complete(); err != nil {
			return nil, err
		}
	}
	result := &Result{Written: fmt.Sprintf("%s of %v", capture.Counted(t.written, s.Codec.Title+" frame"), s.Key)}
	warn := func(count int, noun, format string, args ...any) {
		if count > 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf(format, append([]any{capture.Counted(count, noun)}, args...)...))
		}
	}
	unit := "NAL unit"
	if s.Codec == formats.VP9 {
		unit = "frame"
	}
	dropped := t.all.Stats().Dropped
	warn(t.skipped, "frame", "left out %s before the first whole key frame, which is at packet %d", t.start)
	warn(t.seen-t.skipped-t.written, "frame", "left out %s that cannot be decoded without missing data")
	warn(int(dropped[payload.Incomplete]), "incomplete "+unit, "left out %s")
	warn(int(dropped[payload.TooLarge]), unit, "left out %s, as past the limit of %d MiB for a frame", capture.MaxFrameSize>>20)
	warn(t.unusable+int(dropped[payload.Malformed]), "packet", "left out %s, as truncated or malformed")
	warn(s.Foreign.Count, "packet", "left out %s of another payload type")
	warn(t.jumps, "jump", "left out %s of the timestamps")
	warn(s.Lost, "packet", "the stream has lost %s")
	return result, nil
}
