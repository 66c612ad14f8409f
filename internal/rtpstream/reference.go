package rtpstream

import (
	"slices"
	"time"
)

// Mapping says what the time is, by some clock, at one video timestamp.
type Mapping struct {
	Known     bool
	Timestamp uint32
	Time      time.Duration
}

// Set makes it known.
func (m *Mapping) Set(timestamp uint32, at time.Duration) { *m = Mapping{true, timestamp, at} }

// At gives the time at another.
func (m *Mapping) At(timestamp uint32) time.Duration {
	return m.Time + Video.Duration(Between(m.Timestamp, timestamp))
}

// Reference follows a sender's wall clock against its video timestamps (RFC 3550 section 6.4.1, RFC 6051).
// It says how far apart pictures are, and not when a receiver plays them. The zero value knows no clock.
type Reference struct {
	// pending are for pictures that are still on their way through a depacketizer, and clock is the last that was not.
	pending []Mapping
	clock   Mapping
	// slip is what the clock has gained on the timestamps since the last Anchor.
	slip time.Duration
	// lately is the sum of the corrections, and misled its peak. Both fade picture by picture.
	lately, misled time.Duration
	// coming is the slip up to the last pending picture. With interleaving, a jitter buffer has already seen that.
	coming time.Duration
	// sampled and played are the sender's and the receiver's time at that Anchor.
	sampled, played time.Duration
	anchored        bool
	// pictures counts those since then.
	pictures int
}

const (
	// quietPictures is more than go without news where each has a time of its own and the timestamps are wrong.
	quietPictures = 8
	// maxPending drops the times of pictures that never come out.
	maxPending = 128
	// maxMisled is the error at which GStreamer's jitter buffer starts afresh.
	maxMisled = time.Second
	// fading is the number of pictures in which an error falls to a third. The jitter buffer's own is 125.
	fading = 256
)

// Set takes the time at which a timestamp was sampled.
func (r *Reference) Set(timestamp uint32, sampled time.Duration) {
	if r.find(timestamp) < 0 {
		r.pending = append(slices.Delete(r.pending, 0, len(r.pending)/maxPending), Mapping{true, timestamp, sampled})
	}
}

func (r *Reference) find(timestamp uint32) int {
	return slices.IndexFunc(r.pending, func(m Mapping) bool { return m.Timestamp == timestamp })
}

// Advance goes to the next picture. It reports whether the clock has
// said anything since the last Anchor that the timestamps do not.
func (r *Reference) Advance(timestamp uint32) bool {
	return len(r.pending) > 0 && r.take(timestamp)
}

func (r *Reference) take(timestamp uint32) bool {
	i := r.find(timestamp)
	if i < 0 {
		return false
	}
	r.pictures++
	r.lately, r.misled = r.lately-r.lately/fading, r.misled-r.misled/fading
	r.slip += r.pending[i].Time - r.clock.At(timestamp)
	r.clock = r.pending[i]
	r.pending = slices.Delete(r.pending, i, i+1)
	if r.coming = 0; len(r.pending) > 0 {
		last := r.pending[len(r.pending)-1]
		r.coming = (last.Time - r.clock.At(last.Timestamp)).Abs()
	}
	return !r.anchored || r.slip.Abs() > Video.Duration(2)
}

// Correction gives what a receiver's time for that picture lacks by the clock. That is no more than
// the news, since the receiver may have had reasons of its own to move.
//
// It also reports whether the clock has stepped, as at a sender report, so that the correction would disorder a group
// of pictures. It is the timestamps that have if it undoes astray: how far they put the picture from its place in the order.
func (r *Reference) Correction(at, astray time.Duration) (by time.Duration, stepped bool) {
	played, ok := r.Played(r.clock.Timestamp)
	if !ok {
		return 0, false
	}
	by = min(max(played-at, -r.slip.Abs()), r.slip.Abs())
	if r.pictures > quietPictures && by.Abs() <= maxMisled && (astray+by).Abs() >= astray.Abs() {
		r.Anchor(at + by)
		return by, true
	}
	r.lately = min(max(r.lately+by, -2*maxMisled), 2*maxMisled) // reordered pictures go back and forth, which cancels out
	r.misled = max(r.misled, 2*r.lately.Abs())
	return by, false
}

// Played gives the receiver's time for the last picture, as of the last Anchor, if the clock has told of that picture.
func (r *Reference) Played(timestamp uint32) (time.Duration, bool) {
	return r.played + r.clock.Time - r.sampled, r.anchored && timestamp == r.clock.Timestamp
}

// Misled gives how far a jitter buffer, which goes by the timestamps, may be off for lack of the corrections.
func (r *Reference) Misled() time.Duration { return min(r.misled+r.coming, maxMisled) }

// Anchor takes the time that the receiver has settled on. Later corrections count from there.
func (r *Reference) Anchor(at time.Duration) {
	r.pictures, r.slip, r.sampled, r.played, r.anchored = 0, 0, r.clock.Time, at, true
}
