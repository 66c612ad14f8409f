package common

import (
	"errors"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/gst"
	"gortp/internal/rtpstream"
	"gortp/payload"
	"gortp/payload/nal"
)

// manySkipped is more packets of other payload types than FEC sends in a row.
const manySkipped = 100

// Receiver is what every depayloader does around its depacketizer: it counts and
// logs drops, asks for key frames, and says why when nothing usable goes out.
// Call Before and After around each packet.
type Receiver struct {
	Counters
	base     *gst.Depayloader
	examiner Examiner
	// RequestsAfterLoss is the property request-keyframe.
	RequestsAfterLoss bool

	// These are reset by Open.
	stats    payload.Stats // as of the last loss or drop
	header   rtp.Header    // of the last packet
	requests rtpstream.KeyframeRequests

	// These are reset by a new source too.
	keyed bool // a key frame has gone out
	// Readable is for the element to set, when a key frame goes out whose headers
	// make sense. Another codec's data can look like a key frame at first sight.
	Readable bool
	stall    Stall

	// skipped counts the packets of other payload types since the stream's last.
	skipped int
	// delivered says that the packet in hand has completed a frame.
	delivered bool
	// hasPLI says that the session has agreed on Picture Loss Indications.
	hasPLI bool
}

// Open starts afresh, when the element does.
func (r *Receiver) Open(base *gst.Depayloader, examiner Examiner) {
	r.ResetCounters()
	r.base = base
	r.examiner = examiner
	r.stats = payload.Stats{}
	r.requests = rtpstream.KeyframeRequests{}
	r.skipped = 0
	r.NewSource()
}

// NewSource says that decoding has to start again, as also after a seek.
func (r *Receiver) NewSource() {
	r.keyed = false
	r.Readable = false
	r.stall = Stall{}
}

// NoteFeedback takes the input caps.
func (r *Receiver) NoteFeedback(caps gst.Structure) { _, r.hasPLI = caps.Fields["rtcp-fb-nack-pli"] }

// Before takes a packet that is about to go to the depacketizer.
func (r *Receiver) Before(p *rtp.Packet) {
	r.skipped = 0
	r.header.PayloadType = p.PayloadType
	r.header.SequenceNumber = p.SequenceNumber
	r.header.Timestamp = p.Timestamp
	if len(p.Payload) == 0 {
		return
	}
	r.stall.count(p.Timestamp)
	if !r.Readable || r.stall.pictures > 2 { // a running stream is spared the work
		r.stall.signs[r.examiner.Examine(p)]++
	}
}

// After takes the depacketizer's counts when it has had a packet.
func (r *Receiver) After(stats *payload.Stats) {
	r.Publish(stats)
	if stats.Lost != r.stats.Lost || stats.Dropped != r.stats.Dropped {
		r.noteDrops(stats)
		r.stats = *stats
	}

	if r.delivered && r.Readable {
		r.stall = Stall{}
	}
	r.delivered = false
	if r.stall.isLong() {
		r.explain()
	}
}

// AfterDrain is After for the end of the stream, where a source that has given
// nothing gets no more time.
func (r *Receiver) AfterDrain(stats *payload.Stats) {
	r.After(stats)
	if !r.Readable && r.stall.pictures >= leastPictures {
		r.explain()
	}
}

func (r *Receiver) noteDrops(stats *payload.Stats) {
	if lost := stats.Lost - r.stats.Lost; lost > 0 {
		r.stall.lost += lost
		r.base.Debug("lost %d packets before sequence number %d", lost, r.header.SequenceNumber)
	}
	for reason, count := range stats.Dropped {
		if dropped := count - r.stats.Dropped[reason]; dropped > 0 {
			r.stall.drop(payload.Reason(reason))
			r.logDrop(dropped, payload.Reason(reason))
		}
	}
}

func (r *Receiver) logDrop(count uint64, reason payload.Reason) {
	r.base.Debug("dropped %d as %v, at sequence number %d and timestamp %d", count, reason, r.header.SequenceNumber, r.header.Timestamp)
}

func (r *Receiver) explain() {
	if r.stall.explained {
		return
	}
	if cause := r.stall.cause(r.examiner); cause != "" {
		r.stall.explained = true
		r.warnOfStall(cause)
	}
}

func (r *Receiver) warnOfStall(cause string) {
	r.base.Warn("Packets keep coming, but no picture can be decoded: %s", cause)
}

// Explained says that a warning has told why nothing goes out.
func (r *Receiver) Explained() { r.stall.explained = true }

// Delivered takes each frame that goes out.
func (r *Receiver) Delivered(key bool) {
	r.keyed = r.keyed || key
	r.delivered = true
	r.stall.delivered = true
}

// NeedKeyframe takes each call of the depacketizer for a key frame. It always
// asks for a source's first, since some senders make none unasked. It asks again
// while the need lasts, since a request can be lost too.
func (r *Receiver) NeedKeyframe() {
	r.stall.neededKey = true
	if (r.RequestsAfterLoss || !r.keyed) && r.requests.Allow(time.Now()) {
		// Asking for all headers makes rtpsession send a FIR, which is for a decoder that
		// has to start, and not for a loss (RFC 5104 section 4.3.1.2) if there is another way.
		r.base.Sink.PushEvent(gst.NewKeyUnitRequest(!r.keyed || !r.hasPLI))
	}
}

// Withheld takes a frame that the element has dropped, since it cannot give the
// caps that the next element needs before a key frame.
func (r *Receiver) Withheld() {
	r.Undescribed()
	r.logDrop(1, payload.Undecodable)
	r.NeedKeyframe()
}

// Dropped implements gst.DepayloaderImplementation.
func (r *Receiver) Dropped(invalid bool) {
	r.Counters.Dropped(invalid)
	if invalid {
		r.logDrop(1, payload.Malformed)
	} else {
		r.logDrop(1, payload.Late)
	}
}

// Skipped implements gst.DepayloaderImplementation.
func (r *Receiver) Skipped(payloadType uint8) {
	r.Counters.Skipped(payloadType)
	r.base.Debug("dropped 1 as payload-type %d, after sequence number %d", payloadType, r.header.SequenceNumber)
	r.skipped++
	if r.skipped == manySkipped {
		r.warnOfStall(fmt.Sprintf("they have payload type %d, and the stream had %d. Give the caps the sender's new payload type",
			payloadType, r.header.PayloadType))
	}
}

// ThinningLess is the format of the warning for nal.ErrSublayerKept.
const ThinningLess = "Dropping less than was asked for: %v"

// Warn is a depacketizer's OnWarning. Each reason has its own format, so that one
// kind cannot crowd out another.
func (r *Receiver) Warn(reason payload.Reason, err error) {
	switch {
	case errors.Is(err, nal.ErrNothingChosen):
		r.base.Warn("Giving nothing, since %v; change ols-id", err)
	case errors.Is(err, nal.ErrSublayerKept):
		r.base.Warn(ThinningLess, err)
	case reason == payload.TooLarge:
		r.base.Warn("A limit was passed: %v", err)
	case reason == payload.Layer:
		r.base.Warn("Keeping all layers in spite of ols-id: %v", err)
	default:
		r.base.Warn("Dropped malformed data: %v", err)
	}
}

// FeedsMuxer reports whether downstream needs the picture size in the caps, as
// muxers do. Those take no second description, so they get nothing before a key frame.
func FeedsMuxer(allowed gst.Structure) bool {
	_, needsSize := allowed.Fields["width"]
	return needsSize
}
