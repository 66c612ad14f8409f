package vp9

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload"
)

// picture is the one whose packets are arriving.
type picture struct {
	timestamp uint32 // of its latest frame
	end       pictureEnd
	// group is the picture group, if it came with this picture.
	group []GroupPicture
	// needsKey says that its highest wanted layer so far cannot be decoded until
	// a key frame. It is cleared when one is asked for.
	needsKey bool
}

// pictureEnd is how a picture's latest frame has ended.
type pictureEnd uint8

const (
	noPicture      pictureEnd = iota // no packet has come yet
	unmarked                         // not yet, or without a marker
	doubtedMarker                    // with a marker that a higher layer may yet follow
	believedMarker                   // with the marker that ends the picture
)

// markerTrust is what the sender's marker bits have proved to be worth. Some
// senders set one on each spatial layer, against section 4.1.
type markerTrust uint8

const (
	untried   markerTrust = iota // no picture with the present number of layers has been seen to end
	reliable                     // a marker has ended a picture
	misplaced                    // a picture has gone on after its marker
)

// place is where a packet belongs.
type place uint8

const (
	inFrame     place = iota // in the frame of the packet before it
	inNextFrame              // in a later frame of the same picture
	inNextPicture
)

func startsKeyFrame(desc *Descriptor, data []byte) bool {
	return desc.Has(FlagB) && bitstream.IsKey(data)
}

// place goes by the descriptor, and by the marker and the timestamp only where
// that leaves a doubt.
func (d *Depacketizer) place(desc *Descriptor, timestamp uint32, data []byte) place {
	last := &d.frame
	if d.picture.end == noPicture || desc.PictureID.Since(last.PictureID) != 0 {
		return inNextPicture
	}
	sameTime := timestamp == d.picture.timestamp
	// Some senders give each frame, or each packet, a timestamp of its own.
	sameID := desc.Has(FlagI) && d.lost == 0
	switch {
	case !desc.Has(FlagB) && d.state != ended && desc.Spatial == last.Spatial && (sameTime || sameID):
		return inFrame
	case desc.Spatial > last.Spatial && (sameTime || sameID || desc.InterLayer && d.lost == 0):
		return inNextFrame
	case sameTime && d.picture.end == unmarked && !startsKeyFrame(desc, data):
		return inNextFrame // of a sender that has layers and sends no layer indices
	}
	return inNextPicture
}

// layersToCome counts the spatial layers that the scalability structure has above
// the current frame. It is negative if nothing says how many there are.
func (d *Depacketizer) layersToCome() int {
	if !d.frame.Has(FlagL) {
		return -1
	}
	return d.structure.SpatialLayers - int(d.frame.Spatial) - 1
}

// judgeMarker says whether a marker on the current frame ends the picture. One
// that is doubted holds the picture until the next packet tells.
func (d *Depacketizer) judgeMarker() pictureEnd {
	if d.markers == misplaced || d.markers == untried && d.frame.Has(FlagL) && d.layersToCome() != 0 {
		return doubtedMarker
	}
	return believedMarker
}

// continuePicture works out what was lost between two packets of one picture.
func (d *Depacketizer) continuePicture(next *Descriptor) {
	if d.picture.end != unmarked {
		d.markers = misplaced
	}
	switch {
	case d.lost == 0:
	case next.Has(FlagI | FlagL):
		d.loseLayers(d.frame.Spatial+1, next.Spatial)
	default:
		d.loseUnknownFrames()
	}
}

// endPicture is called when the next picture starts, which may be a key picture.
func (d *Depacketizer) endPicture(key bool) {
	switch {
	case d.lost > 0 && d.mayGoOn():
		d.loseRestOfPicture()
	case d.markers == untried && d.picture.end >= doubtedMarker:
		d.markers = reliable
	}
	if key {
		d.emit() // hidden frames too, since a key frame comes first in its superframe
	} else {
		d.emitShown()
		d.askForKey()
	}
}

// mayGoOn reports whether the picture can have frames after the current one.
func (d *Depacketizer) mayGoOn() bool {
	switch {
	case d.picture.end == believedMarker:
		return false
	case d.picture.end == doubtedMarker && d.markers == untried:
		return d.layersToCome() > 0 // only the structure can speak against the marker
	}
	return d.layersToCome() != 0
}

// startPicture works out what was lost between the last picture and this one.
func (d *Depacketizer) startPicture(desc *Descriptor, key bool) {
	last := &d.frame
	steps := desc.PictureID.Since(last.PictureID)
	// After a long enough loss the IDs may have gone all the way round.
	counted := steps > 0 && d.lost < int(desc.PictureID.mask()&last.PictureID.mask())
	switch {
	case d.lost == 0:
	case !counted:
		steps += history
		d.references.losePictures(0)
	case steps > 1:
		d.references.losePictures(lowestLostLayer(last, desc, steps))
	}
	d.references.advance(max(steps, 1), desc.Temporal)
	if d.lost > 0 {
		d.references.loseFrames(0, desc.Spatial, desc.Temporal)
	}
	d.selector.startPicture(d.Limit, desc, key)
	d.simulcast.absent++
	d.simulcast.before.layer = 0
	d.picture = picture{}
}

// lowestLostLayer is the lowest temporal layer that the pictures between two
// others can have had: 1 if TL0PICIDX shows that layer 0 is complete.
func lowestLostLayer(last, next *Descriptor, steps int) uint8 {
	if last.hasTL0PicIdx() && next.hasTL0PicIdx() && steps < history && next.TL0PicIdx-last.TL0PicIdx == bit(next.Temporal == 0) {
		return 1
	}
	return 0
}

// loseRestOfPicture notes the loss of all that may have followed the current frame.
func (d *Depacketizer) loseRestOfPicture() {
	if d.frame.Has(FlagL) {
		d.loseLayers(d.frame.Spatial+1, maxLayers)
	} else {
		d.loseUnknownFrames()
	}
}

// loseLayers notes the loss of the current picture's spatial layers from first up to end.
func (d *Depacketizer) loseLayers(first, end uint8) {
	if first < min(end, d.selector.Spatial) {
		d.tear()
	}
	d.references.loseFrames(first, end, d.frame.Temporal)
}

// loseUnknownFrames notes a loss of frames that could have been in any layer.
func (d *Depacketizer) loseUnknownFrames() {
	d.tear()
	d.references.leaveOut(d.frame.Spatial, 0)
	d.references.losePictures(0)
}

// tear is called when the current picture turns out to lack a wanted frame. A key
// picture is then no entry point, though its lower layers are whole.
func (d *Depacketizer) tear() {
	if d.WaitForKeyframe && d.references.context == inKeyPicture {
		d.stats.Dropped[payload.Undecodable] += uint64(d.out.count)
		d.out.dropAll()
		d.out.gap = true
		d.references.forget()
	}
	// What a lower layer needs no longer counts, since the missing one may not need that layer.
	d.picture.needsKey = !d.references.hasHadKey()
}

func (d *Depacketizer) askForKey() {
	if d.picture.needsKey && d.OnKeyframeNeeded != nil {
		d.OnKeyframeNeeded()
	}
	d.picture.needsKey = false
}
