package gst

// #include "parser.h"
import "C"

import "time"

//export goParseSinkEvent
func goParseSinkEvent(c *C.GortpElement, event *C.GstEvent) (handled C.gboolean) {
	p := parserOf(c)
	defer p.rescue(nil)
	return cBool(p.sinkEvent(Event{event}))
}

// sinkEvent handles a borrowed event from upstream.
func (p *Parser) sinkEvent(event Event) bool {
	switch event.Type() {
	case EventStreamStart:
		p.drain(false)
		p.startStream(event)
	case EventSegment:
		p.drain(false)
		return p.startSegment(event)
	case EventFlushStop:
		p.discardHeld(0)
	case EventGap, EventSegmentDone:
		p.drain(false)
	case EventEOS:
		if p.drain(true) == C.GST_FLOW_ERROR {
			return p.Src.PushEvent(event.Ref()) // The base class would add an error that says less.
		}
	}
	return p.baseSinkEvent(event)
}

func (p *Parser) baseSinkEvent(event Event) bool {
	return C.gortp_parse_base_sink_event(p.c, event.Ref().c) != 0
}

func (p *Parser) startStream(event Event) {
	var id *C.gchar
	C.gst_event_parse_stream_start(event.c, &id)
	if id := C.GoString(id); id != p.streamID {
		p.streamID = id
		p.splitter.NewStream()
	}
}

func (p *Parser) startSegment(event Event) bool {
	segment := event.Segment().c
	var offset int64
	if segment.format == C.GST_FORMAT_BYTES {
		offset = int64(segment.start)
	}
	p.seeking.upstreamSeeks.Store(segment.format == C.GST_FORMAT_TIME)
	handled := p.baseSinkEvent(event)
	p.resume(offset)
	return handled
}

//export goParseResume
func goParseResume(c *C.GortpElement, offset C.guint64) {
	p := parserOf(c)
	defer p.rescue(nil)
	p.resume(int64(offset))
}

// resume goes on from an offset in the input, in the base class's new segment.
func (p *Parser) resume(offset int64) {
	isFile := !p.seeking.upstreamSeeks.Load()
	p.glue.starting = cBool(isFile)
	p.seeking.snap = isFile && p.seeking.toKeyUnit.Swap(false)
	p.discardHeld(offset)
}

func (p *Parser) discardHeld(offset int64) {
	C.gst_adapter_clear(p.glue.held)
	segment := &p.parse().segment
	p.splitter.Resume(Range{p.seeking.upstreamSeeks.Load(), offset, time.Duration(segment.start), time.Duration(segment.stop)})
}

// In pull mode, the base class's own error is the only sign of an empty file.
// The Splitter then gets to say what is wrong.
//
//export goParseReplaceError
func goParseReplaceError(c *C.GortpElement, message *C.GstMessage) (replaced C.gboolean) {
	p := parserOf(c)
	if p.fed.Load() || !p.sink.Pulls() {
		return C.FALSE
	}
	var failure *C.GError
	C.gst_message_parse_error(message, &failure, nil)
	defer C.g_error_free(failure)
	if domain, code := WrongType.code(); C.g_error_matches(failure, domain, code) == 0 {
		return C.FALSE
	}
	p.fed.Store(true) // The Splitter's error comes this way too.
	return cBool(p.drain(true) == C.GST_FLOW_ERROR)
}
