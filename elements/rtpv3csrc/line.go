package rtpv3csrc

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtp"

	"gortp/elements/internal/rtcp"
	"gortp/internal/gst"
	"gortp/sdp"
)

const (
	// A BYE can overtake the last packets, so the stream ends only after this much silence.
	byeGrace = 500 * time.Millisecond
	// partialByeGrace is for when only some components have said it: the others' may be lost.
	partialByeGrace = 3 * time.Second
	// takeover is how long a line's source must be silent before another replaces it.
	takeover = time.Second
	// earlyReports bounds the reports kept from sources that have sent no media yet.
	earlyReports = 1024
)

// line is a component that arrives over RTP. The bin's mutex guards its state.
type line struct {
	*component
	bin     *src
	session int     // in rtpbin
	shared  []*line // all lines on its port
	input   gst.Pad // of the muxer

	header rtp.Header // reused for each packet
	source *source
	heard  time.Time
	latest time.Duration // the highest time given to a packet
	left   bool          // its source has said BYE

	// The present depayloader, and rtpbin's pad that feeds it.
	depayloader gst.Object
	feed        gst.Pad
	linked      bool
}

// admit passes the packets of the line's port that are the line's: by the MID
// extension, else by SSRC, else by a payload type that is its alone (RFC 9143 section 9.2).
func (l *line) admit(packet gst.Input) (time.Duration, bool) {
	pts := packet.Timing().PTS
	if isRTCP(packet.Data) {
		_, _ = l.bin.control(packet) // RFC 5761
		return pts, false
	}
	if _, err := l.header.Unmarshal(packet.Data); err != nil || l.header.Version != 2 || !l.takes(l.header.PayloadType) {
		return pts, false
	}
	l.bin.mu.Lock()
	defer l.bin.mu.Unlock()
	known := l.source != nil && l.source.ssrc == l.header.SSRC
	if mid := l.mid(); mid != nil && string(mid) != l.media.MID {
		return pts, false
	} else if mid == nil && !known && slices.ContainsFunc(l.shared, func(o *line) bool { return o != l && o.takes(l.header.PayloadType) }) {
		return pts, false
	}
	now := time.Now()
	if !known {
		if l.source != nil && !l.left && now.Sub(l.heard) < takeover {
			return pts, false
		}
		l.source, l.left = &source{ssrc: l.header.SSRC, first: now, report: l.bin.reports[l.header.SSRC]}, false
	}
	l.heard, l.bin.heard = now, now
	return pts, true
}

func isRTCP(data []byte) bool { return len(data) > 1 && data[1] >= 192 && data[1] <= 223 }

func (l *line) takes(payloadType uint8) bool {
	_, ok := l.formats[payloadType]
	return ok
}

func (l *line) mid() []byte {
	if e := l.media.Extension(sdp.MIDExtension); e != nil && len(l.shared) > 1 {
		return l.header.GetExtension(uint8(e.ID))
	}
	return nil
}

// control reads an RTCP packet. A BYE is kept from rtpbin, which would drop the
// packets that it overtook.
func (s *src) control(packet gst.Input) (_ time.Duration, keep bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	keep = true
	rtcp.Read(packet.Data, func(ssrc uint32, r rtcp.Report) {
		if len(s.reports) >= earlyReports {
			clear(s.reports)
		}
		s.reports[ssrc] = &r
		for _, l := range s.lines {
			if l.source != nil && l.source.ssrc == ssrc {
				l.source.report = &r
			}
		}
	}, func(ssrc uint32) {
		keep = false
		for _, l := range s.lines {
			if l.source != nil && l.source.ssrc == ssrc {
				l.left, s.heard = true, time.Now()
			}
		}
	})
	return packet.Timing().PTS, keep
}

// over reports whether the sender has left and its packets have stopped.
func (s *src) over() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	grace := byeGrace
	if slices.ContainsFunc(s.lines, func(l *line) bool { return l.source != nil && !l.left }) {
		grace = partialByeGrace
	}
	return slices.ContainsFunc(s.lines, func(l *line) bool { return l.left }) && time.Since(s.heard) >= grace
}

// attach gives a new stream of rtpbin's a depayloader, in place of the last one.
func (l *line) attach(feed gst.Pad, ssrc uint32, payloadType uint8) error {
	s := l.bin
	s.linking.Lock()
	defer s.linking.Unlock()
	s.mu.Lock()
	from := l.source
	s.mu.Unlock()
	s.ProbeBuffers(feed, func(packet gst.Input) (time.Duration, bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return packet.Timing().PTS, l.feed == feed
	})
	if from == nil || from.ssrc != ssrc {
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
	l.depayloader, l.feed, l.linked = depayloader, feed, true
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
	for !from.anchored && s.timeline.wants(from) && !s.ending {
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
