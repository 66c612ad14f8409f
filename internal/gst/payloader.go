package gst

// #include "glue.h"
import "C"

import (
	"cmp"
	"strings"
	"time"
	"unsafe"
)

// Packer is the Implementation of a payloader. Packets that its methods leave
// are pushed when they return.
type Packer interface {
	Implementation
	// SetCaps takes new input caps. They are empty if data comes without any.
	SetCaps(Structure) error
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
	packer Packer
	pay    *C.GstRTPBasePayload
	state  *C.GortpPayState
	// extensionRoom is set aside in each packet for header extensions.
	extensionRoom int

	pool    pool
	last    *C.GortpSlot // of the packets that wait in the state
	input   *C.GstBuffer
	discont bool
	flow    C.GstFlowReturn
}

// OnPayloader bases a class on GstRTPBasePayload, with a 90 kHz clock.
func OnPayloader[T Packer](media, encodingName string, construct func(*Payloader) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_rtp_base_payload_get_type() },
		classInit: func(class *C.GortpClass) { C.gortp_pay_class_init(class) },
		construct: func(e *Element) Implementation {
			C.gortp_pay_init(e.c)
			p := &Payloader{Element: e, pay: (*C.GstRTPBasePayload)(unsafe.Pointer(e.c)), state: (*C.GortpPayState)(e.c.state)}
			C.gst_rtp_base_payload_set_options(p.pay, cString(media), C.TRUE, cString(encodingName), 90000)
			e.base, e.release = unsafe.Pointer(p), p.release
			p.packer = construct(p)
			return p.packer
		},
	}
}

func (p *Payloader) release() {
	p.discard()
	p.pool.close()
	p.state.has_caps, p.extensionRoom = C.FALSE, 0
}

const (
	rtpHeaderSize = 12
	maxPacketSize = 65535 // all that UDP or RFC 4571 can carry
)

// MTU is the mtu property.
func (p *Payloader) MTU() int { return min(int(p.pay.mtu), maxPacketSize) }

// MaxPayload is what the MTU leaves after the RTP header. It is negative if that
// is nothing, since a packetizer takes zero for its default.
func (p *Payloader) MaxPayload() int {
	return cmp.Or(p.MTU()-rtpHeaderSize-4*int(p.state.csrc_count)-p.extensionRoom, -1)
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

// Negotiate pushes the packets so far, then sets the output caps. Where the
// receiver fixes a field otherwise, its value stands: the caller has judged that.
func (p *Payloader) Negotiate(fields Fields, receiver Structure) error {
	p.push()
	p.state.reconfigure = C.FALSE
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

	// The base class adds extensions after we have filled the packet. This is
	// the most that those of up to 16 bytes can take (RFC 8285 section 4.3).
	p.extensionRoom = 0
	for name := range src.Caps().Fields {
		if strings.HasPrefix(name, "extmap-") {
			p.extensionRoom = max(p.extensionRoom, 4+3) + 2 + 16
		}
	}
	p.extensionRoom &^= 3
	return nil
}

// maxList is the most packets in a list: what one sendmmsg call takes.
const maxList = 1024

// Packet starts the next packet and returns its payload, to be filled at once.
func (p *Payloader) Packet(size int, marker bool, at Timing, flags Flags) []byte {
	// The base class gives a whole list one RTP timestamp.
	if p.state.first != nil && (p.last.buffer.pts != C.GstClockTime(at.PTS) || p.state.count == maxList) {
		p.push()
	}
	headerSize := rtpHeaderSize + 4*int(p.state.csrc_count)
	slot := p.pool.take(max(headerSize+size, min(p.MTU(), 1500)))
	if p.state.first == nil {
		p.state.first, p.state.count = slot, 0
	} else {
		p.last.next = slot
	}
	p.last = slot
	p.state.count++

	slot.memory.size = C.gsize(headerSize + size)
	packet := bytesAt(slot.data, slot.memory.size)
	packet[0], packet[1] = 2<<6|byte(p.state.csrc_count), 0 // the base class writes the rest
	if marker {
		packet[1] = 0x80
		flags |= Marker
	}
	if headerSize > rtpHeaderSize {
		copy(packet[rtpHeaderSize:headerSize], bytesAt(&p.state.csrcs[0], C.gsize(len(p.state.csrcs))))
	}
	if p.discont {
		flags, p.discont = flags|Discont, false
	}
	buffer := Buffer{slot.buffer}
	buffer.SetTiming(at)
	buffer.SetFlags(flags)
	if p.input != nil && p.input.pts == slot.buffer.pts {
		slot.buffer.duration = p.input.duration // without it, an MP4 file made of the packets hides its last picture
	}
	return packet[headerSize:]
}

func (p *Payloader) push() {
	if p.state.first == nil || p.flow != C.GST_FLOW_OK {
		p.discard()
		return
	}
	p.flow = C.gortp_pay_push(p.c, p.input)
}

func (p *Payloader) discard() {
	freeSlots(p.state.first)
	p.state.first = nil
}

// finish ends a call to the Packer.
func (p *Payloader) finish(err error) C.GstFlowReturn {
	p.push()
	flow := p.flow
	p.flow, p.input = C.GST_FLOW_OK, nil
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
	p.input = nil
	if err := p.packer.SetCaps(Structure{}); err != nil {
		return p.fail(err)
	}
	return p.fail(Negotiation.Errorf("the input has no caps: put a parser or demuxer before %s", p.class.Name))
}

//export goPaySetCaps
func goPaySetCaps(c *C.GortpElement, caps *C.GstCaps) (ok C.gboolean) {
	p := payloaderOf(c)
	defer p.rescue(nil)
	p.input = nil
	err := p.packer.SetCaps(loadCaps(caps).First())
	p.finish(err)
	return cBool(err == nil)
}

//export goPayHandle
func goPayHandle(c *C.GortpElement, in *C.GortpInput) (flow C.GstFlowReturn) {
	p := payloaderOf(c)
	defer p.rescue(&flow)
	input := inputOf(in)
	p.input, p.discont = in.buffer, p.discont || input.Has(Discont)
	if err := p.packer.Handle(input); err != nil || p.flow != C.GST_FLOW_OK {
		return p.finish(err)
	}
	p.input = nil
	return C.GST_FLOW_OK // C pushes the last packets, which saves a call
}

//export goPayEvent
func goPayEvent(c *C.GortpElement, event *C.GstEvent) {
	p := payloaderOf(c)
	defer p.rescue(nil)
	switch e := (Event{event}); e.Type() {
	case EventEOS, EventSegment, EventSegmentDone, EventStreamStart, EventGap:
		p.input = nil
		p.finish(p.packer.Drain())
		if e.Type() == EventEOS {
			p.Report()
		}
	case EventFlushStop:
		p.packer.Flush()
	default:
		if allHeaders, ok := e.KeyUnit(); ok {
			p.packer.KeyUnitRequested(allHeaders)
		}
	}
}
