package forward

import "gortp/payload/vp9"

// layerMemory is how many pictures a spatial layer may lack and still count as being sent.
const layerMemory = 4

// lowerLayers finds the spatial layers that a receiver of a higher one can do
// without. In K-SVC those are all lower layers outside key pictures, and their
// frames have the Z bit (RFC 9628 section 4.2).
type lowerLayers struct {
	// dependent is set for good once a predicted frame has been needed by a higher layer.
	// The layer's earlier frames are then needed too, whatever their Z bits said.
	dependent bool
	// picture counts the pictures, and lastSeen has the last that had each layer.
	picture  int64
	lastSeen [vp9Layers]int64
	// top is the highest layer that the sender has lately had.
	top uint8
}

// startPicture takes the number of layers in the scalability structure, or 0.
func (l *lowerLayers) startPicture(announced int) {
	l.picture++
	l.top = 0
	for layer, seen := range l.lastSeen {
		if seen > 0 && l.picture-seen <= layerMemory && (announced == 0 || layer < announced) {
			l.top = uint8(layer)
		}
	}
}

func (l *lowerLayers) noteFrame(d *vp9.Descriptor) {
	l.lastSeen[d.Spatial] = l.picture
	if d.Has(vp9.FlagP) && !d.Has(vp9.FlagZ) && d.Spatial < l.top {
		l.dependent = true
	}
}

// skipBelow gives the highest layer that a receiver of so many layers gets, or 0
// if the ones below it must be sent.
func (l *lowerLayers) skipBelow(spatialLayers uint8) uint8 {
	if l.dependent {
		return 0
	}
	return min(l.top, spatialLayers-1)
}
