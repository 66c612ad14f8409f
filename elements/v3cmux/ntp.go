package v3cmux

import (
	"time"

	"gortp/internal/gst"
)

var ntpSync = gst.BoolProperty(gst.About{
	Name: "ntp-sync", Nick: "Sync on NTP time",
	Blurb: "Match frames by the sender's NTP time, which rtspsrc and rtpbin attach with add-reference-timestamp-meta=true, and skip those without one",
}, false).BeforeStart()

const (
	// earliest keeps other components, and leading pictures, from negative times.
	earliest = 3 * time.Second
	// reportWait is longer than a sender report can take to come (RFC 3550 section 6.3.1).
	reportWait = 8 * time.Second
)

// senderClock puts frames on the running time by their NTP times. A jitter buffer's
// own times will not do: it bends them for a burst or for reordered pictures, and
// moves each stream when its first sender report comes. A start or a flush resets it.
type senderClock struct {
	known  bool
	offset time.Duration // from NTP time to running time
}

// untimedRun is an input's frames that have had no NTP time. One that has ends it.
type untimedRun struct {
	running bool
	since   time.Duration
}

// timeOf gives a frame's time, and whether frames were skipped just before it. The
// time is gst.NoTime for a frame that is to be skipped.
func (c *senderClock) timeOf(buffer gst.Buffer, pts time.Duration, run *untimedRun) (_ time.Duration, afterSkip bool) {
	ntp := buffer.NTPTime()
	if ntp < 0 {
		if !run.running {
			*run = untimedRun{running: true, since: pts}
		}
		return gst.NoTime, false
	}
	if !c.known {
		*c = senderClock{known: true, offset: max(pts, earliest) - ntp}
	}
	afterSkip = run.running
	run.running = false
	return max(ntp+c.offset, 0), afterSkip
}

// overdue reports whether a frame's NTP time should long have come.
func (r untimedRun) overdue(pts time.Duration) bool { return r.running && pts-r.since > reportWait }
