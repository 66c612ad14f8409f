package gst

// #cgo LDFLAGS: -ldl
// #include "glue.h"
import "C"

import (
	"time"
	"unsafe"

	"github.com/pion/rtp"
)

// Unpacker is the Implementation of a depayloader.
type Unpacker interface {
	Implementation
	// SetCaps takes new input caps.
	SetCaps(Structure) error
	// Process takes a packet, with the fixed header and without its padding.
	Process(*rtp.Packet, Timing)
	// Dropped tells of a packet that the base class dropped, as late or as invalid.
	Dropped(invalid bool)
	// Drain pushes all that is held back, before the end of the stream.
	Drain()
	// Flush discards it.
	Flush()
}

// Depayloader is an element on GstRTPBaseDepayload. Its Frames are closed when it stops.
type Depayloader struct {
	*Element
	Frames   Frames
	Sink     Pad
	Src      Pad
	unpacker Unpacker
	packet   rtp.Packet
}

// OnDepayloader bases a class on GstRTPBaseDepayload, with a 90 kHz clock.
func OnDepayloader[T Unpacker](construct func(*Depayloader) T) Base {
	return Base{
		parent:    func() C.GType { return C.gst_rtp_base_depayload_get_type() },
		classInit: func(class *C.GortpClass) { C.gortp_depay_class_init(class) },
		construct: func(e *Element) Implementation {
			C.gortp_depay_init(e.c)
			depay := (*C.GstRTPBaseDepayload)(unsafe.Pointer(e.c))
			d := &Depayloader{Element: e, Sink: Pad{depay.sinkpad}, Src: Pad{depay.srcpad}}
			d.packet.Version = 2
			e.base, e.release = unsafe.Pointer(d), d.release
			d.unpacker = construct(d)
			return d.unpacker
		},
	}
}

func (d *Depayloader) release() {
	C.gortp_depay_reset(d.c)
	d.Frames.Close()
}

// Push takes a buffer and sends it on. The base class reports a failure upstream.
func (d *Depayloader) Push(buffer Buffer) { C.gortp_depay_push(d.c, buffer.c) }

func depayloaderOf(c *C.GortpElement) *Depayloader { return (*Depayloader)(elementOf(c).base) }

//export goDepaySetCaps
func goDepaySetCaps(c *C.GortpElement, caps *C.GstCaps) (ok C.gboolean) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	return d.succeeded(d.unpacker.SetCaps(loadCaps(caps).First()))
}

//export goDepayProcess
func goDepayProcess(c *C.GortpElement, in *C.GortpPacket) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	p := &d.packet
	p.Marker, p.SequenceNumber = in.marker != 0, uint16(in.sequence)
	p.Timestamp, p.SSRC = uint32(in.timestamp), uint32(in.ssrc)
	p.Payload = bytesAt(in.payload, in.size)
	d.unpacker.Process(p, Timing{time.Duration(in.pts), time.Duration(in.dts)})
	p.Payload = nil
}

//export goDepayDropped
func goDepayDropped(c *C.GortpElement, invalid C.gboolean) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	if invalid != 0 {
		d.Warn("Dropped a packet that is not valid RTP")
	}
	d.unpacker.Dropped(invalid != 0)
}

//export goDepayEvent
func goDepayEvent(c *C.GortpElement, event *C.GstEvent) {
	d := depayloaderOf(c)
	defer d.rescue(nil)
	switch (Event{event}).Type() {
	case EventEOS, EventSegmentDone, EventGap:
		d.unpacker.Drain()
	case EventFlushStop:
		C.gortp_depay_reset(c)
		d.unpacker.Flush()
	}
}
