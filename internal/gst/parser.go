package gst

// #include "parser.h"
import "C"

import (
	"sync/atomic"
	"time"
	"unsafe"
)

// Splitter is the Implementation of a parser. The Parser holds all input until
// the Splitter takes or discards it.
type Splitter interface {
	Implementation
	// SetCaps takes new input caps. A file has none.
	SetCaps(Structure) error
	// NewStream says that the input to come has nothing to do with the last.
	NewStream()
	// Resume says that the held input is gone, and where the next belongs.
	Resume(Range)
	// Scan looks at the next input, which is held from then on.
	Scan(Input) error
	// Drain makes ready all that is held, at a gap or at the end of the stream.
	Drain(end bool) error
	// Deliver pushes the frames that are ready.
	Deliver() error
}

// Range is the part of a stream that a parser is to give.
type Range struct {
	// Timed says that upstream works in time. Otherwise the input is a file, of
	// which the next byte is at Offset.
	Timed  bool
	Offset int64
	// Stop may be NoTime.
	Start, Stop time.Duration
}

// Parser is an element on GstBaseParse.
type Parser struct {
	*Element
	Src      Pad
	sink     Pad
	glue     *C.GortpParseState
	splitter Splitter
	streamID string
	// fed says that there has been input.
	fed     atomic.Bool
	seeking seeking
}

// OnParser bases a class on GstBaseParse.
func OnParser[T Splitter](construct func(*Parser) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_base_parse_get_type() },
		classInit: func(class *C.GortpClass) { C.gortp_parse_class_init(class) },
		construct: func(e *Element) Implementation {
			C.gortp_parse_init(e.c)
			p := &Parser{Element: e}
			p.Src = Pad{p.parse().srcpad}
			p.sink = Pad{p.parse().sinkpad}
			p.glue = (*C.GortpParseState)(e.c.state)
			e.base = unsafe.Pointer(p)
			e.release = p.release
			p.splitter = construct(p)
			return p.splitter
		},
	}
}

func (p *Parser) release() {
	C.gortp_parse_reset(p.c)
	p.fed.Store(false)
	p.seeking.reset()
}

func (p *Parser) parse() *C.GstBaseParse { return (*C.GstBaseParse)(unsafe.Pointer(p.c)) }

// Discard drops the first bytes of the held input.
func (p *Parser) Discard(size int) {
	if size > 0 {
		C.gst_adapter_flush(p.glue.held, C.gsize(size))
	}
}

// Take makes a buffer of the first bytes of the held input, with a copy only if
// they came in several buffers. It is not Discont, DeltaUnit or Header.
func (p *Parser) Take(size int) Buffer {
	defer freed(size) // the pieces that the frame came in
	return Buffer{C.gortp_parse_take(p.c, C.gsize(size))}
}

// Rewrite replaces the contents of a frame from Take, which keeps its metas, with the memory
// that rewrite allocates, once, and fills. If it allocates none, the frame stays as it is.
func (p *Parser) Rewrite(frame Buffer, rewrite func(data []byte, allocate func(size int) []byte)) {
	var old C.GstMapInfo
	if C.gst_buffer_map(frame.c, &old, C.GST_MAP_READ) == 0 {
		return // it was mapped for Scan, so this cannot be
	}
	var contents Buffer
	rewrite(bytesAt(old.data, old.size), func(size int) (memory []byte) {
		contents, memory = AllocateBuffer(size)
		return memory
	})
	C.gst_buffer_unmap(frame.c, &old)
	if contents.c == nil {
		return
	}
	defer contents.Unref()
	C.gst_buffer_remove_all_memory(frame.c)
	C.gst_buffer_copy_into(frame.c, contents.c, C.GST_BUFFER_COPY_MEMORY, 0, C.gst_buffer_get_size(contents.c))
}

// Push takes a frame that began at an offset in the input, and sends it on.
func (p *Parser) Push(frame Buffer, offset int64) error {
	return flowError(C.gortp_parse_push(p.c, frame.c, C.guint64(offset)))
}

// Index offers a key frame as a place to seek to, and reports whether it was
// taken. The base class takes a few each second of a file that can seek.
func (p *Parser) Index(offset int64, pts time.Duration) bool {
	return C.gst_base_parse_add_index_entry(p.parse(), C.guint64(offset), C.GstClockTime(pts), C.TRUE, C.FALSE) != 0
}

// SetLatency sets what the parser adds to the answer to a latency query.
func (p *Parser) SetLatency(latency time.Duration) {
	C.gst_base_parse_set_latency(p.parse(), C.GstClockTime(latency), C.GstClockTime(latency))
}

// SetDuration sets the answer to a duration query, and tells the application.
func (p *Parser) SetDuration(duration time.Duration) {
	p.seeking.duration = duration
	C.gst_base_parse_set_duration(p.parse(), C.GST_FORMAT_TIME, C.gint64(duration), 0)
}

// Size gives the size of the file upstream, or -1.
func (p *Parser) Size() int64 { return p.sink.PeerSize() }

// HasRandomAccess reports whether ReadAt works, at little cost wherever it reads.
// A download can be pulled too, but each jump in it is a new request.
func (p *Parser) HasRandomAccess() bool {
	query := C.gst_query_new_scheduling()
	defer unref(query)
	var flags C.GstSchedulingFlags
	if p.sink.Pulls() && C.gst_pad_peer_query(p.sink.c, query) != 0 {
		C.gst_query_parse_scheduling(query, &flags, nil, nil, nil)
	}
	return flags == C.GST_SCHEDULING_FLAG_SEEKABLE
}

// ReadAt implements io.ReaderAt, on the streaming thread. It does not move the stream.
func (p *Parser) ReadAt(data []byte, offset int64) (int, error) { return p.sink.ReadAt(data, offset) }

func parserOf(c *C.GortpElement) *Parser { return (*Parser)(elementOf(c).base) }

//export goParseSetCaps
func goParseSetCaps(c *C.GortpElement, caps *C.GstCaps) (ok C.gboolean) {
	p := parserOf(c)
	defer p.rescue(nil)
	return p.succeeded(p.splitter.SetCaps(loadCaps(caps).First()))
}

//export goParseScan
func goParseScan(c *C.GortpElement, in *C.GortpInput) (flow C.GstFlowReturn) {
	p := parserOf(c)
	defer p.rescue(&flow)
	p.fed.Store(true)
	return p.flow(p.splitter.Scan(inputOf(in)))
}

//export goParseDeliver
func goParseDeliver(c *C.GortpElement) (flow C.GstFlowReturn) {
	p := parserOf(c)
	defer p.rescue(&flow)
	return p.flow(p.splitter.Deliver())
}

//export goParseDrain
func goParseDrain(c *C.GortpElement, end C.gboolean) C.GstFlowReturn {
	return parserOf(c).drain(end != 0)
}

// drain pushes all that is held.
func (p *Parser) drain(end bool) (flow C.GstFlowReturn) {
	defer p.rescue(&flow)
	if err := p.splitter.Drain(end); err != nil {
		return p.flow(err)
	}
	return p.flow(p.splitter.Deliver())
}
