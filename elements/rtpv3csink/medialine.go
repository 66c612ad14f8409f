package rtpv3csink

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"sync/atomic"

	"gortp/elements/internal/classes"
	"gortp/elements/internal/v3cbin"
	"gortp/elements/internal/v3ccaps"
	"gortp/internal/gst"
	"gortp/payload/formats"
	"gortp/payload/v3c"
	"gortp/sdp"
)

const (
	firstDynamicType = 96
	dynamicTypes     = 32
	midExtensionID   = 1

	// minMTU is the least that a payloader takes. It counts neither the header
	// extension, nor the sequence number that a retransmission adds.
	minMTU         = 28
	midOverhead    = 8
	repairOverhead = 2
)

// mediaLine is one component's media line, and its session in rtpbin.
type mediaLine struct {
	index       int
	name        string
	component   gst.Pad // of the demuxer
	header      v3c.UnitHeader
	port        int
	payloadType int
	ssrc        uint32

	packets  atomic.Uint64
	listener gst.Object  // the udpsrc on which receivers answer, which lines may share
	feedback v3cbin.Feed // what they say, on that udpsrc's thread

	// The sink's mutex guards these.
	caps          gst.Structure // the payloader's, once it has them
	repairer      gst.Object    // rtprtxsend, or zero
	lost, dropped worstCount
}

func (l *mediaLine) mid() string { return strconv.Itoa(l.index + 1) }

func (l *mediaLine) repairType() int { return l.payloadType + 1 }

// addComponent gives a component an RTP session. The demuxer pushes in order of
// time, so one thread serves them all.
func (s *sink) addComponent(component gst.Pad) error {
	if component.Caps().Name == "" { // the file has none of it
		return nil
	}
	l, err := s.newLine(component)
	if err != nil {
		return err
	}
	payloader, err := s.addPayloader(l)
	if err != nil {
		return err
	}
	entry, entryErr := payloader.Pad("sink")
	packets, packetsErr := payloader.Pad("src")
	if err := cmp.Or(entryErr, packetsErr); err != nil {
		return err
	}
	last := payloader
	if s.repairs {
		last, err = s.addRepairer(l, payloader)
		if err != nil {
			return err
		}
		entry, err = s.addPacer(entry)
		if err != nil {
			return err
		}
	}
	if err := last.Link("src", s.rtpbin, fmt.Sprint("send_rtp_sink_", l.index)); err != nil {
		return err
	}
	if err := s.addSockets(l, packets); err != nil {
		return err
	}
	s.CountBuffers(packets, func(n int) { l.packets.Add(uint64(n)) })
	s.OnFirstData(packets, func() error { return s.describe(l, packets.Caps()) })
	payloader.FollowParent()

	s.mu.Lock()
	s.lines = append(s.lines, l)
	s.mu.Unlock()
	entry.RefuseFlushingSeeks() // A live session cannot take back what it has sent.
	return component.Link(entry)
}

func (s *sink) newLine(component gst.Pad) (*mediaLine, error) {
	header, _, err := v3ccaps.Read(component.Caps())
	if err != nil {
		return nil, err
	}
	l := &mediaLine{
		index: len(s.lines), name: component.Object().Name(), component: component, header: header,
		port: int(port.Get(s.Element)), ssrc: rand.Uint32N(math.MaxUint32),
	}
	typesEach := 1
	if s.repairs {
		typesEach = 2
	}
	l.payloadType = firstDynamicType + l.index*typesEach%dynamicTypes
	if !s.bundled {
		l.port += 2 * l.index
	}
	switch {
	case s.complete:
		return nil, fmt.Errorf("%s begins in mid-stream, and the components are fixed for a session; split the stream there", l.name)
	case l.port >= math.MaxUint16:
		return nil, gst.Settings.Errorf("port=%d leaves no pair of ports for %s; choose a lower one", port.Get(s.Element), l.name)
	case s.bundled && l.index*typesEach >= dynamicTypes:
		return nil, gst.Settings.Errorf("one port has no payload type left for %s; set bundle=false", l.name)
	}
	return l, nil
}

func (s *sink) addPayloader(l *mediaLine) (gst.Object, error) {
	overhead := gst.Uint(0)
	if s.bundled {
		overhead += midOverhead
	}
	if s.repairs {
		overhead += repairOverhead
	}
	if mtu.Get(s.Element) < minMTU+overhead {
		return gst.Object{}, gst.Settings.Errorf("bundle and do-retransmission, as they are set, need an mtu of %d or more", minMTU+overhead)
	}
	payloader, err := s.Make(classes.Payloader(formats.OfComponent(v3ccaps.CodecOf(l.component.Caps()))), gst.Fields{
		"pt": gst.Uint(l.payloadType), "ssrc": gst.Uint(l.ssrc), "timestamp-offset": gst.Uint(s.timestampOffset), "mtu": mtu.Get(s.Element) - overhead,
	})
	if err == nil && s.bundled {
		err = payloader.AddExtension(sdp.MIDExtension, midExtensionID, "mid", l.mid())
	}
	return payloader, err
}

// addSockets sends a line's packets and reports, and listens for its receivers' reports.
func (s *sink) addSockets(l *mediaLine, packets gst.Pad) error {
	controlPort := l.port + 1
	if s.bundled {
		controlPort = l.port
	}
	if err := s.listen(l, controlPort); err != nil {
		return err
	}
	media := v3cbin.Destination{Address: netip.AddrPortFrom(s.address, uint16(l.port)), TTL: int(ttl.Get(s.Element))}
	control := v3cbin.Destination{Address: netip.AddrPortFrom(s.address, uint16(controlPort)), TTL: media.TTL, From: l.listener}
	if s.bundled {
		media.From = l.listener
	}
	if _, _, err := s.addSocket(fmt.Sprint("send_rtp_src_", l.index), media, !s.repairs); err != nil {
		return err
	}
	reports, socket, err := s.addSocket(fmt.Sprint("send_rtcp_src_", l.index), control, false)
	if err == nil {
		s.endAfterBye(l, packets, reports, socket)
	}
	return err
}

// addSocket sends what comes out of a pad of rtpbin, and gives that pad and its peer.
func (s *sink) addSocket(name string, destination v3cbin.Destination, timed bool) (from, to gst.Pad, err error) {
	socket, err := v3cbin.Send(s.Element, destination, timed)
	if err != nil {
		return from, to, err
	}
	if !socket.FollowParent() {
		return from, to, gst.Failed
	}
	from, fromErr := s.rtpbin.Pad(name)
	to, toErr := socket.Pad("sink")
	if err := cmp.Or(fromErr, toErr); err != nil {
		return from, to, err
	}
	return from, to, from.Link(to)
}
