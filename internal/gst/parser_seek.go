package gst

// #include "parser.h"
import "C"

import (
	"sync/atomic"
	"time"
)

// seeking is what a parser knows of seeks. The atomic fields are shared with the thread that seeks.
type seeking struct {
	// upstreamSeeks says that upstream has a segment of time, as a demuxer does.
	upstreamSeeks atomic.Bool
	// toKeyUnit and seqnum are those of the last seek.
	toKeyUnit atomic.Bool
	seqnum    atomic.Uint32
	// firstPTS is that of the file's first picture, where the stream time is zero.
	firstPTS atomic.Int64

	// snap says that the segment is to start at its first frame.
	snap bool
	// duration is the file's, or zero.
	duration time.Duration
}

func (s *seeking) reset() {
	s.upstreamSeeks.Store(false)
	s.toKeyUnit.Store(false)
	s.seqnum.Store(0)
	s.firstPTS.Store(0)
	s.snap, s.duration = false, 0
}

// SetFirstPTS says when a file's first picture is shown. Segments start no earlier, as a demuxer's do.
func (p *Parser) SetFirstPTS(pts time.Duration) { p.seeking.firstPTS.Store(int64(pts)) }

//export goParseSeek
func goParseSeek(c *C.GortpElement, event *C.GstEvent) (handled C.gboolean) {
	p := parserOf(c)
	defer p.rescue(nil)
	seek := Event{event}.readSeek()
	if p.seeking.upstreamSeeks.Load() || seek.rate < 0 {
		return cBool(p.sink.PushEvent(Event{event}.Ref()))
	}
	p.seeking.toKeyUnit.Store(seek.flags&C.GST_SEEK_FLAG_KEY_UNIT != 0)
	p.seeking.seqnum.Store(uint32(seek.Seqnum))
	// A raw stream has no timestamps to find after a guessed offset. An accurate seek starts from an indexed frame.
	seek.flags |= C.GST_SEEK_FLAG_ACCURATE
	if seek.format == C.GST_FORMAT_TIME {
		// The base class takes a seek's times for PTS.
		first := C.gint64(p.seeking.firstPTS.Load())
		if seek.startType == C.GST_SEEK_TYPE_SET && seek.start > 0 {
			seek.start += first
		}
		if seek.stopType == C.GST_SEEK_TYPE_SET && seek.stop >= 0 {
			seek.stop += first
		}
		defer p.sink.addProbe(C.GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, removeByteStop).remove()
	}
	return C.gortp_parse_base_src_event(c, seek.event().c)
}

// removeByteStop opens the end of the base class's byte seek. That stops at the first key frame
// after the stop time, but frames that follow it may be shown before it. The output ends by itself.
func removeByteStop(info *C.GstPadProbeInfo) C.GstPadProbeReturn {
	event := probedEvent(info)
	if event.Type() != EventSeek {
		return C.GST_PAD_PROBE_OK
	}
	if seek := event.readSeek(); seek.format == C.GST_FORMAT_BYTES {
		seek.stopType, seek.stop = C.GST_SEEK_TYPE_SET, -1
		replaceEvent(info, seek.event())
	}
	return C.GST_PAD_PROBE_OK
}

//export goParseFirstFrame
func goParseFirstFrame(c *C.GortpElement, pts C.GstClockTime) {
	p := parserOf(c)
	defer p.rescue(nil)
	p.glue.starting = C.FALSE
	segment, lock := &p.parse().segment, &p.parse().element.object.lock
	C.g_mutex_lock(lock)
	changed := p.seeking.fit(segment, pts)
	// The copy stays in C: its reserved pointers can hold rubbish, which must not reach Go's memory.
	sent := C.gst_segment_copy(segment)
	defer C.gst_segment_free(sent)
	C.g_mutex_unlock(lock)
	// An RTSP server announces this duration. It stays out of the base class's segment, where an estimate would cut seeks short.
	if p.seeking.duration > 0 {
		sent.duration, changed = C.guint64(p.seeking.duration), true
	}
	if changed {
		p.Src.PushEvent(Event{C.gst_event_new_segment(sent)}.With(Seqnum(p.seeking.seqnum.Load())))
	}
}

// fit fits a segment to the PTS of its first frame, and reports whether that has changed it.
func (s *seeking) fit(segment *C.GstSegment, pts C.GstClockTime) bool {
	first, start := C.guint64(s.firstPTS.Load()), segment.start
	if s.snap {
		start = min(start, pts)
	}
	start = min(max(start, first), segment.stop)
	if start == segment.start && first == 0 {
		return false
	}
	segment.start, segment.position, segment.time = start, start, start-min(start, first)
	return true
}
