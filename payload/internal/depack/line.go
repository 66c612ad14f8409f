// Package depack is the depacketizer of the NAL formats, as a line of stages:
//
//	sequence → fragments → start codes → decoding order → access units →
//	parameter sets → recovery → selection → times → frames
//
// Each stage has a file. It knows its own settings, which are its exported
// fields, and the stage after it. Section numbers are those of RFC 9328; RFC 9584
// has the same ones.
package depack

import (
	"github.com/pion/rtp"

	"gortp/internal/bitstream/nalu"
	"gortp/internal/bitstream/paramsets"
	"gortp/payload"
	"gortp/payload/internal/sequence"
	"gortp/payload/internal/wire"
)

// Line holds the stages, and is itself the first: it follows sequence numbers.
type Line struct {
	// MaxReorder is how far behind a packet may be and count as late, not as a restart.
	MaxReorder int
	sequence   sequence.Tracker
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

// NewLine joins the stages for a format.
func NewLine(format *wire.Format) *Line {
	l := &Line{}
	report := &l.Report
	feed := &l.sets.feed
	l.Fragments = fragments{syntax: wire.Syntax{Format: format}, report: report, next: &l.startCodes}
	l.startCodes = startCodes{format: format, report: report, next: &l.AccessUnits}
	l.Order = reorderer{codec: format.Codec, report: report, next: &l.AccessUnits}
	l.AccessUnits = assembler{format: format, tracker: format.NewInspector(), report: report, next: &l.sets}
	l.sets = parameterSets{feed: paramsets.NewFeed(format.Inspectable), next: &l.Recovery}
	l.Recovery = recovery{codec: format.Codec, feed: feed, report: report, next: &l.Selection}
	l.Selection = selection{format: format, feed: feed, report: report, next: &l.Times}
	l.Times = timer{order: &l.Order, next: &l.Frames}
	l.Frames = frames{report: report}
	l.Units = flat{report: report}
	l.Reset()
	return l
}

// Push takes the next packet, and keeps no reference to it.
func (l *Line) Push(p *rtp.Packet, at payload.Timing) {
	l.collectSpliced()
	l.Report.Packets++
	l.follow(route{interleaved: l.Order.MaxDONDiff > 0})
	source := l.sequence.Source()
	switch step, lost := l.sequence.Next(&p.Header, l.MaxReorder); step {
	case sequence.Late:
		l.Report.Dropped[payload.Late]++
		return
	case sequence.Gap:
		l.Report.Lost += uint64(lost)
		l.Fragments.lose()
	case sequence.Restart:
		l.restart()
		if p.SSRC != source {
			l.forgetSets()
		}
	}
	if len(p.Payload) == 0 { // only padding
		return
	}
	_ = l.Fragments.push(p.Payload, stamp{at, p.Timestamp}, p.Marker) // it is reported
	if l.Fragments.canSplice() {
		l.Fragments.offerMiddle(p.Payload)
	}
}

// Unmarshal gives the units that a payload completes. They are valid until the next call.
func (l *Line) Unmarshal(data []byte) (units []byte, err error) {
	l.collectSpliced()
	l.Report.Packets++
	l.follow(route{interleaved: l.Order.MaxDONDiff > 0, flat: true})
	l.Units.forgetWhole()
	if len(data) > 0 {
		err = l.Fragments.push(data, stamp{}, false)
	}
	return l.Units.whole(), err
}

// Announce takes units that came out of band. They apply from the next access
// unit in decoding order.
func (l *Line) Announce(units []nalu.Unit) { l.Order.announce(units) }

// ParameterSets gives the latest of each type and id that the selection keeps.
func (l *Line) ParameterSets() [][]byte { return l.sets.feed.List(&l.Selection.selector) }

// Flush delivers all that is held back.
func (l *Line) Flush() {
	l.collectSpliced()
	l.drain()
	l.Selection.flush(l.AccessUnits.flush())
}

// Reset discards all that is held back.
func (l *Line) Reset() {
	l.collectSpliced()
	l.sequence = sequence.Tracker{}
	l.reset()
	l.Times.reset()
}

// restart follows a sender that has begun anew.
func (l *Line) restart() {
	l.drain()
	l.reset()
	l.AccessUnits.gaps++
	l.Times.restart()
}

// forgetSets follows a new source, since parameter sets hold only for the one that sent them (section 7.3.3).
func (l *Line) forgetSets() {
	l.sets.feed.Restart()
	l.AccessUnits.restartTracker(l.sets.feed.Snapshot())
}

func (l *Line) drain() {
	l.Fragments.drain()
	l.Order.drain()
	l.AccessUnits.finish()
}

func (l *Line) reset() {
	l.Fragments.reset()
	l.startCodes.reset()
	l.Order.reset()
	l.AccessUnits.reset()
	l.sets.reset()
	l.Recovery.reset()
	l.Selection.reset()
}

// route is the way that units take after their start codes are gone.
type route struct {
	interleaved bool // through the de-packetization buffer
	flat        bool // to Units, and not to AccessUnits
}

func (l *Line) follow(r route) {
	if r != l.route {
		l.reroute(r)
	}
}

func (l *Line) reroute(r route) {
	l.drain()
	l.route = r
	l.Fragments.syntax.HasDON = r.interleaved
	l.AccessUnits.interleaved = r.interleaved
	l.Order.next = &l.AccessUnits
	if r.flat {
		l.Order.next = &l.Units
	}
	l.startCodes.next = l.Order.next
	if r.interleaved {
		l.startCodes.next = &l.Order
	}
}

func (l *Line) collectSpliced() {
	if l.Fragments.offer.IsOpen() {
		l.Fragments.collectSpliced(&l.sequence)
	}
}
