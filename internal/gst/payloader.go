package gst

// #include "glue.h"
import "C"

import (
	"cmp"
	"time"
	"unsafe"
)

// PayloaderImplementation is the Go side of a payloader. Packets that its methods
// leave are pushed when they return.
type PayloaderImplementation interface {
	Implementation
	// SetCaps takes new input caps. They are empty if data comes without any.
	SetCaps(Structure) error
	// Announce sets output caps before the first frame, from what is known so far.
	Announce() error
	// Handle takes a buffer.
	Handle(Input) error
	// Drain sends all that is held back, before the end of a stream or segment.
	Drain() error
	// Flush discards it.
	Flush()
	// KeyUnitRequested follows a request for a key unit, on any thread. An RTP
	// session asks for all headers on a FIR, and not on a PLI.
	KeyUnitRequested(allHeaders bool)
}

// Payloader is an element on GstRTPBasePayload.
type Payloader struct {
	*Element
	implementation PayloaderImplementation
	pay            *C.GstRTPBasePayload
	state          *C.GortpPayState

	pool  pool
	pacer pacer
	route route
	// gap is nil unless one waits for the first frame.
	gap *earlyGap
	// discont holds from a break in the input until the next packet.
	discont bool
	// flow is the result of the last push, until the call in hand ends.
	flow C.GstFlowReturn
}

// OnPayloader bases a class on GstRTPBasePayload, with a 90 kHz clock.
func OnPayloader[T PayloaderImplementation](media, encodingName string, construct func(*Payloader) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_rtp_base_payload_get_type() },
		classInit: func(class *C.GortpClass) { C.gortp_pay_class_init(class) },
		construct: func(e *Element) Implementation {
			C.gortp_pay_init(e.c)
			p := &Payloader{Element: e, pay: (*C.GstRTPBasePayload)(unsafe.Pointer(e.c)), state: (*C.GortpPayState)(e.c.state)}
			C.gst_rtp_base_payload_set_options(p.pay, cString(media), C.TRUE, cString(encodingName), 90000)
			e.base = unsafe.Pointer(p)
			e.release = p.release
			p.implementation = construct(p)
			return p.implementation
		},
	}
}

func (p *Payloader) release() {
	p.withStreamLock(p.forgetHeld) // the gap's timer may be running
	C.gortp_pay_discard(p.c)
	p.pool.close()
	p.state.has_caps = C.FALSE
	p.pacer = pacer{}
}

// forgetHeld follows a drain or a flush.
func (p *Payloader) forgetHeld() {
	p.dropGap()
	C.gortp_frame_metas_clear(&p.state.held)
}

const (
	rtpHeaderSize = 12
	maxPacketSize = 65535 // all that UDP or RFC 4571 can carry
)

// MTU is the mtu property.
func (p *Payloader) MTU() int { return min(int(p.pay.mtu), maxPacketSize) }

// MaxPayload is what the MTU leaves after the RTP header. It is negative if there
// is no room, since packetizers take 0 for their default.
func (p *Payloader) MaxPayload() int {
	return cmp.Or(p.MTU()-rtpHeaderSize-4*int(p.state.sources)-int(p.state.extension_room), -1)
}

// HasMetas reports whether the input in hand has any, without a call into C.
func (p *Payloader) HasMetas() bool { return p.state.has_metas != 0 }

// Timed reports whether upstream sends a segment of time, as a file source does not.
func (p *Payloader) Timed() bool { return p.state.untimed == 0 }

// RunningTime converts a timestamp. It gives NoTime for one outside the segment.
func (p *Payloader) RunningTime(t time.Duration) time.Duration {
	if t == NoTime || p.pay.segment.format != C.GST_FORMAT_TIME {
		return NoTime
	}
	return time.Duration(C.gst_segment_to_running_time(&p.pay.segment, C.GST_FORMAT_TIME, C.guint64(t)))
}

// Reconfigured reports whether downstream has changed since the last Negotiate.
func (p *Payloader) Reconfigured() bool { return p.state.reconfigure != 0 }

// Receivers gives the caps that downstream takes, or an error if there are none.
func (p *Payloader) Receivers() (Caps, error) {
	caps := Pad{p.pay.srcpad}.Allowed()
	if len(caps) == 0 {
		return nil, Negotiation.Errorf("the next element does not take RTP with encoding-name=%s", C.GoString(p.pay.encoding_name))
	}
	return caps, nil
}

// SetEncodingName changes the encoding name of the next Negotiate, for a format
// that has several.
func (p *Payloader) SetEncodingName(name string) {
	media := C.GoString(p.pay.media) // the call frees it
	C.gst_rtp_base_payload_set_options(p.pay, cString(media), C.TRUE, cString(name), p.pay.clock_rate)
}

// AnnounceRate sets the a-framerate of the next Negotiate, in place of the input's
// rate. The zero Fraction leaves it out.
func (p *Payloader) AnnounceRate(rate Fraction) {
	C.gortp_pay_announce_rate(p.c, C.gint(rate.Num), C.gint(rate.Den))
}

// Negotiate pushes the packets so far, then sets the output caps. Where the
// receiver fixes a field otherwise, its value stands: the caller has judged that.
func (p *Payloader) Negotiate(fields Fields, receiver Structure) error {
	p.push()
	p.dropGap()
	p.state.reconfigure = C.FALSE
	p.route = p.findRoute()
	ours := Structure{"application/x-rtp", Fields{}}
	for name, value := range fields {
		if receiver.Allows(name, value) {
			ours.Fields[name] = value
		}
	}
	s := ours.create()
	defer C.gst_structure_free(s)
	src := Pad{p.pay.srcpad}
	if C.gst_rtp_base_payload_set_outcaps_structure(p.pay, s) == 0 {
		return src.refusal(ours)
	}
	C.gortp_pay_measure_header(p.c) // the caps may have brought extensions
	return nil
}

// maxWaiting is the most packets that wait to be pushed. A picture with more is paced in parts.
const maxWaiting = 4096

// Packet starts the next packet and returns its payload, to be filled at once.
func (p *Payloader) Packet(size int, marker bool, at Timing, flags Flags) []byte {
	s := p.state
	at = p.beforeStop(at)
	// The base class gives a whole list one RTP timestamp.
	if s.first != nil && (s.last.buffer.pts != C.GstClockTime(at.PTS) || s.count == maxWaiting) {
		p.push()
	}
	slot := p.pool.take(max(rtpHeaderSize+size, min(p.MTU(), 1500)))
	if s.first == nil {
		s.first = slot
		s.count = 0
	} else {
		s.last.next = slot
	}
	s.last = slot
	s.count++

	slot.memory.size = C.gsize(rtpHeaderSize + size)
	packet := bytesAt(slot.data, slot.memory.size)
	packet[0] = 2 << 6 // the version; the base class writes all else but the marker
	packet[1] = 0
	if marker {
		packet[1] = 0x80
		flags |= Marker
	}
	if p.discont {
		flags |= Discont
		p.discont = false
	}
	buffer := Buffer{slot.buffer}
	buffer.SetTiming(at)
	buffer.SetFlags(flags)
	return packet[rtpHeaderSize:]
}

// finish ends a call to the implementation.
func (p *Payloader) finish(err error) C.GstFlowReturn {
	p.push()
	flow := p.flow
	p.flow = C.GST_FLOW_OK
	if err != nil {
		return p.fail(err)
	}
	return flow
}

func payloaderOf(c *C.GortpElement) *Payloader { return (*Payloader)(elementOf(c).base) }

//export goPayNoCaps
func goPayNoCaps(c *C.GortpElement) (flow C.GstFlowReturn) {
	p := payloaderOf(c)
	defer p.rescue(&flow)
	if err := p.implementation.SetCaps(Structure{}); err != nil {
		return p.fail(err)
	}
	return p.fail(Negotiation.Errorf("the input has no caps: put a parser or demuxer before %s", p.class.Name))
}

//export goPaySetCaps
func goPaySetCaps(c *C.GortpElement, caps *C.GstCaps) (ok C.gboolean) {
	p := payloaderOf(c)
	defer p.rescue(nil)
	err := p.implementation.SetCaps(loadCaps(caps).First())
	p.finish(err)
	return cBool(err == nil)
}

//export goPayHandle
func goPayHandle(c *C.GortpElement, in *C.GortpInput) (flow C.GstFlowReturn) {
	p := payloaderOf(c)
	defer p.rescue(&flow)
	input := inputOf(in)
	p.discont = p.discont || input.Has(Discont)
	if err := p.implementation.Handle(input); err != nil {
		return p.finish(err)
	}
	p.pushAllButLastBurst()
	if p.flow != C.GST_FLOW_OK {
		return p.finish(nil)
	}
	return C.GST_FLOW_OK // C pushes the last packets, which saves a call
}

//export goPayEvent
func goPayEvent(c *C.GortpElement, event *C.GstEvent) {
	p := payloaderOf(c)
	defer p.rescue(nil)
	switch e := (Event{event}); e.Type() {
	case EventEOS, EventSegment, EventSegmentDone, EventStreamStart, EventGap:
		p.finish(p.implementation.Drain())
		p.forgetHeld()
		if e.Type() == EventSegment {
			p.pacer = pacer{}
		}
		if e.Type() == EventEOS {
			p.Report()
		}
	case EventFlushStop:
		p.implementation.Flush()
		p.forgetHeld()
	default:
		if allHeaders, ok := e.KeyUnit(); ok {
			p.implementation.KeyUnitRequested(allHeaders)
		}
	}
}
