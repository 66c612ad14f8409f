package v3cdemux

import (
	"sync"
	"sync/atomic"
	"time"

	"gortp/internal/gst"
	"gortp/internal/volume/demux"
)

// seeker is what seeks and queries share. They come from any thread, and need a sink pad that pulls.
type seeker struct {
	mu sync.Mutex
	// index is nil from a stop to the next start.
	index *demux.Index
	// lastSeek lets a seek that comes on every source pad be done once.
	lastSeek atomic.Uint32
}

func (s *seeker) setIndex(index *demux.Index) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.index = index
	s.lastSeek.Store(0)
}

func (s *seeker) duration() (time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.index == nil {
		return gst.NoTime, gst.Flushing
	}
	return s.index.Duration()
}

func (s *seeker) find(to time.Duration) (*demux.Demuxer, time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.index.Seek(to)
}

func (d *element) sourceQuery(pad gst.Pad, q gst.Query) bool {
	if !d.sink.Pulls() || !q.AsksDuration() && !q.AsksSeeking() {
		return pad.DefaultQuery(q)
	}
	duration, err := d.duration()
	switch {
	case err != nil:
		return false
	case q.AsksDuration():
		q.SetDuration(duration)
	default:
		q.SetSeekable(duration)
	}
	return true
}

func (d *element) sourceEvent(pad gst.Pad, e gst.Event) bool {
	if e.Type() != gst.EventSeek || !d.sink.Pulls() {
		return pad.DefaultEvent(e)
	}
	seek, ok := e.Seek()
	if !ok || d.lastSeek.Swap(uint32(seek.Seqnum)) == uint32(seek.Seqnum) {
		return ok
	}
	flush := func(e gst.Event) {
		defer e.With(seek.Seqnum).Unref()
		if seek.Flushes() {
			d.sink.PushEvent(e.Ref()) // upstream, which may have been told to end
			d.sink.DefaultEvent(e)
		}
	}
	flush(gst.NewFlushStart())
	d.sink.BetweenLoops(func() {
		flush(gst.NewFlushStop())
		ok = d.sink.Pulls() && d.seek(seek) // the element may have been stopped meanwhile
	})
	return ok
}

// seek goes to the start of a group of frames, since nothing can be decoded from inside one.
func (d *element) seek(seek gst.Seek) bool {
	duration := gst.NoTime
	if seek.FromEnd() {
		duration, _ = d.duration()
	}
	segment, ok := d.segment.After(seek, d.position, duration)
	if !ok {
		return false
	}
	demuxer, start, err := d.find(segment.Start())
	if err != nil {
		return false
	}
	if !seek.Accurate() {
		segment = segment.From(start)
	}
	d.seqnum = seek.Seqnum
	d.play(demuxer, segment)
	return true
}
