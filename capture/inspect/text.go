package inspect

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"gortp/capture"
)

// fact is a line of a stream's summary.
type fact struct{ Name, Text string }

// WriteText writes the report for people.
func (r *Report) WriteText(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintln(&text, r.summary())
	for i := range r.Streams {
		s := &r.Streams[i]
		fmt.Fprintf(&text, "\n%s\n", s.title())
		for _, f := range s.facts() {
			fmt.Fprintf(&text, "  %-9s %s\n", f.Name, f.Text)
		}
		for _, p := range s.Problems {
			fmt.Fprintf(&text, "  %-9s %s\n  %-9s %s\n", p.Severity, p.Message, "", p.evidence())
		}
		if len(s.Problems) == 0 {
			fmt.Fprintf(&text, "  %-9s none\n", "problems")
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (r *Report) summary() string {
	if len(r.Streams) == 0 {
		return fmt.Sprintf("No RTP stream in %s. RTP is found over UDP, in TURN over UDP, and in RTSP over TCP.",
			capture.Counted(r.Packets, "packet"))
	}
	return fmt.Sprintf("%s in %s", capture.Counted(len(r.Streams), "RTP stream"), capture.Counted(r.Packets, "packet"))
}

func (s *Stream) title() string {
	name := "Unknown format"
	switch {
	case s.codec != nil:
		name = s.codec.Title
	case s.Format == rtxFormat:
		name = "RTX"
	}
	return fmt.Sprintf("%s, payload type %d, %v", name, s.PayloadType, s.key)
}

// facts leaves out what the capture does not tell.
func (s *Stream) facts() []fact {
	facts := []fact{
		{"reason", s.Reason},
		{"names", join(when(s.MID != "", "MID %s", s.MID), when(s.RID != "", "rid %s", s.RID))},
		{"video", join(
			when(s.Width > 0, "%dx%d", s.Width, s.Height), s.Samples,
			when(s.Profile != "", "profile %s", s.Profile), when(s.Tier != "", "%s tier", s.Tier), when(s.Level != "", "level %s", s.Level))},
		{"rate", join(
			when(s.FrameRate > 0, "%s frames/s", decimal(s.FrameRate)), when(s.BitRate > 0, "%s", bitRate(s.BitRate)),
			when(s.Seconds > 0, "%s s long", decimal(s.Seconds)))},
		{"frames", when(s.codec != nil, "%s", join(
			strconv.Itoa(s.Frames), capture.Counted(s.KeyFrames, "key frame"), when(s.KeyInterval > 1, "one every %s frames", decimal(s.KeyInterval))))},
		{"layers", join(when(s.Frames > 0, "%d spatial, %d temporal", s.SpatialLayers, s.TemporalLayers), s.ScalabilityMode)},
	}
	for _, l := range s.Layers {
		facts = append(facts, fact{fmt.Sprintf("layer %d", l.Spatial), when(s.SpatialLayers*s.TemporalLayers > 1, "%s", l.summary())})
	}
	facts = append(facts,
		fact{"packets", join(
			strconv.Itoa(s.Packets), s.loss(), when(s.Repaired > 0, "%d repaired", s.Repaired), fmt.Sprintf("%d reordered", s.Reordered),
			when(s.Duplicates > 0, "%s", capture.Counted(s.Duplicates, "duplicate")), s.jitter())},
		fact{"feedback", s.Feedback.summary()},
		fact{"caps", s.Caps})
	for _, note := range s.Notes {
		facts = append(facts, fact{"note", note})
	}
	facts = append(facts, s.story()...)
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Text == "" })
}

func (l Layer) summary() string {
	var parts []string
	for _, rate := range l.TemporalBitRates {
		parts = append(parts, fmt.Sprintf("%.0f", float64(rate)/1e3))
	}
	return join(when(l.Width > 0, "%dx%d", l.Width, l.Height), when(l.FrameRate > 0, "%s frames/s", decimal(l.FrameRate)),
		when(l.BitRate > 0, "%s", bitRate(l.BitRate)), when(len(parts) > 1, "by temporal layer %s kbit/s", strings.Join(parts, " + ")))
}

func (f *Feedback) summary() string {
	if f == nil {
		return ""
	}
	counted := func(n int, noun string) string { return when(n > 0, "%s", capture.Counted(n, noun)) }
	return join(counted(f.PLI, "PLI"), counted(f.FIR, "FIR"),
		counted(f.NACK, "NACK")+when(f.NACK > 0, " for %s", capture.Counted(f.NACKedPackets, "packet")),
		counted(f.ReceiverReports, "receiver report")+when(f.ReceiverReports > 0, " (%d lost)", f.ReportedLost),
		counted(f.SenderReports, "sender report"), counted(f.TransportFeedback, "transport-wide report"))
}

// story lists the first of the events that tell why a picture stood still or shrank.
func (s *Stream) story() (facts []fact) {
	const most = 20
	for _, e := range s.Events {
		if e.kind < nackEvent && len(facts) < most {
			facts = append(facts, fact{decimal(e.Seconds) + " s", fmt.Sprintf("%s%s (packet %d)",
				when(e.Duration > 0, "for %s s, ", decimal(e.Duration)), e.Message, e.Packet)})
		}
	}
	left := -len(facts)
	for _, count := range s.journal.counts[:nackEvent] {
		left += count
	}
	return append(facts, fact{"", when(left > 0, "and %s", capture.Counted(left, "more event"))})
}

func (s *Stream) loss() string {
	if s.Lost == 0 {
		return "0 lost"
	}
	return fmt.Sprintf("%d lost (%.2g%%)", s.Lost, min(100*float64(s.Lost)/float64(s.Lost+s.Packets-s.Duplicates), 99))
}

func (s *Stream) jitter() string {
	if s.Jitter == nil {
		return ""
	}
	return fmt.Sprintf("jitter %.1f ms (at most %.1f)", s.Jitter.Mean, s.Jitter.Max)
}

// evidence says how often and where the problem shows, and what it breaks.
func (p Problem) evidence() string {
	where := fmt.Sprintf("%d times, first at packet %d", p.Count, p.Packet)
	switch {
	case p.Kind == rules[loss].kind:
		where = fmt.Sprintf("%s, first before packet %d", capture.Counted(p.Count, "packet"), p.Packet)
	case p.Count == 1:
		where = fmt.Sprintf("once, at packet %d", p.Packet)
	}
	return where + when(p.Section != "", " (%s)", p.Section)
}

func when(condition bool, format string, args ...any) string {
	if !condition {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// decimal has up to two places.
func decimal(x float64) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(x, 'f', 2, 64), "0"), ".")
}

func bitRate(bitsPerSecond int64) string {
	if bitsPerSecond >= 1e6 {
		return decimal(float64(bitsPerSecond)/1e6) + " Mbit/s"
	}
	return fmt.Sprintf("%.0f kbit/s", float64(bitsPerSecond)/1e3)
}
