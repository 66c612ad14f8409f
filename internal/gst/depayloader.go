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
	Frames   SplicedFrames
	Sink     Pad
	Src      Pad // its caps are set through SetOutputCaps
	work     *C.GortpDepayWork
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
			d.work = (*C.GortpDepayWork)(e.c.state)
			d.Frames.work, d.packet.Version = d.work, 2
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

// Push takes a buffer and sends it on. The last of a call is left to C, which
// saves a call. The base class reports a failure upstream.
func (d *Depayloader) Push(buffer Buffer) {
	d.pushWaiting()
	d.work.frame = buffer.c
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

// SplicedFrames is Frames that C can add to: a splice.Memory.
type SplicedFrames struct {
	Frames
	work *C.GortpDepayWork
}

// Expect implements splice.Memory. The room is part of a slice from Grow.
func (f *SplicedFrames) Expect(prefix, room []byte) {
	w := f.work
	w.prefix_size = C.gsize(copy(bytesAt(&w.prefix[0], C.gsize(len(w.prefix))), prefix))
	w.room, w.room_size = (*C.guint8)(&room[0]), C.gsize(len(room))
}

// Collect implements splice.Memory.
func (f *SplicedFrames) Collect() (packets, bytes int) {
	w := f.work
	packets, bytes = int(w.packets), int(w.bytes)
	w.room_size, w.packets, w.bytes = 0, 0, 0
	return packets, bytes
}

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
	case EventEOS:
		d.unpacker.Drain()
		d.Report()
	case EventSegmentDone, EventGap:
		d.unpacker.Drain()
	case EventFlushStop:
		d.unpacker.Flush()
		C.gortp_depay_reset(c)
	}
}
