package common

import (
	"time"

	"gortp/internal/gst"
)

// maxPicturesAtOneTime is how many pictures may rightly share a timestamp: those
// of a VP9 superframe.
const maxPicturesAtOneTime = 8

// TimestampGuard watches the times of a payloader's packets. The base class sends a
// packet without a PTS under the timestamp of the one before, and says nothing. A
// guard lasts from an element's start to its stop.
type TimestampGuard struct {
	element *gst.Element
	cure    string

	pictures int           // that have ended
	last     time.Duration // the time of the last one
	repeats  int           // how many in a row have had that time
	warned   bool
}

// NewTimestampGuard makes a guard whose warning ends with a cure.
func NewTimestampGuard(element *gst.Element, cure string) TimestampGuard {
	return TimestampGuard{element: element, cure: cure}
}

// Packet gives the times to send a packet with. The DTS stands in for a missing
// PTS, which is right unless pictures are reordered.
func (g *TimestampGuard) Packet(at gst.Timing, marker bool) gst.Timing {
	if marker && !g.warned {
		g.checkPicture(at.PTS)
	}
	if at.PTS == gst.NoTime {
		at.PTS = at.DTS
	}
	return at
}

func (g *TimestampGuard) checkPicture(pts time.Duration) {
	if pts != g.last {
		g.repeats = 0
	}
	g.last = pts
	g.repeats++
	g.pictures++
	switch {
	case pts == gst.NoTime && g.pictures > 1: // the first may be only headers, and any time suits it
		g.warn("has pictures without a PTS")
	case g.repeats > maxPicturesAtOneTime:
		g.warn("gives picture after picture the same PTS")
	}
}

func (g *TimestampGuard) warn(fault string) {
	g.warned = true
	g.element.Warn("The input %s, so a receiver will show them at the wrong times: %s", fault, g.cure)
}
