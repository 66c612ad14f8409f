package rtpv3csrc

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
)

// line is a component that arrives over RTP. The bin's mutex guards its state.
type line struct {
	*component
	bin     *src
	session int     // in rtpbin
	shared  []*line // all lines on its port
	input   gst.Pad // of the muxer

	header    rtp.Header // reused for each packet
	source    *source
	heard     time.Time
	timestamp uint32        // of the last packet heard
	latest    time.Duration // the highest time given to a packet
	left      bool          // its source has said BYE

	depayloader gst.Object
	linked      bool // it has one
}

// attach gives a new stream of rtpbin's a depayloader, in place of the last one.
func (l *line) attach(feed gst.Pad, ssrc uint32, payloadType uint8) error {
	s := l.bin
	s.mu.Lock()
	from := l.source
	s.mu.Unlock()
	if from == nil || from.ssrc != ssrc { // replaced already
		return nil
	}
	if err := s.announce(); err != nil {
		return err
	}
	depayloader, err := s.Make(l.formats[payloadType].depayloader, nil)
	if err != nil {
		return err
	}
	intake, intakeErr := depayloader.Pad("sink")
	output, outputErr := depayloader.Pad("src")
	if err := cmp.Or(intakeErr, outputErr); err != nil {
		return err
	}
	s.mu.Lock()
	old, replaces := l.depayloader, l.linked
	l.depayloader, l.linked = depayloader, true
	s.mu.Unlock()
	if replaces {
		s.Discard(old)
	}
	s.ProbeBuffers(intake, func(packet gst.Input) (time.Duration, bool) { return l.stamp(from, intake, packet) })
	if err := output.Link(l.input); err != nil {
		return err
	}
	depayloader.FollowParent()
	return feed.Link(intake)
}

// stamp gives a packet its time on the session's timeline. A source's first
// packet waits here for a sender report, and the rest in the jitter buffer.
func (l *line) stamp(from *source, pad gst.Pad, packet gst.Input) (time.Duration, bool) {
	s, timestamp := l.bin, binary.BigEndian.Uint32(packet.Data[4:])
	s.mu.Lock()
	for !from.anchored && s.timeline.wants(from) && !s.ending && l.source == from {
		s.mu.Unlock()
		if time.Sleep(tick); pad.Flushing() {
			return 0, false
		}
		s.mu.Lock()
	}
	exact := from.anchored || s.timeline.anchor(from, timestamp, max(packet.Timing().PTS, 0), l.latest)
	pts := from.advance(timestamp)
	l.latest, s.timeline.latest = max(l.latest, pts), max(s.timeline.latest, pts)
	s.mu.Unlock()
	if !exact {
		s.Warn("%v is lined up by its arrival time alone: no RTCP sender report ties it to the other components", l.name)
	}
	return pts, true
}

// endUnheard ends the muxer's input for a line that has had no packet.
func (l *line) endUnheard(e gst.Event) {
	if e.Type() != gst.EventEOS {
		return
	}
	l.bin.mu.Lock()
	unheard := l.source == nil
	l.bin.ending = true
	l.bin.mu.Unlock()
	if err := l.bin.announce(); err != nil {
		l.bin.Fail(err)
	}
	if unheard {
		l.input.SendEvent(gst.NewEOS())
	}
}
