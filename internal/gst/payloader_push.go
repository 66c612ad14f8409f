package gst

// #include "glue.h"
// #include "outlet.h"
import "C"

import (
	"cmp"
	"math"
	"time"

	"gortp/internal/pacing"
)

// pacer is what a Payloader needs to send a large picture in bursts. Each burst is a buffer list whose DTS
// is its time to leave, since that is what a sink waits for. The PTS, and so the RTP timestamp, stays.
type pacer struct {
	schedule pacing.Schedule
	throttle pacing.Throttle
}

var clockStart = time.Now()

// route is where a payloader's packets go, which decides whether it paces them.
type route uint8

const (
	toNetwork route = iota
	// toDepayloader crosses no network. The depayloader takes a packet's DTS for the frame's.
	toDepayloader
	// toJitterBuffer crosses none either. The jitter buffer takes a packet's DTS for its arrival.
	toJitterBuffer
	// toSession leads to an Outlet, whose session paces whole pictures.
	toSession
)

func (p *Payloader) findRoute() (found route) {
	for element := range (Pad{p.pay.srcpad}).Downstream {
		switch {
		case element.IsA("GstMultiUDPSink"):
			return toNetwork
		case element.IsA(C.GORTP_OUTLET_NAME):
			found = toSession
		case element.IsA("GstRtpJitterBuffer"):
			found = max(found, toJitterBuffer)
		case element.IsA("GstRTPBaseDepayload"):
			found = max(found, toDepayloader)
		}
	}
	return found
}

// push pushes the packets that wait.
func (p *Payloader) push() {
	p.pushAllButLastBurst()
	p.pushList()
}

// pushAllButLastBurst leaves the last burst of the packets that wait, once it may go.
func (p *Payloader) pushAllButLastBurst() {
	s := p.state
	if s.first == nil || p.route == toSession {
		return
	}
	if p.route == toJitterBuffer {
		p.arriveInSegment()
	}
	due := p.dueTime(Buffer{s.first.buffer}.Timing())
	p.pacer.schedule.Add(due, int(s.count), p.MTU())
	for p.flow == C.GST_FLOW_OK {
		burst := p.pacer.schedule.Next()
		if p.route == toNetwork && s.first.buffer.pts != C.GST_CLOCK_TIME_NONE {
			p.pace(burst)
		}
		if burst.Packets == int(s.count) {
			return
		}
		p.pushFirst(burst.Packets)
	}
}

// arriveInSegment gives the packets that are due before the segment the time of its start, when a
// sink would send them. A jitter buffer discards those that have no running time.
func (p *Payloader) arriveInSegment() {
	start := C.GstClockTime(p.segmentOrigin())
	for slot := p.state.first; slot != nil && p.segmentRate() > 0; slot = slot.next {
		slot.buffer.dts = max(slot.buffer.dts, start) // none is the greatest value, and stays
	}
}

// pace holds back the first packets that wait, which are those of the burst.
func (p *Payloader) pace(burst pacing.Burst) {
	if burst.At > burst.Due {
		dts := C.GstClockTime(p.timestampAt(burst.At))
		slot := p.state.first
		for range burst.Packets {
			slot.buffer.dts = dts
			slot = slot.next
		}
	}
	wait := p.pacer.throttle.Wait(time.Since(clockStart), burst, func() time.Duration {
		now := time.Duration(C.gst_element_get_current_running_time(&p.pay.element))
		return now - time.Duration(p.pay.segment.base) - burst.Due // early without a clock, since now is then NoTime
	})
	if wait > 0 {
		C.g_usleep(C.gulong(wait.Microseconds()))
	}
}

// pushFirst pushes so many of the packets that wait, and leaves the others.
func (p *Payloader) pushFirst(count int) {
	s := p.state
	end := s.first
	for range count - 1 {
		end = end.next
	}
	rest, last, left := end.next, s.last, s.count-C.guint(count)
	end.next = nil
	s.last, s.count = end, C.guint(count)
	p.pushList()
	s.first, s.last, s.count = rest, last, left
}

// pushList pushes the packets that wait as one list, unless a push has failed.
func (p *Payloader) pushList() {
	switch {
	case p.state.first == nil:
	case p.flow == C.GST_FLOW_OK:
		p.flow = C.gortp_pay_push(p.c)
	default:
		C.gortp_pay_discard(p.c)
	}
}

// dueTime gives the running time for which a sink waits, counted from the segment's start. Unlike GStreamer's
// own conversion it goes below zero, and needs no call into C.
func (p *Payloader) dueTime(at Timing) time.Duration {
	t := at.DTS
	if t == NoTime {
		t = at.PTS
	}
	return time.Duration(float64(t-p.segmentOrigin()) / p.segmentRate())
}

// timestampAt is the inverse of dueTime.
func (p *Payloader) timestampAt(due time.Duration) time.Duration {
	return max(0, p.segmentOrigin()+time.Duration(math.Round(float64(due)*p.segmentRate())))
}

func (p *Payloader) segmentRate() float64 { return cmp.Or(float64(p.pay.segment.rate), 1) }

// segmentOrigin is the timestamp at which the segment begins to play.
func (p *Payloader) segmentOrigin() time.Duration {
	segment := &p.pay.segment
	if segment.rate < 0 {
		return time.Duration(segment.stop - segment.offset)
	}
	return time.Duration(segment.start + segment.offset)
}

// beforeStop keeps a PTS in a segment that plays in reverse. A sink drops a packet past the segment's stop,
// though the pictures before it may need it. A segment that plays forwards has no stop: see for_packets.
func (p *Payloader) beforeStop(at Timing) Timing {
	if segment := &p.pay.segment; segment.rate < 0 && segment.stop > 0 {
		at.PTS = min(at.PTS, time.Duration(segment.stop)-1)
	}
	return at
}
