package v3cmux

import (
	"time"

	"gortp/internal/gst"
)

var ntpSync = gst.BoolProperty(gst.About{
	Name: "ntp-sync", Nick: "Sync on NTP time",
	Blurb: "Skip frames that lack the sender's NTP time, which rtspsrc and rtpbin attach with add-reference-timestamp-meta=true",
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

// senderOffset is what an input's NTP times say of its running times, without ntp-sync.
type senderOffset struct {
	heard      bool // a frame has had an NTP time
	correction time.Duration
}

// correct moves a frame's running time to its NTP time, once every input has had
// one. A frame without one is moved as far as the last was.
func (c *senderClock) correct(input *senderOffset, ntp, pts time.Duration, allHaveNTP func() bool) time.Duration {
	if pts < 0 {
		return pts
	}
	input.heard = input.heard || ntp >= 0
	if ntp >= 0 && !c.known && allHaveNTP() {
		*c = senderClock{known: true, offset: pts - ntp}
	}
	if ntp >= 0 && c.known {
		input.correction = ntp + c.offset - pts
	}
	return max(pts+input.correction, 0)
}

// allHaveNTP does not wait for an atlas of immersive video, which may never have a second frame.
func (m *element) allHaveNTP() bool {
	for _, in := range m.inputs {
		if !in.sender.heard && !in.IsImmersiveAtlas() {
			return false
		}
	}
	return true
}
