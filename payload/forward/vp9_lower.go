package forward

import (
	bitstream "gortp/internal/bitstream/vp9"
	"gortp/payload/vp9"
)

// layerMemory is how many pictures a spatial layer may lack and still count as being sent.
const layerMemory = 4

// lowerLayers finds the spatial layers that a receiver of a higher one can do
// without. In K-SVC those are all lower layers outside key pictures, and their
// frames have the Z bit (RFC 9628 section 4.2).
type lowerLayers struct {
	// dependent is set for good once a predicted frame has been needed by a higher layer.
	// The layer's earlier frames are then needed too, whatever their Z bits said.
	dependent bool
	// separate says that each layer has its own key frames, as in S2T1 to S3T3. A key frame
	// replaces all of a decoder's references, so a decoder can follow only one such layer.
	separate bool
	// picture counts the pictures. lastKey is the last key picture, and lastSeen has the last that had each layer.
	picture, lastKey int64
	lastSeen         [vp9Layers]int64
	// top is the highest layer that the sender has lately had.
	top uint8
}

// startPicture takes the number of layers in the scalability structure, or 0.
func (l *lowerLayers) startPicture(announced int, key bool) {
	l.picture++
	l.top = 0
	for layer, seen := range l.lastSeen {
		if seen > 0 && seen >= l.lastKey && l.picture-seen <= layerMemory && (announced == 0 || layer < announced) {
			l.top = uint8(layer)
		}
	}
	if key {
		l.lastKey = l.picture
	}
}

func (l *lowerLayers) noteFrame(d *vp9.Descriptor, data []byte) {
	l.lastSeen[d.Spatial] = l.picture
	switch {
	case d.Has(vp9.FlagP):
		l.dependent = l.dependent || !d.Has(vp9.FlagZ) && d.Spatial < l.top
	case d.Spatial > 0 && d.Has(vp9.FlagB):
		l.separate = bitstream.IsKey(data)
	}
}

// lowestNeeded gives the highest layer that a receiver of so many layers gets, or 0
// if the ones below it must be sent.
func (l *lowerLayers) lowestNeeded(spatialLayers uint8) uint8 {
	if l.dependent {
		return 0
	}
	return min(l.top, spatialLayers-1)
}

// areSent reports whether a receiver gets the lower layers that it does not need. With
// them it goes on at once when the sender stops the top layer, which is the first to go.
func (l *lowerLayers) areSent(t *target) bool {
	if l.separate {
		return t.limit == Limit{}
	}
	return t.keepLower || t.lowerFit && countsOf(&t.limit).spatial > int(l.top)
}
