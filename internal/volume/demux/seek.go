package demux

import (
	"slices"
	"time"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/v3c"
	"gortp/internal/volume"
)

// checkpoint is a Demuxer between two batches, from which another can go on.
type checkpoint struct {
	position v3c.Position
	context  context
	streams  []savedStream
}

// savedStream is a Stream without its framer, and with a snapshot in place of its sets.
type savedStream struct {
	Stream
	snapshot []nalu.Unit
}

func (d *Demuxer) checkpoint() *checkpoint {
	c := &checkpoint{position: d.splitter.Position, context: d.context}
	for _, s := range d.Streams {
		saved := savedStream{*s, s.sets.Snapshot()}
		saved.sets = nil
		saved.framer = nil
		c.streams = append(c.streams, saved)
	}
	return c
}

// resume makes a new Demuxer go on from a checkpoint, and leave out the frames before a time.
func (d *Demuxer) resume(c *checkpoint, from time.Duration) {
	d.splitter.Position = c.position
	d.context = c.context
	d.from = from
	for _, saved := range c.streams {
		s := saved.Stream
		s.framer = volume.NewFramer(s.codec)
		s.sets = volume.NewSets(s.codec)
		for _, u := range saved.snapshot {
			s.sets.Announce(u.Data)
			s.framer.Analyzer.Analyze(u.Data)
		}
		s.seeking = seeking{resumed: true}
		d.Streams = append(d.Streams, &s)
	}
}

// Offset is the byte of the stream with which the first Write must begin.
func (d *Demuxer) Offset() int64 { return d.splitter.Offset }

// seeking is how far a stream has come since a seek.
type seeking struct {
	// resumed says that its next frame only seems to begin a sequence, since the framer is new.
	resumed bool
	// arrived says that its first frame is out.
	arrived bool
	// skipped is the last frame that was left out before that.
	skipped *Frame
}

// skipTo gives those of a batch's frames that a decoder needs to begin at a time.
func (s *Stream) skipTo(from time.Duration, frames []*Frame) []*Frame {
	for len(frames) > 0 && from > 0 && !s.arrived {
		f := frames[0]
		if f.IsGap() && f.PTS+f.Duration > from {
			frames = slices.Concat(s.repeatSkipped(from, f.PTS+f.Duration), frames[1:])
			f = frames[0]
		}
		if f.PTS >= from && (f.Key || f.IsGap()) {
			s.arrive(f)
			break
		}
		if !f.IsGap() {
			s.sets.Learn(f.Units)
			s.skipped = f
		}
		frames = frames[1:]
	}
	return leaveOut(frames, func(f *Frame) bool {
		s.sets.Learn(f.Units)
		return f.PTS < from
	})
}

func (s *Stream) arrive(f *Frame) {
	if f.Key {
		f.Units = s.sets.Complete(f.Units)
	}
	s.arrived = true
	s.skipped = nil
}

// repeatSkipped fills a gap of a sparse atlas, with the frame that still holds at its start.
func (s *Stream) repeatSkipped(start, end time.Duration) []*Frame {
	if s.skipped == nil || !s.skipped.Key {
		return []*Frame{newGap(start, end)}
	}
	f := s.skipped
	f.PTS = start
	f.DTS = start
	if end-start < 2*f.Duration-time.Microsecond {
		return []*Frame{f}
	}
	return []*Frame{f, newGap(start+f.Duration, end)}
}
