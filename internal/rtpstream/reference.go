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
	// slip is what the clock has gained on the timestamps since the last Anchor, and lately what it had before.
	slip, lately time.Duration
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
	// misledFor is ample time for it to follow a smaller one.
	misledFor = 16 * time.Second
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

// IsStep reports whether the news has come all at once, as from a sender report, and not picture by picture.
func (r *Reference) IsStep() bool { return r.anchored && r.pictures > quietPictures }

func (r *Reference) take(timestamp uint32) bool {
	i := r.find(timestamp)
	if i < 0 {
		return false
	}
	r.pictures++
	r.slip += r.pending[i].Time - r.clock.At(timestamp)
	r.clock = r.pending[i]
	r.pending = slices.Delete(r.pending, i, i+1)
	return !r.anchored || r.slip.Abs() > Video.Duration(2)
}

// Correction gives what a receiver's time for that picture lacks by the clock. That is no more than
// the news, since the receiver may have had reasons of its own to move. It also gives how far a jitter buffer,
// which goes by the timestamps, may have been misled.
func (r *Reference) Correction(at time.Duration) (by, misled time.Duration) {
	if !r.anchored {
		return 0, 0
	}
	by = r.played + r.clock.Time - r.sampled - at
	return min(max(by, -r.slip.Abs()), r.slip.Abs()), min((r.lately + r.slip).Abs(), maxMisled)
}

// Anchor takes the time that the receiver has settled on. Later corrections count from there.
func (r *Reference) Anchor(at time.Duration) {
	if r.anchored {
		// Reordered pictures go back and forth, which cancels out.
		kept := 1 - min(max(float64(r.clock.Time-r.sampled)/float64(misledFor), -1), 1)
		r.lately = min(max(time.Duration(float64(r.lately)*kept)+r.slip, -2*maxMisled), 2*maxMisled)
	}
	r.pictures, r.slip, r.sampled, r.played, r.anchored = 0, 0, r.clock.Time, at, true
}
