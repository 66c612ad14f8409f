package gst

// #include "bin.h"
import "C"

import (
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pion/rtcp"

	"gortp/internal/rtpstream"
)

const (
	// In slaveMode a jitter buffer fits its times to the arrivals, and in bufferMode it adds the time spent buffering.
	slaveMode, bufferMode = Int(1), Int(2)
	// alwaysSync is the rtcp-sync with which rtpbin uses every sender report.
	alwaysSync = Int(0)
	// maxReportLead is how far a sender report may lie from the newest picture, besides reordering. It is the jitter buffer's default.
	maxReportLead = time.Second
	// maxBend is more than reordering makes of a jitter buffer's times. Beyond it, the timestamps have jumped since the last frame.
	maxBend = 10 * time.Second
)

// SyncPoint says at which PTS an RTP timestamp is due.
type SyncPoint struct {
	Timestamp uint32
	PTS       time.Duration
}

func (p SyncPoint) at(timestamp uint32) time.Duration {
	return p.PTS + rtpstream.Video.Duration(rtpstream.Between(p.Timestamp, timestamp))
}

// jitterBuffer is the rtpjitterbuffer before a depayloader.
//
// At each sender report, a jitter buffer tells rtpbin how it maps timestamps just then, and rtpbin sets each stream's
// ts-offset so that those mappings agree. Reordered pictures bend that mapping by chance, and the frames do not keep
// to it. So rtpbin is told the frames' own mapping instead, and they follow the ts-offset. In the
// modes that bend nothing, it is the frames that come to keep to the jitter buffer's.
type jitterBuffer struct {
	element Object
	// inBin says that it is in an rtpbin, straight that its times do not follow
	// the arrivals, and hasMediaClock that they are by the sender's clock (RFC 7273).
	inBin, straight, hasMediaClock bool
	// linedUp says that the stream has been put in step with another, or with a media clock.
	linedUp bool
	// offset is the ts-offset as last read, and packet the time of the last packet.
	offset time.Duration
	packet SyncPoint
	// newest is the time of the frame that is shown last so far, or NoTime.
	newest SyncPoint
	// undo takes back each connection and reference.
	undo []func()

	// changed is set by other threads, and they read the rest.
	changed atomic.Bool
	mu      sync.Mutex
	mapping frameMapping
}

// frameMapping is how a depayloader times its frames.
type frameMapping struct {
	// SyncPoint is in running time, without the ts-offset. Until there is a frame, it is a guess from the first packet.
	SyncPoint
	known, guessed bool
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
	_, namesClock := caps.Text("a-mediaclk")
	j := &jitterBuffer{element: element, straight: element.Get("mode") != slaveMode, newest: SyncPoint{PTS: NoTime}}
	j.hasMediaClock = namesClock && element.Get("rfc7273-sync") == Bool(true)
	j.linedUp = j.hasMediaClock

	element.Ref()
	notify := d.handleOf(func(*C.GValue) { j.changed.Store(true) })
	C.gortp_connect(element.c, cString("notify::ts-offset"), notify)
	j.undo = append(j.undo, element.Unref, func() { C.gortp_disconnect(element.c, notify) })

	if parent := j.parent(); parent.c != nil {
		defer parent.Unref()
		if j.inBin = parent.IsA("GstRtpBin"); j.inBin && !j.hasMediaClock {
			d.joinSync(j, parent, caps)
		}
	}
	j.readOffset()
	return j
}

// joinSync has the depayloader take part in what the jitter buffer tells its rtpbin.
func (d *Depayloader) joinSync(j *jitterBuffer, bin Object, caps Structure) {
	hook := C.gortp_hook_sync(j.element.c, d.handleOf(func(sync *C.GValue) { j.correct(C.gst_value_get_structure(sync)) }))
	j.undo = append(j.undo, func() { C.gortp_unhook_sync(j.element.c, hook) })

	if j.element.Get("mode") == bufferMode || bin.Get("rtcp-sync") != alwaysSync {
		return
	}
	if pad := C.gst_element_get_static_pad(j.element.element(), cString("sink_rtcp")); pad != nil {
		caps := Structure{Fields: maps.Clone(caps.Fields)} // for another thread
		probe := C.gortp_probe_buffers(pad, d.handleOf(func(packets *C.GValue) {
			j.passOn(loadValue(packets).(Bytes), time.Duration(d.latency.Load()), caps)
		}))
		j.undo = append(j.undo, Pad{pad}.Object().Unref, func() { C.gst_pad_remove_probe(pad, probe) })
	}
}

// handleOf is for a handler of one argument.
func (d *Depayloader) handleOf(handler func(*C.GValue)) C.guintptr {
	h := hook{element: d.Element, signal: func(_ *C.GValue, args []C.GValue) error {
		handler(&args[0])
		return nil
	}}
	return h.handle()
}

func (d *Depayloader) leaveJitterBuffer() {
	if j := d.jitterBuffer; j != nil {
		for _, undo := range slices.Backward(j.undo) {
			undo()
		}
	}
	d.jitterBuffer = nil
}

func (j *jitterBuffer) frameMapping() frameMapping {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.mapping
}

// correct puts the frames' mapping in place of the jitter buffer's, before rtpbin sees it.
func (j *jitterBuffer) correct(sync *C.GstStructure) {
	if j.straight {
		if j.hasSiblings() { // or else nothing is gained by moving the frames
			j.changed.Store(true)
		}
		return
	}
	var timestamp, stated C.guint64
	C.gst_structure_get_uint64(sync, cString("base-rtptime"), &timestamp)
	C.gst_structure_get_uint64(sync, cString("base-time"), &stated)
	m := j.frameMapping()
	at := m.at(uint32(timestamp))
	if !m.known || (at-time.Duration(stated)).Abs() > maxBend {
		return
	}
	var value C.GValue
	Uint64(at).store(&value)
	C.gst_structure_take_value(sync, cString("base-time"), &value)
	if m.guessed {
		j.changed.Store(true) // so that the frames keep to the guess
	}
}

// parent gives a reference, or no object.
func (j *jitterBuffer) parent() Object {
	return ObjectAt(unsafe.Pointer(C.gst_object_get_parent((*C.GstObject)(unsafe.Pointer(j.element.c)))))
}

func (j *jitterBuffer) hasSiblings() bool {
	bin := j.parent()
	if bin.c == nil {
		return false
	}
	defer bin.Unref()
	for other := range bin.Elements {
		if other != j.element && other.IsA("GstRtpJitterBuffer") {
			return true
		}
	}
	return false
}

// passOn gives rtpbin a sender report that the jitter buffer might discard. That one takes none from
// before the picture at which it last began afresh, nor from over a second after its last packet.
func (j *jitterBuffer) passOn(packets Bytes, reordering time.Duration, caps Structure) {
	var report rtcp.SenderReport
	m := j.frameMapping()
	if m.guessed {
		reordering = maxBend / 2
	}
	if !m.known || reordering == 0 || report.Unmarshal(packets) != nil || (m.at(report.RTPTime)-m.PTS).Abs() > maxReportLead+reordering {
		return
	}
	clockBase := Uint64(math.MaxUint64)
	if base, ok := caps.Fields["clock-base"].(Uint); ok {
		clockBase = Uint64(base)
	}
	start, _ := caps.Fields["npt-start"].(Uint64)
	sync := Structure{"application/x-rtp-sync", Fields{
		"base-rtptime": Uint64(report.RTPTime), "base-time": Uint64(m.at(report.RTPTime)), "clock-rate": Uint(rtpstream.Video),
		"clock-base": clockBase, "npt-start": start, "ssrc": Uint(report.SSRC),
		"sr-ext-rtptime": Uint64(report.RTPTime), "sr-buffer": packets,
	}}.create()
	defer C.gst_structure_free(sync)
	C.gortp_emit_sync(j.element.c, sync)
}

func (j *jitterBuffer) readOffset() {
	j.offset = time.Duration(C.gortp_ts_offset(j.element.c))
	j.linedUp = j.linedUp || j.inBin && j.offset != 0
}

// origin is the PTS for running time zero in the jitter buffer. A segment would convert no negative time.
func (d *Depayloader) origin() time.Duration {
	segment := &(*C.GstRTPBaseDepayload)(unsafe.Pointer(d.c)).segment
	return time.Duration(segment.start+segment.offset-segment.base) + d.jitterBuffer.offset
}

func (d *Depayloader) setMapping(point SyncPoint, guessed bool) {
	j := d.jitterBuffer
	if j.straight && j.inBin {
		point.PTS = j.packet.at(point.Timestamp)
	}
	m := frameMapping{SyncPoint{point.Timestamp, point.PTS - d.origin()}, true, guessed}
	j.mu.Lock()
	j.mapping = m
	j.mu.Unlock()
}

// NoteFrame takes a frame's time, which is what rtpbin is told and what a ts-offset moves.
func (d *Depayloader) NoteFrame(timestamp uint32, pts time.Duration) {
	// Those behind the newest may still have the ts-offset from before.
	if j := d.jitterBuffer; j != nil && pts >= 0 && (pts > j.newest.PTS || rtpstream.Between(j.newest.Timestamp, timestamp) > 0) {
		j.newest = SyncPoint{timestamp, pts}
		d.setMapping(j.newest, false)
	}
}

// SenderClock gives what is newly known of the sender's clock, as of a packet.
func (d *Depayloader) SenderClock(timestamp uint32, pts time.Duration) (point SyncPoint, ok bool) {
	j := d.jitterBuffer
	if j == nil || pts < 0 {
		return point, false
	}
	if j.packet = (SyncPoint{timestamp, pts}); !j.mapping.known {
		d.setMapping(j.packet, true)
	}
	if ok = j.changed.Load(); ok {
		j.changed.Store(false)
		j.readOffset()
		j.linedUp = j.linedUp || j.inBin && j.straight
		point = SyncPoint{j.mapping.Timestamp, j.mapping.PTS + d.origin()}
	}
	if j.linedUp && (j.straight || j.hasMediaClock) {
		return j.packet, true
	}
	return point, ok
}

// ReferenceTime gives the NTP time that came with a packet. There is none for a stream
// that rtpbin moves, since the same sender report would correct it twice.
func (d *Depayloader) ReferenceTime(timestamp uint32) (ntp time.Duration, ok bool) {
	r, j := d.reference, d.jitterBuffer
	return r.PTS, r.PTS >= 0 && r.Timestamp == timestamp && (j == nil || !j.linedUp)
}
