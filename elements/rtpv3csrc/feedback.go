package rtpv3csrc

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"gortp/elements/internal/v3cbin"
	"gortp/internal/gst"
	"gortp/payload"
	"gortp/session"
)

const (
	// reportInterval is the least mean time between two regular reports of a line.
	reportInterval = time.Second
	// groupReportInterval is that in a multicast group, where only senders may go
	// below five seconds (RFC 3550 section 6.2).
	groupReportInterval = 5 * time.Second
	// repairBandwidth lets rtpsession send a request every few milliseconds. By its
	// own estimate for a thin atlas stream, it would be one or two a second.
	repairBandwidth = "1000000"
	// hopLimit is for reports to an IPv6 group, whose address bounds their reach.
	hopLimit = 64
)

// mediaLine is the RTCP of one line. Its rtpsession sees the source's packets only to count them.
type mediaLine struct {
	*session.Incoming
	reception *reception
	component *component

	arrivals v3cbin.Feed // only the thread of the line's socket feeds it
	requests gst.Pad     // takes the events that ask for a packet again

	// controlMu guards the feed of RTCP, which may come on two sockets.
	controlMu sync.Mutex
	control   v3cbin.Feed
	reports   reporter
}

// addSession makes the rtpsession that writes the line's receiver reports and NACKs.
func (l *mediaLine) addSession() error {
	r := l.reception
	// A static atlas may be one packet, which probation would leave out of the reports.
	properties := gst.Fields{"probation": gst.Uint(0), "rtcp-min-interval": gst.Uint64(reportInterval)}
	if l.Transport.Address.IsMulticast() {
		properties["rtcp-min-interval"] = gst.Uint64(groupReportInterval)
	}
	if slices.ContainsFunc(l.Formats, func(f *session.Format) bool { return f.Repairable }) {
		properties["rtp-profile"] = gst.String("avpf")
		properties["bandwidth"] = gst.String(repairBandwidth)
	}
	rtpsession, err := r.Make("rtpsession", properties)
	if err != nil {
		return err
	}
	if r.identity == nil {
		r.identity = rtpsession.Get("sdes")
	}
	if err := rtpsession.Set("sdes", r.identity); err != nil {
		return err
	}
	r.Connect(rtpsession, "request-pt-map", func([]gst.Value) (gst.Value, error) {
		return gst.Caps{{Name: v3cbin.RTP, Fields: gst.Fields{"clock-rate": gst.Int(payload.ClockRate)}}}, nil
	})
	arrivals, arrivalsErr := rtpsession.Pad("recv_rtp_sink")
	passed, passedErr := rtpsession.Pad("recv_rtp_src")
	control, controlErr := rtpsession.Pad("recv_rtcp_sink")
	reports, reportsErr := rtpsession.Pad("send_rtcp_src")
	if err := cmp.Or(arrivalsErr, passedErr, controlErr, reportsErr); err != nil {
		return err
	}
	l.arrivals = v3cbin.Feed{Pad: arrivals, Caps: gst.Structure{Name: v3cbin.RTP}}
	l.control = v3cbin.Feed{Pad: control, Caps: gst.Structure{Name: v3cbin.RTCP}}
	l.requests = passed
	r.ProbeBuffers(reports, l.sendReport)
	return nil
}

// Request implements session.ReceiverOutput, with the event that rtpjitterbuffer would send.
func (r *reception) Request(l *session.Incoming, ssrc uint32, sequence uint16) {
	r.lines[l.Index].requests.SendEvent(gst.NewUpstreamEvent(gst.Structure{Name: "GstRTPRetransmissionRequest", Fields: gst.Fields{
		"ssrc": gst.Uint(ssrc), "seqnum": gst.Uint(sequence), "deadline": latency.Get(r.Element), "avg-rtt": gst.Uint(0),
	}}))
}

// takeControl gives the line's rtpsession what its own reports depend on: those of
// others, and their CNAMEs. They are written anew, so that it parses nothing malformed.
func (l *mediaLine) takeControl(packets []rtcp.Packet) {
	var needed []rtcp.Packet
	for _, p := range packets {
		switch p := p.(type) {
		case *rtcp.SenderReport, *rtcp.ReceiverReport:
			needed = append(needed, p)
		case *rtcp.SourceDescription:
			for _, chunk := range p.Chunks {
				if i := slices.IndexFunc(chunk.Items, isCNAME); i >= 0 {
					needed = append(needed, rtcp.NewCNAMESourceDescription(chunk.Source, chunk.Items[i].Text))
				}
			}
		}
	}
	data, err := rtcp.Marshal(needed)
	if err != nil || len(data) == 0 {
		return
	}
	l.controlMu.Lock()
	defer l.controlMu.Unlock()
	_ = l.control.Push(gst.NewBuffer(data)) // It passes sender reports on, to a pad that has no use for them.
}

func isCNAME(item rtcp.SourceDescriptionItem) bool { return item.Type == rtcp.SDESCNAME }

// reporter is the way of a line's RTCP to its sender.
type reporter struct {
	mu     sync.Mutex
	socket gst.Object // zero until the sender's RTCP has shown where to send
	feed   v3cbin.Feed
	ssrc   uint32 // of the line's source
}

// ReportTo implements session.ReceiverOutput. Reports go to the group, or else back
// the way that the sender's came.
func (r *reception) ReportTo(l *session.Incoming, ssrc uint32, peer session.Peer) {
	to := v3cbin.Destination{Address: peer.Address, From: r.sockets[socketKey{peer.Transport, peer.Port}]}
	if group := peer.Transport.Address; group.IsMulticast() {
		to.Address = netip.AddrPortFrom(group, uint16(peer.Port))
		to.TTL = int(peer.Transport.TTL)
		if group.Is6() {
			to.TTL = hopLimit
		}
	}
	if !to.Address.IsValid() || to.Address.Port() == 0 {
		return
	}
	if err := r.lines[l.Index].reports.open(r.Element, to, ssrc); err != nil {
		r.Warn("No receiver reports are sent to %v: %v", to.Address, err)
	}
}

func (p *reporter) open(bin *gst.Element, to v3cbin.Destination, ssrc uint32) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.socket != (gst.Object{}) {
		bin.Discard(p.socket)
		p.socket = gst.Object{}
	}
	socket, err := v3cbin.Send(bin, to, false)
	if err != nil {
		return err
	}
	pad, err := socket.Pad("sink")
	if err != nil || !socket.RunAlone() {
		bin.Discard(socket)
		return cmp.Or(err, errors.New("its socket cannot be opened"))
	}
	p.socket = socket
	p.feed = v3cbin.Feed{Pad: pad, Caps: gst.Structure{Name: v3cbin.RTCP}}
	p.ssrc = ssrc
	return nil
}

// sendReport sends a packet of the line's rtpsession, with the groups of frames that losses have cost.
func (l *mediaLine) sendReport(packet gst.Input) (keep bool) {
	dropped := l.reception.droppedGroups(l.component.Component)
	p := &l.reports
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.socket == (gst.Object{}) {
		return false
	}
	data := slices.Clip(packet.Data)
	var own rtcp.ReceiverReport
	if dropped > 0 && own.Unmarshal(data) == nil {
		drops, _ := v3cbin.DropsPacket(own.SSRC, p.ssrc, uint32(dropped)).Marshal()
		data = append(data, drops...)
	}
	_ = p.feed.Push(gst.NewBuffer(data)) // udpsink warns of what it cannot send.
	return false
}
