package gst

// #include "glue.h"
import "C"

import (
	"strconv"
	"time"
	"unsafe"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/internal/splice"
)

// DepayloaderImplementation is the Go side of a depayloader.
type DepayloaderImplementation interface {
	Implementation
	// SetCaps takes new input caps.
	SetCaps(Structure) error
	// Process takes a packet, with the fixed header and without its padding.
	Process(*rtp.Packet, Timing)
	// Dropped tells of a packet that the base class dropped, as late or as invalid.
	Dropped(invalid bool)
	// Skipped tells of a packet of another payload type than the stream's.
	Skipped(payloadType uint8)
	// Drain pushes all that is held back, before the end of the stream.
	Drain()
	// Flush discards it.
	Flush()
}

// Depayloader is an element on GstRTPBaseDepayload. Its Frames are closed when it stops.
type Depayloader struct {
	*Element
	Frames         SplicedFrames
	Sink           Pad
	Src            Pad // its caps are set through SetOutputCaps
	work           *C.GortpDepayWork
	implementation DepayloaderImplementation
	packet         rtp.Packet
	// types is made anew when the element stops.
	types rtpstream.TypeFilter
	// onvif is the onvif-mode of the input caps.
	onvif bool
	// segment is upstream's, until a frame follows it.
	segment Event
	// jitterBuffer is found anew with each caps, and may be nil.
	jitterBuffer *jitterBuffer
	// reference has the last packet's NTP time for a PTS, or NoTime.
	reference SyncPoint
}

// OnDepayloader bases a class on GstRTPBaseDepayload, with a 90 kHz clock.
func OnDepayloader[T DepayloaderImplementation](construct func(*Depayloader) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_rtp_base_depayload_get_type() },
		classInit: func(class *C.GortpClass) { C.gortp_depay_class_init(class) },
		construct: func(e *Element) Implementation {
			depay := (*C.GstRTPBaseDepayload)(unsafe.Pointer(e.c))
			d := &Depayloader{Element: e, Sink: Pad{depay.sinkpad}, Src: Pad{depay.srcpad}}
			d.work = C.gortp_depay_init(e.c, splice.MaxPrefix)
			d.Frames.splicer = &d.work.splicer
			d.Frames.owner = d
			d.packet.Version = 2
			d.types = rtpstream.NewTypeFilter(typeOutput{d})
			e.base = unsafe.Pointer(d)
			e.release = d.release
			d.implementation = construct(d)
			return d.implementation
		},
	}
}

func (d *Depayloader) release() {
	C.gortp_depay_reset(d.c)
	d.Frames.Close()
	d.leaveJitterBuffer()
	d.segment.clear()
	d.onvif = false
	d.types = rtpstream.NewTypeFilter(typeOutput{d})
}

// typeOutput takes the packets that the filter of payload types has sorted.
type typeOutput struct{ *Depayloader }

func (d typeOutput) Pass(p rtpstream.TimedPacket, sequence uint16) {
	d.Frames.follow(&p.Header)
	p.SequenceNumber = sequence
	d.implementation.Process(p.Packet, Timing{p.PTS, p.DTS})
}

func (d typeOutput) Skip(payloadType uint8) {
	d.work.skipped = C.TRUE
	d.implementation.Skipped(payloadType)
}

func payloadTypeOf(caps Structure) int {
	text, _ := caps.Text("payload")
	payloadType, err := strconv.Atoi(text)
	if err != nil {
		return rtpstream.AnyType
	}
	return payloadType
}

// PushFrame takes a buffer and sends it on, with the metas and header extensions of
// the packets that had this RTP timestamp. The last of a call is left to C, which
// saves a call. A failure is reported upstream.
func (d *Depayloader) PushFrame(buffer Buffer, timestamp uint32) {
	d.pushWaiting()
	if d.segment.c != nil {
		d.sendSegment()
	}
	d.work.frame = buffer.c
	d.work.timestamp = C.guint32(timestamp)
}

func (d *Depayloader) pushWaiting() {
	if d.work.frame != nil {
		C.gortp_depay_push(d.c)
	}
}

// SetOutputCaps sets the caps of the buffers to come.
func (d *Depayloader) SetOutputCaps(caps Structure) error {
	d.pushWaiting()
	return d.Src.SetCaps(caps)
}

func depayloaderOf(c *C.GortpElement) *Depayloader { return (*Depayloader)(elementOf(c).base) }

//export goDepaySetCaps
func goDepaySetCaps(c *C.GortpElement, caps *C.GstCaps) (ok C.gboolean) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	input := loadCaps(caps).First()
	d.types.Announce(payloadTypeOf(input))
	d.onvif = input.Fields["onvif-mode"] == Bool(true)
	d.leaveJitterBuffer()
	d.jitterBuffer = d.findJitterBuffer(input)
	return d.succeeded(d.implementation.SetCaps(input))
}

//export goDepayProcess
func goDepayProcess(c *C.GortpElement, in *C.GortpPacket) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	p := &d.packet
	p.Marker = in.header.marker != 0
	p.PayloadType = uint8(in.header.payload_type)
	p.SequenceNumber = uint16(in.header.sequence)
	p.Timestamp = uint32(in.header.timestamp)
	p.SSRC = uint32(in.header.ssrc)
	p.Payload = bytesAt(in.payload, in.size)
	d.reference = SyncPoint{p.Timestamp, time.Duration(in.ntp)}
	d.types.Push(rtpstream.TimedPacket{Packet: p, PTS: time.Duration(in.pts), DTS: time.Duration(in.dts)})
	p.Payload = nil
}

//export goDepayDropped
func goDepayDropped(c *C.GortpElement, invalid C.gboolean) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	if invalid != 0 {
		d.Warn("Dropped a packet that is not valid RTP")
	}
	d.implementation.Dropped(invalid != 0)
}

//export goDepayEvent
func goDepayEvent(c *C.GortpElement, event *C.GstEvent) (withheld C.gboolean) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	switch (Event{event}).Type() {
	case EventSegment:
		return cBool(d.keepSegment(Event{event}))
	case EventEOS:
		d.types.Drain()
		d.implementation.Drain()
		d.Report()
	case EventSegmentDone, EventGap:
		d.implementation.Drain()
	case EventFlushStop:
		d.types.Reset()
		d.implementation.Flush()
		d.segment.clear()
		C.gortp_depay_reset(c)
	}
	return C.FALSE
}
