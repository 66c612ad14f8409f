package extract

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"gortp/capture"
	"gortp/capture/datagram"
	"gortp/internal/rtpstream"
	"gortp/internal/volume/mux"
	"gortp/payload"
	"gortp/payload/formats"
	"gortp/sdp"
	"gortp/session"
	"gortp/session/v3csession"
)

const (
	// latency is how long a missing packet of a V3C session is awaited, on the capture's clock.
	latency = 2 * time.Second
	// packetTime stands in for the clock of a capture that has none.
	packetTime = 200 * time.Microsecond
	// maxGroupSize bounds a group of frames, in bytes.
	maxGroupSize = 64 << 20
	// maxWarnings bounds those that are told one by one.
	maxWarnings = 10
)

// wantsVolume reports whether the output is a whole V3C session, and not one stream.
func (o *Options) wantsVolume() bool {
	if o.Session == nil || o.SSRC != nil || o.Port != 0 {
		return false
	}
	isComponent := func(m sdp.Media) bool { return o.Session.V3CParameters(&m) != nil }
	return o.Extension == formats.V3C.Extension || slices.ContainsFunc(o.Session.Media, isComponent)
}

// volumeSession receives a V3C session as rtpv3csrc does, on the capture's clock.
type volumeSession struct {
	plan       *v3csession.Plan
	receiver   *session.Receiver
	muxer      *mux.Muxer
	components map[*v3csession.Component]*component
	output     io.Writer
	now        time.Duration
	err        error // the first that ends the work

	written, dropped int // groups
	warnings         []string
}

func runVolume(input io.Reader, output io.Writer, options Options) (*Result, error) {
	if err := options.checkExtension(formats.V3C); err != nil {
		return nil, fmt.Errorf("the SDP describes a V3C session, %w", err)
	}
	s, err := newSession(options.Session, output)
	if err != nil {
		return nil, fmt.Errorf("the SDP cannot be used: %w", err)
	}
	found, err := capture.Read(input, options.Options, s.take)
	if err != nil {
		return nil, err
	}
	s.receiver.End()
	s.reportLines()
	warnings := slices.Concat(found.Warnings, s.warnings)
	if s.err == nil && s.written == 0 {
		s.err = errors.New("it has no whole group of frames of the SDP's V3C session")
	}
	if s.err != nil {
		return nil, withWarnings(s.err, warnings)
	}
	if s.dropped > 0 {
		warnings = append(warnings, fmt.Sprintf("left out %s of frames in all", capture.Counted(s.dropped, "group")))
	}
	var names []string
	for _, c := range s.plan.Components {
		names = append(names, c.Name.String())
	}
	written := fmt.Sprintf("%s of V3C frames (%s)", capture.Counted(s.written, "group"), strings.Join(names, ", "))
	return &Result{Written: written, Warnings: warnings}, nil
}

func newSession(description *sdp.Session, output io.Writer) (*volumeSession, error) {
	plan, err := v3csession.NewPlan(description, session.Host{})
	if err != nil {
		return nil, err
	}
	s := &volumeSession{plan: plan, muxer: mux.New(), output: output, components: map[*v3csession.Component]*component{}}
	s.muxer.MaxBytes = maxGroupSize
	s.receiver = session.NewReceiver(plan.Plan, session.ReceiverConfig{Latency: latency, EndAtBye: true}, s)
	for _, c := range plan.Components {
		if err := s.addComponent(c); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// take hands a datagram to the receiver, if it goes to one of the session's ports.
func (s *volumeSession) take(d *datagram.Datagram) error {
	if d.Arrival == payload.NoTime {
		s.now += packetTime
	}
	s.now = max(s.now, d.Arrival)
	s.receiver.Advance(s.now)
	for _, t := range s.plan.Transports {
		if port, ok := s.portOf(t, d); ok && (d.Missing == 0 || rtpstream.IsRTCP(d.Data)) {
			s.receiver.Receive(session.Peer{Transport: t, Port: port}, d.Data, s.now)
		}
	}
	return s.err
}

// portOf gives the port of a transport that a datagram goes to. In a file without
// ports, that is the one transport that has its payload type.
func (s *volumeSession) portOf(t *session.Transport, d *datagram.Datagram) (port int, ok bool) {
	if d.Destination.IsValid() {
		port = int(d.Destination.Port())
		return port, (port == t.Port || port == t.ControlPort) && (!t.Address.IsMulticast() || t.Address == d.Destination.Addr())
	}
	if len(d.Data) < 2 {
		return 0, false
	}
	isRival := func(l *session.Incoming) bool { return l.Transport != t && l.Format(d.Data[1]&0x7f) != nil }
	return t.Port, rtpstream.IsRTCP(d.Data) || !slices.ContainsFunc(s.plan.Streams, isRival)
}

// Begin implements session.ReceiverOutput.
func (s *volumeSession) Begin(l *session.Incoming, f *session.Format) {
	s.components[s.plan.ComponentOf(l)].begin(l, f)
}

// Packet implements session.ReceiverOutput.
func (s *volumeSession) Packet(l *session.Incoming, p *session.Packet) {
	s.components[s.plan.ComponentOf(l)].depacketizer.Push(l, p)
}

// Left implements session.ReceiverOutput.
func (*volumeSession) Left(*session.Incoming) {}

// SendRTCP implements session.ReceiverOutput. A capture has no sender to answer.
func (*volumeSession) SendRTCP(session.Peer, []byte) {}

// LatencyChanged implements session.ReceiverOutput.
func (*volumeSession) LatencyChanged(time.Duration) {}

// End implements session.ReceiverOutput.
func (s *volumeSession) End() {
	for _, c := range s.plan.Components {
		s.components[c].depacketizer.End()
	}
	for _, c := range s.components {
		c.input.End()
	}
	s.writeGroups()
}

// Warn implements session.ReceiverOutput. It leaves silent streams to reportLines.
func (s *volumeSession) Warn(err error) {
	if !errors.Is(err, session.ErrSilent) {
		s.warnf("%v", err)
	}
}

func (s *volumeSession) warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); len(s.warnings) < maxWarnings && !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

func (s *volumeSession) writeGroups() {
	for s.err == nil {
		group, ok, err := s.muxer.Next()
		if !ok {
			s.err = err
			return
		}
		if group.Data == nil {
			s.dropped++
			s.warnf("left out group %d of frames: %v", s.written+s.dropped, group.Problem)
			continue
		}
		if group.Problem != nil {
			s.warnf("%v", group.Problem)
		}
		s.written++
		_, s.err = s.output.Write(group.Data)
	}
}

// reportLines tells of those that have had no packet, or have lost some.
func (s *volumeSession) reportLines() {
	for _, l := range s.plan.Streams {
		counts := s.receiver.Stats(l)
		if counts.Packets == 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("no packet of %v goes to port %d", l.Name, l.Transport.Port))
		}
		if lost := int(counts.Lost); lost > 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("%v has lost %s", l.Name, capture.Counted(lost, "packet")))
		}
	}
}
