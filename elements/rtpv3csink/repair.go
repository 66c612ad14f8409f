package rtpv3csink

import (
	"cmp"
	"strconv"
	"time"

	"gortp/internal/gst"
)

const (
	// history is how many packets of a line can be sent again. It is no time, since
	// rtprtxsend measures that by RTP timestamps, and forgets all when they go back.
	history = 8192
	// lingerTime is how long requests are still answered after the last frame.
	lingerTime = time.Second
)

// addRepairer puts an rtprtxsend after a payloader.
func (s *sink) addRepairer(l *mediaLine, payloader gst.Object) (gst.Object, error) {
	types := gst.Fields{strconv.Itoa(l.payloadType): gst.Uint(l.repairType())}
	repairer, err := s.Make("rtprtxsend", gst.Fields{
		"payload-type-map": gst.Structure{Name: "application/x-rtp-pt-map", Fields: types}, "max-size-packets": gst.Uint(history),
	})
	if err != nil {
		return repairer, err
	}
	l.repairer = repairer
	repairer.FollowParent()
	return repairer, payloader.Link("src", repairer, "sink")
}

// addPacer holds each frame before a payloader's pad until it is due, and gives the
// pad that takes the frames. If udpsink did the waiting, retransmissions would
// wait there behind the next frame.
func (s *sink) addPacer(payloader gst.Pad) (gst.Pad, error) {
	tee, teeErr := s.Make("tee", nil)
	timer, timerErr := s.Make("fakesink", gst.Fields{"sync": gst.Bool(true), "async": gst.Bool(false), "enable-last-sample": gst.Bool(false)})
	if err := cmp.Or(teeErr, timerErr); err != nil {
		return gst.Pad{}, err
	}
	// A tee serves its pads in turn, so the second gets a frame when the first has waited for it.
	linkErr := tee.Link("src_0", timer, "sink")
	frames, framesErr := tee.Pad("src_1")
	entry, entryErr := tee.Pad("sink")
	wait, waitErr := timer.Pad("sink")
	if err := cmp.Or(linkErr, framesErr, entryErr, waitErr); err != nil {
		return gst.Pad{}, err
	}
	s.ProbeEvents(entry, func(e gst.Event) {
		if e.Type() == gst.EventEOS {
			s.lingering.Do(func() { s.linger(wait) })
		}
	})
	timer.FollowParent()
	tee.FollowParent()
	return entry, frames.Link(payloader)
}

// linger has a timer's pad wait on the clock, which a stop interrupts. It counts from
// now, and not from the time of the last frame, which a busy sender may be behind.
func (s *sink) linger(timer gst.Pad) {
	due := gst.NewBuffer(nil)
	due.SetTiming(gst.Timing{PTS: max(s.RunningTime(), 0) + lingerTime, DTS: gst.NoTime})
	timer.SendEvent(gst.NewSegment(0, 0))
	_ = timer.Chain(due) // It fails only while the bin stops.
}
