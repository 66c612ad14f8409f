package vp9

import (
	"cmp"

	"github.com/pion/rtp"

	bitstream "gortp/internal/bitstream/vp9"
	"gortp/internal/splice"
	"gortp/payload"
	"gortp/payload/internal/sequence"
)

// Depacketizer turns RTP packets into superframes, one for each shown picture.
// It passes on every frame that arrives whole and no other. It does not put
// packets back in order. Settings may change between calls.
type Depacketizer struct {
	// OnFrame gets each superframe.
	OnFrame func(*Frame)
	// OnKeyframeNeeded is called for each picture that shows that the wanted
	// layers cannot be decoded until there is a key frame.
	OnKeyframeNeeded func()
	// OnWarning, if set, is told of malformed packets and of limits that are passed.
	OnWarning func(payload.Reason, error)
	// WaitForKeyframe holds back the frames that depend on one that was lost.
	WaitForKeyframe bool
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

	stats   payload.Stats
	scratch payload.Scratch
	offer   splice.Offer
	stream
}

// stream is what a Depacketizer knows of its current sender.
type stream struct {
	sequence   sequence.Tracker
	structure  structure
	sample     sample
	references references
	selector   selector
	out        superframe

	// lost counts the packets lost or unreadable since the last good one.
	lost int
	// earlyMarkers is set once a picture has gone on after its marker.
	earlyMarkers bool

	// The current picture, and its latest frame.
	started   bool
	timestamp uint32
	marked    bool // its marker has come
	newGroup  bool // it brought a scalability structure
	frame     descriptor
	state     frameState
}

type frameState uint8

const (
	ended      frameState = iota
	collecting            // all its packets so far have come
	thinned               // above the limit
	damaged               // a part is missing, or it is too large
)

// Stats counts what has been received and dropped.
func (d *Depacketizer) Stats() payload.Stats { return d.stats }

// Reset forgets the stream and drops what it holds, as after a seek.
func (d *Depacketizer) Reset() {
	d.catchUp()
	d.stream = stream{structure: structure{group: d.structure.group[:0]}}
}

// Flush passes on the whole frames that it holds. Call it at the end of the stream.
func (d *Depacketizer) Flush() {
	d.catchUp()
	d.abandon(payload.Incomplete)
	d.emit()
}

// Push takes the next packet, and keeps no reference to it.
func (d *Depacketizer) Push(p *rtp.Packet, at payload.Timing) {
	d.catchUp()
	d.stats.Packets++
	if !d.follow(&p.Header) || len(p.Payload) == 0 { // a packet can be all padding
		return
	}
	var desc descriptor
	ss, data, ok := desc.parse(p.Payload)
	if !ok || desc.has(flagB) && len(data) == 0 {
		d.stats.Dropped[payload.Malformed]++
		d.warn(payload.Malformed, errDescriptor)
		d.lost++
		return
	}
	countPacket(&d.stats, desc.flags)

	samePicture := d.started && p.Timestamp == d.timestamp && desc.id.since(d.frame.id) == 0
	if desc.has(flagB) || !samePicture || d.state == ended || d.lost > 0 || desc.spatial != d.frame.spatial {
		d.startFrame(&desc, p.Timestamp, samePicture, data)
		d.out.at, d.out.timestamp = at, p.Timestamp
	}
	if len(ss) > 0 {
		d.structure.parse(ss)
		d.references.groupStart, d.newGroup = d.references.picture, true
	}
	if d.state == collecting {
		d.collect(data)
	}
	if desc.has(flagE) {
		d.endFrame(p.Marker)
	} else if d.state == collecting {
		d.offerMiddle(p.Payload[:len(p.Payload)-len(ss)-len(data)])
	}
}

// follow checks the sequence number, and reports whether to use the packet.
func (d *Depacketizer) follow(h *rtp.Header) bool {
	maxReorder := max(cmp.Or(d.MaxReorder, payload.DefaultMaxReorder), 0)
	switch step, lost := d.sequence.Next(h, maxReorder); step {
	case sequence.Late:
		d.stats.Dropped[payload.Late]++
		return false
	case sequence.Gap:
		d.stats.Lost += uint64(lost)
		d.lost += lost
	case sequence.Restart:
		d.Flush()
		d.stream = stream{sequence: d.sequence}
		d.out.gap = true
	}
	return true
}

// startFrame handles any packet that does not simply continue the last one.
func (d *Depacketizer) startFrame(desc *descriptor, timestamp uint32, samePicture bool, data []byte) {
	begins := desc.has(flagB)
	sameFrame := samePicture && !begins && d.state != ended && desc.spatial == d.frame.spatial
	key := begins && bitstream.IsKey(data)
	if samePicture && d.marked {
		// Only a higher layer can follow a marker in the same picture.
		samePicture = desc.spatial > d.frame.spatial
		d.earlyMarkers = d.earlyMarkers || samePicture
	}
	d.abandon(payload.Incomplete)
	d.out.gap = d.out.gap || d.lost > 0

	if samePicture && (!key || desc.spatial > d.frame.spatial) {
		d.noteLossInPicture(desc)
	} else {
		// Hidden frames wait for the next shown one, but a key frame comes first.
		if d.out.shown || key {
			d.emit()
		}
		d.startPicture(desc, key)
	}
	d.started, d.timestamp, d.marked, d.frame, d.lost = true, timestamp, false, *desc, 0

	switch {
	case sameFrame: // and already counted
	case !d.selector.keeps(desc):
		d.state = thinned
		d.stats.Dropped[payload.Layer]++
		d.references.leaveOut(desc.spatial, desc.temporal)
	case begins:
		d.state = collecting
		d.out.startFrame()
	default:
		d.damage(payload.Incomplete)
	}
}

func (d *Depacketizer) noteLossInPicture(desc *descriptor) {
	switch {
	case d.lost == 0:
	case desc.has(flagI | flagL):
		d.references.loseFrames(d.frame.spatial+1, desc.spatial, desc.temporal)
	default: // nothing says what was in between
		d.references.losePictures(0)
	}
}

// startPicture works out what was lost between the last picture and this one.
func (d *Depacketizer) startPicture(desc *descriptor, key bool) {
	r, last := &d.references, &d.frame
	steps := desc.id.since(last.id)
	// After a long enough loss the IDs may have gone all the way round.
	counted := d.started && desc.has(flagI) && last.has(flagI) && steps > 0 &&
		d.lost < int(desc.id.mask()&last.id.mask())
	if d.lost > 0 {
		if !d.marked || d.earlyMarkers {
			r.loseFrames(last.spatial+1, maxLayers, last.temporal)
		}
		switch {
		case !counted:
			steps += history
			r.losePictures(0)
		case steps > 1:
			baseIntact := desc.flags&(flagL|flagF) == flagL && last.flags&(flagL|flagF) == flagL &&
				steps < history && desc.tl0PicIdx-last.tl0PicIdx == bit(desc.temporal == 0)
			r.losePictures(bit(baseIntact))
		}
	}
	r.advance(max(steps, 1), desc.temporal)
	if d.lost > 0 {
		r.loseFrames(0, desc.spatial, desc.temporal)
	}
	d.selector.startPicture(d.Limit, desc, key)
	d.newGroup = false
}

func (d *Depacketizer) warn(reason payload.Reason, err error) {
	if d.OnWarning != nil {
		d.OnWarning(reason, err)
	}
}

// abandon drops the frame being collected, if there is one.
func (d *Depacketizer) abandon(reason payload.Reason) {
	if d.state == collecting {
		d.out.dropFrame()
		d.damage(reason)
	}
}

func (d *Depacketizer) damage(reason payload.Reason) {
	d.state, d.out.gap = damaged, true
	d.stats.Dropped[reason]++
	d.references.loseFrames(d.frame.spatial, d.frame.spatial+1, d.frame.temporal)
}

func (d *Depacketizer) endFrame(marker bool) {
	desc := &d.frame
	top := marker && !d.earlyMarkers || d.selector.isTop(desc.spatial)
	highest := top || marker && int(desc.spatial)+1 >= d.structure.layers

	var needsKey bool
	switch d.state {
	case collecting:
		needsKey = !d.commit() && highest && d.references.needsKey(desc)
	case damaged:
		// In flexible mode only later frames can tell whether this one matters.
		needsKey = highest && !desc.has(flagF) && d.references.needsKey(desc)
	case thinned:
		// A spatial layer that is wanted again has to start afresh.
		needsKey = d.selector.keepPicture && desc.spatial == d.selector.spatial && desc.spatial < d.selector.wantSpatial
	}
	d.state, d.marked = ended, marker
	if top && d.out.shown {
		d.emit()
	}
	if needsKey && d.OnKeyframeNeeded != nil {
		d.OnKeyframeNeeded()
	}
}
