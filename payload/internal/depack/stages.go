// Package depack is the depacketizer of the NAL formats, as a row of stages:
//
//	sequence → fragments → start codes → decoding order → access units →
//	parameter sets → recovery → selection → times → frames
//
// Each stage has a file. Its exported fields are its settings, and New shows what
// else it is joined to. Section numbers are those of RFC 9328; RFC 9584
// has the same ones.
package depack

import (
	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/internal/sequence"
	"gortp/payload/internal/wire"
)

// Stages is a whole depacketizer.
type Stages struct {
	// MaxReorder is how far behind a packet may be and count as late, not as a restart.
	MaxReorder int
	sequence   sequence.Follower
	route      route

	Report      Report
	Fragments   fragments
	startCodes  startCodes
	Order       reorderer
	AccessUnits assembler
	sets        parameterSets
	Recovery    recovery
	Selection   selection
	Times       timer
	Frames      frames
	// Units takes the place of AccessUnits and all after it, for Unmarshal.
	Units flat
}

// New joins the stages for a format.
func New(format *wire.Format) *Stages {
	s := &Stages{}
	report := &s.Report
	feed := &s.sets.feed
	s.Fragments = fragments{syntax: wire.Syntax{Format: format}, report: report, next: &s.startCodes}
	s.startCodes = startCodes{format: format, report: report, next: &s.AccessUnits}
	s.Order = reorderer{codec: format.Codec, report: report, next: &s.AccessUnits}
	s.AccessUnits = assembler{format: format, tracker: format.NewInspector(), report: report, next: &s.sets}
	s.sets = parameterSets{feed: paramsets.NewFeed(format.Inspectable), next: &s.Recovery}
	s.Recovery = recovery{codec: format.Codec, feed: feed, report: report, next: &s.Selection}
	s.Selection = selection{format: format, feed: feed, report: report, next: &s.Times}
	s.Times = timer{order: &s.Order, next: &s.Frames}
	s.Frames = frames{report: report}
	s.Units = flat{report: report}
	s.Reset()
	return s
}

// Push takes the next packet, and keeps no reference to it.
func (s *Stages) Push(p *rtp.Packet, at payload.Timing) {
	s.collectSpliced()
	s.Report.Packets++
	s.follow(route{interleaved: s.Order.MaxDONDiff > 0})
	s.sequence.Reach = s.MaxReorder
	s.sequence.Push(p, at, &s.Report.Stats, s)
}

// Receive implements sequence.Receiver.
func (s *Stages) Receive(p *rtp.Packet, at payload.Timing, place rtpstream.Place) {
	s.collectSpliced() // a packet that was kept may have opened an offer just now
	switch {
	case place.Missing > 0:
		s.Fragments.lose()
	case place.Step == rtpstream.Restart:
		s.restart()
	case place.Step == rtpstream.NewSource:
		s.restart()
		s.forgetSets()
		s.Recovery.entered = false
		fallthrough
	case place.Step == rtpstream.First:
		s.Report.OnSource(p.SSRC)
	}
	if len(p.Payload) == 0 { // only padding
		return
	}
	_ = s.Fragments.push(p.Payload, stamp{at, p.Timestamp}, p.Marker) // it is reported
	if s.Fragments.canSplice() {
		s.Fragments.offerMiddle(p.Payload)
	}
}

// Unmarshal gives the units that a payload completes. They are valid until the next call.
func (s *Stages) Unmarshal(data []byte) (units []byte, err error) {
	s.collectSpliced()
	s.Report.Packets++
	s.follow(route{interleaved: s.Order.MaxDONDiff > 0, flat: true})
	s.Units.forgetWhole()
	if len(data) > 0 {
		err = s.Fragments.push(data, stamp{}, false)
	}
	return s.Units.whole(), err
}

// Announce takes units that came out of band. They apply from the next access
// unit in decoding order.
func (s *Stages) Announce(units []nalu.Unit) { s.Order.announce(units) }

// ParameterSets gives the latest of each type and id that the selection keeps.
func (s *Stages) ParameterSets() [][]byte { return s.sets.feed.List(&s.Selection.selector) }

// Flush delivers all that is held back.
func (s *Stages) Flush() {
	s.collectSpliced()
	s.drain()
	s.sequence.Flush(&s.Report.Stats)
	s.Selection.flush(s.AccessUnits.flush())
}

// Reset discards all that is held back.
func (s *Stages) Reset() {
	s.collectSpliced()
	s.sequence.Reset()
	s.reset()
	s.Recovery.entered = false
	s.Times.reset()
}

// restart follows a sender that has begun anew.
func (s *Stages) restart() {
	s.drain()
	s.reset()
	s.AccessUnits.gaps++
	s.Times.restart()
}

// forgetSets follows a new source, since parameter sets hold only for the one that sent them (section 7.3.3).
func (s *Stages) forgetSets() {
	s.sets.feed.Restart()
	s.AccessUnits.restartTracker(s.sets.feed.Snapshot())
}

func (s *Stages) drain() {
	s.Fragments.drain()
	s.Order.drain()
	s.AccessUnits.finish()
}

func (s *Stages) reset() {
	s.Fragments.reset()
	s.startCodes.reset()
	s.Order.reset()
	s.AccessUnits.reset()
	s.sets.reset()
	s.Recovery.reset()
	s.Selection.reset()
}

// route is the way that units take after their start codes are gone.
type route struct {
	interleaved bool // through the de-packetization buffer
	flat        bool // to Units, and not to AccessUnits
}

func (s *Stages) follow(r route) {
	if r != s.route {
		s.reroute(r)
	}
}

func (s *Stages) reroute(r route) {
	s.drain()
	s.route = r
	s.Fragments.syntax.HasDON = r.interleaved
	s.AccessUnits.interleaved = r.interleaved
	s.Order.next = &s.AccessUnits
	if r.flat {
		s.Order.next = &s.Units
	}
	s.startCodes.next = s.Order.next
	if r.interleaved {
		s.startCodes.next = &s.Order
	}
}

func (s *Stages) collectSpliced() {
	if s.Fragments.offer.IsOpen() {
		s.Fragments.collectSpliced(&s.sequence.Sequence)
	}
}
