package rtpv3csink

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/internal/rtpstream"
)

// A receiver that joins waits for sender reports, so they come more often than
// RFC 3550's five seconds. The bandwidth keeps a thin atlas stream from spacing them out.
const (
	reportInterval   = 500 * time.Millisecond
	sessionBandwidth = "1000000"
)

// listen sets up a line's RTCP. Only a group's own ports need a udpsrc each.
func (s *sink) listen(l *mediaLine, controlPort int) error {
	feedback, err := s.rtpbin.Pad(fmt.Sprint("recv_rtcp_sink_", l.index))
	if err := cmp.Or(err, s.configureSession(l)); err != nil {
		return err
	}
	l.feedback = v3cbin.Feed{Pad: feedback, Caps: gst.Structure{Name: v3cbin.RTCP}}
	if l.index > 0 && (s.bundled || !s.address.IsMulticast()) {
		l.listener = s.lines[0].listener
		return nil
	}
	l.listener, err = v3cbin.Listen(s.Element, s.feedbackAddress(controlPort), gst.Fields{"retrieve-sender-address": gst.Bool(false)})
	if err != nil {
		return err
	}
	packets, err := l.listener.Pad("src")
	if err != nil {
		return err
	}
	s.ProbeBuffers(packets, func(packet gst.Input) (keep bool) {
		if rtpstream.IsRTCP(packet.Data) {
			s.takeFeedback(l.listener, packet)
		}
		return false
	})
	// In step with the bin, this live source would keep the pipeline from prerolling.
	if !l.listener.RunAlone() {
		return gst.Failed
	}
	return nil
}

func (s *sink) configureSession(l *mediaLine) error {
	session, ok := s.rtpbin.Part("get-session", l.index)
	if !ok {
		return fmt.Errorf("rtpbin has no session for %s", l.name)
	}
	err := cmp.Or(session.Set("rtcp-min-interval", gst.Uint64(reportInterval)), session.Set("bandwidth", gst.String(sessionBandwidth)))
	if items, ok := session.Get("sdes").(gst.Structure); ok && s.bundled { // RFC 9143 section 15.1
		items.Fields["mid"] = gst.String(l.mid())
		err = cmp.Or(err, session.Set("sdes", items))
	}
	return err
}

// feedbackAddress is the group's own port, or else any free one: a unicast
// receiver answers to where the sender's reports come from.
func (s *sink) feedbackAddress(controlPort int) netip.AddrPort {
	switch {
	case s.address.IsMulticast():
		return netip.AddrPortFrom(s.address, uint16(controlPort))
	case s.address.IsLoopback():
		return netip.AddrPortFrom(s.address, 0)
	case s.address.Is6():
		return netip.AddrPortFrom(netip.IPv6Unspecified(), 0)
	}
	return netip.AddrPortFrom(netip.IPv4Unspecified(), 0)
}

// takeFeedback gives RTCP from a receiver to the lines that it is about.
func (s *sink) takeFeedback(listener gst.Object, packet gst.Input) {
	packets := rtpstream.ReadRTCP(packet.Data)
	var lines []*mediaLine
	s.mu.Lock()
	for _, l := range s.lines {
		if l.listener == listener && l.readFeedback(packets) {
			lines = append(lines, l)
		}
	}
	s.mu.Unlock()
	for _, l := range lines {
		_ = l.feedback.Push(packet.Ref()) // It fails only while the bin stops.
	}
}

// readFeedback takes a receiver's counts, and reports whether any packet is about the line's source.
func (l *mediaLine) readFeedback(packets []rtcp.Packet) (concerned bool) {
	for _, p := range packets {
		switch p := p.(type) {
		case *rtcp.SenderReport:
			if p.SSRC == l.ssrc { // Its own, which a group sends back.
				return false
			}
			l.readLosses(p.SSRC, p.Reports)
		case *rtcp.ReceiverReport:
			l.readLosses(p.SSRC, p.Reports)
		case *rtcp.ApplicationDefined:
			if source, groups, ok := v3cbin.ReadDrops(p); ok && source == l.ssrc {
				l.dropped.update(p.SSRC, groups)
				concerned = true
			}
		}
		concerned = concerned || slices.Contains(p.DestinationSSRC(), l.ssrc)
	}
	return concerned
}

func (l *mediaLine) readLosses(reporter uint32, blocks []rtcp.ReceptionReport) {
	for _, block := range blocks {
		if block.SSRC == l.ssrc {
			// The field has 24 bits and a sign, since duplicates count against losses.
			l.lost.update(reporter, uint32(max(int32(block.TotalLost<<8)>>8, 0)))
		}
	}
}

// worstCount is the latest count of the receiver that reports the highest.
type worstCount struct{ reporter, total uint32 }

func (w *worstCount) update(reporter, total uint32) {
	if reporter == w.reporter || total > w.total {
		*w = worstCount{reporter, total}
	}
}

func (s *sending) snapshot() v3cbin.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := v3cbin.Snapshot{Components: map[string]v3cbin.Counts{}}
	for _, l := range s.lines {
		c := v3cbin.Counts{Packets: l.packets.Load(), Lost: uint64(l.lost.total), DroppedGroups: uint64(l.dropped.total)}
		if s.repairs {
			sent, _ := l.repairer.Get("num-rtx-packets").(gst.Uint)
			c.Retransmitted = uint64(sent)
		}
		now.Components[l.name] = c
		// Several components may be at fault in one group, so the sum could be too high.
		now.DroppedGroups = max(now.DroppedGroups, c.DroppedGroups)
	}
	return now
}

// endAfterBye ends a line's RTCP once its BYE is out. rtpsession does so only if
// its RTCP thread loses a race, and the pipeline would otherwise never end.
func (s *sink) endAfterBye(l *mediaLine, packets, reports, socket gst.Pad) {
	var ended atomic.Bool
	saidBye := false // on rtpsession's RTCP thread
	s.ProbeEvents(packets, func(e gst.Event) { ended.Store(e.Type() == gst.EventEOS) })
	s.ProbeBuffers(reports, func(packet gst.Input) (keep bool) {
		var byes []uint32
		for _, p := range rtpstream.ReadRTCP(packet.Data) {
			if bye, ok := p.(*rtcp.Goodbye); ok {
				byes = append(byes, bye.Sources...)
			}
		}
		if !ended.Load() || len(byes) == 0 {
			return true
		}
		if saidBye {
			return false
		}
		saidBye = true
		last := slices.Clip(packet.Data)
		// That of the retransmissions may come first, and rtpsession may send nothing after it.
		if !slices.Contains(byes, l.ssrc) {
			bye, _ := rtcp.Goodbye{Sources: []uint32{l.ssrc}}.Marshal()
			last = append(last, bye...)
		}
		if s.endLine() {
			s.Report()
		}
		if socket.Chain(gst.NewBuffer(last)) == nil {
			socket.SendEvent(gst.NewEOS())
		}
		return false
	})
}

// endLine counts a line as ended, and reports whether it was the last.
func (s *sending) endLine() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ended++
	return s.ended == len(s.lines)
}
