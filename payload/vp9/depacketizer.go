package vp9

import (
	"cmp"
	"time"

	"github.com/pion/rtp"

	"gortp/internal/rtpstream"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/sequence"
	"gortp/payload/internal/times"
)

// Depacketizer turns RTP packets into superframes, one for each shown picture.
// From the first key frame on, it passes on every frame that arrives whole and no
// other. Of spatial layers that each have their own key frames, as in the modes S2T1 to S3T3, it
// passes on only the highest that a decoder can follow. It does not put packets back in order.
// The zero value is ready for use, and settings may change between calls.
type Depacketizer struct {
	// OnFrame, if set, gets each superframe.
	OnFrame func(*Frame)
	// OnKeyframeNeeded, if set, is called for each picture that shows that the
	// wanted layers cannot be decoded until there is a key frame.
	OnKeyframeNeeded func()
	// OnSource, if set, is called before the first packet of each source is used,
	// and again after Reset. A stray packet of another source does not count.
	OnSource func(ssrc uint32)
	// OnWarning, if set, is told of malformed packets and of limits that are passed.
	OnWarning func(payload.Reason, error)
	// WaitForKeyframe holds back the frames that depend on one that was lost,
	// and all of a key picture that lacks one of its wanted spatial layers.
	// Otherwise they are given as Corrupted.
	WaitForKeyframe bool
	// KeepBeforeKeyframe also gives the frames before a source's first key frame,
	// which no decoder can use. It is for programs that analyse a stream.
	KeepBeforeKeyframe bool
	// Retime gives frames times for players and muxers, in place of those of their first packets:
	// a PTS that is spaced as the RTP timestamps are for as long as the times given to Push agree, and the same DTS.
	Retime bool
	// Limit thins the stream.
	Limit Limit
	// MaxFrameSize bounds a superframe, in bytes; 0 is payload.DefaultMaxFrameSize.
	// Unless it is above that default, each frame in it is also bound to 32 MiB.
	MaxFrameSize int
	// MaxReorder is how far behind a packet may be and count as late, not as a
	// restart; 0 is payload.DefaultMaxReorder, and a negative value is none.
	MaxReorder int
	// Memory is where superframes are built. If it is nil, a Frame's data is
	// valid only until OnFrame returns.
	Memory payload.Memory

	stats    payload.Stats
	scratch  payload.Scratch
	offer    splice.Offer
	sequence sequence.Follower
	times    times.Stage
	stream
}

// stream is what a Depacketizer knows of its current sender. A new source and
// Reset start all of it again.
type stream struct {
	structure  Structure // the latest that was received
	markers    markerTrust
	references references
	selector   selector
	simulcast  simulcast
	sample     sample
	// entry outlasts a jump in the source's sequence numbers.
	entry entry

	// lost counts the packets lost or unreadable since the last good one.
	lost    int
	picture picture    // reset when the next picture starts
	frame   Descriptor // of the picture's latest frame
	state   frameState // of that frame
	out     superframe
}

// entry is where a source's output has begun.
type entry uint8

const (
	notEntered  entry = iota
	atIntraOnly       // a stream may begin so, but which frames can be decoded is unknown until a key frame
	atKeyFrame
)

// frameState is what becomes of the packets of a frame.
type frameState uint8

const (
	ended      frameState = iota // its last packet has come
	collecting                   // all its packets so far have come
	thinned                      // it is above the limit
	unfollowed                   // it is of a layer that has key frames of its own, and the decoder has another's
	damaged                      // a part is missing, or it is too large
)

// NewDepacketizer starts a stream to receive. It is the same as the zero value.
func NewDepacketizer() *Depacketizer { return &Depacketizer{} }

// Stats counts what has been received and dropped.
func (d *Depacketizer) Stats() payload.Stats { return d.stats }

// Synchronize is for a caller of Retime that knows the sender's clock, as from RTCP. It says at which
// PTS a timestamp is due, on the scale of the times given to Push. Call it whenever that is news, and after Reset.
func (d *Depacketizer) Synchronize(timestamp uint32, pts time.Duration) {
	d.times.Synchronize(timestamp, pts)
}

// SetReferenceTime is for a caller of Retime that knows when a timestamp was sampled by the sender's wall clock,
// from any epoch. Where the timestamps part from that clock, the PTS keep to it. Call it before each Push.
func (d *Depacketizer) SetReferenceTime(timestamp uint32, sampled time.Duration) {
	d.times.SetReferenceTime(timestamp, sampled)
}

// Reset forgets the stream and drops what it holds, as after a seek.
func (d *Depacketizer) Reset() {
	d.catchUp()
	d.sequence.Reset()
	d.times = times.Stage{}
	d.stream = stream{structure: Structure{Group: d.structure.Group[:0]}}
}

// Flush passes on the whole frames that it holds. Call it at the end of the stream.
func (d *Depacketizer) Flush() {
	d.catchUp()
	d.sequence.Flush(&d.stats)
	d.abandon(payload.Incomplete)
	if d.picture.end == unmarked && d.layersToCome() > 0 {
		d.loseRestOfPicture()
	}
	d.emit()
}

// Push takes the next packet, and keeps no reference to it.
func (d *Depacketizer) Push(p *rtp.Packet, at payload.Timing) {
	if p == nil {
		return
	}
	d.catchUp()
	d.stats.Packets++
	d.sequence.Reach = cmp.Or(d.MaxReorder, payload.DefaultMaxReorder)
	d.sequence.Push(p, at, &d.stats, receiver{d})
}

// receiver keeps the method of sequence.Receiver out of the public API.
type receiver struct{ *Depacketizer }

func (d receiver) Receive(p *rtp.Packet, at payload.Timing, arrival rtpstream.Place) {
	d.catchUp() // a packet that was kept may have opened an offer just now
	d.lost += arrival.Missing
	if arrival.Step == rtpstream.Restart || arrival.Step == rtpstream.NewSource {
		d.Flush()
		entry := d.entry
		d.stream = stream{}
		d.times.NewSource()
		if arrival.Step == rtpstream.Restart {
			d.entry = entry
		}
		d.out.gap = true
	}
	if (arrival.Step == rtpstream.First || arrival.Step == rtpstream.NewSource) && d.OnSource != nil {
		d.OnSource(p.SSRC)
	}
	if len(p.Payload) == 0 { // a packet can be all padding
		return
	}
	var desc Descriptor
	ss, data, ok := desc.parse(p.Payload)
	if !ok || desc.Has(FlagB) && len(data) == 0 {
		d.stats.Dropped[payload.Malformed]++
		d.warn(payload.Malformed, ErrDescriptor)
		d.lost++
		return
	}
	countPacket(&d.stats, desc.Flags)

	place := d.place(&desc, p.Timestamp, data)
	if place != inFrame || d.lost > 0 {
		d.startFrame(&desc, place, p.Timestamp, data)
		d.out.at = at
		d.out.timestamp = p.Timestamp
	}
	if len(ss) > 0 {
		d.readStructure(ss)
	}
	if d.state == collecting {
		d.collect(data)
	}
	if desc.Has(FlagE) {
		d.endFrame(p.Marker)
	} else if d.state == collecting {
		d.offerMiddle(p.Payload[:len(p.Payload)-len(ss)-len(data)])
	}
}

func (d *Depacketizer) readStructure(ss []byte) {
	layers := d.structure.SpatialLayers
	d.structure.parse(ss)
	if d.structure.SpatialLayers != layers {
		d.markers = untried
	}
	d.references.groupStart = d.references.picture
	d.picture.group = d.structure.Group
}

// startFrame handles any packet that does not simply continue the last one.
func (d *Depacketizer) startFrame(desc *Descriptor, place place, timestamp uint32, data []byte) {
	d.abandon(payload.Incomplete)
	if d.lost > 0 {
		d.out.gap = true
	}
	if place == inNextPicture {
		key := startsKeyFrame(desc, data)
		d.endPicture(key)
		d.startPicture(desc, key)
	} else {
		d.continuePicture(desc)
	}
	d.picture.timestamp = timestamp
	d.picture.end = unmarked
	d.frame = *desc
	d.lost = 0
	if place == inFrame { // which has been counted
		return
	}

	if desc.Spatial >= d.simulcast.layer {
		d.simulcast.absent = 0
	}
	switch {
	case !d.selector.keeps(desc):
		d.state = thinned
		d.stats.Dropped[payload.Layer]++
		d.references.leaveOut(desc.Spatial, desc.Temporal)
	case !d.follows(desc, data):
		d.state = unfollowed
		d.references.leaveOut(desc.Spatial, 0)
	case desc.Has(FlagB):
		d.state = collecting
		d.out.dropFrame()
	default:
		d.damage(payload.Incomplete)
	}
}

func (d *Depacketizer) endFrame(marker bool) {
	desc := &d.frame
	switch d.state {
	case collecting:
		decodable := d.commit()
		d.picture.needsKey = !decodable && d.references.needsKey(desc)
	case damaged:
		d.picture.needsKey = d.references.needsKeyAfterLosing(desc)
	case thinned:
		// A spatial layer that is wanted again has to start afresh.
		if d.selector.KeepsPicture && desc.Spatial < d.selector.WantedSpatial {
			d.picture.needsKey = true
		}
	case unfollowed:
		reason := payload.Layer
		if d.wantsInstead(desc) {
			reason, d.picture.needsKey = payload.Undecodable, true
		}
		d.stats.Dropped[reason]++
	}
	d.state = ended
	if marker {
		d.picture.end = d.judgeMarker()
	}
	switch {
	case d.picture.end == believedMarker || d.selector.isTop(desc.Spatial):
		d.emitShown()
		d.askForKey()
	case marker && !d.references.hasHadKey(): // no higher layer could be decoded either
		d.askForKey()
	}
}

// abandon drops the frame being collected, if there is one.
func (d *Depacketizer) abandon(reason payload.Reason) {
	if d.state == collecting {
		d.out.dropFrame()
		d.damage(reason)
	}
}

// damage gives up the current frame.
func (d *Depacketizer) damage(reason payload.Reason) {
	d.state = damaged
	d.out.gap = true
	d.stats.Dropped[reason]++
	d.loseLayers(d.frame.Spatial, d.frame.Spatial+1)
}

func (d *Depacketizer) warn(reason payload.Reason, err error) {
	if d.OnWarning != nil {
		d.OnWarning(reason, err)
	}
}
