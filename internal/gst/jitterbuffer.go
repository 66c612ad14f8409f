package gst

// #include "bin.h"
import "C"

import (
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

// slaveMode is the mode in which a jitter buffer fits its times to the arrivals.
const slaveMode = Int(1)

// SyncPoint says at which PTS an RTP timestamp is due.
type SyncPoint struct {
	Timestamp uint32
	PTS       time.Duration
}

// jitterBuffer listens to the rtpjitterbuffer before a depayloader, and changes nothing in it.
//
// At each sender report, the jitter buffer tells rtpbin how it maps timestamps just then. rtpbin sets
// the ts-offset of each stream so that those mappings agree. Reordered pictures soon bend the
// mapping again, so only that of the report, with the ts-offset, is in step with the sound.
type jitterBuffer struct {
	// bin is the rtpbin that it is in, if any.
	element, bin Object
	// straight says that its times do not follow the arrivals.
	straight bool
	// linedUp says that the stream has been put in step with another, or with a media clock.
	linedUp bool
	// offset is the ts-offset as last read, and last the time of the last frame.
	offset time.Duration
	last   SyncPoint
	// own keep the element and the bin alive. others are on the bin's other jitter buffers.
	own, others connections

	// These are set by other threads.
	changed, binChanged atomic.Bool
	report              atomic.Pointer[syncReport]
	// otherCNAMEs has the sender of each other jitter buffer that has had a report.
	otherCNAMEs sync.Map
}

// syncReport is a jitter buffer's mapping, in running time, at a report from a sender.
type syncReport struct {
	SyncPoint
	cname String
}

func syncReportOf(args []C.GValue) *syncReport {
	report, _ := loadValue(&args[0]).(Structure)
	timestamp, _ := report.Fields["base-rtptime"].(Uint64)
	at, _ := report.Fields["base-time"].(Uint64)
	cname, _ := report.Fields["cname"].(String)
	return &syncReport{SyncPoint{uint32(timestamp), time.Duration(at)}, cname}
}

// findJitterBuffer gives nil if the packets pass none on their way from the network.
func (d *Depayloader) findJitterBuffer(caps Structure) *jitterBuffer {
	for element := range d.Sink.Upstream {
		if element.IsA("GstRTPBasePayload") {
			break
		}
		if element.IsA("GstRtpJitterBuffer") {
			return d.listenTo(element, caps)
		}
	}
	return nil
}

func (d *Depayloader) listenTo(element Object, caps Structure) *jitterBuffer {
	_, hasMediaClock := caps.Text("a-mediaclk")
	j := &jitterBuffer{element: element, last: SyncPoint{PTS: NoTime}}
	j.linedUp = hasMediaClock && element.Get("rfc7273-sync") == Bool(true)
	j.straight = j.linedUp || element.Get("mode") != slaveMode
	j.readOffset()
	j.own.add(d.Element, element, "notify::ts-offset", func([]C.GValue) { j.changed.Store(true) })

	parent := ObjectAt(unsafe.Pointer(C.gst_object_get_parent((*C.GstObject)(unsafe.Pointer(element.c)))))
	if parent.c == nil {
		return j
	}
	defer parent.Unref()
	if parent.IsA("GstRtpBin") {
		j.bin = parent
		j.own.add(d.Element, element, "handle-sync", func(args []C.GValue) {
			j.report.Store(syncReportOf(args))
			j.changed.Store(true)
		})
		j.own.add(d.Element, parent, "element-added", func([]C.GValue) {
			j.binChanged.Store(true)
			j.changed.Store(true)
		})
		j.listenToOthers(d.Element)
		j.changed.Store(true)
	}
	return j
}

// listenToOthers learns which senders have another stream with a report. A stream that is alone is not moved.
func (j *jitterBuffer) listenToOthers(owner *Element) {
	j.others.remove()
	for other := range j.bin.Elements {
		if other != j.element && other.IsA("GstRtpJitterBuffer") {
			j.others.add(owner, other, "handle-sync", func(args []C.GValue) {
				j.otherCNAMEs.Store(other, syncReportOf(args).cname)
				j.changed.Store(true)
			})
		}
	}
}

func (j *jitterBuffer) readOffset() { j.offset = time.Duration(C.gortp_ts_offset(j.element.c)) }

func (d *Depayloader) leaveJitterBuffer() {
	if j := d.jitterBuffer; j != nil {
		j.others.remove()
		j.own.remove()
	}
	d.jitterBuffer = nil
}

// NoteFrame takes a frame's time, which is what moves when an application sets the jitter buffer's ts-offset.
func (d *Depayloader) NoteFrame(timestamp uint32, pts time.Duration) {
	if d.jitterBuffer != nil {
		d.jitterBuffer.last = SyncPoint{timestamp, pts}
	}
}

// SenderClock gives what is newly known of the sender's clock, as of a packet.
func (d *Depayloader) SenderClock(timestamp uint32, pts time.Duration) (point SyncPoint, ok bool) {
	j := d.jitterBuffer
	if j == nil {
		return point, false
	}
	if j.changed.Load() {
		point, ok = d.readJitterBuffer(j)
	}
	if j.straight && j.linedUp {
		return SyncPoint{timestamp, pts}, pts >= 0
	}
	return point, ok
}

// ReferenceTime gives the NTP time that came with a packet. There is none for a stream
// that is in step with others, since that has to keep to the mapping that they share.
func (d *Depayloader) ReferenceTime(timestamp uint32) (ntp time.Duration, ok bool) {
	r, j := d.reference, d.jitterBuffer
	return r.PTS, r.PTS >= 0 && r.Timestamp == timestamp && (j == nil || !j.linedUp)
}

func (d *Depayloader) readJitterBuffer(j *jitterBuffer) (point SyncPoint, ok bool) {
	j.changed.Store(false)
	before := j.offset
	j.readOffset()
	if j.bin.c == nil {
		return SyncPoint{j.last.Timestamp, j.last.PTS + j.offset - before}, j.last.PTS != NoTime && j.offset != before
	}
	if j.binChanged.Swap(false) {
		j.listenToOthers(d.Element)
	}
	j.linedUp = j.linedUp || j.offset != 0
	report := j.report.Load()
	if report == nil {
		return point, false
	}
	for _, cname := range j.otherCNAMEs.Range {
		j.linedUp = j.linedUp || cname == report.cname
	}
	// The running time can be negative, which a segment does not convert.
	segment := &(*C.GstRTPBaseDepayload)(unsafe.Pointer(d.c)).segment
	start := time.Duration(segment.start + segment.offset - segment.base)
	return SyncPoint{report.Timestamp, start + report.PTS + j.offset}, j.linedUp
}

// connections are handlers of signals, each with a reference to its object.
type connections map[C.guintptr]Object

func (c *connections) add(owner *Element, object Object, signal string, handler func(args []C.GValue)) {
	h := hook{element: owner, signal: func(_ *C.GValue, args []C.GValue) error {
		handler(args)
		return nil
	}}
	if *c == nil {
		*c = connections{}
	}
	handle := h.handle()
	(*c)[handle] = ObjectAt(unsafe.Pointer(C.gst_object_ref(C.gpointer(object.c))))
	C.gortp_connect(object.c, cString(signal), handle)
}

func (c *connections) remove() {
	for handle, object := range *c {
		C.gortp_disconnect(object.c, handle)
		object.Unref()
	}
	clear(*c)
}
